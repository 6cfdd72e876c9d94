// Buttons, keys and the pointer. This file comes last, and starts the page.

const drawn = {}; // what the picture on each canvas returned, as last drawn
let drag = null;

function drawOn(id, picture) {
  const canvas = byId(id);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (width) drawn[id] = picture(blank(canvas, width, height, window.devicePixelRatio), inside(width, 0, height));
}

function draw() {
  const [shown, panels] = [panel(), view().panels];
  [...byId("views").children].forEach((button, k) => button.setAttribute("aria-pressed", k === state.view));
  [...byId("layers").children].forEach((button, k) => {
    button.setAttribute("aria-pressed", k === state.layer);
    button.disabled = Boolean(shown.values);
  });
  const titles = panels.map((one) => one.title + (isDoubtful(line.gathers.indexOf(one.gather)) ? " (marked)" : ""));
  byId("choices").replaceChildren(...titles.map((title) => element("option", title)));
  Object.assign(byId("choices"), { selectedIndex: state.choices[state.view], disabled: panels.length < 2 });
  const caption = state.message || view().caption;
  Object.assign(byId("caption"), { textContent: caption, title: caption, className: state.message ? "bad" : "" });
  byId("gain").textContent = `Gain ×${spell(state.gain, 2)}`;
  byId("panel").setAttribute("aria-label", shown.layers ? `${shown.title}: ${report.layers[state.layer]}` : shown.title);
  drawOn("panel", drawPanel);
  drawOn("line", drawLine);
}

function change(action) {
  const [before, marked] = [panel(), state.marked];
  state.message = "";
  action();
  if (panel() !== before && state.marked === marked && !state.message) state.marked = null;
  byId("readout").textContent = ""; // it was of the picture before
  draw();
  remember();
}

/** A click gives the keyboard back to the picture. A button that was reached by Tab keeps it. */
function press(button, action) {
  button.onclick = (event) => {
    if (event.detail) button.blur();
    change(action);
  };
  return button;
}

function step(by) {
  const count = view().panels.length;
  show(state.view, (state.choices[state.view] + by + count) % count);
}

const stronger = () => (state.gain = Math.min(state.gain * Math.SQRT2, 64));
const weaker = () => (state.gain = Math.max(state.gain / Math.SQRT2, 1 / 64));
const reset = () => Object.assign(state, { gain: 1, zoom: new Map(), marked: null });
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
  const taken = event.target.matches(event.key === " " ? "button, input, select" : "input, select") || byId("picks").open;
  if (!action || taken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  change(() => action(event));
}

function onFind(event) {
  if (event.key !== "Enter") return;
  const [number, cable, sailLine] = (event.target.value.match(/-?\d+(\.\d+)?/g) ?? []).map(Number);
  event.target.value = "";
  event.target.blur();
  change(() => openNumber(number, cable, sailLine));
}

/** What is drawn under the pointer, or null outside the axes. */
function under({ target, offsetX, offsetY }) {
  const picture = drawn[target.id];
  return picture.x.holds(offsetX) && picture.y.holds(offsetY) ? picture : null;
}

function onMove(event) {
  byId("readout").textContent = under(event)?.read(event.offsetX, event.offsetY) ?? "";
  if (!drag) return;
  const pen = byId("panel").getContext("2d");
  pen.putImageData(drag.picture, 0, 0);
  pen.strokeStyle = LAYER_COLOURS[2];
  pen.strokeRect(drag.x, drag.y, event.offsetX - drag.x, event.offsetY - drag.y);
}

function openUnder(event) {
  const point = under(event)?.pointAt?.(event.offsetX, event.offsetY) ?? null;
  if (point !== null) openPoint(point);
}

function startDrag(event) {
  const canvas = byId("panel");
  const picture = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  drag = { x: event.offsetX, y: event.offsetY, picture };
  canvas.setPointerCapture(event.pointerId);
}

/** Zooms each axis along which the pointer went far enough to mean it. If it went nowhere, that is a click. */
function endDrag(event) {
  if (!drag) return;
  const { x, y } = drawn.panel;
  const moves = [[x, drag.x, event.offsetX], [y, drag.y, event.offsetY]].filter(([, from, to]) => Math.abs(to - from) > 8);
  drag = null;
  change(() => {
    if (!moves.length) openUnder(event);
    for (const [axis, from, to] of moves) {
      const range = span([axis.value(from), axis.value(to)]);
      if (isResolved(...range)) state.zoom.set(axis.label, range);
    }
  });
}

writeWords();
byId("views").append(...report.views.map((one, k) => press(element("button", one.name), () => (state.view = k))));
byId("layers").append(...report.layers.map((name, k) => press(element("button", name), () => (state.layer = k))));
const ACTIONS = { stronger, weaker, reset, save: savePicture, print: () => window.print(), copy: copyVelocities };
for (const [id, action] of Object.entries(ACTIONS)) press(byId(id), action);
byId("copy").disabled = !report.picks;
byId("line").hidden = byId("find").hidden = points.length < 2;
Object.assign(byId("find"), { placeholder: `Go to ${line.noun}`, ariaLabel: `Go to ${line.noun}`, onkeydown: onFind });
byId("choices").onchange = ({ target }) => {
  target.blur();
  change(() => show(state.view, target.selectedIndex));
};
const clear = () => (byId("readout").textContent = "");
Object.assign(byId("panel"), { onpointerdown: startDrag, onpointermove: onMove, onpointerup: endDrag, onpointerleave: clear });
byId("panel").ondblclick = () => change(() => state.zoom.clear());
Object.assign(byId("line"), { onpointermove: onMove, onpointerleave: clear, onclick: (event) => change(() => openUnder(event)) });
Object.assign(window, { onkeydown: onKey, onresize: draw, onhashchange: () => change(recall) });
window.onbeforeprint = () => drawSlide(byId("sheet"));
recall();
draw();
