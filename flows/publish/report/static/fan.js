// A plan's output up to its due time: the levels that 5, 25, 50, 75 and 95 % of outcomes lie below.
function fan({ times, levels: [low, lower, median, upper, high], quantity }) {
  const edge = (data, fill) => ({ data, fill, borderWidth: 0, pointRadius: 0, pointHoverRadius: 0, backgroundColor: "#1f66b32e" });
  const unit = Date.parse(times.at(-1)) - Date.parse(times[0]) > 2 * 86_400_000 ? "day" : "hour";
  return {
    type: "line",
    data: {
      labels: times,
      datasets: [stroke("accent", { data: median, borderWidth: 1.5 }), edge(low), edge(high, "-1"), edge(lower), edge(upper, "-1")],
    },
    options: {
      interaction: { mode: "index" },
      scales: {
        x: {
          type: "time",
          time: { unit, tooltipFormat: "EEE d MMM HH:mm", displayFormats: { day: "EEE d", hour: "EEE HH:mm" } },
          ticks: { maxRotation: 0, autoSkipPadding: 30 },
          grid: { display: false },
        },
        y: { suggestedMax: quantity ?? undefined, ticks: { maxTicksLimit: 6 } },
      },
      plugins: {
        tooltip: {
          filter: (item) => !item.datasetIndex,
          callbacks: { label: ({ dataIndex: at }) => `${amount(median[at])} (${amount(low[at])} to ${amount(high[at])})` },
        },
      },
    },
    plugins: quantity ? [targetLine(quantity, `wanted: ${quantity.toLocaleString("en")}`)] : [],
  };
}
