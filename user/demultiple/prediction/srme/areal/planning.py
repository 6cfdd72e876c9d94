"""Planning a survey: one calibration, a map of the sea floor, the guns' wavelets, and the tiles."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.prediction.contract import Part, Plan, Summary
from demultiple.prediction.srme import calibration, findings
from demultiple.prediction.srme.areal import iteration, layout, picking, tiling
from demultiple.prediction.srme.areal.apertures import Apertures, Rule
from demultiple.prediction.srme.areal.layout import Subline
from demultiple.prediction.srme.areal.tile import Tile
from demultiple.prediction.srme.recording import Recording
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime.arrays import Array

CELL = 0.53  # wavelengths in water at the top of the strong band. With 0.62, a rugged floor loses 1.4 dB.
_WIDEST_SPACING = 2.5  # dominant wavelengths between sublines, beyond which they tell nothing of each other
_SHALLOWEST = 2.5  # periods of two-way time. In less water, models of the water layer do better than SRME.


def plan(recording: Recording, settings: Settings, method: str | None) -> Plan | str:
    """The plan or, if the survey is better done cable by cable, the reason."""
    survey, geometry, forced = recording.survey, recording.geometry, settings.areal
    frame = layout.frame_of(geometry, recording.cables)
    lines = layout.sublines(geometry, recording.cables, frame)
    if layout.has_twin_sensors(lines):
        if forced:
            raise DemultipleError(
                f"{survey.name} has two sensors at each place, which areal=y would mix; keep one kind"
            )
        return "two cables lie at the same place, as two kinds of sensor do"
    for pilot in _pilots(lines):
        if learnt := recording.calibrate(pilot.cable, settings):
            break
    else:
        return "every trace is dead"
    band, apart = learnt.estimates.conditioning.band, layout.spacing(lines)
    rule = Rule(settings.vwater, settings.vwater * band.period, CELL * settings.vwater / band.strong, settings.aperture)
    if apart > _WIDEST_SPACING * rule.wavelength and not forced:
        return "the lines lie too far apart to predict from each other"

    estimates = picking.of_guns(recording, lines, pilot, learnt.estimates, settings, apart)
    if not (picks := list(picking.picks(recording, lines, estimates, settings))):
        return "the near channels, which show the sea floor, are dead"
    typical, near = np.median(np.concatenate([one.times for one in picks])), min(line.near_offset for line in lines)
    if typical < max(_SHALLOWEST * band.period, 2 * near / settings.vwater) and not forced:
        return f"the water is about {typical * settings.vwater / 2:.0f} m deep, too shallow for the sum over an area"
    live = np.flatnonzero(geometry.live)
    longest = np.abs(geometry.offsets[live]).max()
    floor = picking.mapped(picks, 2 * rule.cell, longest + settings.vwater * typical / 2, band.period)

    sources, receivers = frame.local(geometry.sources[live]), frame.local(geometry.receivers[live])
    shots, first, counts = np.unique(geometry.shots[live], return_index=True, return_counts=True)
    apertures, parts = rule.apertures(geometry.shots[live], sources, receivers, floor), []
    sampling = iteration.sampling_of(learnt.estimates, typical)[0]
    sizes = tiling.Sizes(counts, recording.time.n, longest, rule.cell, sampling)
    for own, read in tiling.tiles(sources[first], apertures, sizes, settings.stretch):
        pieces = _pieces(lines, shots[read])
        around = floor.around(np.array(apertures.take(read).corners), 0)
        work = Tile(pieces, frame, around, rule, estimates, settings, method, recording.wavelet)
        wanted, numbers = _numbers(_pieces(pieces, shots[own])), _numbers(pieces)
        parts.append(Part(wanted, work.predict, numbers, recording.time, memory=sizes.memory(apertures, read)))

    for note in _notes(recording, lines, apart, apertures, rule, len(parts)):
        survey.say(note)
    survey.say(learnt.estimates.as_keys())
    if settings.directivity is not None:
        survey.say("directivity= is for 2-D lines, and is not used over an area")
    for warning in (*learnt.warnings, *[pick.doubt for pick in picks if pick.doubt][:1]):
        survey.say(f"warning: {warning}")
    summarise = functools.partial(_summarise, recording.written, method is not None)
    outputs = {"wavelet": ((recording.wavelet, Axis(len(estimates), 1, 1, "Gun")), "Tile")}
    return Plan(parts, summarise, outputs, {"seafloor": floor.depths(frame, settings.vwater)})


def _pilots(lines: Sequence[Subline]) -> list[Subline]:
    """The sublines in the order in which they suit a calibration: long, with short offsets, and near the middle."""
    middle, longest = np.concatenate([line.midpoints for line in lines]).mean(), max(len(line.shots) for line in lines)
    nearest = min(line.near_offset for line in lines)

    def unsuited(line: Subline) -> tuple[bool, bool, float]:
        short = len(line.shots) < min(calibration.PILOT_SHOTS, longest) / 2
        return short, line.near_offset > 1.2 * nearest, abs(line.midpoints.mean() - middle)

    return sorted(lines, key=unsuited)


def _pieces(lines: Sequence[Subline], shots: Array) -> list[Subline]:
    return [line.take(rows) for line in lines if len(rows := np.flatnonzero(np.isin(line.shots, shots)))]


def _numbers(lines: Sequence[Subline]) -> Array:
    return np.sort(np.concatenate([line.cable.numbers for line in lines]))


def _notes(
    recording: Recording, lines: Sequence[Subline], apart: float, apertures: Apertures, rule: Rule, tiles: int
) -> Iterator[str]:
    def counted(noun: str, count: int) -> str:
        return f"{count} {noun}{'s' * (count != 1)}"

    geometry = recording.geometry
    sail_lines, cables = (len(np.unique(labels[geometry.live])) for labels in (geometry.sail_lines, geometry.cables))
    yield (
        f"a 3-D survey of {counted('sail line', sail_lines)}, {counted('cable', cables)} and "
        f"{counted('gun', 1 + max(line.gun for line in lines))}, with {counted('shot', len(apertures.lows))}"
        + f" and sublines {apart:.0f} m apart" * bool(np.isfinite(apart))
        + "; multiples are summed over the area (areal=n does each cable as a 2-D line)"
    )
    yield (
        f"{counted('tile', tiles)}; bounces lie {rule.cell:.0f} m apart, out to {np.median(apertures.margins):.0f} m "
        "around each spread (aperture=)"
    )


def _summarise(written: Array, removes: bool, tiles: list[tuple[findings.OfStretch, ...]]) -> Summary:
    return findings.summarise(list(itertools.chain(*tiles)), written, removes, "an edge of the survey")
