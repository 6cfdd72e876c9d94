"""SRME as a predictor: each cable is calibrated once, and then worked a stretch of shots at a time.

A stretch is a run of consecutive shots that share one wavelet. Memory follows the stretch, not the line.
"""

import importlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import require_memory
from demultiple.marine import screening
from demultiple.params import param
from demultiple.prediction import srme
from demultiple.prediction.contract import Block, Common, Part, Plan, Prediction, Predictor, Summary, Survey
from demultiple.prediction.srme import calibration, shots, stretch
from demultiple.prediction.srme.shots import Shots
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey import lines
from demultiple.survey.keys import Keys
from demultiple.survey.lines import Cable
from demultiple.transforms import interference

N = TypeVar("N", int, float)

_STRETCH = 128  # shots; fewer repeat more of their neighbours' work, and constrain the wavelet less
_SECTION_STRETCH = 1024  # traces of a section, for the same reasons
_MARGIN = 6  # shots beyond the aperture, for interpolation and smoothing; with fewer, the joins show
_WORKING_COPIES = 5  # copies of a stretch's records that must fit in memory
_WAVELET = -0.1, 0.5  # the earliest and latest times of the wavelet that is written, in seconds
_FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class LineSettings(Common, shots.Settings, Keys):
    """What sfsrme and sfsrmepred share."""


@dataclass(frozen=True)
class Settings(LineSettings):
    method: str = param(
        "local",
        "the last step: corrections in windows that span shots, none, or a subtracting program",
        choices=("local", "none", *srme.METHODS),
    )


@dataclass(frozen=True)
class Findings:
    """What was found in one stretch, or over a whole run. Pairs are the least and the greatest value."""

    depths: tuple[float, float]  # of the water, in metres
    iterations: tuple[int, int]
    directivity: tuple[float, float] | None  # in square metres; a section has none
    noisy: int  # traces that were kept out of the prediction
    reversed: tuple[int, ...]  # the offsets, in metres, of channels of reversed polarity


@dataclass(frozen=True)
class _Stretch:
    """The shots that one part reads, of which it finishes those in `own`, and what was calibrated for their cable."""

    cable: Cable
    own: slice
    source: stretch.Source
    settings: LineSettings
    method: str
    wavelet: Axis

    def predict(self, block: Block) -> Prediction:
        records, numbers = _as_shots(block, self.cable), self.cable.traces[self.own]
        method = "none" if self.method in srme.METHODS else self.method
        outcome = srme.multiples(srme.Job(records, self.own, self.source, self.settings, method, self.wavelet))
        found = outcome.multiples
        warnings: tuple[str, ...] = ()
        if self.method in srme.METHODS:
            mask = None if block.mask is None else _on_cable(block.mask, block, numbers)
            warnings = _refit(records.select(self.own), found, mask, self.method, block, numbers)
        in_file_order = np.argsort(numbers, axis=None)[np.count_nonzero(numbers < 0) :]
        multiples = found.reshape(numbers.size, -1)[in_file_order]
        return Prediction(multiples, self._findings(outcome), {"wavelet": outcome.wavelet}, warnings=warnings)

    def _findings(self, outcome: srme.Outcome) -> Findings | None:
        if not outcome.depths:
            return None
        directivity = (outcome.directivity, outcome.directivity) if self.cable.traces.shape[1] > 1 else None
        offsets = tuple(round(np.median(self.cable.offsets[:, channel])) for channel in outcome.reversed)
        return Findings(outcome.depths, (outcome.iterations, outcome.iterations), directivity, outcome.noisy, offsets)


