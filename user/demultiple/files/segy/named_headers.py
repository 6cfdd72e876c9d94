"""The headers of SEG-Y and SU traces that are held in memory."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.segy import layout as segy_layout
from demultiple.files.segy import trace_headers
from demultiple.files.segy.description import new_file_header
from demultiple.files.segy.headers import Origins, TraceHeaders
from demultiple.files.segy.layout import FILE_HEADER, Layout
from demultiple.files.segy.sample_formats import IEEE
from demultiple.runtime.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Headers(Mapping[str, Array]):
    """Trace headers by SU name, segyio name or byte position, as the whole numbers that the file holds.

    The arrays are read-only: to change a field, assign to it, as in `headers["offset"] = values`.
    """

    _bytes: Array  # (trace, byte), with any extra headers
    _layout: Layout
    _file_header: bytes
    _trailer: bytes
    _start: float  # of the time axis, as these headers gave it
    _origins: Origins | None = None

    @classmethod
    def _of(cls, headers: TraceHeaders, traces: Array) -> Self:
        origins = headers.origins and headers.origins.take(traces)
        return cls(
            headers.read(traces), headers.layout, headers.file_header, headers.trailer(), headers.time.o, origins
        )

    def _under(self, time: Axis, name: str) -> TraceHeaders:
        """The headers of traces on the axis `time`, corrected where they state another length, start or interval."""
        raw, layout, seconds = self._bytes.copy(), replace(self._layout, samples=time.n), time.in_seconds()
        if time.n != self._layout.samples:
            trace_headers.put(raw, trace_headers.NS, layout.order, time.n % 2**16)
        if shift := seconds.o - self._start:
            _delay(raw, layout, shift)
        dt = seconds.d if time.label != "Sample" else None  # which is the label of a file with no interval
        found = TraceHeaders(name, layout, len(raw), raw.__getitem__, self._file_header, lambda: self._trailer, dt)
        if len(found.stated) == 1 and math.isclose(max(found.stated), seconds.d):
            found.typed = None
        found.origins = self._origins
        return found

    def __getitem__(self, name: str | int) -> Array:
        values = trace_headers.get(self._bytes, self._field(name), self._layout.order)
        values.flags.writeable = False
        return values

    def __setitem__(self, name: str | int, values: Any) -> None:
        where, numbers = self._field(name), np.asarray(values)
        if numbers.size not in (1, len(self._bytes)):
            raise DemultipleError(
                f"{numbers.size} values of {name} for {len(self._bytes)} traces; give one, or one each"
            )
        limit = 2 ** (8 * where.width - 1)
        most = 2 * limit if where in (trace_headers.NS, trace_headers.DT) else limit
        if numbers.dtype.kind not in "fiub" or not np.all(
            (numbers == np.rint(numbers)) & (-limit <= numbers) & (numbers < most)
        ):
            raise DemultipleError(f"the header {name} holds whole numbers from {-limit} to {most - 1}; round or scale")
        trace_headers.put(self._bytes, where, self._layout.order, numbers)

    def __iter__(self) -> Iterator[str]:
        return iter(trace_headers.su_names(self._layout.kind))

    def __len__(self) -> int:
        return len(trace_headers.su_names(self._layout.kind))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Headers) and np.array_equal(self._bytes, other._bytes)

    def __repr__(self) -> str:
        return f"<headers of {len(self._bytes)} traces, with {', '.join(name for name in self if self[name].any())}>"

    def _take(self, traces: Any) -> Self:
        return replace(self, _bytes=self._bytes[traces].copy(), _origins=self._origins and self._origins.take(traces))

    def _field(self, name: str | int) -> trace_headers.Field:
        try:
            return trace_headers.field(str(name), "header")
        except DemultipleError as error:
            raise KeyError(str(error)) from None


def new(fields: Mapping[str, Array], time: Axis, unit: str = "", program: str = "python") -> Headers:
    """Headers for traces that came from no file. `fields` are whole numbers, by their SU names. `unit` is m or ft."""
    count, head = max(np.size(values) for values in fields.values()), new_file_header(program)
    trace_headers.put(head, segy_layout.UNITS, ">", {"m": 1, "ft": 2}.get(unit, 0))
    trace_headers.put(head, segy_layout.FORMAT, ">", IEEE)
    layout, start = Layout("segy", ">", IEEE, time.n, FILE_HEADER), time.o if "delrt" in fields else 0.0
    made = Headers(np.zeros((count, trace_headers.SIZE), np.uint8), layout, head.tobytes(), b"", start)
    for name, values in ({"trid": 1, "ns": time.n % 2**16, "dt": round(time.d * 1e6) % 2**16} | dict(fields)).items():
        made[name] = values
    return made


def _delay(headers: Array, layout: Layout, seconds: float) -> None:
    starts = trace_headers.start_times(headers, layout.order, layout.kind) + seconds
    scalars = trace_headers.time_scalars(headers, layout.order) if layout.kind == "segy" else np.ones(1)
    delays = starts * 1000 / trace_headers.scaled(np.ones(1), scalars)
    if np.abs(delays).max() >= 2**15 or not np.allclose(delays, np.rint(delays), rtol=0, atol=1e-3):
        raise DemultipleError(
            f"the header delrt cannot hold a start at {starts[0]:g} s; use whole milliseconds, or RSF"
        )
    trace_headers.put(headers, trace_headers.DELRT, layout.order, np.rint(delays))
