"use strict";
// The viewer of a report. `report` is written by page.py; `state` is all that the reader can change.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("content").textContent);
const state = {
  view: 0,
  choices: report.views.map(() => 0),
  layer: 0,
  clip: 1, // times each panel's own
  zoom: new Map(), // by axis label, so that it carries over to every panel with that axis
  drag: null,
};
const MARGIN = { left: 64, right: 24, top: 22, bottom: 38 };
const LAYER_COLOURS = ["#1c2126", "#1c6fc2", "#d9730d"];
const DOUBT = "#b3261e";
const HEAT = [[255, 255, 255], [190, 220, 240], [60, 150, 200], [250, 210, 60], [200, 40, 30]];

const view = () => report.views[state.view];
const panel = () => view().panels[state.choices[state.view]];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const spell = (value, digits = 10) => String(Number(value.toPrecision(digits)));

// Samples

function decode(layer, knee) {
  const text = atob(layer.bytes);
  const levels = Float32Array.from({ length: 256 }, (_, byte) => knee * Math.sinh(((byte << 24) >> 24) * layer.step));
  const values = new Float32Array(text.length);
  for (let i = 0; i < text.length; i++) values[i] = levels[text.charCodeAt(i)];
  return values;
}

/** A layer's samples, row by row, in units of the panel's clip. */
function samples(shown, layer) {
  if (!shown.decoded) {
    const stored = shown.layers.map((one) => decode(one, shown.knee));
    shown.decoded = shown.kind === "traces" ? [stored[0].map((kept, i) => kept + stored[1][i]), ...stored] : stored;
  }
  return shown.decoded[layer];
}

function heat(level) {
  const at = (level / 255) * (HEAT.length - 1);
  const low = Math.min(Math.floor(at), HEAT.length - 2);
  return HEAT[low].map((value, k) => value + (at - low) * (HEAT[low + 1][k] - value));
}

