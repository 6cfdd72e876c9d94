"""Arrays in memory that stand in for open files, so that the Python functions share the programs' code."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import sample_formats, segy_layout, trace_headers
from demultiple.files.byte_file import ByteFile
from demultiple.files.header import Header
from demultiple.files.named_headers import Headers
from demultiple.files.rsf_input import RsfInput
from demultiple.files.segy_detection import Found
from demultiple.files.segy_framing import Extent
from demultiple.files.segy_input import SegyInput, Source
from demultiple.runtime.arrays import Array


class HeldRsf(RsfInput):
    """Samples with their axes."""

    seekable = can_seek = True

    def __init__(self, samples: Array, axes: Sequence[Axis], name: str, timed: bool = True) -> None:
        self.name, self.axes, self.size, self.header, self.files = name, tuple(axes), samples.size, Header(), []
        self.timed, self._samples, self._done = timed, samples.reshape(-1), 0

    def rewind(self) -> None:
        self._done = 0

    def seek(self, sample: int) -> None:
        self._done = sample

    def read(self, count: int) -> Array:
        self._done += count
        return self._samples[self._done - count : self._done].copy()


class TakenRsf(HeldRsf):
    """The traces that `take` gives for their numbers, under the axes of `like`."""

    def __init__(self, take: Callable[[Array], Array], like: Source) -> None:
        super().__init__(np.empty(0), like.axes, like.name, like.timed)
        self.size, self._take = like.size, take

    def read(self, count: int) -> Array:
        self._done += count
        return self._take(np.arange((self._done - count) // self.axes[0].n, self._done // self.axes[0].n)).ravel()


class HeldSegy(SegyInput):
    """Samples (trace, time) under `headers`, which are corrected where the `time` axis is no longer theirs."""

    def __init__(self, samples: Array, headers: Headers, time: Axis, name: str) -> None:
        layout, head = replace(headers._layout, samples=samples.shape[-1]), headers._file_header
        self._time, self._ending = time.in_seconds(), headers._trailer
        self.hold(samples, headers, 0)
        opening = _Bytes(head + self._bytes[0].tobytes())
        dt = self._time.d if time.label != "Sample" else None  # which is how a file with no interval is read
        super().__init__(opening, os.stat(os.devnull), name, Found(layout, Extent(len(samples)), []), dt)
        self.files = []
        if len(self.stated) == 1 and math.isclose(max(self.stated), self._time.d):
            self.typed = None

    def hold(self, samples: Array, headers: Headers, first: int) -> None:
        """Stand for the traces from number `first` on."""
        self._samples, self._bytes, self._first = samples, headers._bytes.copy(), first
        layout = headers._layout
        if samples.shape[-1] != layout.samples:
            trace_headers.put(self._bytes, trace_headers.NS, layout.order, samples.shape[-1] % 2**16)
        if shift := self._time.o - headers._start:
            _delay(self._bytes, layout, shift)

    def headers(self, start: int, stop: int) -> Array:
        return self._bytes[start - self._first : stop - self._first, : trace_headers.SIZE]

    def records(self, start: int, stop: int) -> Array:
        own = slice(start - self._first, stop - self._first)
        code = self.layout.code if self.layout.code in sample_formats.FLOATS else sample_formats.IEEE
        return np.hstack([self._bytes[own], sample_formats.encode(self._samples[own], code, self.layout.order)])

    def trailer(self) -> bytes:
        return self._ending

    def take(self, traces: Array) -> Array:
        return self._samples[traces - self._first]


class _Bytes(ByteFile):
    def __init__(self, raw: bytes) -> None:
        self._raw, self.size = raw, len(raw)

    def read(self, at: int, count: int) -> bytes:
        return self._raw[at : at + count]


def _delay(headers: Array, layout: segy_layout.Layout, seconds: float) -> None:
    starts = trace_headers.start_times(headers, layout.order, layout.kind) + seconds
    scalars = trace_headers.time_scalars(headers, layout.order) if layout.kind == "segy" else np.ones(1)
    delays = starts * 1000 / trace_headers.scaled(np.ones(1), scalars)
    if np.abs(delays).max() >= 2**15 or not np.allclose(delays, np.rint(delays), rtol=0, atol=1e-3):
        raise DemultipleError(
            f"the header delrt cannot hold a start at {starts[0]:g} s; use whole milliseconds, or RSF"
        )
    trace_headers.put(headers, trace_headers.DELRT, layout.order, np.rint(delays))
