"""Units of length and time, as headers spell them."""

import re

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array

FOOT = 0.3048
METRES = {"m": 1.0, "km": 1000.0, "ft": FOOT, "kft": 1000 * FOOT}
_SPELLINGS = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft", "foot": "ft"}
_WIDEST_STEP_KM = 0.3  # no group interval is over this many kilometres, or under this many metres
_LONGEST_KM = 30  # no offset is over this many kilometres


def unit_of(axis: Axis) -> str:
    """An axis's unit in lower case, even if it is part of the label, as in `offset (km)` or `offset, km`."""
    inside = re.search(r"[(\[,/]\s*(\w+)\s*(?:[)\]]|$)", axis.label)
    return (axis.unit or (inside[1] if inside else "")).strip().lower()


def length_unit_of(axis: Axis) -> str:
    """One of m, km, ft and kft, or nothing."""
    unit = unit_of(axis).removesuffix("s")
    return unit if unit in METRES else _SPELLINGS.get(unit, "")


def likely_unit(offsets: Array) -> str:
    """The unit of offsets that come with none: km if they would be too small as metres, and otherwise m.

    This is for axes and arrays. The offsets of SEG-Y and SU are whole numbers, and so never kilometres.
    """
    distances = np.unique(np.abs(offsets))
    step = np.median(np.diff(distances)) if len(distances) > 1 else distances[0]
    return "km" if 0 < step < _WIDEST_STEP_KM and distances[-1] < _LONGEST_KM else "m"
