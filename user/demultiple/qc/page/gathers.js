// The points of the line, one for each gather: their names, and opening them.

const line = report.line;
const points = line.gathers.map((_, point) => point);

function nameOf(point) {
  const cable = line.cables ? ` cable ${line.cables[point]}` : "";
  return `${line.noun} ${line.numbers[point]}${cable}${line.sailLines ? ` line ${line.sailLines[point]}` : ""}`;
}

const isDoubtful = (point) => line.damage[point] > line.alarm;
const nearest = (among, distance) => among.reduce((best, one) => (distance(one) < distance(best) ? one : best));

/** A place on an axis. Where shots had to be counted, they still go by the numbers in their headers. */
function coordinate(label, value, digits = 10) {
  if (label !== line.label) return spell(value, digits);
  if (!line.counted && digits === 10) return spell(value);
  return String(line.numbers[nearest(points, (point) => Math.abs(line.places[point] - value))]);
}

/** The view and the panel of the first panel that passes a test. */
function panelWhere(test) {
  const index = report.views.findIndex((one) => one.panels.some(test));
  return index < 0 ? null : [index, report.views[index].panels.findIndex(test)];
}

const stored = (point) => panelWhere((one) => one.gather === line.gathers[point]);

/** Shows a gather. A page cannot hold them all, so for the others it shows their near traces, and says so. */
function openPoint(point) {
  if (stored(point)) return show(...stored(point));
  const near = panelWhere((one) => one.cable && one.cable === (line.cables?.[point] ?? one.cable));
  if (near) show(...near);
  state.zoom.delete(line.label);
  state.marked = point;
  const remedy = line.noun === "Gather" ? `gather=${line.gathers[point] + 1}` : `shot=${line.numbers[point]}`;
  const instead = near ? "Its nearest trace is at the red line" : "It is marked on the curve";
  state.message = `${nameOf(point)} is not in the page. ${instead}; to see all of it, run sfsubqc with ${remedy}.`;
}

/** Opens a gather by the number in its headers. Of several cables, one that is in the page comes first. */
function openNumber(number, cable = null, sailLine = null) {
  const fits = (values, wanted, point) => !values || !wanted || values[point] === wanted;
  const found = points.filter(
    (point) => line.numbers[point] === number && fits(line.cables, cable, point) && fits(line.sailLines, sailLine, point),
  );
  if (found.length) return openPoint(found.find(stored) ?? found[0]);
  const [low, high] = span(line.numbers);
  const range = line.numbers.length > 1 ? `They run from ${low} to ${high}` : `It has only ${nameOf(0)}`;
  state.message = `The page has no ${line.noun.toLowerCase()} of that number. ${range}.`;
}

/** The point whose gather is in view, or -1. */
const current = () => state.marked ?? line.gathers.indexOf(panel().gather);

function describe(point) {
  if (line.fall[point] === null) return `${nameOf(point)}: dead`;
  const share = `${spell(100 * line.removed[point], 2)} % of its energy removed`;
  return `${nameOf(point)}: fall ${line.fall[point].toFixed(1)} dB, ${share}, signs of damage ${line.damage[point].toFixed(2)}`;
}
