"""Reading SEG-Y and SU, and opening an input of any format."""

import codecs
import contextlib
import math
import os
import stat
import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO, TypeAlias

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError, warn
from demultiple.files import byte_file, sample_formats, segy_detection, segy_layout, trace_headers
from demultiple.files.byte_file import ByteFile
from demultiple.files.header import END_MARK, Header
from demultiple.files.rsf_input import RsfInput, describe, open_stream, require_memory
from demultiple.files.segy_layout import Hints
from demultiple.runtime.arrays import Array

_HEAD = 4096  # bytes that tell RSF from the others
_LEADING = 64  # trace headers that give the interval and the start, so that a few auxiliary traces do not
_AT_ONCE = 2**22  # bytes that are decoded at a time


class SegyInput:
    """An open SEG-Y or SU file, read from front to back like an `RsfInput` with two axes, or at any trace.

    `timed` is false if no header gives the interval; the time axis then counts samples. `stated` holds the intervals
    that the headers give, and `typed` the user's, if it overrules them.
    """

    header = Header()
    seekable = True

    def __init__(
        self,
        file: ByteFile,
        status: os.stat_result,
        name: str,
        found: segy_detection.Found,
        dt: float | None,
        data: "Source | None" = None,
    ) -> None:
        self._file, self.files, self.name, self.layout = file, [status], name, found.layout
        self.traces, self._trailer = found.extent.traces, found.extent.trailer
        self.file_header = file.read(0, self.layout.start)
        self.size = self.traces * self.layout.samples
        self._next = 0
        self._counted = file.word(self.layout.start, trace_headers.NS, self.layout.order) == self.layout.samples
        leading = self.headers(0, min(self.traces, _LEADING))
        self._usual_dt = int(_commonest(self._dts(leading)[self._dts(leading) > 0]))
        self.stated: set[float] = self._stated_intervals(leading)
        self.typed = None if self._sampled_otherwise(data) else dt
        if len(self.stated) > 1 and not self.typed:
            both = " and ".join(f"{value:g}" for value in sorted(self.stated))
            raise DemultipleError(f"the binary and trace headers of {name} give intervals of {both} s; set dt=")
        dt = self.typed or max(self.stated, default=0)
        self.timed = dt > 0
        seismic = leading[trace_headers.get(leading, trace_headers.TRID, self.layout.order) == 1]
        start = float(self.starts(seismic if len(seismic) else leading)[0])
        time = Axis(self.layout.samples, dt, start, "Time", "s") if dt else Axis(self.layout.samples, label="Sample")
        self.axes: tuple[Axis, ...] = (time, Axis(self.traces, 1, 1, "Trace"))

    def headers(self, start: int, stop: int) -> Array:
        """The standard trace headers, read without their samples."""
        raw = b"".join([self._file.read(self._place(trace), trace_headers.SIZE) for trace in range(start, stop)])
        return self._checked(raw, start, stop, trace_headers.SIZE)

    def records(self, start: int, stop: int) -> Array:
        """(trace, byte): headers and samples as they are in the file."""
        raw = self._file.read(self._place(start), (stop - start) * self.layout.stride)
        return self._checked(raw, start, stop, self.layout.stride)

    def trailer(self) -> bytes:
        """The text after the last trace."""
        return self._file.read(self._place(self.traces), self._trailer)

    def starts(self, headers: Array) -> Array:
        """The time of each trace's first sample, in seconds."""
        return trace_headers.start_times(headers, self.layout.order, self.layout.kind)

    def intervals(self, headers: Array) -> Array:
        """Each trace's sampling interval, in seconds: the file's, unless its own header departs from the others."""
        dts = self._dts(headers)
        own = (dts > 0) & (dts != self._usual_dt) & bool(self._usual_dt and not self.typed)
        return np.where(own, dts / 1e6, self.axes[0].d)

    def rewind(self) -> None:
        """Let `read` begin again."""
        self._next = 0

    def read(self, count: int) -> Array:
        """The next `count` samples, which are whole traces, as float32."""
        first, self._next = self._next, self._next + count // self.layout.samples
        return self.take(np.arange(first, self._next)).ravel()

    def take(self, traces: Array) -> Array:
        """The samples of any traces, counted from 0, as (trace, time). This does not disturb `read`."""
        layout = self.layout
        require_memory(4 * len(traces) * layout.samples, self.name)
        samples = np.empty((len(traces), layout.samples), np.float32)
        jumps = np.flatnonzero(np.diff(traces) != 1) + 1
        firsts = sorted({*jumps.tolist(), *range(0, len(traces), max(1, _AT_ONCE // layout.stride))})
        for first, stop in zip(firsts, [*firsts[1:], len(traces)], strict=False):
            raw = self.records(int(traces[first]), int(traces[stop - 1]) + 1)[:, layout.header_bytes :]
            samples[first:stop] = sample_formats.decode(raw, layout.code, layout.order)
        return samples

    def _place(self, trace: int) -> int:
        return self.layout.start + trace * self.layout.stride

    def _checked(self, raw: bytes, start: int, stop: int, width: int) -> Array:
        """A header may misstate its trace's length. If it is right, the next header is not where we look for it."""
        if len(raw) < (stop - start) * width:
            raise DemultipleError(f"{self.name} was cut short while it was being read; restore it")
        rows = np.frombuffer(raw, np.uint8).reshape(-1, width)
        lengths = trace_headers.get(rows, trace_headers.NS, self.layout.order) % 2**16
        for odd in np.flatnonzero((lengths != self.layout.samples) & (lengths > 0) & self._counted).tolist():
            following = self._file.word(self._place(start + odd + 1), trace_headers.NS, self.layout.order)
            if start + odd + 1 < self.traces and following not in (self.layout.samples, lengths[odd]):
                raise DemultipleError(
                    f"trace {start + odd + 1} of {self.name} has {lengths[odd]} samples and the first has "
                    f"{self.layout.samples}; pad the traces to one length"
                )
        return rows

    def _dts(self, headers: Array) -> Array:
        return trace_headers.get(headers, trace_headers.DT, self.layout.order) % 2**16

    def _stated_intervals(self, leading: Array) -> set[float]:
        """Revision 2 and SU each have a field that is more exact than whole microseconds."""
        order, whole = self.layout.order, {self._usual_dt}
        if self.layout.kind == "su":
            exact = float(trace_headers.get_float(leading[:1], trace_headers.SU_D1, order)[0])
            if 1e-9 < exact < 1 and (not self._usual_dt or abs(exact * 1e6 - self._usual_dt) < 1):
                return {float(f"{exact:.7g}")}
        else:
            whole.add(self._file.word(0, segy_layout.INTERVAL, order))
            (exact,) = struct.unpack_from(order + "d", self.file_header, segy_layout.EXACT_INTERVAL[0] - 1)
            if segy_layout.is_revision_2(self.file_header) and 1e-3 < exact < 1e7:
                return {exact / 1e6}
        return {microseconds / 1e6 for microseconds in whole if microseconds}

    def _sampled_otherwise(self, data: "Source | None") -> bool:
        """Whether this file plainly has a sampling of its own, so that a `dt=` for the data is not meant for it."""
        if not isinstance(data, SegyInput) or len(self.stated) != 1:
            return False
        corrected = not (len(data.stated) == 1 and math.isclose(max(data.stated), data.axes[0].d))
        return corrected and self.stated != data.stated and self.layout.samples != data.layout.samples


Source: TypeAlias = RsfInput | SegyInput


@contextlib.contextmanager
def open_input(
    path: str | None,
    role: str = "",
    hints: Hints | None = None,
    say: Callable[[str], None] = warn,
    data: Source | None = None,
    scratch: str | None = None,
) -> Iterator[Source]:
    """An RSF, SEG-Y or SU file or pipe, perhaps gzipped, or standard input if `path` is None.

    `say` is told what was assumed against the headers. `data` is the input that this one goes with, if any.
    `scratch` is the folder for a copy of what can be read only once.
    """
    name, named, hints = describe(path, role), segy_layout.kind_of(path), hints or Hints()
    hints = hints.for_others() if data else hints
    with contextlib.ExitStack() as opened:
        stream = opened.enter_context(open_stream(path, name))
        status, head = os.fstat(stream.fileno()), _read_head(stream)
        traces_expected = named in ("segy", "su") or (named is None and not _is_rsf(head))
        if byte_file.is_gzip(head) or (traces_expected and not stat.S_ISREG(status.st_mode)):
            stream = opened.enter_context(byte_file.spool(head, stream, name, scratch, _may_be_input).file)
            stream.seek(0)
            head = _read_head(stream)
        if named != "rsf" and (named or not _is_rsf(head)):
            file = ByteFile(stream)
            if found := segy_detection.detect(file, name, named, hints):
                for assumption in found.assumed:
                    say(f"{name} {assumption}")
                yield SegyInput(file, status, name, found, hints.dt, data)
                return
        with RsfInput(path, role, (stream, status, head)) as source:
            yield source


def read_whole(source: Source) -> Array:
    """Every sample, with axis 1 last."""
    return source.read(source.size).reshape([axis.n for axis in reversed(source.axes)])


def _read_head(stream: BinaryIO) -> bytes:
    head = b""
    while len(head) < _HEAD and END_MARK not in head and (more := stream.read(_HEAD - len(head))):
        head += more
    return head


def _is_rsf(head: bytes) -> bool:
    """An RSF header is text, whereas binary headers are full of zeros."""
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return (bytes(4) if wide else b"\0") not in head.partition(END_MARK)[0]


def _may_be_input(file: ByteFile) -> bool:
    return _is_rsf(file.read(0, _HEAD)) or segy_detection.may_be_traces(file)


def _commonest(values: Array) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()] if counts.size else 0
