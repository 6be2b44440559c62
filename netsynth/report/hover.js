"use strict";
// Shows the values under the pointer. Each chart carries its panels' places and numbers as JSON.

const nearest = (values, wanted) =>
  values.reduce((best, value, k) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? k : best), 0);
const amount = (value, unit, digits) => (value === null ? "none" : `${+value.toPrecision(digits)} ${unit}`.trim());

function readings(panel, x, y) {
  const [xUnit, yUnit, colourUnit] = panel.units;
  if (panel.image) {
    const column = nearest(panel.image.x, x), row = nearest(panel.image.y, y);
    const place = `${amount(panel.image.x[column], xUnit, 7)}, ${amount(panel.image.y[row], yUnit, 7)}`;
    return [{ text: place }, { text: `gain: ${amount(panel.image.values[row][column], colourUnit, 4)}` }];
  }
  const first = panel.traces[0], at = first.x[nearest(first.x, x)];
  const lines = [{ text: amount(at, xUnit, 7) }];
  for (const trace of panel.traces) {
    const k = nearest(trace.x, at);
    const between = !trace.points && trace.x[0] <= at && at <= trace.x[trace.x.length - 1];
    if (between || Math.abs(trace.x[k] - at) <= 0.012 * (panel.x[1] - panel.x[0])) {
      const values = trace.y.map((curve) => amount(curve[k], yUnit, 5)).join(" to ");
      const where = trace.x[k] === at ? "" : ` at ${amount(trace.x[k], xUnit, 7)}`;
      lines.push({ text: `${trace.label}: ${values}${where}`, color: trace.color });
    }
  }
  return lines;
}

for (const data of document.querySelectorAll("figure > script")) {
  const figure = data.parentElement, panels = JSON.parse(data.textContent);
  const [cursor, readout] = ["cursor", "readout"].map((className) =>
    figure.appendChild(Object.assign(document.createElement("div"), { className, hidden: true })));

  figure.addEventListener("pointerleave", () => (cursor.hidden = readout.hidden = true));
  figure.addEventListener("pointermove", (event) => {
    const frame = figure.querySelector("svg").getBoundingClientRect();
    const u = (event.clientX - frame.left) / frame.width, v = (event.clientY - frame.top) / frame.height;
    const panel = panels.find(({ box }) => box[0] <= u && u <= box[2] && box[1] <= v && v <= box[3]);
    cursor.hidden = readout.hidden = !panel;
    if (!panel) return;
    const [left, top, right, bottom] = panel.box;
    const x = panel.x[0] + ((u - left) / (right - left)) * (panel.x[1] - panel.x[0]);
    const y = panel.y[0] + ((bottom - v) / (bottom - top)) * (panel.y[1] - panel.y[0]);
    readout.replaceChildren(...readings(panel, x, y).map(({ text, color }) => {
      const line = Object.assign(document.createElement("div"), { textContent: text });
      line.style.color = color ?? "";
      return line;
    }));
    const across = u * frame.width;
    Object.assign(cursor.style, { left: `${across}px`, top: `${100 * top}%`, height: `${100 * (bottom - top)}%` });
    Object.assign(readout.style, {
      left: `${u < 0.6 ? across + 14 : across - 14 - readout.offsetWidth}px`,
      top: `${Math.max(0, Math.min(v * frame.height + 14, frame.height - readout.offsetHeight))}px`,
    });
  });
}
