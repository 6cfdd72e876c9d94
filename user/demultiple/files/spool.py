"""Traces that wait on disk for their turn to be written."""

import os
from typing import BinaryIO

import numpy as np

from demultiple.files.reader import runs
from demultiple.runtime.arrays import Array

_STAMP = 8  # bytes


class Spool:
    """Room in `file` for `count` float32 traces of `length` samples, each at a place of its own.

    A trace that was never put there reads as zeros, and on most file systems it takes no space. The file's position is
    always left at its end, which is how a resume record learns its size. The file ends with a `stamp`, at first 0,
    by which its owner can tell later what it holds.
    """

    def __init__(self, file: BinaryIO, count: int, length: int) -> None:
        self._file, self._count, self._length = file, count, length
        self._allocate()

    @property
    def stamp(self) -> int:
        self._file.seek(-_STAMP, os.SEEK_END)
        return int.from_bytes(self._file.read(_STAMP))

    @stamp.setter
    def stamp(self, value: int) -> None:
        self._file.seek(-_STAMP, os.SEEK_END)
        self._file.write(value.to_bytes(_STAMP))

    def clear(self) -> None:
        self._file.truncate(0)
        self._allocate()

    def put(self, numbers: Array, rows: Array) -> None:
        rows, done = np.ascontiguousarray(rows, np.float32), 0
        for first, count in runs(numbers):
            self._file.seek(4 * self._length * first)
            self._file.write(rows[done : done + count].data)
            done += count
        self._file.seek(0, os.SEEK_END)

    def get(self, first: int, count: int) -> Array:
        """Consecutive traces."""
        self._file.seek(4 * self._length * first)
        rows = np.frombuffer(self._file.read(4 * self._length * count), np.float32).reshape(count, self._length)
        self._file.seek(0, os.SEEK_END)
        return rows

    def _allocate(self) -> None:
        self._file.truncate(4 * self._length * self._count + _STAMP)
        self._file.seek(0, os.SEEK_END)
