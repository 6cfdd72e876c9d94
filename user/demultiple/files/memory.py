"""Arrays in memory as inputs and outputs, for the Python functions."""

from collections.abc import Sequence

import numpy as np

from demultiple.axes import Axis
from demultiple.files.reader import Reader
from demultiple.files.segy.headers import TraceHeaders
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array


class ArrayReader(Reader):
    """Float32 samples with their axes and any trace headers."""

    def __init__(
        self, samples: Array, axes: Sequence[Axis], name: str, timed: bool = True, headers: TraceHeaders | None = None
    ) -> None:
        self.name, self.axes, self.timed, self.headers = name, tuple(axes), timed, headers
        self._samples = samples.reshape(-1)

    def _read(self, first: int, count: int) -> Array:
        return self._samples[first : first + count].copy()


class ArrayWriter(Writer):
    """Collects `count` rows in the array `rows`."""

    def __init__(self, count: int, like: Reader | None = None) -> None:
        self.like, self._count, self._done = like, count, 0

    def write(self, samples: Array) -> None:
        if not self._done:
            self.rows = np.empty((self._count, *samples.shape[1:]), np.float32)
        self.rows[self._done : self._done + len(samples)] = samples
        self._done += len(samples)
