"""Where the source and the receiver of every trace were. `navigation.read` finds this for a file of any format."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey import units

_MOST_NAMED = 6  # ranges of numbers that a message lists
_CHORD = 12  # shots that give the direction of a curved line; one to four guns, or six, come round in as many
_BEND = np.radians(15)  # by which a line may turn and still count as straight


class Kind(enum.Enum):
    """What the traces are as a whole."""

    SECTION = "section"  # one trace for each position, as in a stack or a single-channel profile
    GATHER = "gather"  # one shot, or one midpoint gather
    LINE = "line"  # shots along a 2-D line, or along several that have no known relation to each other
    SURVEY = "survey"  # cables or sail lines that lie side by side


@dataclass(frozen=True)
class Geometry:
    """Each array has an entry for every trace of the file, in the file's order. Lengths are in metres.

    Positions are complex numbers, x + iy. A file with no coordinates is laid along the x axis. Dead and auxiliary
    traces belong to no shot, and their other entries mean little.
    """

    kind: Kind
    sources: Array
    receivers: Array
    offsets: Array  # signed as the file signs them
    shots: Array  # counted from 0 in the order of firing; -1 for traces that are not live
    shot_numbers: Array  # as the headers, or axis 3, number the shots
    channels: Array  # as the headers number them, or counted from 1
    cables: Array  # counted from 0; each kind of sensor is a cable of its own
    sail_lines: Array  # counted from 0
    water_depths: Array | None = None  # (trace, 2): under the source and under the receiver, NaN where unset
    receiver_depths: Array | None = None  # below the sea surface, and so negative on land
    cmps: Array | None = None  # the midpoints as the file numbers or places them along the line
    cmp_label: str = "CDP"
    unit: str = "m"  # the file's unit of length, in which users also give velocities
    unit_known: bool = True  # if not, the unit is our guess
    offsets_known: bool = True  # if not, they are zero, or the coordinates of an axis that is not labelled as offset
    side_known: bool = True  # if not, the receivers are laid behind the source, but may really be ahead of it
    interval_known: bool = True  # if not, the sources are laid one metre apart for each shot fired
    fault: str = ""  # why the traces cannot be laid out as shots, and the remedy; programs that need shots raise it

    @classmethod
    def of_offsets(cls, offsets: Array) -> Self:
        """One gather, from offsets that come with no unit."""
        unit, zeros = units.likely_unit(offsets), np.zeros(len(offsets), np.int32)
        metres, channels = offsets * units.METRES[unit], np.arange(1, len(offsets) + 1)
        places = zeros + 0j, -metres + 0j, metres
        labels = zeros, zeros + 1, channels, zeros, zeros
        return cls(Kind.GATHER, *places, *labels, unit=unit, unit_known=False, side_known=False)

    def __len__(self) -> int:
        return len(self.shots)

    @property
    def live(self) -> Array:
        return self.shots >= 0

    @property
    def metres(self) -> float:
        """The metres in one of the file's units."""
        return units.METRES[self.unit]

    @property
    def midpoints(self) -> Array:
        return (self.sources + self.receivers) / 2

    def take(self, traces: Array | slice) -> Self:
        """The geometry of some traces. Its kind is still that of the whole file."""
        taken: dict[str, Any] = {name: v[traces] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **taken)

    def lines(self) -> Iterator[Array]:
        """The live traces of each 2-D line, which is one cable along one sail line."""
        live = np.flatnonzero(self.live)
        if len(live):
            labels = self.cables[live].astype(np.int64) * (self.sail_lines.max() + 1) + self.sail_lines[live]
            yield from (live[own] for own in groups(labels))

    def inline(self, traces: Array) -> tuple[Array, Array, Array]:
        """For each trace of one line: the line's direction, the source's distance along it, and the offset.

        The direction is the unit vector from the cable towards the source. So offsets are negative only on the shorter
        side of a split spread.
        """
        sources, receivers = self.sources[traces], self.receivers[traces]
        _, first, shots = np.unique(self.shots[traces], return_index=True, return_inverse=True)
        if (curve := _along_a_curve(sources[first])) is not None:
            headings, places = curve[0][shots], curve[1][shots]
        else:
            headings = np.full(len(traces), heading_of(sources if (sources != sources[0]).any() else receivers))
            places = ((sources - sources[0]) / headings).real
        offsets = np.copysign(self.offsets[traces], ((sources - receivers) / headings).real)
        return (-headings, -places, -offsets) if np.median(offsets) < 0 else (headings, places, offsets)

    def rescaled(self, factor: float, unit: str, sources: bool = True) -> Self:
        """With the file's lengths multiplied by `factor`, and in `unit`. Typed `sources` are not the file's."""
        fired = self.sources * factor if sources and self.interval_known else self.sources
        receivers, deeper = fired + (self.receivers - self.sources) * factor, units.METRES[unit] / self.metres
        water, cable = (
            None if depths is None else depths * deeper for depths in (self.water_depths, self.receiver_depths)
        )
        moved = replace(self, sources=fired, receivers=receivers, offsets=self.offsets * factor, unit=unit)
        return replace(moved, water_depths=water, receiver_depths=cable)

    def name_shots(self, traces: Array | slice) -> str:
        """The shots of those traces for a message, as in "shots 1004 and 1007 to 1012"."""
        return listed("shot", self.shot_numbers[traces])


def listed(noun: str, numbers: Array) -> str:
    """Numbers for a message, with runs joined, as in "channels 3, 7 to 12 and 40"."""
    numbers = np.unique(numbers)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    named = [f"{run[0]:.10g}" + f" to {run[-1]:.10g}" * (len(run) > 1) for run in runs[:_MOST_NAMED]]
    if len(runs) > _MOST_NAMED:
        named.append(f"{sum(map(len, runs[_MOST_NAMED:]))} more")
    return f"{noun}{'s' * (len(numbers) > 1)} " + " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def groups(labels: Array) -> list[Array]:
    """For each label, from the least to the greatest, the places that hold it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def heading_of(places: Array) -> complex:
    """The unit vector along which the places spread most. Its sign is arbitrary."""
    return complex(np.exp(0.5j * np.angle(np.sum((places - places.mean()) ** 2))))


def _along_a_curve(track: Array) -> tuple[Array, Array] | None:
    """The direction at each shot of a smoothly curved track, and the distance sailed. None for any other track."""
    chords = track[_CHORD:] - track[:-_CHORD]
    if len(chords) < _CHORD or not chords.all():
        return None
    angles = np.unwrap(np.angle(chords))
    if np.ptp(angles) < _BEND or np.abs(np.diff(angles)).max() > _BEND:
        return None
    headings = np.exp(1j * np.pad(angles, _CHORD // 2, mode="edge"))
    return headings, np.r_[0, np.cumsum((np.diff(track) / headings[1:]).real)]
