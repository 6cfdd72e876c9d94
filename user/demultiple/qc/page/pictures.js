// The pictures. Each function draws in a box, and returns its scales with `read`, which describes the pixel under the
// pointer. Those that show the points of the line also return `pointAt`.

function drawImage(pen, box, shown) {
  const [wide, tall] = [extent(shown.x), extent(shown.y)];
  const { x, y } = plot(pen, box, zoomed(shown.x.label, wide), zoomed(shown.y.label, tall), false, (x, y) => {
    const [[left, right], [top, bottom]] = [wide.map(x.pixel), tall.map(y.pixel)];
    pen.imageSmoothingQuality = "high";
    pen.drawImage(raster(shown), left, top, right - left, bottom - top);
    if (shown.picks) {
      curve(pen, shown.picks.map(x.pixel), shown.picks.map((_, i) => y.pixel(shown.y.o + i * shown.y.d)), INK, 1.5);
    }
    if (state.marked !== null && x.label === line.label) {
      curve(pen, Array(2).fill(x.pixel(line.places[state.marked])), [y.from, y.to], DOUBT, 1.5);
    }
  });
  const top = shown.clip / state.gain;
  const amplitude = (row) => (shown.amplitude === null ? 1 : shown.amplitude * (shown.gained ? report.ungain[row] : 1));
  if (shown.kind === "semblance") colourBar(pen, box, HEAT, "Root of semblance", [0, top]);
  else {
    const last = `Amplitude at ${spell(shown.y.o + (shown.y.n - 1) * shown.y.d, 3)} s`;
    const label = shown.kind === "correlation" ? "Correlation" : shown.gained && report.ungain[0] > 1.01 ? last : "Amplitude";
    colourBar(pen, box, GREY, label, [-top, top].map((value) => value * amplitude(shown.y.n - 1)));
  }
  heading(pen, box, [[shown.title, INK], [report.layers[state.layer], LAYER_COLOURS[state.layer]]]);

  function read(across, down) {
    const [column, row] = [[shown.x, x.value(across)], [shown.y, y.value(down)]].map(([axis, value]) =>
      clamp(Math.round((value - axis.o) / axis.d), 0, axis.n - 1),
    );
    const values = report.layers.map((name, layer) => {
      const value = samples(shown, layer)[row * shown.x.n + column];
      const offScale = Math.abs(value) > 0.95 * report.headroom;
      return `${name.toLowerCase()} ${offScale ? "off the scale" : (value * shown.clip * amplitude(row)).toPrecision(3)}`;
    });
    const pick = shown.picks ? [`stacking velocity ${spell(shown.picks[row], 4)}`] : [];
    const place = `${x.label === line.label ? line.noun : x.label} ${coordinate(x.label, shown.x.o + column * shown.x.d, 6)}`;
    return `${place}, ${y.label} ${spell(shown.y.o + row * shown.y.d, 6)}: ${[...values, ...pick].join(", ")}`;
  }
  return { x, y, read };
}

function drawSpectra(pen, box, { x: frequencies, label, curves }) {
  const { x, y } = plot(pen, box, zoomed(label, span(frequencies)), zoomed("dB", [-70, 5]), true, (x, y) => {
    curves.forEach((one, k) => {
      curve(pen, frequencies.map(x.pixel), one.y.map(y.pixel), LAYER_COLOURS[k], k === state.layer ? 3 : 1);
    });
  });
  heading(pen, box, curves.map((one, k) => [one.name, LAYER_COLOURS[k]]));

  function read(across) {
    const at = nearest([...frequencies.keys()], (k) => Math.abs(x.pixel(frequencies[k]) - across));
    return `${spell(frequencies[at], 4)} Hz: ${curves.map((one) => `${one.name.toLowerCase()} ${one.y[at].toFixed(1)} dB`).join(", ")}`;
  }
  return { x, y, read };
}

