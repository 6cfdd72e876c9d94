"""Regularly sampled axes, as RSF describes them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from demultiple.runtime.arrays import Array

_PER_SECOND = dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e3)
_PER_SECOND |= dict.fromkeys(("us", "µs", "μs", "usec", "microsecond", "microseconds"), 1e6)


@dataclass(frozen=True)
class Axis:
    """`n` samples, `d` apart, starting at `o`."""

    n: int
    d: float = 1.0
    o: float = 0.0
    label: str = ""
    unit: str = ""

    @property
    def end(self) -> float:
        """The coordinate of the last sample."""
        return self.o + (self.n - 1) * self.d

    @property
    def coordinates(self) -> Array:
        return self.o + self.d * np.arange(self.n)

    def before(self, coordinate: float | None) -> int:
        """How many samples lie before `coordinate`, on a rising axis."""
        return 0 if coordinate is None else max(0, math.ceil((coordinate - self.o) / self.d - 1e-6))

    def in_seconds(self) -> "Axis":
        """A time axis in seconds. One with no unit, or one that we do not know, is taken to be so already."""
        count = _PER_SECOND.get(self.unit.strip().lower())
        return replace(self, d=self.d / count, o=self.o / count, unit="s") if count else self

    def cut(self, part: slice) -> "Axis":
        """The axis of the samples `part.start` to `part.stop`."""
        return replace(self, n=part.stop - part.start, o=self.o + part.start * self.d)
