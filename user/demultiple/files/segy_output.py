"""Writing SEG-Y and SU. Headers are copied as bytes, which keeps the fields that no standard names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import segy_layout, trace_headers
from demultiple.files.destination import Outputs
from demultiple.files.segy_input import SegyInput, Source
from demultiple.files.segy_layout import FILE_HEADER, IBM, IEEE, Layout
from demultiple.files.trace_headers import put
from demultiple.runtime.arrays import Array


class SegyOutput:
    """A file of the given `kind` that takes its name on `commit`. It copies the layout of `like`, if that has one."""

    def __init__(
        self, outputs: Outputs, path: str, kind: str, axes: Sequence[Axis], like: Source | None = None
    ) -> None:
        time = axes[0]
        self._theirs = theirs = like.layout if isinstance(like, SegyInput) else None
        self._interval = round(time.d * 1e6) if like is None or like.timed else 0
        if theirs is None and not (time.n < 2**16 and 0 < self._interval < 2**16 and abs(time.o) < 32.7):
            raise DemultipleError(
                f"{path} cannot hold n1={time.n} d1={time.d:g} o1={time.o:g}, taken as seconds; write RSF"
            )
        if isinstance(like, SegyInput) and like.layout.kind == kind:
            self._layout = like.layout if like.layout.code in (IBM, IEEE, 6) else replace(like.layout, code=IEEE)
            head = np.frombuffer(like.file_header, np.uint8)[None].copy()
        else:
            order = theirs.order if theirs and kind == "su" else "=" if kind == "su" else ">"
            self._layout = Layout(kind, order, IEEE, time.n, 0 if kind == "su" else FILE_HEADER)
            head = _file_header(outputs.program, time, self._interval)[:, : self._layout.start]
        if kind == "segy":
            put(head, segy_layout.FORMAT, self._layout.order, self._layout.code)
        self._axes, self._head = axes, head.tobytes()
        self._staged = outputs.stage(path)

    def write(self, samples: Array, headers: Array | None = None) -> None:
        """Append traces, under the first so many of `headers`."""
        layout, file = self._layout, self._staged.file
        if not file.tell():
            file.write(self._head)
        records = np.zeros(len(samples), layout.record)
        records["samples"] = to_ibm(samples) if layout.code == IBM else samples
        if headers is None or self._theirs is None:
            self._describe(records["header"], (file.tell() - layout.start) // layout.record.itemsize)
        else:
            headers = headers[: len(samples)]
            records["header"] = headers if self._theirs.order == layout.order else trace_headers.swapped_su(headers)
        if self._theirs is None or self._theirs.kind != layout.kind:
            put(records["header"], trace_headers.NS, layout.order, layout.samples)
            put(records["header"], trace_headers.DT, layout.order, self._interval)
        file.write(records.data)

    def commit(self) -> None:
        self._staged.commit()

    def _describe(self, headers: Array, first: int) -> None:
        """Headers for traces that came from RSF."""
        time, across = (*self._axes, Axis(1))[:2]
        gather, trace = np.divmod(first + np.arange(len(headers)), across.n)
        values = {trace_headers.TRACL: gather * across.n + trace + 1, trace_headers.FLDR: gather + 1}
        values |= {trace_headers.TRACF: trace + 1, trace_headers.DELRT: np.rint(time.o * 1000)}
        if "offset" in across.label.lower():
            values[trace_headers.OFFSET] = np.rint((across.o + across.d * trace) * (1000 if across.unit == "km" else 1))
        for where, value in values.items():
            put(headers, where, self._layout.order, value)


def to_ibm(samples: Array) -> Array:
    """The bits of the nearest IBM floats: a sign, a power of 16 biased by 64, and a 24-bit fraction."""
    fraction, exponent = np.frexp(np.abs(samples))
    power = -(-exponent // 4)
    digits = np.rint(np.ldexp(fraction, 24 + exponent - 4 * power)).astype(np.uint32)
    bits = digits | ((power + 64).astype(np.uint32) << 24) | (np.signbit(samples).astype(np.uint32) << 31)
    return np.where(digits > 0, bits, 0)


def _file_header(program: str, time: Axis, interval: int) -> Array:
    cards = {1: f"Written by {program}", 39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, '')}".ljust(80) for line in range(1, 41)).encode("cp037")
    head = np.frombuffer(text.ljust(FILE_HEADER, b"\0"), np.uint8)[None].copy()
    revision, fixed_length = (3501, 2), (3503, 2)
    for where, value in {
        segy_layout.INTERVAL: interval,
        segy_layout.SAMPLES: time.n,
        revision: 256,
        fixed_length: 1,
    }.items():
        put(head, where, ">", value)
    return head
