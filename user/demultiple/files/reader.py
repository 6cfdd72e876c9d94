"""What every input offers, whatever its format: axes, trace headers or none, and traces by their numbers."""

import contextlib
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.rsf.header import Header
from demultiple.files.segy import sample_formats
from demultiple.files.segy.headers import TraceHeaders
from demultiple.runtime import limits
from demultiple.runtime.arrays import Array

_TRIFLE = 2**26  # bytes that are not worth looking up the limits for


class Reader(ABC):
    """An open input. `axes[0]` is time, and traces are numbered from 0 through all the other axes.

    `name` is what messages call it. `timed` is false if nothing gives the sampling interval, so that the time axis
    counts samples. `history` is the RSF header that outputs carry on. `files` holds the status of the files behind
    it, so that no output can overwrite them. `address` is None unless another process could open it too.
    """

    name: str
    axes: tuple[Axis, ...]
    timed = True
    headers: TraceHeaders | None = None
    history = Header()
    files: Sequence[os.stat_result] = ()
    address: "Address | None" = None

    @property
    def size(self) -> int:
        """The number of samples."""
        return self.traces * self.axes[0].n

    @property
    def traces(self) -> int:
        return math.prod(axis.n for axis in self.axes[1:])

    @abstractmethod
    def _read(self, first: int, count: int) -> Array:
        """`count` consecutive samples as float32, in an array that the caller may change."""

    def take(self, numbers: Array, length: int | None = None) -> Array:
        """Any traces, as (trace, time). With `length`, the samples are counted in rows of that length instead."""
        length = length or self.axes[0].n
        require_memory(4 * len(numbers) * length, self.name)
        parts = [self._read(first * length, count * length) for first, count in runs(numbers)]
        return (parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.float32), *parts])).reshape(-1, length)

    def stored(self, numbers: Array, code: int, order: str) -> Array:
        """The samples of some traces as bytes in SEG-Y's format `code`: bit for bit, if that is the file's own."""
        return sample_formats.encode(self.take(numbers), code, order)

    def locate(self, number: int) -> tuple[str, int]:
        """For a message: the name of the file that holds a trace, and the trace's number there, from 0."""
        return self.name, number

    def release(self, number: int, length: int | None = None) -> None:  # noqa: B027
        """No trace before this one will be taken again. A pipe holds traces in memory until they are released."""

    def keep(self) -> None:  # noqa: B027
        """Allow traces to be taken in any order and many times. A pipe is copied to disk for that."""

    def whole(self) -> Array:
        """Every sample, with axis 1 last."""
        require_memory(4 * self.size, self.name)
        return self._read(0, self.size).reshape([axis.n for axis in reversed(self.axes)])


class UnreachableError(Exception):
    """This machine does not have the file at an address."""


class Address(ABC):
    """How another process, perhaps on another machine, opens an input again."""

    @abstractmethod
    def open(self) -> contextlib.AbstractContextManager[Reader]:
        """The input's samples. `UnreachableError` is raised, now or when they are read, if the file is not here."""


@dataclass(frozen=True)
class FileAddress(Address):
    """The address of one file, which must not have changed. `reader` wraps the open file."""

    path: str
    size: int
    modified: int
    reader: Callable[[BinaryIO], Reader]

    @classmethod
    def of(cls, path: str | None, file: BinaryIO, reader: Callable[[BinaryIO], Reader]) -> Address | None:
        """None unless `path` names the open `file`."""
        status, real = os.fstat(file.fileno()), os.path.realpath(path or "/dev/fd/0")
        named = os.path.isfile(real) and os.path.samestat(status, os.stat(real))
        return cls(real, status.st_size, status.st_mtime_ns, reader) if named else None

    @contextlib.contextmanager
    def open(self) -> Iterator[Reader]:
        with contextlib.ExitStack() as opened:
            try:
                file = opened.enter_context(open(self.path, "rb", buffering=0))
            except OSError:
                raise UnreachableError(self.path) from None
            status = os.fstat(file.fileno())
            if (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
                raise UnreachableError(self.path)
            yield self.reader(file)


def runs(numbers: Array) -> list[tuple[int, int]]:
    """The first number and the length of each run of consecutive numbers."""
    firsts = np.flatnonzero(np.r_[True, np.diff(numbers) != 1])[: len(numbers)]
    return list(zip(numbers[firsts].tolist(), np.diff([*firsts, len(numbers)]).tolist(), strict=True))


def require_memory(size: int, name: str) -> None:
    """Refuse `size` bytes at once if this process may not have them."""
    if size > _TRIFLE and size > (memory := limits.memory()):
        raise DemultipleError(
            f"{name} needs {size / 2**30:.3g} GB at once and this process may use {memory / 2**30:.3g} GB of memory; "
            "check n1 and n2, or cut it into gathers"
        )