def plan(survey: Survey, settings: LineSettings, method: str) -> Plan:
    """`method` is the last step, as `Settings.method` has it."""
    time = _from_time_zero(survey)
    before = min(round(-_WAVELET[0] / time.d), time.n // 8)
    wavelet = Axis(before + min(round(_WAVELET[1] / time.d), time.n // 2), time.d, -before * time.d, "Time", "s")
    geometry = screening.screened(
        survey.geometry,
        lambda numbers: survey.read(numbers, time).traces,
        *(time, settings, survey.name, survey.say),
        speed=settings.vwater,
        band=(settings.fmin, settings.fmax),
    )
    cables, parts = lines.project(geometry), []
    if len(cables) > 1:
        survey.say(f"{len(cables)} cables or sail lines, each done by itself as a 2-D line")
    for number, cable in enumerate(cables, 1):
        if (pilot := _pilot(survey, cable, time)) is None:
            continue
        start = float(np.median(survey.starts[_numbers(cable.traces)]))
        learnt = calibration.calibrate(pilot, settings, start, cable.side_known, cable.interval_known)
        placed = cable.rescaled(learnt.stretch)
        for read, own in _stretches(placed, learnt, settings):
            piece = _cut(placed, read)
            require_memory(4 * _WORKING_COPIES * piece.traces.size * time.n, f"a stretch of {survey.name}")
            work = _Stretch(piece, own, learnt.source, settings, method, wavelet)
            parts.append(Part(_numbers(piece.traces[own]), work.predict, _numbers(piece.traces), time))
        for note in _notes(cable, placed, learnt):
            survey.say(f"cable {number}: " * (len(cables) > 1) + note)
    return Plan(parts, _summarise, {"wavelet": (wavelet, "Stretch")})


def _plan_removal(survey: Survey, settings: Settings) -> Plan:
    return plan(survey, settings, settings.method)


PREDICTOR = Predictor(
    Settings, _plan_removal, {"wavelet": "the source's wavelet with its ghosts, one for each stretch"}
)


def _from_time_zero(survey: Survey) -> Axis:
    """The axis, in seconds, on which all traces are laid. A fraction of a sample's delay goes into the wavelet."""
    dt, live = survey.time.in_seconds().d, survey.geometry.live
    if not survey.timed or not 0 < dt < 0.1:
        remedy = "set dt=" if survey.has_headers else "set d1= in seconds, or unit1=ms"
        raise DemultipleError(f"{survey.name} gives no usable sampling interval, which SRME needs; {remedy}")
    if live.any() and np.ptp(survey.intervals[live]):
        raise DemultipleError(f"the traces of {survey.name} differ in sampling interval; resample them to one")
    samples = survey.time.n + (round(survey.starts[live].max() / dt) if live.any() else 0)
    if samples < _FEWEST_SAMPLES and not survey.geometry.fault:
        raise DemultipleError(f"{survey.name} has {samples} samples after time zero; SRME needs whole records")
    return Axis(samples, dt, 0, "Time", "s")


def _numbers(traces: Array) -> Array:
    return np.sort(traces[traces >= 0])


def _cut(cable: Cable, which: slice) -> Cable:
    by_shot: dict[str, Any] = {
        name: values[which] for name, values in vars(cable).items() if isinstance(values, np.ndarray)
    }
    return replace(cable, **by_shot)


def _on_cable(rows: Array, block: Block, numbers: Array) -> Array:
    """A block's `rows` as (shot, channel, time), for a table of trace numbers. Missing traces are zero."""
    if np.array_equal(numbers.ravel(), block.numbers):  # the usual case needs no copy
        return rows.reshape(*numbers.shape, -1)
    found = rows[np.searchsorted(block.numbers, numbers)]
    found[numbers < 0] = 0
    return found


def _as_shots(block: Block, cable: Cable) -> Shots:
    traces = interference.remove(block.traces, block.time.d)
    return Shots(_on_cable(traces, block, cable.traces), cable.offsets, cable.positions, block.time.d)


def _pilot(survey: Survey, cable: Cable, time: Axis) -> Shots | None:
    """The shots that calibrate a cable: those in the middle or, if they are dead, the nearest that are not."""
    count = len(cable.positions)
    size = calibration.PILOT_SHOTS * (8 if cable.traces.shape[1] == 1 else 1)
    middle = max(0, (count - size) // 2)
    for first in sorted(range(middle % size - size, count, size), key=lambda first: abs(first - middle)):
        if first + size > 0:
            piece = _cut(cable, slice(max(0, first), first + size))
            require_memory(4 * _WORKING_COPIES * piece.traces.size * time.n, f"a stretch of {survey.name}")
            records = _as_shots(survey.read(_numbers(piece.traces), time), piece)
            if records.live.any():
                return records.select(np.flatnonzero(records.live.any(axis=1)))
    return None


def _stretches(cable: Cable, learnt: calibration.Calibration, settings: LineSettings) -> Iterator[tuple[slice, slice]]:
    """For each stretch, the shots of the cable that it reads, and its own among those.

    A shot needs the shots as far behind it as its cable reaches, and as far ahead as the aperture.
    """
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
        yield slice(low, high), slice(first - low, stop - low)


def _refit(
    records: Shots, found: Array, mask: Array | None, name: str, block: Block, numbers: Array
) -> tuple[str, ...]:
    """Let a subtracting method match `found` again, in place, shot by shot or over a whole section.

    Nothing is removed before a trace's prediction begins. Returns the method's warnings, each with its shots.
    """
    method = importlib.import_module(f"demultiple.methods.{srme.METHODS[name]}").METHOD

    def refit(panel: tuple[slice | int, slice | int]) -> tuple[str, ...]:
        inputs = {} if mask is None else {"mask": mask[panel]}
        result = method.apply(records.traces[panel], [found[panel]], block.time, method.settings(), inputs)
        found[panel] = result.multiples * np.logical_or.accumulate(found[panel] != 0, axis=-1)
        return result.warnings

    panels: list[tuple[slice | int, slice | int]] = [(s, slice(None)) for s in range(len(found))]
    panels = [(slice(None), 0)] if records.is_section else panels
    doubted: dict[str, list[int]] = {}
    for panel, warnings in zip(panels, threads.each(refit, panels), strict=True):
        for warning in warnings:
            doubted.setdefault(warning, []).extend(np.searchsorted(block.numbers, _numbers(numbers[panel])))
    named = {warning: block.geometry.name_shots(np.array(rows)) for warning, rows in doubted.items()}
    return tuple(f"method={name} on {where}: {warning}" for warning, where in named.items())


def _notes(given: Cable, placed: Cable, learnt: calibration.Calibration) -> Iterator[str]:
    (count, channels), source = placed.traces.shape, learnt.source
    if channels == 1:
        yield f"{placed}: multiples are predicted trace by trace, which assumes gentle dips"
    else:
        yield f"{placed}" + ", treated as a flat earth" * (count == 1)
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


def _summarise(stretches: list[Findings]) -> Summary:
    if not stretches:
        return Summary(("every trace is dead, so nothing is removed",))
    directivities = [found.directivity for found in stretches if found.directivity]
    whole = Findings(
        _range([found.depths for found in stretches]),
        _range([found.iterations for found in stretches]),
        _range(directivities) if directivities else None,
        sum(found.noisy for found in stretches),
        tuple(sorted({offset for found in stretches for offset in found.reversed})),
    )
    facts = [f"water {_spell(whole.depths)} m deep", f"{_spell(whole.iterations)} iterations"]
    if whole.directivity:
        facts.append(f"directivity {_spell(whole.directivity)} m^2")
    if whole.noisy:
        facts.append(f"{whole.noisy} noisy traces kept out of the prediction")
    if whole.reversed:
        facts.append(f"reversed polarity at offsets of {', '.join(map(str, whole.reversed[:12]))} m")
    return Summary(("; ".join(facts),), findings=whole)


def _range(pairs: Sequence[tuple[N, N]]) -> tuple[N, N]:
    return min(low for low, _ in pairs), max(high for _, high in pairs)


def _spell(pair: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.0f}" for value in pair))
