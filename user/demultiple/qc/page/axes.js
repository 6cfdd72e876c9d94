// Scales, ticks, frames and colour bars.

const INK = "#1c2126";
const DOUBT = "#b3261e";
const LAYER_COLOURS = [INK, "#1c6fc2", "#d9730d"];
const MARGIN = { left: 76, right: 84, top: 22, bottom: 38 };
const FONT = "12px system-ui, sans-serif";

/** Maps the `range` of an axis to the pixels `from` to `to`, and back. */
function scale(label, [low, high], from, to) {
  const pixel = (value) => from + ((value - low) / (high - low)) * (to - from);
  const value = (at) => low + ((at - from) / (to - from)) * (high - low);
  const holds = (at) => Math.min(from, to) <= at && at <= Math.max(from, to);
  return { label, low, high, from, to, pixel, value, holds };
}

const extent = (axis) => [axis.o - axis.d / 2, axis.o + (axis.n - 0.5) * axis.d];

function span(values) {
  const known = values.filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((end) => known.reduce((a, b) => end(a, b), known[0] ?? 0));
  return high > low ? [low, high] : [low - 1, high + 1];
}

/** An axis, as its label and the part of its `whole` range that the zoom leaves. */
function zoomed(label, whole) {
  const [low, high] = state.zoom.get(label) ?? whole;
  const part = [Math.max(low, whole[0]), Math.min(high, whole[1])];
  return [label, part[0] < part[1] ? part : whole];
}

function ticks(axis, spacing) {
  const rough = ((axis.high - axis.low) * spacing) / Math.max(spacing, Math.abs(axis.to - axis.from));
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(axis.low / step);
  return Array.from({ length: Math.floor(axis.high / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** Clears a canvas to white. Returns a pen for a sheet of that width and height, at `ratio` pixels to the unit. */
function blank(canvas, width, height, ratio) {
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width + 1, height + 1);
  return pen;
}

const inside = (width, top, bottom) => ({
  left: MARGIN.left, right: width - MARGIN.right, top: top + MARGIN.top, bottom: bottom - MARGIN.bottom,
});

function write(pen, text, x, y, style = {}) {
  pen.save();
  Object.assign(pen, { font: FONT, fillStyle: INK, textAlign: "center", textBaseline: "middle" }, style);
  pen.translate(x, y);
  if (style.upright) pen.rotate(-Math.PI / 2);
  pen.fillText(text, 0, 0, style.widest);
  pen.restore();
}

function curve(pen, xs, ys, strokeStyle, lineWidth, dashes = []) {
  pen.save();
  Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.beginPath();
  xs.forEach((at, i) => pen.lineTo(at, ys[i]));
  pen.stroke();
  pen.restore();
}

/** Ticks, numbers and the label of an upright axis at `edge`. Its `side` is -1 on the left and 1 on the right. */
function upright(pen, y, edge, side, fillStyle = INK) {
  const values = ticks(y, 26);
  const largest = Math.max(Math.abs(y.low), Math.abs(y.high));
  const long = largest < 0.01 || (side > 0 && largest >= 1e4); // on the left, a northing needs all its digits
  const texts = values.map((value) => (long && value ? Number(spell(value)).toExponential() : spell(value)));
  values.forEach((value, k) => {
    curve(pen, [edge, edge + 4 * side], Array(2).fill(y.pixel(value)), fillStyle, 1);
    write(pen, texts[k], edge + 6 * side, y.pixel(value), { textAlign: side < 0 ? "right" : "left", fillStyle, widest: 48 });
  });
  pen.font = FONT;
  const room = clamp(Math.max(...texts.map((text) => pen.measureText(text).width)), 21, 48);
  write(pen, y.label, edge + side * Math.min(room + 19, side > 0 ? 61 : 68), (y.from + y.to) / 2, { upright: true, fillStyle });
}

/** Lets `paint` draw inside a `box`, and puts the axes round it. Returns the two scales. */
function plot(pen, box, across, down, rising, paint) {
  const { left, right, top, bottom } = box;
  const x = scale(...across, left, right);
  const y = rising ? scale(...down, bottom, top) : scale(...down, top, bottom);
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  paint(x, y);
  pen.restore();

  pen.strokeRect(left - 0.5, top - 0.5, right - left + 1, bottom - top + 1);
  for (const value of ticks(x, 80)) {
    if (x.label === report.line.label && report.line.counted && !Number.isInteger(value)) continue;
    curve(pen, Array(2).fill(x.pixel(value)), [bottom, bottom + 5], INK, 1);
    write(pen, coordinate(x.label, value), x.pixel(value), bottom + 14);
  }
  write(pen, x.label, (left + right) / 2, bottom + 29);
  upright(pen, y, left, -1);
  return { x, y };
}

function colourBar(pen, { right, top, bottom }, stops, label, range) {
  const shades = pen.createLinearGradient(0, bottom, 0, top);
  stops.forEach((stop, k) => shades.addColorStop(k / (stops.length - 1), `rgb(${stop})`));
  pen.fillStyle = shades;
  pen.fillRect(right + 6, top, 9, bottom - top);
  pen.strokeRect(right + 5.5, top - 0.5, 10, bottom - top + 1);
  upright(pen, scale(label, range, bottom, top), right + 15, 1);
}

function heading(pen, { left, top }, words) {
  const font = "600 13px system-ui, sans-serif";
  pen.font = font;
  for (const [text, fillStyle] of words) {
    write(pen, text, left, top - 11, { font, fillStyle, textAlign: "left" });
    left += pen.measureText(text).width + 18;
  }
}
