// The report, as the Python beside this file writes it, and all that the reader can change. The address keeps that.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("content").textContent);
const state = {
  view: 0,
  choices: report.views.map(() => 0), // the panel of each view
  layer: 0,
  gain: 1,
  zoom: new Map(), // by axis label, so that it carries over to every panel with that axis
  marked: null, // a point of the line whose own gather is not in the page
  message: "", // shown instead of the caption, until the next change
};

const view = () => report.views[state.view];
const panel = () => view().panels[state.choices[state.view]];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const spell = (value, digits = 10) => String(Number(value.toPrecision(digits)));

function show(viewIndex, panelIndex) {
  state.view = viewIndex;
  state.choices[viewIndex] = panelIndex;
}

function remember() {
  const words = { view: view().name, panel: panel().title, layer: report.layers[state.layer], gain: spell(state.gain, 6) };
  if (state.zoom.size) words.zoom = JSON.stringify([...state.zoom]);
  try {
    history.replaceState(null, "", `#${new URLSearchParams(words)}`);
  } catch {
    // A page inside a notebook has no address of its own.
  }
}

/** Goes to the view that the address names. Anything in it that this report does not have is passed over. */
function recall() {
  const words = new URLSearchParams(location.hash.slice(1));
  const found = (names, key) => Math.max(0, names.indexOf(words.get(key)));
  const index = found(report.views.map((one) => one.name), "view");
  show(index, found(report.views[index].panels.map((one) => one.title), "panel"));
  state.layer = found(report.layers, "layer");
  state.gain = clamp(Number(words.get("gain")) || 1, 1 / 64, 64);
  try {
    const ranges = JSON.parse(words.get("zoom") ?? "[]");
    state.zoom = new Map(ranges.filter(([, [low, high]]) => Number.isFinite(low + high) && isResolved(low, high)));
  } catch {
    state.zoom = new Map();
  }
}

const isResolved = (low, high) => high - low > 1e-6 * Math.abs(high);
