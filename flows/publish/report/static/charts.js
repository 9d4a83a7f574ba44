// One function for each kind of spec in charts.py. Text reaches the page through the canvas alone.
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const xy = (points) => points.map(([x, y]) => ({ x, y }));
const amount = (value) => value.toLocaleString("en", { maximumSignificantDigits: 5 });

// As formats.percent: rounding never turns a share into nothing or everything.
function percent(share) {
  const mark = share < 0.5 ? 0 : 100;
  if (Math.abs(100 * share - mark) < 1e-10) return `${mark} %`;
  const text = [1, 2, 3].map((digits) => (100 * share).toFixed(digits)).find((each) => +each !== mark);
  return text ? `${text} %` : `just ${100 * share > mark ? "over" : "under"} ${mark} %`;
}

Object.assign(Chart.defaults, {
  animation: false,
  maintainAspectRatio: false,
  devicePixelRatio: Math.max(2, devicePixelRatio),
  locale: "en",
  color: colour("muted"),
  borderColor: "#edf0f3",
});
Object.assign(Chart.defaults.interaction, { mode: "nearest", intersect: false });
Object.assign(Chart.defaults.elements.line, { borderWidth: 2 });
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.display = false;
Chart.defaults.plugins.tooltip.displayColors = false;
Chart.defaults.layout.padding = { top: 12, right: 4 };

const shareAxis = (more) => ({
  ticks: { maxTicksLimit: 6, maxRotation: 0, callback: (share) => `${+(100 * share).toFixed(6)} %` },
  ...more,
});
const amountAxis = (text) => ({
  type: "linear",
  title: { display: true, text, padding: 0 },
  ticks: { maxTicksLimit: 9, maxRotation: 0 },
  grid: { display: false },
});
const stroke = (name, more) => ({ borderColor: colour(name), backgroundColor: colour(name), pointRadius: 0, ...more });

const targetLine = (target, label = "target") => ({
  id: "target",
  beforeDatasetsDraw({ ctx, chartArea: { left, right }, scales }) {
    if (target === undefined) return;
    const y = scales.y.getPixelForValue(target);
    ctx.save();
    ctx.strokeStyle = ctx.fillStyle = colour("muted");
    ctx.setLineDash([4, 3]);
    ctx.stroke(new Path2D(`M${left} ${y}H${right}`));
    ctx.font = `${Chart.defaults.font.size - 1}px ${Chart.defaults.font.family}`;
    ctx.textAlign = label === "target" ? "right" : "left";
    ctx.fillText(label, label === "target" ? right : left + 4, y + 12);
    ctx.restore();
  },
});

const curve = ({ points, steps, axis, target, today }) => ({
  type: "line",
  data: {
    datasets: [
      stroke("ink", { data: xy(today ? [today] : []), pointRadius: 4.5, pointHoverRadius: 6, clip: false }),
      stroke("accent", { data: xy(points), stepped: steps ?? false, clip: 4 }),
    ],
  },
  options: {
    scales: { x: amountAxis(axis), y: shareAxis({ min: 0, max: 1 }) },
    plugins: {
      tooltip: {
        callbacks: {
          title: ([{ parsed }]) => `${axis}: ${amount(parsed.x)}`,
          label: ({ parsed, datasetIndex }) => percent(parsed.y) + (datasetIndex ? "" : " (today)"),
        },
      },
    },
  },
  plugins: [targetLine(target)],
});

