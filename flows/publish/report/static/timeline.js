// A machine's last day: in each slice, its states are stacked by their thousandths.
const { clock, states } = JSON.parse(document.getElementById("clock")?.textContent ?? "{}");

function svgElement(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

function drawStrip(strip) {
  const shares = JSON.parse(strip.querySelector("script").textContent, (state, value) =>
    state ? new Uint16Array(Uint8Array.from(atob(value), (byte) => byte.charCodeAt()).buffer) : value,
  );
  const present = states.filter((state) => state in shares);
  const count = clock.length - 1;
  const picture = svgElement("svg", { viewBox: `0 0 ${count} 1000`, preserveAspectRatio: "none" });
  const tops = Array(count).fill(1000);
  for (const state of present) {
    const floors = [...tops];
    shares[state].forEach((share, slice) => (tops[slice] -= share));
    // One outline for the state, along its top and back along its floor, leaves no seams.
    const out = tops.map((top, slice) => `V${top}H${slice + 1}`).join("");
    const back = floors.map((floor, slice) => `V${floor}H${slice}`).reverse().join("");
    picture.append(svgElement("path", { class: state, d: `M0 1000${out}${back}Z` }));
  }
  strip.append(picture);
  picture.addEventListener("pointermove", ({ clientX }) => {
    const { left, width } = picture.getBoundingClientRect();
    const slice = Math.max(0, Math.min(count - 1, Math.floor(((clientX - left) / width) * count)));
    const parts = present
      .filter((state) => shares[state][slice])
      .map((state) => `${state.replace("_", " ")}: ${shares[state][slice] / 10} %`);
    strip.title = [`${clock[slice]} to ${clock[slice + 1]}`, ...parts].join("\n");
  });
}
