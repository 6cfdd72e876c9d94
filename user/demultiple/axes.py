"""Regularly sampled axes, as RSF describes them."""

from dataclasses import dataclass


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