function trend({ days, values, low, high, target }) {
  const edge = { borderWidth: 0, pointRadius: 0, pointHoverRadius: 0, backgroundColor: "#1f66b326" };
  const band = low ? [{ ...edge, data: low }, { ...edge, data: high, fill: "-1" }] : [];
  const line = stroke("accent", { data: values, borderWidth: 1.5, pointRadius: days.length > 100 ? 0 : 1.8, clip: 4 });
  const unit = Date.parse(days.at(-1)) - Date.parse(days[0]) > 200 * 86_400_000 ? "month" : "day";
  const formats = { day: "d MMM", month: "MMM yyyy" };
  return {
    type: "line",
    data: { labels: days, datasets: [line, ...band] },
    options: {
      interaction: { mode: "index" },
      scales: {
        x: {
          type: "time",
          time: { unit, tooltipFormat: "EEE d MMM yyyy", displayFormats: formats },
          ticks: { maxRotation: 0, autoSkipPadding: 18 },
          grid: { display: false },
        },
        y: shareAxis({
          suggestedMin: target,
          suggestedMax: target,
          // A flat line would otherwise get an axis that runs past what a share can be.
          afterDataLimits(axis) {
            axis.min = Math.max(axis.min, 0);
            if (Math.max(...values) <= 1) axis.max = Math.min(axis.max, 1);
          },
        }),
      },
      plugins: {
        tooltip: { filter: (item) => !item.datasetIndex, callbacks: { label: ({ raw }) => percent(raw) } },
      },
    },
    plugins: [targetLine(target)],
  };
}

function pareto({ bars }) {
  const longest = Math.max(...bars.map((bar) => bar.label.length));
  const labelWidth = (chart) => Math.min(0.5 * chart.width, (0.56 * longest + 2) * Chart.defaults.font.size);
  function shortened(index) {
    const letters = [...bars[index].label];
    const room = Math.floor((labelWidth(this.chart) - 12) / (0.56 * Chart.defaults.font.size));
    return letters.length > room ? `${letters.slice(0, room - 1).join("")}…` : bars[index].label;
  }
  const names = { type: "category", grid: { display: false }, offset: true };
  return {
    type: "bar",
    data: {
      labels: bars.map((bar) => bar.label),
      datasets: [
        stroke("muted", { type: "line", data: bars.map((bar) => bar.cumulative), pointRadius: 2.5, borderWidth: 1.2, clip: 4 }),
        { data: bars.map((bar) => bar.share), backgroundColor: bars.map((bar) => colour(bar.state)) },
      ],
    },
    options: {
      indexAxis: "y",
      interaction: { mode: "index", axis: "y" },
      scales: {
        x: shareAxis({ min: 0, max: 1 }),
        y: {
          ...names,
          ticks: { autoSkip: false, color: colour("ink"), callback: shortened },
          afterFit: (axis) => (axis.width = labelWidth(axis.chart)),
        },
        times: { ...names, axis: "y", position: "right", labels: bars.map((bar) => bar.time), ticks: { autoSkip: false } },
      },
      plugins: {
        tooltip: {
          callbacks: {
            label: ({ datasetIndex, dataIndex, raw }) =>
              datasetIndex ? bars[dataIndex].detail : `Running total: ${percent(raw)}`,
          },
        },
      },
    },
  };
}

const METHOD_STROKES = {
  naive: ["muted", [2, 3]],
  equal_speed: ["short", [7, 3]],
  known_speed: ["setup", [9, 3, 2, 3]],
  calibrated: ["accent", []],
  declared: ["running", []],
};

const sensitivity = ({ series }) => ({
  type: "line",
  data: {
    datasets: series.map(({ method, label, is_used, points }) =>
      stroke(METHOD_STROKES[method][0], {
        label: is_used ? `${label} (used)` : label,
        data: xy(points),
        backgroundColor: "transparent",
        borderDash: METHOD_STROKES[method][1],
        borderWidth: is_used ? 2.5 : 1.3,
      }),
    ),
  },
  options: {
    scales: { x: amountAxis("The feeder's units an hour"), y: { ticks: { maxTicksLimit: 6 } } },
    plugins: { legend: { display: true, position: "bottom", labels: { boxHeight: 0, boxWidth: 24 } } },
  },
});

function drawChart(holder) {
  const spec = JSON.parse(holder.querySelector("script").textContent);
  new Chart(holder.querySelector("canvas"), { curve, fan, trend, pareto, sensitivity }[spec.kind](spec));
}
