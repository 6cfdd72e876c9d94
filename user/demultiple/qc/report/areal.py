"""The views of a 3-D survey: maps, an inline and a crossline of the stack, and time slices."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc import drawing
from demultiple.qc.report import stacking, views
from demultiple.qc.report.analysis import Analysis, Row
from demultiple.qc.report.delivery import Stacks
from demultiple.qc.report.look import Look
from demultiple.qc.report.midpoints import MOST_BYTES, Midpoints
from demultiple.qc.report.stacking import Stacked
from demultiple.qc.report.views import Map, Maps, Panel
from demultiple.qc.verdict import damage
from demultiple.qc.verdict.names import Names
from demultiple.qc.verdict.watch import Line, Seen
from demultiple.runtime.arrays import Array
from demultiple.survey import velocities
from demultiple.survey.geometry import Geometry, heading_of
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities

_SLICES, _CELLS = 7, 25_000  # time slices, and the most bins of each
_WATER = 1500.0  # m/s
_PICKED = 3  # near traces whose picks of the sea floor vote
_PROMINENT = 0.5  # of the strongest event behind the direct wave. Less would pick that wave's bubble.
_DIRECT = 3  # periods that the direct wave is taken to last


class Grid:
    """Bins in rows, the inlines, which run the way the survey was sailed. Bin numbers count along the rows from 0.

    A bin is as long as the midpoints of a cable are apart, and as wide as those of neighbouring cables or, with one
    cable, of neighbouring sail lines.
    """

    def __init__(self, geometry: Geometry) -> None:
        lines = list(geometry.lines())
        longest = geometry.take(max(lines, key=len))
        self.heading = heading_of(longest.sources if np.ptp(longest.shots) else longest.receivers)
        turned = geometry.midpoints / self.heading
        steps = np.abs(np.diff((longest.midpoints / self.heading).real))[np.diff(longest.shots) == 0]
        length = (float(np.median(steps)) if steps.size else 0) or 12.5
        beside = [one for one in lines if geometry.sail_lines[one[0]] == longest.sail_lines[0]]
        gaps = [np.diff(np.sort([turned[one].imag.mean() for one in some])) for some in (beside, lines)]
        width = next((float(np.median(gap[gap > length / 2])) for gap in gaps if (gap > length / 2).any()), length)
        self._size, centre = (length, width), turned[lines[0]].mean()
        live = turned[geometry.live]  # The first cable's midpoints run down the middle of a row.
        self._origin = live.real.min() + 1j * (centre.imag + width * np.rint((live.imag.min() - centre.imag) / width))
        rows, columns = self._cells(live)
        self.rows, self.columns = int(rows.max()) + 1, int(columns.max()) + 1
        self.middle = int(np.sort(rows)[len(rows) // 2]), int(np.sort(columns)[len(columns) // 2])

    def bins(self, midpoints: Array) -> Array:
        rows, columns = self._cells(midpoints / self.heading)
        return rows.clip(0, self.rows - 1) * self.columns + columns.clip(0, self.columns - 1)

    def centres(self, bins: Array) -> Array:
        rows, columns = np.divmod(bins, self.columns)
        return (self._origin + columns * self._size[0] + 1j * rows * self._size[1]) * self.heading

    def row(self, bins: Array) -> Row:
        """Velocities change along the inlines only, and so go by the crossline's number."""
        columns = bins % self.columns
        return Row(bins, columns + 1.0, columns / max(1, self.columns - 1), "Crossline")

    def _cells(self, turned: Array) -> tuple[Array, Array]:
        moved = turned - self._origin
        return np.rint(moved.imag / self._size[1]).astype(int), np.rint(moved.real / self._size[0]).astype(int)


