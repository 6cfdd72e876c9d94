"""Stacking velocities along a line."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array

FASTEST_KM = 30  # velocities that all lie under this are in km/s, or in kft/s beside offsets in feet
FOOT = 0.3048


@dataclass(frozen=True)
class Velocities:
    """`values` (place, time) at `times` in seconds.

    The rising `places` span the line, unless they are `numbered` as its midpoints are. Without any, the functions are
    spread evenly. `unit` is the metres a second in a value of 1, if that is known.
    """

    times: Array
    values: Array
    places: Array | None = None
    numbered: bool = False
    unit: float | None = None

    def factor(self, metres: float) -> float:
        """The metres a second in a value of 1, beside offsets that have `metres` to the unit."""
        return self.unit or (FOOT if is_feet(metres) else 1) * (1000 if self.values.max() < FASTEST_KM else 1)

    def at(self, fraction: float, time: Axis, metres: float, cmp: float | None = None) -> Array:
        """In m/s on an axis in seconds: at the midpoint that the file numbers `cmp`, or at a `fraction` of the line."""
        places = np.arange(len(self.values)) if self.places is None else self.places
        if cmp is None or not self.numbered:
            cmp = places[0] + fraction * (places[-1] - places[0])
        place = float(np.interp(cmp, places, np.arange(len(places))))
        first = int(place)
        left, right = self.values[first], self.values[min(first + 1, len(self.values) - 1)]
        return self.factor(metres) * np.interp(time.coordinates, self.times, left + (place - first) * (right - left))

    def unnumbered(self) -> Self:
        return replace(self, numbered=False)

    def require_overlap(self, cmps: Array | None) -> None:
        """Refuse a table that was picked on another line, or with other numbers."""
        if self.numbered and self.places is not None and len(self.places) > 1 and cmps is not None and np.ptp(cmps):
            (first, last), low, high = self.places[[0, -1]], cmps.min(), cmps.max()
            if last < low or high < first:
                raise DemultipleError(
                    f"velocity= has midpoints {first:.10g} to {last:.10g} but the data have {low:.10g} to {high:.10g}; "
                    "renumber them, or head that column Place to spread them over the whole line"
                )


def is_feet(metres: float) -> bool:
    return metres in (FOOT, 1000 * FOOT)
