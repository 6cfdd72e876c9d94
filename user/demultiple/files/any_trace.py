"""Reading an input's traces in any order, and more than once."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from demultiple.files.segy_input import SegyInput, Source
from demultiple.runtime.arrays import Array

_AT_ONCE = 2**20  # samples


@contextlib.contextmanager
def reader(source: Source, scratch: str | None) -> Iterator[Callable[[Array], Array]]:
    """A function from trace numbers to their samples. A pipe, or text, is first copied to the folder `scratch`."""
    length = source.axes[0].n
    if isinstance(source, SegyInput):
        yield source.take
    elif source.can_seek:

        def from_file(first: int, count: int) -> Array:
            source.seek(first * length)
            return source.read(count * length)

        yield lambda traces: _in_runs(from_file, traces, length)
    else:
        with tempfile.TemporaryFile(dir=scratch) as copy:
            for done in range(0, source.size, _AT_ONCE):
                copy.write(source.read(min(_AT_ONCE, source.size - done)).data)
            yield of_copy(copy, length)


def of_copy(copy: IO[bytes], length: int) -> Callable[[Array], Array]:
    """The like for a file that holds only float32 traces of `length` samples."""
    copy.flush()

    def from_copy(first: int, count: int) -> Array:
        return np.frombuffer(os.pread(copy.fileno(), 4 * count * length, 4 * first * length), np.float32)

    return lambda traces: _in_runs(from_copy, traces, length)


def _in_runs(read: Callable[[int, int], Array], traces: Array, length: int) -> Array:
    runs = np.split(traces, np.flatnonzero(np.diff(traces) != 1) + 1)
    return np.concatenate([read(int(run[0]), len(run)) for run in runs]).reshape(-1, length)
