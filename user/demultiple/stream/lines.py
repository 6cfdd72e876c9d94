"""SRME along whole lines, a stretch of shots at a time, so that memory follows the cable and not the line."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import require_memory
from demultiple.prediction import srme
from demultiple.prediction.srme import calibration, stretch
from demultiple.prediction.srme.shots import Settings, Shots
from demultiple.runtime.arrays import Array
from demultiple.survey import retiming
from demultiple.survey.lines import Cable

_STRETCH = 128  # shots; fewer repeat more of their neighbours' work, and constrain the wavelet less
_SECTION_STRETCH = 1024  # traces; the same trade
_MARGIN = 6  # shots beyond the aperture, for interpolation and smoothing; fewer show the seams
_WORKING_COPIES = 5  # of a stretch's records, that must fit in memory
_WAVELET = -0.1, 0.5  # s: the most that the written wavelet spans


@dataclass(frozen=True)
class Traces:
    """`take(numbers)` gives traces of `time.n` samples, which begin at `starts`. Times are in seconds."""

    take: Callable[[Array], Array]
    time: Axis
    starts: Array
    name: str

    @property
    def delays(self) -> Array:
        """In whole samples. What is left over is the same on all traces, and goes into the wavelet."""
        return np.rint(self.starts / self.time.d).astype(int)


@dataclass(frozen=True)
class Part:
    """The shots `read` of a cable, among which `own` are this part's to finish."""

    cable: Cable
    source: stretch.Source
    read: slice
    own: slice

    @property
    def traces(self) -> Array:
        return self.cable.traces[self.read][self.own]


