"""The offsets and midpoints of one gather in the file's own unit, for pictures and velocity analysis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.survey import units
from demultiple.survey.geometry import Geometry

OF_TRACES = ("offsets", "midpoints", "cmps", "centres")  # the fields of a spread that have a value for each trace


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
    noun: str = "Gather"  # what that number counts
    cable: int = 0
    sail_line: int = 0
    cmps: Array | None = None  # the midpoints as the file numbers them
    centres: Array | None = None  # the midpoints on the map, x + iy, in metres

    @property
    def length_unit(self) -> str:
        return self.unit or self.likely_unit

    @property
    def metres(self) -> float:
        """The metres in one unit."""
        return units.METRES[self.length_unit]

    def take(self, traces: Array | slice) -> "Spread":
        taken: dict[str, Any] = {name: v[traces] for name in OF_TRACES if (v := getattr(self, name)) is not None}
        return replace(self, **taken)


def of(geometry: Geometry, traces: Array | slice) -> Spread:
    """The spread of the gather that those traces make."""
    gather = geometry.take(traces)
    live = gather.take(gather.live) if gather.live.any() else gather
    one_cmp = live.cmps is not None and not np.ptp(live.cmps)
    numbers = live.cmps if one_cmp else live.shot_numbers
    number = float(numbers[0]) if numbers is not None and not np.ptp(numbers) else None
    noun = gather.cmp_label if one_cmp else "Shot" if gather.offsets_known else "Gather"
    offsets = gather.offsets / gather.metres if gather.offsets_known else None
    found = Spread(offsets, unit=gather.unit * gather.unit_known, number=number, likely_unit=gather.unit)
    cable, sail_line = (0 if np.ptp(labels) else max(0, int(labels[0])) for labels in (live.cables, live.sail_lines))
    mapped = gather.side_known and gather.cmp_label == "CDP"
    centres = gather.midpoints if mapped else None
    found = replace(found, noun=noun, cable=cable, sail_line=sail_line, cmps=gather.cmps, centres=centres)
    if mapped and not one_cmp:
        midpoints = gather.midpoints / gather.metres
        return replace(found, midpoints=np.stack([midpoints.real, midpoints.imag], axis=1))
    return found if gather.cmps is None else replace(found, midpoints=gather.cmps.astype(float), along=gather.cmp_label)


def in_seconds(time: Axis) -> Axis:
    return replace(replace(time, unit=units.unit_of(time)).in_seconds(), label="Time", unit="s")
