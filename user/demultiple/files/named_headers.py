"""The headers of SEG-Y and SU traces that are held in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files import trace_headers
from demultiple.files.segy_input import SegyInput
from demultiple.files.segy_layout import Layout
from demultiple.runtime.arrays import Array

_AT_ONCE = 1024  # traces whose records are read together, for the sake of their extra headers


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

    @classmethod
    def of(cls, source: SegyInput, traces: Array) -> Self:
        """Those of `traces`, which rise."""
        raw = np.empty((len(traces), source.layout.header_bytes), np.uint8)
        jumps = np.flatnonzero(np.diff(traces) != 1) + 1
        firsts = sorted({*jumps.tolist(), *range(0, len(traces), _AT_ONCE)})
        for first, stop in zip(firsts, [*firsts[1:], len(traces)], strict=True):
            raw[first:stop] = source.records(int(traces[first]), int(traces[stop - 1]) + 1)[:, : raw.shape[1]]
        return cls(raw, source.layout, source.file_header, source.trailer(), source.axes[0].o)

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
        return replace(self, _bytes=self._bytes[traces].copy())

    def _field(self, name: str | int) -> trace_headers.Field:
        try:
            return trace_headers.field(str(name), "header")
        except DemultipleError as error:
            raise KeyError(str(error)) from None
