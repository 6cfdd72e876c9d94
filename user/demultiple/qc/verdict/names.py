"""What users call the gathers: by the numbers in their headers, with the cable and sail line if there are several."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from demultiple.runtime.arrays import Array


class Identity(NamedTuple):
    """One gather's. The cable and the sail line count from 0."""

    noun: str
    number: float | None
    cable: int
    sail_line: int


@dataclass(frozen=True)
class Names:
    """Each array has an entry for every gather. `cables` and `sail_lines` count from 1, and are None if not needed.

    `order` counts the shots from 1 as the file has them, so the cables of one shot share a value.
    """

    noun: str
    numbers: Array
    order: Array
    cables: Array | None = None
    sail_lines: Array | None = None

    @classmethod
    def of(cls, gathers: Sequence[Identity]) -> Self:
        """Gathers that the headers do not tell apart are counted from 1."""
        if any(one.number is None for one in gathers) or len(set(gathers)) < len(gathers):
            counted = np.arange(1.0, len(gathers) + 1)
            return cls("Gather", counted, counted)
        numbers, cables, lines = np.array([one[1:] for one in gathers], float).T
        shots: dict[tuple[float, float], int] = {}
        order = np.array([shots.setdefault(key, len(shots) + 1) for key in zip(numbers, lines, strict=True)], float)
        repeated = len(shots) > len(np.unique(numbers))
        noun = gathers[len(gathers) // 2].noun
        return cls(noun, numbers, order, cables + 1 if np.ptp(cables) else None, lines + 1 if repeated else None)

    @property
    def plural(self) -> str:
        return "gathers" if self.cables is not None else f"{self._in_a_sentence}s"

    @property
    def _in_a_sentence(self) -> str:
        return self.noun if self.noun.isupper() else self.noun.lower()

    def title(self, gather: int) -> str:
        return f"{self.noun} {self._tag(gather)}"

    def listed(self, gathers: Sequence[int]) -> str:
        """In the order given, as in "shots 7, 3, 12"."""
        return f"{self._in_a_sentence}{'s' * (len(gathers) > 1)} {', '.join(map(self._tag, gathers))}"

    def _tag(self, gather: int) -> str:
        parts = {"cable": self.cables, "line": self.sail_lines}
        more = [f" {word} {values[gather]:.0f}" for word, values in parts.items() if values is not None]
        return f"{self.numbers[gather]:.10g}{''.join(more)}"
