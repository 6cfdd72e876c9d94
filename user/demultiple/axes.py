"""Regularly sampled axes, as RSF describes them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from demultiple.runtime.arrays import Array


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

    def cut(self, part: slice) -> "Axis":
        """The axis of the samples `part.start` to `part.stop`."""
        return replace(self, n=part.stop - part.start, o=self.o + part.start * self.d)
