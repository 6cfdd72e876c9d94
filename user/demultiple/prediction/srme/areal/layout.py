"""A survey as sublines, each of which is one gun fired into one cable along one sail line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Geometry, heading_of
from demultiple.survey.lines import Cable

_GUNS_APART = 8.0  # metres across the sail line, from which two sources count as different guns
_CYCLE = 12  # shots in which one to four guns, or six, come round
_SAME_PLACE = 3.0  # metres within which two cables count as one with two kinds of sensor
_SAMPLED_SHOTS = 16  # of each subline, whose midpoints show how the sublines lie


@dataclass(frozen=True)
class Frame:
    """The survey's own coordinates: x along the unit vector `heading`, from the file's point `origin`."""

    origin: complex
    heading: complex

    def local(self, places: Array) -> Array:
        return (places - self.origin) / self.heading


@dataclass(frozen=True)
class Subline:
    """The shots of one `gun` into one `cable`. Guns are counted from 0, from starboard to port.

    Each shot has its number in the geometry, `shots`, the place of its nearest channel's midpoint, and the place
    on the subline `abreast` of its source.
    """

    cable: Cable
    gun: int
    sail_line: int
    shots: Array
    midpoints: Array
    abreast: Array

    def take(self, rows: Array | slice) -> "Subline":
        by_shot = (array[rows] for array in (self.shots, self.midpoints, self.abreast))
        return Subline(self.cable.take(rows), self.gun, self.sail_line, *by_shot)

    @property
    def near_offset(self) -> float:
        return float(np.abs(np.median(self.cable.offsets, axis=0)).min())


def frame_of(geometry: Geometry, cables: Sequence[Cable]) -> Frame:
    """The frame of the sail line that has the most shots."""
    longest = max(cables, key=lambda cable: len(cable.positions))
    traces = longest.traces[longest.traces >= 0]
    places = geometry.sources[traces] if len(longest.positions) >= _CYCLE else geometry.receivers[traces]
    return Frame(complex(geometry.sources[traces[0]]), heading_of(places))


def sublines(geometry: Geometry, cables: Sequence[Cable], frame: Frame) -> list[Subline]:
    found = []
    for cable in cables:
        distances = np.where(cable.traces >= 0, np.abs(cable.offsets), np.inf)
        nearest = cable.traces[np.arange(len(distances)), distances.argmin(axis=1)]
        sources, receivers = geometry.sources[nearest], geometry.receivers[nearest]
        headings = geometry.inline(cable.traces[cable.traces >= 0])[0]
        firsts = np.r_[0, np.cumsum(np.sum(cable.traces >= 0, axis=1))[:-1]]
        across = ((sources - receivers) / headings[firsts]).imag
        guns, abreast = guns_of(across), frame.local(sources - 0.5j * across * headings[firsts])
        sail_line, midpoints = int(geometry.sail_lines[nearest[0]]), frame.local((sources + receivers) / 2)
        whole = Subline(cable, 0, sail_line, geometry.shots[nearest], midpoints, abreast)
        found += [replace(whole.take(np.flatnonzero(guns == gun)), gun=gun) for gun in range(guns.max() + 1)]
    return found


def guns_of(across: Array) -> Array:
    """Each shot's gun, from how far its source lies `across` the line from the head of a cable."""
    if len(across) >= 2 * _CYCLE:  # The head of the cable drifts with the current.
        drift = np.convolve(across, np.full(_CYCLE, 1 / _CYCLE), "valid")
        across = across - np.pad(drift, (_CYCLE // 2, _CYCLE // 2 - 1), "edge")
    ordered = np.sort(across)
    steps = np.flatnonzero(np.diff(ordered) > _GUNS_APART)
    # A few stray shots make no gun.
    fewest, bounds = max(2, len(across) // _CYCLE), list[int]()
    for step in steps.tolist():
        if step + 1 - (bounds[-1] + 1 if bounds else 0) >= fewest and len(across) - step - 1 >= fewest:
            bounds.append(step)
    return np.searchsorted(ordered[bounds], across)


def spacing(lines: Sequence[Subline]) -> float:
    """The usual distance across the sail lines from one subline to the next."""
    places = np.concatenate([line.midpoints for line in lines])
    owners = np.repeat(np.arange(len(lines)), [len(line.midpoints) for line in lines])
    tree, distances = scipy.spatial.KDTree(np.c_[places.real, places.imag]), []
    for number, line in enumerate(lines):
        some = line.midpoints[:: 1 + len(line.midpoints) // _SAMPLED_SHOTS]
        neighbours = tree.query(np.c_[some.real, some.imag], min(64, len(places)))[1].reshape(len(some), -1)
        first_other = neighbours[np.arange(len(some)), np.argmax(owners[neighbours] != number, axis=1)]
        heading = heading_of(line.midpoints) if len(line.midpoints) > 1 else 1
        across = np.abs(((places[first_other] - some) / heading).imag)
        distances.append(np.where(owners[first_other] != number, across, np.inf))
    return float(np.median(np.concatenate(distances)))


def has_twin_sensors(lines: Sequence[Subline]) -> bool:
    """Whether two cables record the same shot at the same place, as hydrophones and geophones do."""
    shot = max(lines, key=lambda line: len(line.shots)).shots[0]
    places = np.concatenate([line.midpoints[line.shots == shot] for line in lines])
    return bool(np.count_nonzero(2 * np.abs(places - places[:, None]) < _SAME_PLACE) > len(places))
