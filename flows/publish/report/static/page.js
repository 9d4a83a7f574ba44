// A folded part is drawn when it is first opened, so that a plant of many lines loads at once.
const drawn = new Set();

function drawOpenParts() {
  for (const holder of document.querySelectorAll(".chart, .strip")) {
    if (drawn.has(holder) || holder.closest("details:not([open])")) continue;
    drawn.add(holder);
    (holder.matches(".chart") ? drawChart : drawStrip)(holder);
  }
}

drawOpenParts();
document.addEventListener("toggle", drawOpenParts, true);

// Browsers lay a page out for paper without telling the charts that their room has changed.
function fitCharts() {
  Chart.defaults.font.size = matchMedia("print").matches ? 9 : 12;
  for (const chart of Object.values(Chart.instances)) chart.resize();
}
matchMedia("print").addEventListener("change", fitCharts);
