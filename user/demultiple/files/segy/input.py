"""Reading SEG-Y and SU."""

import functools
from typing import BinaryIO

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.byte_file import ByteFile
from demultiple.files.reader import FileAddress, Reader, require_memory, runs
from demultiple.files.segy import sample_formats, trace_headers
from demultiple.files.segy.detection import Found
from demultiple.files.segy.headers import LEADING, TraceHeaders
from demultiple.runtime.arrays import Array

_AT_ONCE = 2**22  # bytes that are decoded at a time
_GREATEST_WEIGHT = 64  # a larger weighting factor would put the samples outside float32, so those bytes mean otherwise
_MORE_EVEN = 0.25  # the power of two by which weighting must lessen the usual step in level between traces of floats


class SegyInput(Reader):
    """An open SEG-Y or SU file, with the axes time and trace.

    A trace weighting factor N multiplies the samples by 2^-N as they are read. It then reads as zero in the headers,
    so that no output can have it applied twice.
    """

    headers: TraceHeaders

    def __init__(
        self,
        file: BinaryIO,
        path: str | None,
        name: str,
        found: Found,
        dt: float | None,
        data: TraceHeaders | None = None,
    ) -> None:
        self._file, self.name, self.layout, self._count = ByteFile(file), name, found.layout, found.extent.traces
        layout = found.layout
        self._has_lengths = self._file.word(layout.start, trace_headers.NS, layout.order) == layout.samples
        self._weighted = layout.code not in sample_formats.FLOATS or self._floats_need_weights()
        head = self._file.read(0, layout.start)
        trailer = functools.partial(self._file.read, self._place(self._count), found.extent.trailer)
        self.headers = TraceHeaders(name, layout, self._count, self._headers, head, trailer, dt, data)
        self.axes, self.timed = (self.headers.time, Axis(self._count, 1, 1, "Trace")), self.headers.timed
        again = functools.partial(SegyInput, path=path, name=name, found=found, dt=self.headers.typed)
        self.address = FileAddress.of(path, file, again)

    def stored(self, numbers: Array, code: int, order: str) -> Array:
        if self._weighted or (code, order) != (self.layout.code, self.layout.order):
            return super().stored(numbers, code, order)
        return self._records(numbers)[:, self.layout.header_bytes :]

    def take(self, numbers: Array, length: int | None = None) -> Array:
        """Scattered traces are read one run at a time but decoded many together, which is several times faster."""
        if length not in (None, self.layout.samples):
            return super().take(numbers, length)
        require_memory(4 * len(numbers) * self.layout.samples, self.name)
        samples, step = np.empty((len(numbers), self.layout.samples), np.float32), 1 + _AT_ONCE // self.layout.stride
        for done in range(0, len(numbers), step):
            records = self._records(numbers[done : done + step])
            samples[done : done + step] = self._decoded(records)
            if self._weighted and (weights := self._weights(records)).any():
                samples[done : done + step] *= np.exp2(-weights, dtype=np.float32)[:, None]
        return samples

    def _read(self, first: int, count: int) -> Array:
        start, skipped = divmod(first, self.layout.samples)
        stop = -(-(first + count) // self.layout.samples)
        return self.take(np.arange(start, stop)).reshape(-1)[skipped : skipped + count]

    def _headers(self, numbers: Array) -> Array:
        width = self.layout.header_bytes
        raw = bytearray().join([self._file.read(self._place(number), width) for number in numbers.tolist()])
        rows = self._checked(raw, numbers, width)
        if self._weighted:
            rows[self._weights(rows) != 0, trace_headers.WEIGHT[0] - 1 : sum(trace_headers.WEIGHT) - 1] = 0
        return rows

    def _records(self, numbers: Array) -> Array:
        """(trace, byte): headers and samples as they are in the file."""
        stride = self.layout.stride
        raw = b"".join([self._file.read(self._place(first), count * stride) for first, count in runs(numbers)])
        return self._checked(raw, numbers, stride)

    def _decoded(self, records: Array) -> Array:
        return sample_formats.decode(records[:, self.layout.header_bytes :], self.layout.code, self.layout.order)

    def _weights(self, records: Array) -> Array:
        weights = trace_headers.get(records, trace_headers.WEIGHT, self.layout.order)
        return np.where(np.abs(weights) <= _GREATEST_WEIGHT, weights, 0)

    def _floats_need_weights(self) -> bool:
        """Converters often apply the weights and leave them in the headers, so only uneven traces prove a need."""
        records = self._records(np.arange(min(self._count, LEADING, max(2, _AT_ONCE // self.layout.stride))))
        if not np.ptp(weights := self._weights(records)):
            return False
        levels = np.abs(self._decoded(records)).mean(axis=1, dtype=float)
        live = np.isfinite(levels) & (levels > 0)
        steps, changes = np.diff(np.log2(levels[live])), np.diff(weights[live])
        gained = np.abs(steps) - np.abs(steps - changes)
        return bool(changes.any() and gained[changes != 0].mean() > _MORE_EVEN)

    def _place(self, trace: int) -> int:
        return self.layout.start + trace * self.layout.stride

    def _checked(self, raw: bytes | bytearray, numbers: Array, width: int) -> Array:
        """The bytes as rows. A header that states another length is believed if the next is not in its usual place."""
        if len(raw) < len(numbers) * width:
            raise DemultipleError(f"{self.name} was cut short while it was being read; restore it")
        rows, layout = np.frombuffer(raw, np.uint8).reshape(-1, width), self.layout
        lengths = trace_headers.get(rows, trace_headers.NS, layout.order) % 2**16
        for odd in np.flatnonzero((lengths != layout.samples) & (lengths > 0) & self._has_lengths).tolist():
            after = int(numbers[odd]) + 1
            following = self._file.word(self._place(after), trace_headers.NS, layout.order)
            if after < self._count and following not in (layout.samples, lengths[odd]):
                raise DemultipleError(
                    f"trace {after} of {self.name} has {lengths[odd]} samples and the first has "
                    f"{layout.samples}; pad the traces to one length"
                )
        return rows
