// An area is drawn when it is first opened, so that a plant of many lines loads at once.
const drawn = new Set();

function drawArea(area) {
  if (!area.open || drawn.has(area)) return;
  drawn.add(area);
  area.querySelectorAll(".chart").forEach(drawChart);
  area.querySelectorAll(".strip").forEach(drawStrip);
}

for (const area of document.querySelectorAll(".area")) {
  drawArea(area);
  area.addEventListener("toggle", () => drawArea(area));
  document.querySelector(`a[href="#${area.id}"]`)?.addEventListener("click", () => (area.open = true));
}

// Browsers lay a page out for paper without telling the charts that their room has changed.
function fitCharts() {
  Chart.defaults.font.size = matchMedia("print").matches ? 9 : 12;
  for (const chart of Object.values(Chart.instances)) chart.resize();
}
matchMedia("print").addEventListener("change", fitCharts);