/** A metre is as long across as it is up. */
function drawMap(pen, box, shown) {
  const { east, north, unit } = report.map;
  const live = points.filter((point) => east[point] !== null);
  const asked = [zoomed(`Easting (${unit})`, span(east)), zoomed(`Northing (${unit})`, span(north))];
  const sizes = [box.right - box.left, box.bottom - box.top];
  const perPixel = 1.06 * Math.max(...asked.map(([, [low, high]], k) => (high - low) / sizes[k]));
  const [across, up] = asked.map(([label, [low, high]], k) => [label, [-1, 1].map((way) => (low + high + way * perPixel * sizes[k]) / 2)]);
  const covered = (span(east)[1] - span(east)[0]) * (span(north)[1] - span(north)[0]);
  const radius = clamp((0.4 * Math.sqrt(covered / live.length)) / perPixel, 1.5, 9);
  const stops = shown.alarms ? [[215, 220, 225], ...HEAT.slice(2)] : MAP_COLOURS;
  const { x, y } = plot(pen, box, across, up, true, (x, y) => {
    for (const point of [...live.filter((one) => !isDoubtful(one)), ...live.filter(isDoubtful)]) {
      pen.beginPath();
      pen.arc(x.pixel(east[point]), y.pixel(north[point]), radius, 0, 2 * Math.PI);
      pen.fillStyle = `rgb(${colour(stops, (shown.values[point] - shown.low) / (shown.high - shown.low))})`;
      pen.fill();
    }
    for (const { title, xs, ys } of report.map.sections) {
      curve(pen, xs.map(x.pixel), ys.map(y.pixel), INK, 1.2, [6, 3]);
      write(pen, title, x.pixel(xs[1]) + 5, y.pixel(ys[1]), { textAlign: "left" });
    }
  });
  colourBar(pen, box, stops, shown.label, [shown.low, shown.high]);
  heading(pen, box, [[shown.title, INK]]);

  function pointAt(left, top) {
    const distance = (point) => Math.hypot(x.pixel(east[point]) - left, y.pixel(north[point]) - top);
    const point = nearest(live, distance);
    return distance(point) <= radius + 6 ? point : null;
  }
  function read(left, top) {
    const point = pointAt(left, top);
    return point === null ? "" : `${shown.label}: ${spell(shown.values[point], 3)}. ${describe(point)}`;
  }
  return { x, y, read, pointAt };
}

function drawPanel(pen, box) {
  const shown = panel();
  if (shown.graph) return drawSpectra(pen, box, shown.graph);
  return shown.values ? drawMap(pen, box, shown) : drawImage(pen, box, shown);
}

/** The cables of a shot stand side by side. */
function drawLine(pen, box) {
  const cables = line.cables ? span(line.cables)[1] : 1;
  const at = points.map((point) => line.places[point] + (line.cables ? (line.cables[point] - 0.5) / cables - 0.5 : 0));
  const [low, high] = span([...line.fall, 0, 3]);
  const most = Math.max(2.5 * line.alarm, 1.15 * span([...line.damage, 0])[1]);
  const damage = scale("Damage", [-0.04 * most, most], box.bottom, box.top);
  const [first, last] = span(at);
  const fall = ["Fall (dB)", [low - 0.04 * (high - low), 1.15 * high]];
  const { x, y } = plot(pen, box, [line.label, [first - 0.5, last + 0.5]], fall, true, (x, y) => {
    if (current() >= 0) curve(pen, Array(2).fill(x.pixel(at[current()])), [y.from, y.to], "#c9d3dc", 5);
    const live = points.filter((point) => line.fall[point] !== null).sort((a, b) => at[a] - at[b]);
    const across = live.map((point) => x.pixel(at[point]));
    curve(pen, across, live.map((point) => y.pixel(line.fall[point])), LAYER_COLOURS[1], 1.3);
    curve(pen, across, live.map((point) => damage.pixel(line.damage[point])), DOUBT, 1.3);
    curve(pen, [x.from, x.to], Array(2).fill(damage.pixel(line.alarm)), DOUBT, 0.7, [4, 4]);
    pen.fillStyle = DOUBT;
    for (const point of live.filter(isDoubtful)) pen.fillRect(x.pixel(at[point]) - 3, damage.pixel(line.damage[point]) - 3, 6, 6);
  });
  upright(pen, damage, box.right, 1, DOUBT);
  const doubt = `Signs of damage (right axis; marked above the dashes, at ${line.alarm})`;
  heading(pen, box, [["Multiples removed (left axis)", LAYER_COLOURS[1]], [doubt, DOUBT]]);

  /** A marked point under the pointer comes before one that is only nearer along the line. */
  function pointAt(left, top) {
    const distance = (point) => Math.hypot(x.pixel(at[point]) - left, damage.pixel(line.damage[point]) - top);
    const marked = points.filter((point) => isDoubtful(point) && distance(point) <= 6);
    return marked.length ? nearest(marked, distance) : nearest(points, (point) => Math.abs(x.pixel(at[point]) - left));
  }
  return { x, y, read: (left, top) => describe(pointAt(left, top)), pointAt, at, damage };
}
