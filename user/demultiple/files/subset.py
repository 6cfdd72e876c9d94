"""Some of an input's traces, as an input of their own."""

import math
from collections.abc import Sequence

import numpy as np

from demultiple.axes import Axis
from demultiple.files.reader import Reader
from demultiple.runtime.arrays import Array


class Subset(Reader):
    """The traces of `whole` that have the rising `numbers`, with their headers."""

    def __init__(self, whole: Reader, numbers: Array) -> None:
        self._whole, self._numbers = whole, numbers
        self.name, self.timed, self.history = whole.name, whole.timed, whole.history
        self.axes = (
            (whole.axes[0], Axis(len(numbers), 1, 1, "Trace")) if whole.headers else axes_of(whole.axes, numbers)
        )
        self.headers = whole.headers and whole.headers.take(numbers)

    def stored(self, numbers: Array, code: int, order: str) -> Array:
        return self._whole.stored(self._numbers[numbers], code, order)

    def _read(self, first: int, count: int) -> Array:
        start, skipped = divmod(first, self.axes[0].n)
        stop = math.ceil((first + count) / self.axes[0].n)
        return self._whole.take(self._numbers[start:stop]).reshape(-1)[skipped : skipped + count]


def axes_of(axes: Sequence[Axis], numbers: Array) -> tuple[Axis, ...]:
    """The axes of the traces that have the rising `numbers`: `axes` cut down if that is possible, or else a list."""
    time, *others = axes
    sizes = [axis.n for axis in reversed(others)] or [1]
    spans = [slice(int(places.min()), int(places.max()) + 1) for places in np.unravel_index(numbers, sizes)]
    cut = [axis.cut(span) for axis, span in zip(others, reversed(spans), strict=False)]
    return (
        (time, *cut) if math.prod(axis.n for axis in cut) == len(numbers) else (time, Axis(len(numbers), 1, 1, "Trace"))
    )