class SurveyStacker:
    """Keeps the middle inline and crossline, and a lattice of bins for the slices. To be `delivered`, all are kept."""

    def __init__(self, geometry: Geometry, look: Look, width: int, given: Velocities | None, delivered: bool) -> None:
        self._grid = grid = Grid(geometry)
        self._given, self._width, self._spread = given, width // 2, Spread()
        crowding = max(grid.rows * grid.columns / _CELLS, 4 * look.time.n * len(geometry) / MOST_BYTES)
        rows, columns = np.arange(grid.rows), np.arange(grid.columns)
        self._step = math.ceil(math.sqrt(crowding))
        self._lattice = rows[:: self._step, None] * grid.columns + columns[:: self._step]
        self._inline = grid.middle[0] * grid.columns + columns[:: math.ceil(grid.columns / self._width)]
        self._crossline = rows[:: math.ceil(grid.rows / self._width)] * grid.columns + grid.middle[1]
        self._kept = np.unique(np.r_[self._lattice.ravel(), self._inline, self._crossline])
        self._store = Midpoints(look.time.n, math.inf)
        self._whole = Midpoints(look.full.n, math.inf, exact=True) if delivered else None

    def close(self) -> None:
        for store in filter(None, (self._store, self._whole)):
            store.close()

    def add(self, pair: Array, recorded: Array, spread: Spread, index: int) -> None:
        if spread.offsets is None or spread.centres is None:
            return
        self._spread, offsets, bins = spread, spread.offsets * spread.metres, self._grid.bins(spread.centres)
        kept = self._kept[np.searchsorted(self._kept, bins).clip(max=len(self._kept) - 1)] == bins
        self._store.add(pair[:, kept], offsets[kept], bins[kept])
        if self._whole:
            self._whole.add(recorded, offsets, bins)

    def finish(self, look: Look, names: Names, shown: Sequence[Seen]) -> Stacked:
        grid, store, metres = self._grid, self._store, self._spread.metres
        live = self._inline[[store.fold(number) > 0 for number in self._inline.tolist()]]
        if not len(live):
            return Stacked(stacking.SPARSE)
        given = self._given and self._given.unnumbered()  # CDP numbers mean nothing on our own grid
        analysis = Analysis(look, self._spread, given)
        found, spectra = analysis.along(store, grid.row(live))

        def stack(bins: Array) -> Array:
            return stacking.stack(store, grid.row(bins), found, look.time, metres, look.gain)

        sections = [
            look.section(title, stack(bins), places + 1.0, label, "", self._width)
            for title, bins, places, label in (
                (f"Stack, inline {grid.middle[0] + 1}", self._inline, self._inline % grid.columns, "Crossline"),
                (f"Stack, crossline {grid.middle[1] + 1}", self._crossline, self._crossline // grid.columns, "Inline"),
            )
        ]
        power = np.sum(sections[0].layers[[0, 2]].astype(float) ** 2, axis=1)
        top = int(np.argmax(power[0] > 0.1 * power[0].max()))  # the water above has nothing to show
        samples = np.unique([*power.argmax(axis=1), *np.add(top, views.evenly(_SLICES - 2, look.time.n - top))])
        samples = samples[np.diff(samples, prepend=-look.period) >= look.period / 2]  # nearer ones would look alike
        cube = np.stack([stack(bins)[..., samples] for bins in self._lattice], axis=2)
        slices = [self._slice(cube[..., k], sample, look) for k, sample in enumerate(samples) if cube[..., k].any()]
        picks = velocities.table(found, "Crossline", np.array([1.0, grid.columns]), metres) if found else ""
        stacks = self._delivered(self._whole, found, look.full) if self._whole else None
        ends = {
            f"{name} {number + 1}": np.sort(grid.centres(bins[[0, -1]])) / metres
            for name, number, bins in zip(_LABELS[::-1], grid.middle, (self._inline, self._crossline), strict=True)
        }
        return Stacked(stacking.FLAT, stacking.how(analysis, found), sections, spectra, picks, stacks, slices, ends)

    def _slice(self, pair: Array, sample: int, look: Look) -> Panel:
        across, down = (Axis(n, self._step, 1, label) for n, label in zip(pair.shape[1:], _LABELS, strict=True))
        title, amplitude = f"Time slice at {look.time.coordinates[sample]:.4g} s", look.scale / float(look.gain[sample])
        clip = drawing.clip_of([pair[0]], 98)
        return Panel(title, views.layers_of(pair), across, down, clip, amplitude=np.array([amplitude]))

    def _delivered(self, store: Midpoints, found: Velocities | None, time: Axis) -> Stacks:
        grid, spread = self._grid, self._spread
        bins = np.arange(grid.rows * grid.columns)
        pair, folds = (
            stacking.stack(store, grid.row(bins), found, time, spread.metres),
            [*map(store.fold, bins.tolist())],
        )
        axes = time, Axis(grid.columns, 1, 1, _LABELS[0]), Axis(grid.rows, 1, 1, _LABELS[1])
        numbers = {"cdp": bins + 1, "iline": bins // grid.columns + 1, "xline": bins % grid.columns + 1}
        return Stacks.of(pair, axes, folds, grid.centres(bins) / spread.metres, spread, numbers)


_LABELS = "Crossline", "Inline"


class SeaFloor:
    """Where each of `count` gathers has its nearest trace, and the depth of the water there."""

    def __init__(self, count: int) -> None:
        self._places, self._unit = np.full(count, complex(np.nan, np.nan)), "m"
        self._picks, self._direct = np.full((2, count, _PICKED), np.nan, np.float32)  # the times of the two arrivals
        self._delays = np.full(count, np.nan, np.float32)  # by which the direct wave peaks late

    def add(self, index: int, traces: Array, spread: Spread, look: Look) -> None:
        """The live traces of a gather, gained, the nearest first."""
        if spread.offsets is None or spread.centres is None:
            return
        self._places[index], self._unit = spread.centres[0] / spread.metres, spread.length_unit
        direct = np.abs(spread.offsets[:_PICKED]) * spread.metres / _WATER
        times = look.time.coordinates
        envelopes = np.abs(scipy.signal.hilbert(traces[:_PICKED] / look.gain))
        behind = times > direct[:, None] + _DIRECT * look.seconds
        early = np.flatnonzero(~behind[0] & (times > direct[0] - look.seconds))
        if len(early) and 0 < (peak := np.argmax(envelopes[0, early])) < len(early) - 1:
            self._delays[index] = times[early[peak]] - direct[0]
        envelopes *= times * behind
        onsets = np.argmax(envelopes >= _PROMINENT * envelopes.max(axis=1, keepdims=True), axis=1)
        reach = math.ceil(look.period)
        peaks = [first + np.argmax(row[first : first + reach]) for first, row in zip(onsets, envelopes, strict=True)]
        self._picks[index, : len(direct)], self._direct[index, : len(direct)] = times[peaks], direct

    def _source_delay(self, look: Look) -> float:
        """The direct wave's delay, if most gathers agree on it. If they do not, the records hold no direct wave."""
        delays = self._delays[np.isfinite(self._delays)]
        if 2 * len(delays) <= np.isfinite(self._picks[:, 0]).sum():
            return 0.0
        low, usual, high = np.percentile(delays, (25, 50, 75))
        return float(usual) if high - low < look.seconds / 2 else 0.0

    def maps(self, line: Line, look: Look, sections: Mapping[str, Array]) -> Maps | None:
        if not (picked := np.isfinite(self._picks[:, 0])).any():
            return None
        squares = (self._picks[picked] - self._source_delay(look)) ** 2 - self._direct[picked] ** 2
        depths = np.full(len(picked), np.nan)
        depths[picked] = _WATER / 2 * np.nanmedian(np.sqrt(np.maximum(squares, 0)), axis=1)
        shallow, deep = np.nanpercentile(depths, (1, 99))
        fall = np.nanpercentile(line.fall, (1, 99))
        return Maps(
            self._places,
            self._unit,
            [
                Map("Sea floor", depths, f"Depth (m) at {_WATER:g} m/s", shallow, max(deep, shallow + 1)),
                Map("Multiples removed", line.fall, "Fall in energy (dB)", min(0, fall[0]), max(3, fall[1])),
                Map("Doubt", line.damage, "Signs of damage", 0, 2 * damage.ALARM, True),
            ],
            sections,
        )
