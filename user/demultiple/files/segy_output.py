"""Writing SEG-Y and SU. Headers are copied as bytes, which keeps the fields that no standard names."""

import gzip
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.files import sample_formats, segy_layout, trace_headers
from demultiple.files.destination import Outputs, write_stdout
from demultiple.files.sample_formats import FLOATS, IEEE
from demultiple.files.segy_description import Description, Sampling, new_file_header
from demultiple.files.segy_input import SegyInput, Source
from demultiple.files.segy_layout import FILE_HEADER, Layout
from demultiple.files.trace_headers import get, put
from demultiple.runtime.arrays import Array

_GZIP_LEVEL = 1  # floats hardly shrink further at slower levels


class SegyOutput:
    """A file of the given `kind` that takes its name on `commit`, or standard output if `path` is None.

    It copies the layout of `like`, if that has one. `traces` counts those written. A stream has its last bytes held
    back until `commit`, so that a failed run leaves it ending within a trace.
    """

    def __init__(
        self, outputs: Outputs, path: str | None, kind: str, axes: Sequence[Axis], like: Source | None = None
    ) -> None:
        name, time = path or "standard output", axes[0].in_seconds()
        self._like = source = like if isinstance(like, SegyInput) else None
        self._copied = source is not None and source.layout.kind == kind
        self.layout = layout = _layout(kind, time.n, source.layout if source else None)
        self._description = None if source else Description(name, layout, axes, outputs.say)
        retimed = not self._copied or (source and source.typed and source.stated != {source.typed})
        interval = time.d if like is None or like.timed else 0
        self._sampling = Sampling(name, layout, interval, outputs.say) if retimed else None
        self._held = self._file_header(outputs.program) if kind == "segy" else b""
        self._gzip, self.traces = segy_layout.is_gzip_name(path), 0
        self._staged = None if path is None else outputs.stage(path)
        if path is None:
            outputs.claim_stdout()
        self._streamed = self._staged is None or self._staged.partial is None

    def resumed_traces(self) -> int | None:
        """How many whole traces an interrupted run left, if the file's size shows it."""
        if self._gzip or self._staged is None:
            return None
        return (self._staged.file.tell() - self.layout.start) // self.layout.stride

    def resume_after(self, traces: int) -> None:
        self._held, self.traces = b"", traces

    def write(self, samples: Array, headers: Array | None = None, untouched: Array | None = None) -> None:
        """Append traces, under the first so many of `headers`.

        Those marked as `untouched` are copied from the same place in `like`, whatever `samples` holds.
        """
        layout, first = self.layout, self.traces
        if not len(samples):
            return
        records = np.zeros((len(samples), layout.stride), np.uint8)
        records[:, layout.header_bytes :] = sample_formats.encode(samples, layout.code, layout.order)
        if self._description:
            self._description.put_in_trace_headers(records, first)
        if self._like and headers is not None:
            headers = headers[: len(samples)]
            records[:, : trace_headers.SIZE] = headers if self._copied else self._converted(headers, self._like.layout)
        if self._like and (layout.extra or (untouched is not None and untouched.any())):
            self._copy_into(records, self._like, untouched)
        if self._sampling:
            own = self._like.intervals(headers) if self._like and self._like.timed and headers is not None else None
            self._sampling.put_in_trace_headers(records, own)
        self.traces += len(samples)
        raw, kept = records.reshape(-1).data, 4 * self._streamed
        self._send(self._held)
        self._send(raw[: len(raw) - kept])
        self._held = bytes(raw[len(raw) - kept :])

    def commit(self) -> None:
        self._send(self._held + (self._like.trailer() if self._like and self._copied else b""))
        if self._staged:
            self._staged.commit()

    def _send(self, payload: bytes | memoryview) -> None:
        """Each part of a gzipped file is a member of its own, so that a run can be resumed after any of them."""
        if self._staged is None:
            write_stdout(payload)
        elif len(payload):
            self._staged.file.write(gzip.compress(payload, _GZIP_LEVEL, mtime=0) if self._gzip else payload)

    def _file_header(self, program: str) -> bytes:
        """A copy has what was assumed against the original written in, so that other programs can read it."""
        layout = self.layout
        if self._like and self._copied:
            head = np.frombuffer(self._like.file_header, np.uint8)[None].copy()
            _correct(head, layout)
        else:
            head = new_file_header(program)
        put(head, segy_layout.FORMAT, layout.order, layout.code)
        for part in (self._sampling, self._description):
            if part:
                part.put_in_file_header(head)
        return head.tobytes()

    def _converted(self, headers: Array, theirs: Layout) -> Array:
        """SEG-Y and SU share the first 180 bytes only, and SU has no time scalar."""
        order = self.layout.order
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

    def _copy_into(self, records: Array, source: SegyInput, untouched: Array | None) -> None:
        """Extra headers, and the samples of untouched traces: bit for bit, where the format allows."""
        ours, theirs = self.layout, source.layout
        originals = source.records(self.traces, self.traces + len(records))
        extra = slice(trace_headers.SIZE, ours.header_bytes)
        records[:, extra] = originals[:, extra]
        if untouched is not None:
            raw = originals[untouched, theirs.header_bytes :]
            if (ours.code, ours.order) != (theirs.code, theirs.order):
                raw = sample_formats.encode(
                    sample_formats.decode(raw, theirs.code, theirs.order), ours.code, ours.order
                )
            records[untouched, ours.header_bytes :] = raw


def _layout(kind: str, samples: int, theirs: Layout | None) -> Layout:
    if theirs and theirs.kind == kind:
        return theirs if theirs.code in FLOATS else replace(theirs, code=IEEE)
    if kind == "su":
        return Layout(kind, theirs.order if theirs else "=", IEEE, samples, 0)
    return Layout(kind, ">", IEEE, samples, FILE_HEADER)


def _correct(head: Array, layout: Layout) -> None:
    order, revision_2 = layout.order, segy_layout.is_revision_2(head.tobytes())
    if layout.samples < 2**16:
        put(head, segy_layout.SAMPLES, order, layout.samples)
    if revision_2 and get(head, segy_layout.LONG_SAMPLES, order)[0]:
        put(head, segy_layout.LONG_SAMPLES, order, layout.samples)
    blocks = (layout.start - FILE_HEADER) // segy_layout.TEXT
    assigned = blocks or revision_2 or get(head, segy_layout.MAJOR, order)[0] == 1
    if assigned and get(head, segy_layout.EXTENDED, order)[0] != -1:
        put(head, segy_layout.EXTENDED, order, blocks)
