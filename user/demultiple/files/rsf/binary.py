"""Binary samples that follow one another in a file: the binary of RSF, or a temporary copy of traces."""

import functools
import os
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import Address, FileAddress, Reader
from demultiple.runtime.arrays import Array


class Binary(Reader):
    """Samples of type `dtype` from byte `start` of a regular file on."""

    def __init__(self, file: BinaryIO, axes: Sequence[Axis], name: str, start: int = 0, dtype: str = "f4") -> None:
        self._file, self.axes, self.name, self._start, self._dtype = file, tuple(axes), name, start, dtype

    def address_at(self, path: str | None) -> Address | None:
        again = functools.partial(Binary, axes=self.axes, name=self.name, start=self._start, dtype=self._dtype)
        return FileAddress.of(path, self._file, again)

    def _read(self, first: int, count: int) -> Array:
        values = np.empty(count, self._dtype)
        self._file.seek(self._start + first * values.itemsize, os.SEEK_SET)
        if fill(values, self._file) < values.nbytes:
            raise DemultipleError(f"{self.name} was cut short while it was being read; restore it")
        return as_float(values)


def fill(values: Array, stream: BinaryIO, filled: int = 0) -> int:
    """Read into `values` from their byte `filled` on. Returns how many bytes are then filled."""
    space = values.view(np.uint8).data
    while filled < len(space) and (got := stream.readinto(space[filled:])):  # type: ignore[attr-defined]
        filled += got
    return filled


def as_float(values: Array) -> Array:
    """What is too large for float32 becomes Inf, which callers report with its position."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32, copy=False)
