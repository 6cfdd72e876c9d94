"""The offsets and midpoints of a gather's traces, as far as headers or axes tell. Any geometry will do, or none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.files.segy import trace_headers
from demultiple.runtime.arrays import Array

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "kft": 304.8}
_SPELLINGS = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft", "foot": "ft"}
_ANGLES = (2, 3, 4)  # coordinate units that are not lengths
_LONGEST_KM = 30  # offsets with no unit that all lie under this are in kilometres


@dataclass(frozen=True)
class Spread:
    """`offsets` are in `unit`. `midpoints` are map coordinates (trace, 2) or places along the line, named `along`."""

    offsets: Array | None = None
    midpoints: Array | None = None
    unit: str = ""
    along: str = "Midpoint"
    number: float | None = None  # by which users know the gather

    @property
    def length_unit(self) -> str:
        """The unit, or where there is none the likely one."""
        small = self.offsets is not None and 0 < np.abs(self.offsets).max() < _LONGEST_KM
        return self.unit or ("km" if small else "m")

    @property
    def metres(self) -> float:
        """In one unit."""
        return METRES[self.length_unit]

    def take(self, traces: Array | slice) -> "Spread":
        offsets, midpoints = (None if values is None else values[traces] for values in (self.offsets, self.midpoints))
        return replace(self, offsets=offsets, midpoints=midpoints)


def unit_of(axis: Axis) -> str:
    """An axis's unit in lower case, even if it is part of the label, as in `offset (km)`."""
    inside = re.search(r"\((\w+)\)", axis.label)
    return (axis.unit or (inside[1] if inside else "")).lower()


def length_unit_of(axis: Axis) -> str:
    """One of m, km, ft and kft, or nothing."""
    unit = unit_of(axis).removesuffix("s")
    return unit if unit in METRES else _SPELLINGS.get(unit, "")


def in_seconds(time: Axis) -> Axis:
    return replace(replace(time, unit=unit_of(time)).in_seconds(), label="Time", unit="s")


def of_headers(headers: Array, order: str, unit: str = "") -> Spread:
    """From the trace headers of SEG-Y or SU, whose lengths are in `unit`."""

    def field(name: str) -> Array:
        return trace_headers.get(headers, trace_headers.field(name), order).astype(float)

    sources, receivers = np.split(trace_headers.coordinates(headers, order), 2, axis=1)
    mapped = receivers.any() and not np.isin(field("counit"), _ANGLES).any()
    offsets = np.hypot(*(receivers - sources).T) if mapped and not field("offset").any() else field("offset")
    key = next((name for name in ("cdp", "fldr", "ep") if field(name)[0] and not np.ptp(field(name))), None)
    spread = Spread(offsets if offsets.any() else None, unit=unit, number=field(key)[0] if key else None)
    if mapped and key != "cdp":
        return replace(spread, midpoints=(sources + receivers) / 2)
    return replace(spread, midpoints=field("cdp"), along="CDP") if field("cdp").any() else spread


def of_axes(axes: Sequence[Axis], gather: int) -> Spread:
    """From the labels of axes 2 and 3: offset or receiver, then shot or midpoint. `gather` counts from 0."""
    _, across, along, *more = (*axes, Axis(1), Axis(1))
    first, second, unit = across.label.lower(), along.label.lower(), length_unit_of(across)
    place = along.o + gather % along.n * along.d
    one_line = all(axis.n == 1 for axis in more)
    number = place if one_line and along.label else None
    shots = bool(re.search("shot|source", second))
    position = place * METRES.get(length_unit_of(along), 1) / METRES.get(unit, 1) if length_unit_of(along) else place
    if "offset" in first:
        offsets = across.coordinates * (2 if "half" in first else 1)
    elif "receiver" in first and shots:
        offsets = across.coordinates - position
    else:
        return Spread(number=number)
    if one_line and re.search("midpoint|cmp|cdp", second):
        return Spread(offsets, np.full(across.n, place), unit, along.label, number)
    if one_line and shots and (length_unit_of(along) or "receiver" in first):
        return Spread(offsets, position + offsets / 2, unit, number=number)
    return Spread(offsets, unit=unit, number=number)
