"""The trace headers of a SEG-Y or SU input, on disk or in memory, and the time axis that they give."""

import copy
import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.segy import layout as segy_layout
from demultiple.files.segy import trace_headers
from demultiple.files.segy.layout import Layout
from demultiple.runtime.arrays import Array

LEADING = 64  # trace headers that give the interval and the start, so that a few auxiliary traces do not
_SCANNED = 5_000  # headers that are read at a time
_EXTENDED = {"sx": 97, "sy": 105, "gx": 113, "gy": 121, "offset": 129}  # doubles, in revision 2's first extra header
_EXTENSION = [list("SEG00001".encode(code)) for code in ("ascii", "cp037")]  # the last bytes of that header


class Origin(NamedTuple):
    """One of several files that were read as one. `name` is its path within the folder that holds them all."""

    name: str
    layout: Layout
    file_header: bytes
    trailer: bytes


@dataclass(frozen=True)
class Origins:
    """Trace `i` came from `files[numbers[i]]`."""

    files: tuple[Origin, ...]
    numbers: Array

    def take(self, traces: Array | slice) -> Self:
        return replace(self, numbers=self.numbers[traces])


class TraceHeaders:
    """The headers of `count` traces. `read(numbers)` gives their bytes as (trace, byte), with any extra headers.

    `stated` holds the sampling intervals that the headers give, and `typed` the user's `dt`, if it overrules them.
    `time` counts samples if there is neither. `data` are the headers of the input that this one goes with, if any.
    `origins` is None unless the input was given as a set of files.
    """

    origins: Origins | None = None

    def __init__(
        self,
        name: str,
        layout: Layout,
        count: int,
        read: Callable[[Array], Array],
        file_header: bytes,
        trailer: Callable[[], bytes],
        dt: float | None,
        data: "TraceHeaders | None" = None,
    ) -> None:
        self.layout, self.count, self.read, self.file_header, self.trailer = layout, count, read, file_header, trailer
        leading = read(np.arange(min(count, LEADING)))
        dts, frequencies = np.unique(self._dts(leading)[self._dts(leading) > 0], return_counts=True)
        self._usual_dt = int(dts[frequencies.argmax()]) if dts.size else 0
        self.stated: set[float] = self._stated_intervals(leading)
        self.typed = None if data and self._has_own_sampling(data) else dt
        if len(self.stated) > 1 and not self.typed:
            both = " and ".join(f"{value:g}" for value in sorted(self.stated))
            raise DemultipleError(f"the binary and trace headers of {name} give intervals of {both} s; set dt=")
        dt = self.typed or max(self.stated, default=0)
        seismic = leading[trace_headers.get(leading, trace_headers.TRID, layout.order) == 1]
        start = float(self._starts(seismic if len(seismic) else leading)[0])
        self.timed = dt > 0
        self.time: Axis = Axis(layout.samples, dt, start, "Time", "s") if dt else Axis(layout.samples, label="Sample")

    @property
    def unit(self) -> str:
        """The unit of length that SEG-Y's binary header names: m, ft or nothing."""
        code = self.file_header[segy_layout.UNITS[0] - 1 :][:2]
        return {1: "m", 2: "ft"}.get(int.from_bytes(code, "big" if self.layout.order == ">" else "little"), "")

    def take(self, numbers: Array) -> Self:
        """The headers of some traces."""
        some = copy.copy(self)
        some.count, some.read = len(numbers), lambda chosen: self.read(numbers[chosen])
        some.origins = self.origins and self.origins.take(numbers)
        return some

    def as_in(self, origin: Origin) -> Self:
        """The same trace headers, in the layout and under the file header of one of their files."""
        own = copy.copy(self)
        own.layout, own.origins = replace(origin.layout, samples=self.layout.samples), None
        own.file_header, own.trailer = origin.file_header, lambda: origin.trailer
        return own

    def defines(self, name: str) -> bool:
        """Whether a field has its standard meaning. SU keeps other things in the last 60 bytes."""
        return self.layout.kind == "segy" or trace_headers.field(name).position <= trace_headers.SHARED

    def scan(self, names: Iterable[str], numbers: Array | None = None) -> dict[str, Array]:
        """The stored integers of some fields, for every trace or those of `numbers`, read in one pass.

        Two more names are known: "start" is the time of a trace's first sample and "interval" its sampling interval,
        both in seconds.
        """
        times = {"start": self._starts, "interval": self.intervals}
        count = self.count if numbers is None else len(numbers)
        columns: dict[str, Array] = {name: np.empty(count, float if name in times else np.int32) for name in names}
        for part, raw in self._in_parts(numbers):
            for name, column in columns.items():
                if name in times:
                    column[part] = times[name](raw)
                else:
                    column[part] = trace_headers.get(raw, trace_headers.field(name), self.layout.order)
        return columns

    def extended(self) -> dict[str, Array]:
        """Revision 2's exact coordinates and offset, which take no scalar. They are NaN where a trace has none."""
        if not self.layout.extra:
            return {}
        columns = {name: np.full(self.count, np.nan) for name in _EXTENDED}
        for part, raw in self._in_parts(None):
            extra = raw[:, trace_headers.SIZE : 2 * trace_headers.SIZE]
            named = (extra[:, None, -8:] == _EXTENSION).all(axis=2).any(axis=1)
            for name, position in _EXTENDED.items():
                values = trace_headers.get_float(extra, (position, 8), self.layout.order)
                columns[name][part] = np.where(named & (values != 0) & (np.abs(values) < 1e12), values, np.nan)
        return {name: values for name, values in columns.items() if np.isfinite(values).any()}

    def intervals(self, raw: Array) -> Array:
        """Each trace's sampling interval, in seconds: the file's, unless its own header departs from the others."""
        dts = self._dts(raw)
        own = (dts > 0) & (dts != self._usual_dt) & bool(self._usual_dt and not self.typed)
        return np.where(own, dts / 1e6, self.time.d)

    def _in_parts(self, numbers: Array | None) -> Iterator[tuple[slice, Array]]:
        numbers = np.arange(self.count) if numbers is None else numbers
        for first in range(0, len(numbers), _SCANNED):
            yield slice(first, first + _SCANNED), self.read(numbers[first : first + _SCANNED])

    def _starts(self, raw: Array) -> Array:
        return trace_headers.start_times(raw, self.layout.order, self.layout.kind)

    def _dts(self, raw: Array) -> Array:
        return trace_headers.get(raw, trace_headers.DT, self.layout.order) % 2**16

    def _stated_intervals(self, leading: Array) -> set[float]:
        """Revision 2 and SU each have a field that is more exact than whole microseconds."""
        order, whole = self.layout.order, {self._usual_dt}
        if self.layout.kind == "su":
            exact = float(trace_headers.get_float(leading[:1], trace_headers.SU_D1, order)[0])
            if 1e-9 < exact < 1 and (not self._usual_dt or abs(exact * 1e6 - self._usual_dt) < 1):
                return {float(f"{exact:.7g}")}
        else:
            whole.update(struct.unpack_from(order + "H", self.file_header, segy_layout.INTERVAL[0] - 1))
            (exact,) = struct.unpack_from(order + "d", self.file_header, segy_layout.EXACT_INTERVAL[0] - 1)
            if segy_layout.is_revision_2(self.file_header) and 1e-3 < exact < 1e7:
                return {exact / 1e6}
        return {microseconds / 1e6 for microseconds in whole if microseconds}

    def _has_own_sampling(self, data: "TraceHeaders") -> bool:
        """Whether this file is plainly sampled unlike the data, so that a `dt=` for the data is not meant for it."""
        corrected = not (len(data.stated) == 1 and math.isclose(max(data.stated), data.time.d))
        differs = self.stated != data.stated and self.layout.samples != data.layout.samples
        return len(self.stated) == 1 and corrected and differs
