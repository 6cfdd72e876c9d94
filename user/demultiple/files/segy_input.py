"""Reading SEG-Y and SU, and opening an input of any format."""

import contextlib
import os
import stat
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import segy_layout, trace_headers
from demultiple.files.header import Header
from demultiple.files.rsf_input import RsfInput, describe, require_memory
from demultiple.files.segy_layout import Hints, Layout, word
from demultiple.runtime.arrays import Array


class SegyInput:
    """An open SEG-Y or SU file, read from front to back like an `RsfInput` with two axes.

    `timed` is false if no header gives the interval; the time axis then counts samples.
    """

    header = Header()
    seekable = True

    def __init__(self, descriptor: int, name: str, layout: Layout, dt: float | None) -> None:
        self._descriptor, self.name, self.layout = descriptor, name, layout
        self.files = [os.fstat(descriptor)]
        self.file_header = os.pread(descriptor, layout.start, 0)
        self.traces = (self.files[0].st_size - layout.start) // layout.record.itemsize
        self.size = self.traces * layout.samples
        self._next = 0
        intervals = {word(descriptor, layout.start, trace_headers.DT, layout.order)}
        intervals.add(word(descriptor, 0, segy_layout.INTERVAL, layout.order) if layout.start else 0)
        intervals.discard(0)
        if len(intervals) > 1 and not dt:
            both = " and ".join(f"{value / 1e6:g}" for value in sorted(intervals))
            raise DemultipleError(f"the binary and trace headers of {name} give intervals of {both} s; set dt=")
        dt = dt or max(intervals, default=0) / 1e6
        self.timed = dt > 0
        delay = float(trace_headers.start_times(self.headers(0, 1), layout.order, layout.kind)[0])
        time = Axis(layout.samples, dt, delay, "Time", "s") if dt else Axis(layout.samples, label="Sample")
        self.axes: tuple[Axis, ...] = (time, Axis(self.traces, 1, 1, "Trace"))

    def headers(self, start: int, stop: int) -> Array:
        """Trace headers, read without their samples."""
        step = self.layout.record.itemsize
        places = range(self.layout.start + start * step, self.layout.start + stop * step, step)
        raw = b"".join([os.pread(self._descriptor, trace_headers.SIZE, at) for at in places])
        return np.frombuffer(raw, np.uint8).reshape(-1, trace_headers.SIZE)

    def rewind(self) -> None:
        """Let `read` begin again."""
        self._next = 0

    def take(self, traces: Array) -> Array:
        """The samples of any traces, counted from 0, as (trace, time). This does not disturb `read`."""
        place, runs = self._next, []
        for run in np.split(traces, np.flatnonzero(np.diff(traces) != 1) + 1):
            self._next = int(run[0]) if len(run) else 0
            runs.append(self.read(len(run) * self.layout.samples))
        self._next = place
        return np.concatenate(runs).reshape(-1, self.layout.samples)

    def read(self, count: int) -> Array:
        """The next `count` samples, which are whole traces, as float32."""
        record, traces = self.layout.record, count // self.layout.samples
        require_memory(2 * traces * record.itemsize, self.name)
        with open(self._descriptor, "rb", closefd=False) as file:
            file.seek(self.layout.start + self._next * record.itemsize)
            samples = np.fromfile(file, record, traces)["samples"]
        if len(samples) < traces:
            raise DemultipleError(f"{self.name} was cut short while it was being read; restore it")
        self._next += traces
        if self.layout.code == segy_layout.IBM:
            import segyio._segyio  # tools.native needs this module, and only segyio.open loads it

            return segyio.tools.native(samples.astype(">u4"), segy_layout.IBM, copy=False).ravel()
        with np.errstate(over="ignore"):
            return samples.astype(np.float32).ravel()


Source: TypeAlias = RsfInput | SegyInput


@contextlib.contextmanager
def open_input(path: str | None, role: str = "", hints: Hints | None = None) -> Iterator[Source]:
    """An RSF, SEG-Y or SU file, or standard input if `path` is None. Pipes carry RSF only."""
    name, named, hints = describe(path, role), segy_layout.kind_of(path), hints or Hints()
    regular = stat.S_ISREG(os.fstat(0).st_mode) if path is None else os.path.isfile(path) and os.access(path, os.R_OK)
    if regular and named != "rsf":
        with open(0 if path is None else path, "rb", closefd=path is not None) as file:
            if layout := segy_layout.detect(file.fileno(), name, named, hints):
                yield SegyInput(file.fileno(), name, layout, hints.dt)
                return
    with RsfInput(path, role) as source:
        yield source


def read_whole(source: Source) -> Array:
    """Every sample, with axis 1 last."""
    return source.read(source.size).reshape([axis.n for axis in reversed(source.axes)])
