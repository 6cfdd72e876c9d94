"""SRME as a predictor: each cable is calibrated once, and then worked a stretch of shots at a time.

A stretch is a run of consecutive shots that share one wavelet. Memory follows the stretch, not the line.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import tables
from demultiple.files.dataset import Dataset
from demultiple.files.reader import require_memory
from demultiple.marine import screening, supplied
from demultiple.marine.shots import Shots
from demultiple.params import FILE, param
from demultiple.prediction import subtraction
from demultiple.prediction.contract import Common, Part, Plan, Predictor, Survey
from demultiple.prediction.srme import calibration, findings, preparation, settings
from demultiple.prediction.srme.stretch import Stretch, as_shots
from demultiple.runtime.arrays import Array
from demultiple.survey import lines
from demultiple.survey.geometry import Kind
from demultiple.survey.keys import Keys
from demultiple.survey.lines import Cable

_STRETCH = 128  # shots. Fewer repeat more of their neighbours' work, and constrain the wavelet less.
_SECTION_STRETCH = 1024  # traces of a section, for the same reasons
_MARGIN = 6  # shots that are read beyond the aperture, for interpolation and smoothing. With fewer, the joins show.
_WORKING_COPIES = 5  # of a stretch's records must fit in memory
_WAVELET = -0.1, 0.5  # The earliest and latest times of the wavelet that is written, in seconds.
_FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class LineSettings(Common, settings.Settings, Keys):
    """What sfsrme and sfsrmepred share."""

    floor: str | None = param(
        None,
        "the sea floor along the line: a text table of shot numbers and depths or times, or RSF with one for each shot",
        unit=FILE,
        auto="picked",
    )
    signature: str | None = param(
        None,
        "the source's far-field signature: a trace, or a text table of times and amplitudes",
        unit=FILE,
        auto="estimated from the data",
    )


@dataclass(frozen=True)
class Settings(LineSettings):
    method: str = param(
        "local",
        "the last step: corrections in windows that span shots, none, or a subtracting program",
        choices=("local", "none", *subtraction.METHODS),
    )


def plan(survey: Survey, settings: LineSettings, method: str | None) -> Plan:
    """`method` is the last step, as `Settings.method` has it, or None if the prediction is only to be written."""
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
    signature, depths = _supplied(survey, settings, time.d)
    if len(cables) > 1:
        survey.say(f"{len(cables)} cables or sail lines, each done by itself as a 2-D line")
    for number, cable in enumerate(cables, 1):
        if (pilot := _pilot(survey, cable, time, depths)) is None:
            continue
        start = float(np.median(survey.starts[_numbers(cable.traces)]))
        learnt = calibration.calibrate(pilot, settings, start, cable.side_known, cable.interval_known, signature)
        placed = cable.rescaled(learnt.spacing)
        for read, own in _stretches(placed, learnt, settings):
            piece = _cut(placed, read, survey.name, time)
            typed = depths.at(piece.shot_numbers) if depths else None
            work = Stretch(piece, typed, own, learnt.estimates, settings, method, wavelet)
            parts.append(Part(_numbers(piece.traces[own]), work.predict, _numbers(piece.traces), time))
        label = f"cable {number}: " * (len(cables) > 1)
        for note in _notes(cable, placed, learnt):
            survey.say(label + note)
        for warning in (*learnt.warnings, *_aperture_warning(placed)):
            survey.say(f"warning: {label}{warning}")
    written = np.unique(survey.geometry.shot_numbers[survey.selected])
    summarise = functools.partial(findings.summarise, written=written, removes=method is not None)
    return Plan(parts, summarise, {"wavelet": (wavelet, "Stretch")})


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


def _supplied(
    survey: Survey, settings: LineSettings, dt: float
) -> tuple[supplied.Signature | None, supplied.Depths | None]:
    """The signature and the water depths, if the user gave files of them."""

    def read(key: str) -> tuple[tables.Table | Dataset | None, str]:
        given = survey.given.get(key)
        name = f"{key}={given}" if isinstance(given, str) else key
        return tables.read_table(survey.given[key], name) if tables.is_table(given) else survey.dataset(key), name

    (signature, signature_name), (floor, floor_name), geometry = read("signature"), read("floor"), survey.geometry
    if floor is not None and settings.depth:
        raise DemultipleError("depth= and floor= both give the sea floor; drop one")
    numbers = geometry.shot_numbers[geometry.live]
    shots = numbers[np.sort(np.unique(numbers, return_index=True)[1])]
    return (
        None if signature is None else supplied.signature(signature, dt, signature_name),
        None if floor is None or not len(shots) else supplied.depths(floor, shots, settings.vwater, floor_name),
    )


def _cut(cable: Cable, which: slice, name: str, time: Axis) -> Cable:
    """Some shots of a cable, which must fit in memory."""
    require_memory(4 * _WORKING_COPIES * cable.traces[which].size * time.n, f"a stretch of {name}")
    by_shot: dict[str, Any] = {key: array[which] for key, array in vars(cable).items() if isinstance(array, np.ndarray)}
    return replace(cable, **by_shot)


def _pilot(survey: Survey, cable: Cable, time: Axis, depths: supplied.Depths | None) -> Shots | None:
    """The shots that calibrate a cable: those in the middle or, if they are dead, the nearest that are not."""
    count, size = len(cable.positions), calibration.PILOT_SHOTS * (8 if cable.kind is Kind.SECTION else 1)
    middle = max(0, (count - size) // 2)
    for first in sorted(range(middle % size - size, count, size), key=lambda first: abs(first - middle)):
        if first + size > 0:
            piece = _cut(cable, slice(max(0, first), first + size), survey.name, time)
            typed = depths.at(piece.shot_numbers) if depths else None
            records = as_shots(survey.read(_numbers(piece.traces), time), piece, typed)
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
    if cable.kind is not Kind.SECTION:
        behind, leading = cable.offsets.max(), max(0.0, -cable.offsets.min())
        ahead = leading + min(
            behind, preparation.aperture(settings, learnt.floor, learnt.estimates.conditioning.band.period)
        )
        usual = max(_STRETCH, int(np.searchsorted(positions, positions[0] + behind)))
    size = settings.stretch or usual
    bounds = np.linspace(0, count, max(1, round(count / size)) + 1).round().astype(int).tolist()
    for first, stop in itertools.pairwise(bounds):
        low = max(0, int(np.searchsorted(positions, positions[first] - behind)) - _MARGIN)
        high = int(np.searchsorted(positions, positions[stop - 1] + ahead, "right")) + _MARGIN
        yield slice(low, high), slice(first - low, stop - low)


def _notes(given: Cable, placed: Cable, learnt: calibration.Calibration) -> Iterator[str]:
    how = {
        Kind.SECTION: ": multiples are predicted trace by trace, which assumes gentle dips",
        Kind.GATHER: ", treated as a flat earth that may dip",
    }
    yield f"{placed}{how.get(placed.kind, '')}"
    if not given.interval_known:
        yield "no header gives the shot interval, so it is the one that predicts best (dshot=)"
    if not given.side_known:
        side = "behind" if learnt.spacing > 0 else "ahead of"
        yield f"no header says where the cable lies; it predicts best {side} the source (side=)"
    estimates, band = learnt.estimates, learnt.estimates.conditioning.band
    yield (
        f"fmin={band.low:.3g} fmax={band.high:.3g} tsource={estimates.delay:.3g} "
        f"spreading={estimates.conditioning.spreading:.2f} direct={'y' if estimates.direct else 'n'}"
    )


def _aperture_warning(cable: Cable) -> Iterator[str]:
    length, needed = np.ptp(cable.positions), np.abs(cable.offsets).max() / 2
    if cable.kind is Kind.LINE and length < needed:
        yield (
            f"the aperture is short: the {len(cable.positions)} shots span {length:.0f} m, but multiples bounce up to "
            f"{needed:.0f} m or more behind the source. The earth beyond them is guessed, so more multiples remain. "
            "Give the whole line, and choose a piece of it with shots="
        )