@dataclass
class Plan:
    """The parts of every cable, in the order of their first traces in the file, and what was learnt of each cable."""

    traces: Traces
    settings: Settings
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.delays = self.traces.delays
        self.samples = self.traces.time.n + int(self.delays.max())
        if self.samples < 16:
            raise DemultipleError(
                f"{self.traces.name} has {self.samples} samples after time zero; SRME needs whole records"
            )

    @property
    def wavelet_axis(self) -> Axis:
        dt = self.traces.time.d
        before = min(round(-_WAVELET[0] / dt), self.samples // 8)
        return Axis(before + min(round(_WAVELET[1] / dt), self.samples // 2), dt, -before * dt, "Time", "s")

    @property
    def working_bytes(self) -> int:
        """The memory that the largest part needs."""
        traces = max((part.cable.traces[part.read].size for part in self.parts), default=1)
        return 4 * _WORKING_COPIES * traces * self.samples

    def shots(self, cable: Cable, which: slice) -> Shots:
        """Read shots, and lay them out from time zero."""
        numbers = cable.traces[which]
        require_memory(4 * _WORKING_COPIES * numbers.size * self.samples, f"a stretch of {self.traces.name}")
        records = np.zeros((*numbers.shape, self.samples), np.float32)
        for record, own in zip(records, numbers, strict=True):
            columns = np.flatnonzero(own >= 0)
            columns = columns[np.argsort(own[columns])]
            rows, delays = self.traces.take(own[columns]), self.delays[own[columns]]
            if not (finite := np.isfinite(rows)).all():
                trace, sample = np.argwhere(~finite)[0]
                raise DemultipleError(
                    f"{'NaN' if np.isnan(rows[trace, sample]) else 'Inf'} in {self.traces.name} at trace "
                    f"{own[columns[trace]] + 1}, sample {sample + 1} (counting from 1); zero or repair that trace"
                )
            shifted = delays.any() or rows.shape[1] != self.samples
            record[columns] = retiming.window(rows, -delays, self.samples) if shifted else rows
        return Shots(records, cable.offsets[which], cable.positions[which], self.traces.time.d)

    def jobs(self, method: str, first: int = 0) -> Iterator[srme.Job]:
        for part in self.parts[first:]:
            shots = self.shots(part.cable, part.read)
            yield srme.Job(shots, part.own, part.source, self.settings, method, self.wavelet_axis)

    def written_before(self, done: int) -> int:
        """How many traces, from the file's start, are final once that many parts are done."""
        if done == len(self.parts):
            return len(self.delays)
        return int(self.parts[done].traces[self.parts[done].traces >= 0].min()) if done else 0


def plan(traces: Traces, cables: Sequence[Cable], settings: Settings) -> Plan:
    found = Plan(traces, settings)
    if len(cables) > 1:
        found.notes.append(f"{len(cables)} cables or sail lines, each done by itself as a 2-D line")
    for number, cable in enumerate(cables, 1):
        if (pilot := _pilot(found, cable)) is None:
            continue
        start = float(np.median(traces.starts[cable.traces[cable.traces >= 0]]))
        learnt = calibration.calibrate(pilot, settings, start, cable.side_known, cable.interval_known)
        placed = cable.rescaled(learnt.stretch)
        found.parts += _parts(placed, learnt, settings)
        label = f"cable {number}: " * (len(cables) > 1)
        found.notes += [label + note for note in _notes(cable, placed, learnt)]
    found.parts.sort(key=lambda part: part.traces[part.traces >= 0].min())
    return found


def _pilot(found: Plan, cable: Cable) -> Shots | None:
    """Shots from the middle of the line or, if those are dead, the nearest that are not."""
    count = len(cable.positions)
    size = calibration.PILOT_SHOTS * (8 if cable.traces.shape[1] == 1 else 1)
    middle = max(0, (count - size) // 2)
    for first in sorted(range(middle % size - size, count, size), key=lambda first: abs(first - middle)):
        if first + size > 0:
            shots = found.shots(cable, slice(max(0, first), first + size))
            if shots.live.any():
                return shots.select(np.flatnonzero(shots.live.any(axis=1)))
    return None


def _parts(cable: Cable, learnt: calibration.Calibration, settings: Settings) -> Iterator[Part]:
    """A shot needs those as far behind as its cable reaches, and as far ahead as the aperture."""
    positions, count = cable.positions, len(cable.positions)
    behind = ahead = 0.0
    usual = _SECTION_STRETCH
    if cable.traces.shape[1] > 1:
        behind, leading = cable.offsets.max(), max(0.0, -cable.offsets.min())
        ahead = leading + min(behind, stretch.aperture(settings, learnt.floor, learnt.source.domain.band.period))
        usual = max(_STRETCH, int(np.searchsorted(positions, positions[0] + behind)))
    size = settings.stretch or usual
    bounds = np.linspace(0, count, max(1, round(count / size)) + 1).round().astype(int).tolist()
    for first, stop in itertools.pairwise(bounds):
        low = max(0, int(np.searchsorted(positions, positions[first] - behind)) - _MARGIN)
        high = int(np.searchsorted(positions, positions[stop - 1] + ahead, "right")) + _MARGIN
        yield Part(cable, learnt.source, slice(low, high), slice(first - low, stop - low))


def _notes(given: Cable, placed: Cable, learnt: calibration.Calibration) -> Iterator[str]:
    (shots, channels), source = placed.traces.shape, learnt.source
    if channels == 1:
        yield f"{placed}: multiples are predicted trace by trace, which assumes gentle dips"
    else:
        yield f"{placed}" + ", treated as a flat earth" * (shots == 1)
    if not given.interval_known:
        yield "no header gives the shot interval, so it is the one that predicts best (dshot=)"
    if not given.side_known:
        side = "behind" if learnt.stretch > 0 else "ahead of"
        yield f"no header says where the cable lies; it predicts best {side} the source (side=)"
    band = source.domain.band
    yield (
        f"fmin={band.low:.3g} fmax={band.high:.3g} tsource={source.delay:.3g} spreading={source.domain.spreading:.3g} "
        f"direct={'y' if source.direct else 'n'}"
    )


class Collector:
    """Takes each part's multiples, and gives them back by trace of the file. Traces of no part have none."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._waiting: list[tuple[Array, Array, Array]] = []  # rising traces of the file, their rows, and all rows
        self._outcomes: list[tuple[Part, srme.Outcome]] = []

    def add(self, part: Part, outcome: srme.Outcome) -> None:
        traces = part.traces.ravel()
        rows = np.argsort(traces)[np.count_nonzero(traces < 0) :]
        self._waiting.append((traces[rows], rows, outcome.multiples.reshape(len(traces), -1)))
        self._outcomes.append((part, replace(outcome, multiples=np.empty(0))))

    def take(self, start: int, stop: int) -> Array:
        """The multiples of those traces, on their own times. No earlier trace can be taken afterwards."""
        found = np.zeros((stop - start, self._plan.samples), np.float32)
        for traces, rows, multiples in self._waiting:
            inside = slice(*np.searchsorted(traces, (start, stop)))
            found[traces[inside] - start] = multiples[rows[inside]]
        self._waiting = [entry for entry in self._waiting if entry[0][-1] >= stop]
        delays, length = self._plan.delays[start:stop], self._plan.traces.time.n
        return retiming.window(found, delays, length) if delays.any() else found[:, :length]

    def summary(self) -> str:
        """What the parts found."""
        worked = [(part, outcome) for part, outcome in self._outcomes if outcome.depths]
        if not worked:
            return "every trace is dead, so nothing is removed"
        depths = [depth for _, outcome in worked for depth in outcome.depths or ()]
        facts = [f"water {_span(depths)} m deep", f"{_span([outcome.iterations for _, outcome in worked])} iterations"]
        if any(part.cable.traces.shape[1] > 1 for part, _ in worked):
            facts.append(f"directivity {_span([outcome.directivity for _, outcome in worked])} m^2")
        if noisy := sum(outcome.noisy for _, outcome in worked):
            facts.append(f"{noisy} noisy traces kept out of the prediction")
        if offsets := {
            round(np.median(part.cable.offsets[:, c])) for part, outcome in worked for c in outcome.reversed
        }:
            facts.append(f"reversed polarity at offsets of {', '.join(map(str, sorted(offsets)[:12]))} m")
        return "; ".join(facts)


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.0f}" for value in (min(values), max(values))))
