"""The offsets and midpoints of one gather in the file's own unit, for pictures and velocity analysis."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.survey import units
from demultiple.survey.geometry import Geometry


@dataclass(frozen=True)
class Spread:
    """`midpoints` are map coordinates (trace, 2), or else places along the line, which `along` names.

    Lengths are in `unit` or, if the file states none, in `likely_unit`. What the file does not tell is None.
    """

    offsets: Array | None = None
    midpoints: Array | None = None
    unit: str = ""
    along: str = "Midpoint"
    number: float | None = None  # by which users know the gather
    likely_unit: str = "m"

    @property
    def length_unit(self) -> str:
        return self.unit or self.likely_unit

    @property
    def metres(self) -> float:
        """The metres in one unit."""
        return units.METRES[self.length_unit]

    def take(self, traces: Array | slice) -> "Spread":
        offsets, midpoints = (None if values is None else values[traces] for values in (self.offsets, self.midpoints))
        return replace(self, offsets=offsets, midpoints=midpoints)


def of(geometry: Geometry, traces: Array | slice) -> Spread:
    """The spread of the gather that those traces make."""
    gather = geometry.take(traces)
    one_cmp = gather.cmps is not None and not np.ptp(gather.cmps)
    numbers = gather.cmps if one_cmp else gather.shot_numbers
    number = float(numbers[0]) if numbers is not None and not np.ptp(numbers) else None
    offsets = gather.offsets / gather.metres if gather.offsets_known else None
    found = Spread(offsets, unit=gather.unit * gather.unit_known, number=number, likely_unit=gather.unit)
    if gather.side_known and gather.cmp_label == "CDP" and not one_cmp:
        midpoints = gather.midpoints / gather.metres
        return replace(found, midpoints=np.stack([midpoints.real, midpoints.imag], axis=1))
    return found if gather.cmps is None else replace(found, midpoints=gather.cmps.astype(float), along=gather.cmp_label)


def in_seconds(time: Axis) -> Axis:
    return replace(replace(time, unit=units.unit_of(time)).in_seconds(), label="Time", unit="s")
