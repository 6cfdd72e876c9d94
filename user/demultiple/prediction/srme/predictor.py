"""SRME as a predictor. A 3-D survey goes to `areal`. A 2-D line is calibrated once, and worked a stretch at a time.

A stretch is a run of consecutive shots that share one wavelet. Memory follows the stretch, not the line.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.params import param
from demultiple.prediction import subtraction
from demultiple.prediction.contract import Part, Plan, Predictor, Survey
from demultiple.prediction.srme import calibration, findings, preparation
from demultiple.prediction.srme.areal import planning
from demultiple.prediction.srme.recording import Recording
from demultiple.prediction.srme.settings import LineSettings
from demultiple.prediction.srme.stretch import Stretch
from demultiple.survey.geometry import Kind
from demultiple.survey.lines import Cable

_STRETCH = 128  # shots. Fewer repeat more of their neighbours' work, and constrain the wavelet less.
_SECTION_STRETCH = 1024  # traces of a section, for the same reasons
_MARGIN = 6  # shots that are read beyond the aperture, for interpolation and smoothing. With fewer, the joins show.


@dataclass(frozen=True)
class Settings(LineSettings):
    method: str = param(
        "local",
        "the last step: corrections in windows that span shots, none, or a subtracting program",
        choices=("local", "none", *subtraction.METHODS),
    )


def plan(survey: Survey, settings: LineSettings, method: str | None) -> Plan:
    """`method` is the last step, as `Settings.method` has it, or None if the prediction is only to be written."""
    recording = Recording.of(survey, settings)
    several = f"{len(recording.cables)} cables or sail lines, each done by itself as a 2-D line"
    if recording.geometry.kind is Kind.SURVEY and settings.areal is not False:
        if isinstance(planned := planning.plan(recording, settings, method), Plan):
            return planned
        survey.say(f"{several}, because {planned} (areal=)")
    elif settings.areal:
        raise DemultipleError(
            f"areal=y needs cables or sail lines that lie side by side, and the coordinates of {survey.name} show "
            "none; drop it, or check the headers sx, sy, gx and gy"
        )
    elif len(recording.cables) > 1:
        survey.say(several)
    return _plan_lines(recording, settings, method)


def _plan_lines(recording: Recording, settings: LineSettings, method: str | None) -> Plan:
    survey, parts = recording.survey, []
    for number, cable in enumerate(recording.cables, 1):
        if not (learnt := recording.calibrate(cable, settings)):
            continue
        placed = cable.rescaled(learnt.spacing)
        for read, own in _stretches(placed, learnt, settings):
            piece = recording.cut(placed, read)
            typed = recording.typed_depths(piece)
            work = Stretch(piece, typed, own, learnt.estimates, settings, method, recording.wavelet)
            parts.append(Part(piece.take(own).numbers, work.predict, piece.numbers, recording.time))
        label = f"cable {number}: " * (len(recording.cables) > 1)
        for note in _notes(cable, placed, learnt):
            survey.say(label + note)
        for warning in (*learnt.warnings, *_aperture_warning(placed)):
            survey.say(f"warning: {label}{warning}")
    summarise = functools.partial(findings.summarise, written=recording.written, removes=method is not None)
    return Plan(parts, summarise, {"wavelet": (recording.wavelet, "Stretch")})


def _plan_removal(survey: Survey, settings: Settings) -> Plan:
    return plan(survey, settings, settings.method)


PREDICTOR = Predictor(
    Settings,
    _plan_removal,
    {
        "wavelet": "the source's wavelet with its ghosts, one for each stretch or, in 3-D, for each gun in each tile",
        "seafloor": "a 3-D survey's map of the water's depth: RSF, or a table if the name ends in .txt, .xyz or .csv",
    },
)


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
    yield learnt.estimates.as_keys()


def _aperture_warning(cable: Cable) -> Iterator[str]:
    length, needed = np.ptp(cable.positions), np.abs(cable.offsets).max() / 2
    if cable.kind is Kind.LINE and length < needed:
        yield (
            f"the aperture is short: the {len(cable.positions)} shots span {length:.0f} m, but multiples bounce up to "
            f"{needed:.0f} m or more behind the source. The earth beyond them is guessed, so more multiples remain. "
            "Give the whole line, and choose a piece of it with shots="
        )