function raster(shown) {
  const values = samples(shown, state.layer);
  const positive = shown.kind === "semblance";
  const palette = Array.from({ length: 256 }, (_, level) => (positive ? heat(level) : [level, level, level]));
  const image = new ImageData(shown.x.n, shown.y.n);
  for (let i = 0; i < values.length; i++) {
    const value = values[i] / state.clip;
    image.data.set(palette[Math.round(255 * clamp(positive ? value : (value + 1) / 2, 0, 1))], 4 * i);
    image.data[4 * i + 3] = 255;
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Axes

/** Maps the `range` of an axis to the pixels `from` to `to`, and back. */
function scale(label, [low, high], from, to) {
  const pixel = (value) => from + ((value - low) / (high - low)) * (to - from);
  const value = (at) => low + ((at - from) / (to - from)) * (high - low);
  return { label, low, high, from, to, pixel, value };
}

const extent = (axis) => [axis.o - axis.d / 2, axis.o + (axis.n - 0.5) * axis.d];

function span(values) {
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  return high > low ? [low, high] : [low - 1, high + 1];
}

function zoomed(label, whole) {
  const [low, high] = state.zoom.get(label) ?? whole;
  const part = [Math.max(low, whole[0]), Math.min(high, whole[1])];
  return part[0] < part[1] ? part : whole;
}

function ticks(axis, spacing) {
  const rough = ((axis.high - axis.low) * spacing) / Math.abs(axis.to - axis.from);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(axis.low / step);
  return Array.from({ length: Math.floor(axis.high / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** Clears a canvas, draws its axes, and lets `paint` draw inside them. Returns the two scales.
 * The plot is at most `widest` times as wide as it is tall. */
function plot(canvas, across, down, rising, paint, widest = Infinity) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  const edge = Math.min(width, widest * height);
  const [left, right, top, bottom] = [MARGIN.left, edge - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const x = scale(...across, left, right);
  const y = rising ? scale(...down, bottom, top) : scale(...down, top, bottom);

  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  paint(pen, x, y);
  pen.restore();

  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.strokeRect(left - 0.5, top - 0.5, right - left + 1, bottom - top + 1);
  for (const value of ticks(x, 80)) {
    pen.fillRect(x.pixel(value) - 0.5, bottom, 1, 5);
    pen.fillText(spell(value), x.pixel(value), bottom + 14);
  }
  pen.fillText(x.label, (left + right) / 2, bottom + 30);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(y.label, -(top + bottom) / 2, 9);
  pen.restore();
  pen.textAlign = "right";
  for (const value of ticks(y, 28)) {
    pen.fillRect(left - 5, y.pixel(value) - 0.5, 5, 1);
    pen.fillText(spell(value), left - 8, y.pixel(value));
  }
  return { x, y };
}

function curve(pen, xs, ys, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  pen.beginPath();
  xs.forEach((at, i) => pen.lineTo(at, ys[i]));
  pen.stroke();
}

function heading(canvas, words) {
  const pen = canvas.getContext("2d");
  Object.assign(pen, { font: "600 14px system-ui, sans-serif", textAlign: "left" });
  let at = MARGIN.left;
  for (const [text, colour] of words) {
    pen.fillStyle = colour;
    pen.fillText(text, at, 10);
    at += pen.measureText(text).width + 18;
  }
}

// The two canvases

function drawImage(canvas, shown) {
  const [wide, tall] = [extent(shown.x), extent(shown.y)];
  const [across, down] = [[shown.x.label, zoomed(shown.x.label, wide)], [shown.y.label, zoomed(shown.y.label, tall)]];
  const paint = (pen, x, y) => {
    const [[left, right], [top, bottom]] = [wide.map(x.pixel), tall.map(y.pixel)];
    pen.imageSmoothingQuality = "high";
    pen.drawImage(raster(shown), left, top, right - left, bottom - top);
    if (shown.picks) {
      const rows = shown.picks.map((_, i) => y.pixel(shown.y.o + i * shown.y.d));
      curve(pen, shown.picks.map(x.pixel), rows, LAYER_COLOURS[0], 1.5);
    }
  };
  const upright = shown.kind === "semblance" || shown.gather !== null;
  const axes = plot(canvas, across, down, false, paint, upright ? 1.6 : Infinity);
  heading(canvas, [[shown.title, LAYER_COLOURS[0]], [report.layers[state.layer], LAYER_COLOURS[state.layer]]]);
  return axes;
}

function drawSpectra(canvas, { x: frequencies, label, curves }) {
  const [across, down] = [[label, zoomed(label, span(frequencies))], ["dB", zoomed("dB", [-70, 5])]];
  const axes = plot(canvas, across, down, true, (pen, x, y) => {
    curves.forEach((one, k) => {
      curve(pen, frequencies.map(x.pixel), one.y.map(y.pixel), LAYER_COLOURS[k], k === state.layer ? 3 : 1);
    });
  });
  heading(canvas, curves.map((one, k) => [one.name, LAYER_COLOURS[k]]));
  return axes;
}

function drawLine() {
  const { x: numbers, label, curves, gathers, alarm } = report.line;
  const [removed, damage] = curves;
  const highest = Math.max(2 * alarm, 1.15 * span([...removed.y, ...damage.y, 0])[1]);
  const across = [label, span([...numbers.map((at) => at - 0.5), ...numbers.map((at) => at + 0.5)])];
  const axes = plot(byId("line"), across, ["Fraction", [0, highest]], true, (pen, x, y) => {
    const current = gathers.indexOf(panel().gather);
    if (current >= 0) curve(pen, Array(2).fill(x.pixel(numbers[current])), [y.from, y.to], "#c9d3dc", 5);
    curve(pen, numbers.map(x.pixel), removed.y.map(y.pixel), LAYER_COLOURS[1], 1.5);
    curve(pen, numbers.map(x.pixel), damage.y.map(y.pixel), DOUBT, 1.5);
    pen.fillStyle = DOUBT;
    gathers.forEach((gather, i) => {
      if (doubtful.has(gather)) pen.fillRect(x.pixel(numbers[i]) - 3.5, y.pixel(damage.y[i]) - 3.5, 7, 7);
    });
    pen.setLineDash([4, 4]);
    curve(pen, [x.from, x.to], Array(2).fill(y.pixel(alarm)), DOUBT, 0.7);
  });
  heading(byId("line"), [[removed.name, LAYER_COLOURS[1]], [damage.name, DOUBT]]);
  return axes;
}

// Controls

const doubtful = new Set(report.doubtful);
const drawn = {}; // the scales of each canvas, as last drawn

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** A row of buttons, which is rebuilt only when its names change, so that the keyboard's focus stays. */
function buttons(id, names, pressed, press) {
  const row = byId(id);
  if (row.textContent !== names.join("")) row.replaceChildren(...names.map((name) => element("button", name)));
  return [...row.children].map((button, k) => {
    button.setAttribute("aria-pressed", k === pressed);
    button.onclick = () => change(() => press(k));
    return button;
  });
}

function draw() {
  const [shown, panels, canvas] = [panel(), view().panels, byId("panel")];
  buttons("views", report.views.map((one) => one.name), state.view, (k) => (state.view = k));
  buttons("layers", report.layers, state.layer, (k) => (state.layer = k));
  const titles = panels.length > 1 ? panels.map((one) => one.title) : [];
  buttons("choices", titles, state.choices[state.view], (k) => (state.choices[state.view] = k)).forEach((button, k) => {
    button.classList.toggle("doubtful", doubtful.has(panels[k].gather));
  });
  byId("caption").textContent = view().caption;
  byId("clip").textContent = `Clip ×${spell(state.clip, 2)}`;
  canvas.setAttribute("aria-label", `${shown.title}: ${report.layers[state.layer]}`);
  drawn.panel = shown.graph ? drawSpectra(canvas, shown.graph) : drawImage(canvas, shown);
  if (!byId("line").hidden) drawn.line = drawLine();
}

function change(action) {
  action();
  byId("readout").textContent = ""; // it was of the axes before
  draw();
}

function step(by) {
  const count = view().panels.length;
  state.choices[state.view] = (state.choices[state.view] + by + count) % count;
}

const stronger = () => (state.clip = Math.max(state.clip / Math.SQRT2, 1 / 64));
const weaker = () => (state.clip = Math.min(state.clip * Math.SQRT2, 64));
const reset = () => Object.assign(state, { clip: 1, zoom: new Map() });
const KEYS = new Map([
  [" ", () => (state.layer = (state.layer + 1) % 3)],
  ["f", () => (state.layer = state.layer === 0 ? 1 : 0)],
  ...[0, 1, 2].map((k) => [String(k + 1), () => (state.layer = k)]),
  ["v", (event) => (state.view = (state.view + (event.shiftKey ? report.views.length - 1 : 1)) % report.views.length)],
  ["arrowleft", () => step(-1)],
  ["arrowright", () => step(1)],
  ["+", stronger],
  ["=", stronger],
  ["-", weaker],
  ["0", reset],
]);

function onKey(event) {
  const action = KEYS.get(event.key.toLowerCase());
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault(); // or Space would also press the button that has the focus
  if (event.type === "keydown") change(() => action(event));
}

function onMove(event) {
  const { x, y } = drawn.panel;
  const [across, down] = [x.value(event.offsetX), y.value(event.offsetY)];
  byId("readout").textContent = `${x.label} ${spell(across, 5)}, ${y.label} ${spell(down, 4)}`;
  if (!state.drag) return;
  const pen = byId("panel").getContext("2d");
  pen.putImageData(state.drag.picture, 0, 0);
  pen.strokeStyle = LAYER_COLOURS[2];
  pen.strokeRect(state.drag.x, state.drag.y, event.offsetX - state.drag.x, event.offsetY - state.drag.y);
}

function startDrag(event) {
  const canvas = byId("panel");
  const picture = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  state.drag = { x: event.offsetX, y: event.offsetY, picture };
  canvas.setPointerCapture(event.pointerId);
}

/** Zooms each axis along which the pointer went far enough to mean it. */
function endDrag(event) {
  if (!state.drag) return;
  const { x, y } = drawn.panel;
  for (const [axis, from, to] of [[x, state.drag.x, event.offsetX], [y, state.drag.y, event.offsetY]]) {
    const range = span([axis.value(from), axis.value(to)]);
    const resolved = range[1] - range[0] > 1e-6 * Math.abs(range[1]);
    if (Math.abs(to - from) > 8 && resolved) state.zoom.set(axis.label, range);
  }
  change(() => (state.drag = null));
}

function showNearest(event) {
  const index = report.views.findIndex((one) => Number.isInteger(one.panels[0].gather));
  if (index < 0) return;
  const { x: numbers, gathers } = report.line;
  const place = (shown) => numbers[gathers.findIndex((gather) => gather >= shown.gather)] ?? numbers.at(-1);
  const distances = report.views[index].panels.map((one) => Math.abs(place(one) - drawn.line.x.value(event.offsetX)));
  state.view = index;
  change(() => (state.choices[index] = distances.indexOf(Math.min(...distances))));
}

document.title = byId("title").textContent = report.title;
byId("verdict").textContent = report.verdict;
byId("verdict").classList.toggle("doubtful", doubtful.size > 0);
byId("missing").append(...report.missing.map((text) => element("li", text)));
byId("facts").append(...report.facts.flatMap(([label, text]) => [element("dt", label), element("dd", text)]));
byId("notes").append(...report.notes.map((text) => element("li", text)));
byId("line").hidden = report.line.x.length < 2;
byId("estimated").hidden = report.notes.length === 0;
for (const [id, action] of Object.entries({ stronger, weaker, reset })) byId(id).onclick = () => change(action);
Object.assign(byId("panel"), { onpointerdown: startDrag, onpointermove: onMove, onpointerup: endDrag });
byId("panel").ondblclick = () => change(() => state.zoom.clear());
byId("line").onclick = showNearest;
Object.assign(window, { onkeydown: onKey, onkeyup: onKey, onresize: draw });
draw();
