"""What the near channels of every subline show: the sea floor, and how the guns differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.marine import statics
from demultiple.marine.shots import Shots
from demultiple.prediction.srme.areal import floor_map, guns
from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.prediction.srme.areal.layout import Subline
from demultiple.prediction.srme.preparation import Estimates, find_sea_floor
from demultiple.prediction.srme.recording import Recording
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_CHANNELS = 12  # nearest ones, which are read
_AT_ONCE = 16  # sublines that are read before any is picked
_COMPARED = 48, 64  # sublines around the pilot, and shots of each, on which the guns are compared
_STIFF = 4  # sublines across a cell of the map that the guns are timed against, so that it cannot follow one gun


@dataclass(frozen=True)
class Picks:
    """One subline's sea floor: its two-way `times` at the near midpoints, with their `weights`.

    `nearest` are each shot's nearest conditioned trace, at the `offsets`. `power` is the usual spectrum of the near
    traces. `doubt` tells how the data contradict a typed depth.
    """

    line: Subline
    times: Array
    weights: Array
    offsets: Array
    nearest: Array
    power: Array
    doubt: str


def picks(
    recording: Recording, lines: Sequence[Subline], of_guns: Sequence[Estimates], settings: Settings
) -> Iterator[Picks]:
    """The picks of every subline that has a live trace among its near channels."""
    key = "floor=" if recording.depths else "depth="

    def read(line: Subline) -> tuple[Subline, Shots]:
        cable = line.cable
        near = np.sort(np.argsort(np.abs(np.median(cable.offsets, axis=0)))[:_CHANNELS])
        return line, recording.read(replace(cable, traces=cable.traces[:, near], offsets=cable.offsets[:, near]))

    def pick(item: tuple[Subline, Shots]) -> Picks:
        line, estimates = item[0], of_guns[item[0].gun]
        shots = estimates.conditioning.apply(item[1])
        sea, first = find_sea_floor(shots, estimates, settings), np.abs(shots.nominal).argmin()
        offsets, live = shots.offsets[:, first], shots.live
        times = sea.water.floor_at(shots.positions, offsets)
        # At a wide angle, an error in the pick makes a larger one in the depth.
        weights = (live.any(axis=1) + 1e-3) * times**2 / (times**2 + (offsets / settings.vwater) ** 2)
        below = shots.traces * sea.water.below(shots.positions[:, None], shots.offsets, shots.times)
        power = np.median(np.abs(scipy.fft.rfft(below[live], 2 * below.shape[-1])) ** 2, axis=0)
        doubt = sea.contradiction(key, shots.positions, line.cable.shot_numbers)
        return Picks(line, times, weights, offsets, below[:, first].copy(), power, doubt)

    for start in range(0, len(lines), _AT_ONCE):
        some = [read(line) for line in lines[start : start + _AT_ONCE]]
        yield from threads.each(pick, [item for item in some if item[1].live.any()])


def mapped(found: Sequence[Picks], cell: float, margin: float, period: float) -> FloorMap:
    places = np.concatenate([one.line.midpoints for one in found])
    times, weights = np.concatenate([one.times for one in found]), np.concatenate([one.weights for one in found])
    return floor_map.fit(places, times, weights, cell, margin, period)


def of_guns(
    recording: Recording,
    lines: Sequence[Subline],
    pilot: Subline,
    estimates: Estimates,
    settings: Settings,
    apart: float,
) -> list[Estimates]:
    """For each gun, the estimates under which its wavelet is that of the `pilot`'s gun. Sublines lie so far `apart`."""
    count, middle = 1 + max(line.gun for line in lines), pilot.midpoints[len(pilot.midpoints) // 2]
    if count == 1:
        return [estimates]
    around = sorted(lines, key=lambda line: np.abs(line.midpoints - middle).min())[: _COMPARED[0]]
    around = [line.take(np.sort(np.argsort(np.abs(line.midpoints - middle))[: _COMPARED[1]])) for line in around]
    found, conditioning = list(picks(recording, around, [estimates] * count, settings)), estimates.conditioning
    if not any(one.line.gun == pilot.gun for one in found):
        return [estimates] * count
    cell = max(settings.vwater * conditioning.band.period, _STIFF * apart if np.isfinite(apart) else 0)
    floor = mapped(found, cell, cell, conditioning.band.period)

    def sound_of(gun: int) -> guns.Sound:
        """The sea floor's reflection is stacked along the map, whose errors are the same for every gun."""
        own = [one for one in found if one.line.gun == gun] or found
        arrivals = np.concatenate(
            [np.hypot(floor.at(one.line.midpoints), one.offsets / settings.vwater) for one in own]
        )
        traces = np.concatenate([one.nearest for one in own])
        traces /= np.linalg.norm(traces, axis=1, keepdims=True) + 1e-30
        stack = statics.delayed(traces, floor.times.min() - arrivals, conditioning.dt).mean(axis=0)
        return guns.Sound(np.mean([one.power for one in own], axis=0), stack)

    sounds = [sound_of(gun) for gun in range(count)]
    return [replace(estimates, conditioning=guns.alike(conditioning, sound, sounds[pilot.gun])) for sound in sounds]
