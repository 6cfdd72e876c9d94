"""Writing SEG-Y and SU. Headers are copied as bytes, which keeps the fields that no standard names."""

import gzip
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.files.names import is_gzip_name
from demultiple.files.reader import Reader
from demultiple.files.safe.destination import Outputs, write_stdout
from demultiple.files.segy import layout as segy_layout
from demultiple.files.segy import sample_formats, trace_headers
from demultiple.files.segy.description import Description, Sampling, StackHeaders, new_file_header
from demultiple.files.segy.layout import FILE_HEADER, Layout
from demultiple.files.segy.sample_formats import FLOATS, IEEE
from demultiple.files.segy.trace_headers import get, put
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array

_GZIP_LEVEL = 1  # floats hardly shrink further at slower levels


class SegyOutput(Writer):
    """A file of the given `kind` that takes its name on `commit`, or standard output if `path` is None.

    It copies the layout and the headers of `like`, if that has any. A stream has its last bytes held back until
    `commit`, so that a failed run leaves it ending within a trace.
    """

    def __init__(
        self,
        outputs: Outputs,
        path: str | None,
        kind: str,
        axes: Sequence[Axis],
        like: Reader | None = None,
        stack: StackHeaders | None = None,
    ) -> None:
        name, time = path or "standard output", axes[0].in_seconds()
        self.like, self._stack = like, stack
        self._theirs = theirs = like.headers if like else None
        self._copied = theirs is not None and theirs.layout.kind == kind
        self.layout = layout = _layout(kind, time.n, theirs.layout if theirs else None)
        self._description = None if theirs else Description(name, layout, axes, outputs.say)
        retimed = not self._copied or (theirs and theirs.typed and theirs.stated != {theirs.typed})
        interval = time.d if like is None or like.timed else 0
        self._sampling = Sampling(name, layout, interval, outputs.say) if retimed else None
        traces = math.prod(axis.n for axis in axes[1:])
        self._held = self._file_header(outputs.program, traces) if kind == "segy" else b""
        self._gzip, self._written = is_gzip_name(path), 0
        self._staged = None if path is None else outputs.stage(path)
        if path is None:
            outputs.claim_stdout()
        self._streamed = self._staged is None or self._staged.partial is None

    def resume(self) -> int | None:
        if self._staged is None or not (size := self._staged.file.tell()):
            return 0
        self._held = b""
        return None if self._gzip else (size - self.layout.start) // self.layout.stride

    def write(self, samples: Array) -> None:
        self.write_traces(samples, self._written + np.arange(len(samples)))

    def write_traces(self, samples: Array, numbers: Array, untouched: Array | None = None) -> None:
        layout, theirs = self.layout, self._theirs
        if not len(samples):
            return
        records = np.zeros((len(samples), layout.stride), np.uint8)
        records[:, layout.header_bytes :] = sample_formats.encode(samples, layout.code, layout.order)
        if self.like and untouched is not None and untouched.any():
            records[untouched, layout.header_bytes :] = self.like.stored(numbers[untouched], layout.code, layout.order)
        intervals = None
        if theirs:
            raw = theirs.read(numbers)
            records[:, : layout.header_bytes] = raw if self._copied else self._converted(raw, theirs.layout)
            intervals = theirs.intervals(raw) if self._sampling and theirs.timed else None
        if self._description:
            self._description.put_in_trace_headers(records, numbers)
        if self._stack:
            self._stack.put_in_trace_headers(records, numbers, layout)
        if self._sampling:
            self._sampling.put_in_trace_headers(records, intervals)
        self._written += len(samples)
        payload, kept = records.reshape(-1).data, 4 * self._streamed
        self._send(self._held)
        self._send(payload[: len(payload) - kept])
        self._held = bytes(payload[len(payload) - kept :])

    def write_all_of(self, reader: Reader) -> None:
        self._theirs = reader.headers
        super().write_all_of(reader)

    def commit(self) -> None:
        self._send(self._held + (self._theirs.trailer() if self._theirs and self._copied else b""))
        if self._staged:
            self._staged.commit()

    def _send(self, payload: bytes | memoryview) -> None:
        """Each part of a gzipped file is a member of its own, so that a run can be resumed after any of them."""
        if self._staged is None:
            write_stdout(payload)
        elif len(payload):
            self._staged.file.write(gzip.compress(payload, _GZIP_LEVEL, mtime=0) if self._gzip else payload)

    def _file_header(self, program: str, traces: int) -> bytes:
        """Where the input's header was found to be wrong, the copy is corrected, so that other programs can read it."""
        layout = self.layout
        if self._theirs and self._copied:
            head = np.frombuffer(self._theirs.file_header, np.uint8)[None].copy()
            _correct(head, layout, traces)
        else:
            head = new_file_header(program)
        put(head, segy_layout.FORMAT, layout.order, layout.code)
        for part in (self._sampling, self._description):
            if part:
                part.put_in_file_header(head)
        if self._stack:
            self._stack.put_in_file_header(head, layout.order)
        return head.tobytes()

    def _converted(self, headers: Array, theirs: Layout) -> Array:
        """SEG-Y and SU share the first 180 bytes only, and SU has no time scalar."""
        order, headers = self.layout.order, headers[:, : trace_headers.SIZE]
        shared = headers.copy() if theirs.order == order else trace_headers.swapped(headers)
        shared[:, trace_headers.SHARED :] = 0
        if theirs.kind == "segy":
            scalars = trace_headers.time_scalars(headers, theirs.order)
            for where in trace_headers.TIMES:
                times = np.rint(trace_headers.scaled(get(shared, where, order), scalars))
                put(shared, where, order, np.clip(times, -(2**15), 2**15 - 1))
            starts = trace_headers.start_times(headers, theirs.order, theirs.kind)
            inexact = ~np.isclose(starts * 1000, get(shared, trace_headers.DELRT, order))
            trace_headers.put_float(shared, trace_headers.SU_F1, order, starts * inexact)
        return shared


def _layout(kind: str, samples: int, theirs: Layout | None) -> Layout:
    if theirs and theirs.kind == kind:
        return theirs if theirs.code in FLOATS else replace(theirs, code=IEEE)
    if kind == "su":
        return Layout(kind, theirs.order if theirs else "=", IEEE, samples, 0)
    return Layout(kind, ">", IEEE, samples, FILE_HEADER)


def _correct(head: Array, layout: Layout, traces: int) -> None:
    order, revision_2 = layout.order, segy_layout.is_revision_2(head.tobytes())
    if layout.samples < 2**16:
        put(head, segy_layout.SAMPLES, order, layout.samples)
    if revision_2 and get(head, segy_layout.LONG_SAMPLES, order)[0]:
        put(head, segy_layout.LONG_SAMPLES, order, layout.samples)
    if revision_2 and get(head, segy_layout.TRACES, order)[0]:
        put(head, segy_layout.TRACES, order, traces)
    blocks = (layout.start - FILE_HEADER) // segy_layout.TEXT
    assigned = blocks or revision_2 or get(head, segy_layout.MAJOR, order)[0] == 1
    if assigned and get(head, segy_layout.EXTENDED, order)[0] != -1:
        put(head, segy_layout.EXTENDED, order, blocks)
