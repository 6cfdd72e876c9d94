"""Planning a survey: one calibration, a map of the sea floor, the guns' wavelets, and the tiles."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.prediction.contract import Part, Plan, Summary
from demultiple.prediction.srme import calibration, findings
from demultiple.prediction.srme.areal import bounces, iteration, layout, legs, picking, volumes
from demultiple.prediction.srme.areal.apertures import Apertures, Rule
from demultiple.prediction.srme.areal.layout import Subline
from demultiple.prediction.srme.areal.tile import Tile
from demultiple.prediction.srme.recording import Recording
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime.arrays import Array

_CELL = 0.53  # wavelengths in water at the top of the strong band. With 0.62, a rugged floor loses 1.4 dB.
_WIDEST_SPACING = 2.5  # dominant wavelengths between sublines, beyond which they tell nothing of each other
_SHALLOWEST = 2.5  # periods of two-way time. In less water, models of the water layer do better than SRME.
_TILE = 1.8  # apertures along each side. More repeats less of the neighbours' work, and takes more memory.
_COPIES = 3, 7  # of a tile's traces, as recorded and as conditioned, that are in memory at once
_WAVEFIELDS = 1.7  # that are in memory at once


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
    rule = Rule(
        settings.vwater, settings.vwater * band.period, _CELL * settings.vwater / band.strong, settings.aperture
    )
    if apart > _WIDEST_SPACING * rule.wavelength and not forced:
        return "the lines lie too far apart to predict from each other"

    estimates = picking.of_guns(recording, lines, pilot, learnt.estimates, settings, apart)
    if not (picks := list(picking.picks(recording, lines, estimates, settings))):
        return "the near channels, which show the sea floor, are dead"
    typical, near = np.median(np.concatenate([one.times for one in picks])), min(line.near_offset for line in lines)
    if typical < max(_SHALLOWEST * band.period, 2 * near / settings.vwater) and not forced:
        return f"the water is about {typical * settings.vwater / 2:.0f} m deep, too shallow for the sum over an area"
    live = np.flatnonzero(geometry.live)
    margin = np.abs(geometry.offsets[live]).max() + settings.vwater * typical / 2
    floor = picking.mapped(picks, 2 * rule.cell, margin, band.period)

    sources, receivers = frame.local(geometry.sources[live]), frame.local(geometry.receivers[live])
    shots, first = np.unique(geometry.shots[live], return_index=True)
    apertures, parts = rule.apertures(geometry.shots[live], sources, receivers, floor), []
    for own, read in _tiles(sources[first], apertures, settings.stretch):
        pieces, reach = _pieces(lines, shots[read]), apertures.take(read)
        around = floor.around(np.array(reach.corners), 0)
        work = Tile(pieces, frame, around, rule, estimates, settings, method, recording.wavelet)
        wanted, numbers = _numbers(_pieces(pieces, shots[own])), _numbers(pieces)
        memory = _memory(work, reach, len(numbers), recording.time.n)
        parts.append(Part(wanted, work.predict, numbers, recording.time, memory=memory))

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


def _tiles(sources: Array, apertures: Apertures, most: int | None) -> Iterator[tuple[Array, Array]]:
    """For each tile, its own shots and all that it reads. It has at `most` about so many of its own, if that is given.

    It reads the shots whose midpoints lie where those of its legs do.
    """
    centres, sizes = (apertures.lows + apertures.highs) / 2, apertures.sizes
    usual, extent = np.median(sizes.real) + 1j * np.median(sizes.imag), np.ptp(centres.real) + 1j * np.ptp(centres.imag)
    spans = np.array([extent.real / usual.real, extent.imag / usual.imag])
    counts = np.maximum(1, np.ceil(spans / _TILE)) if most is None else np.ones(2)
    while most and counts.prod() * most < len(centres):
        counts[np.argmax(spans / counts)] += 1
    for row in np.array_split(np.argsort(centres.imag, kind="stable"), int(counts[1])):
        for own in np.array_split(row[np.argsort(centres[row].real, kind="stable")], int(counts[0])):
            if len(own):
                low, high = replace(apertures.take(own), margins=apertures.margins[own] / 2).corners
                inside = [
                    (low.real <= at.real) & (at.real <= high.real) & (low.imag <= at.imag) & (at.imag <= high.imag)
                    for at in (sources, (sources + centres) / 2)
                ]
                yield np.sort(own), np.union1d(own, np.flatnonzero(inside[0] | inside[1]))


def _pieces(lines: Sequence[Subline], shots: Array) -> list[Subline]:
    return [line.take(rows) for line in lines if len(rows := np.flatnonzero(np.isin(line.shots, shots)))]


def _numbers(lines: Sequence[Subline]) -> Array:
    return np.sort(np.concatenate([line.cable.numbers for line in lines]))


def _memory(tile: Tile, apertures: Apertures, traces: int, samples: int) -> int:
    """About the most bytes that a tile takes."""
    conditioning, cell = tile.guns[0].conditioning, tile.rule.cell
    sampling = iteration.sampling_of(conditioning.band, conditioning.nt, conditioning.dt, tile.guns[0].delay, 0)[0]
    sizes, longest = (
        apertures.sizes / cell + bounces.PATCH * (1 + 1j),
        max(np.abs(line.cable.offsets).max() for line in tile.lines),
    )
    wavefield = 8 * len(sampling.frequencies) * np.sum(sizes.real * sizes.imag)
    low, high = replace(apertures, margins=0 * apertures.margins).corners
    cubes = (
        4 * conditioning.nt * (high - low).real * (high - low).imag / cell**2 * (longest / (volumes.CLASS * cell) + 2)
    )
    held = 4 * traces * (_COPIES[0] * samples + _COPIES[1] * conditioning.nt)
    return int(held + _WAVEFIELDS * wavefield + legs.AZIMUTHS * cubes)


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
