// The samples of a panel, and their colours.

const HEAT = [[255, 255, 255], [190, 220, 240], [60, 150, 200], [250, 210, 60], [200, 40, 30]];
const MAP_COLOURS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const GREY = [[0, 0, 0], [255, 255, 255]];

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
    const stored = shown.layers.map((one) => decode(one, report.knee));
    shown.decoded = shown.kind === "traces" ? [stored[0].map((kept, i) => kept + stored[1][i]), ...stored] : stored;
  }
  return shown.decoded[layer];
}

/** Red, green and blue at a `share` of the way through some colours. */
function colour(stops, share) {
  const at = clamp(share, 0, 1) * (stops.length - 1);
  const low = Math.min(Math.floor(at), stops.length - 2);
  return stops[low].map((value, k) => Math.round(value + (at - low) * (stops[low + 1][k] - value)));
}

function raster(shown) {
  const values = samples(shown, state.layer);
  const positive = shown.kind === "semblance";
  const palette = new Uint32Array(Uint8Array.from(
    Array.from({ length: 256 }, (_, level) => [...colour(positive ? HEAT : GREY, level / 255), 255]).flat(),
  ).buffer);
  const image = new ImageData(shown.x.n, shown.y.n);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < values.length; i++) {
    const value = values[i] * state.gain;
    pixels[i] = palette[Math.round(255 * clamp(positive ? value : (value + 1) / 2, 0, 1))];
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
