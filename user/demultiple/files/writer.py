"""What every output of traces offers, whatever its format."""

from abc import ABC, abstractmethod

import numpy as np

from demultiple.files.reader import Reader
from demultiple.runtime.arrays import Array

_AT_ONCE = 1024  # traces that are written together


class Writer(ABC):
    """Takes traces in the order of the file. It reads as complete only after `commit`.

    `like` is the input whose traces it holds, if there is one. `one_start` is true of a format that has a single
    start time for all traces.
    """

    like: Reader | None = None
    one_start = False

    @abstractmethod
    def write(self, samples: Array) -> None:
        """Append traces that belong to no input."""

    def write_traces(self, samples: Array, numbers: Array, untouched: Array | None = None) -> None:
        """Append the traces `numbers` of `like`, with new samples except where they are marked as `untouched`."""
        if self.like and untouched is not None and untouched.any():
            samples = np.array(samples)
            samples[untouched] = self.like.take(numbers[untouched])
        self.write(samples)

    def write_all_of(self, reader: Reader) -> None:
        """Append every trace of another input that has the layout of `like`, under its own headers."""
        self.like = reader
        for first in range(0, reader.traces, _AT_ONCE):
            numbers = np.arange(first, min(reader.traces, first + _AT_ONCE))
            self.write_traces(reader.take(numbers), numbers)

    def resume(self) -> int | None:
        """Go on after what an interrupted run left. Returns how many traces that is, if the file's size shows it."""
        return None

    def start_again(self) -> bool:
        """Drop what an interrupted run left, if this output can, and say whether it did."""
        return False

    def commit(self) -> None:  # noqa: B027
        """Finish the output."""
