"""What the headers say of every trace of a SEG-Y or SU file: about 80 bytes a trace, read in one pass."""

import numpy as np

from demultiple.files import trace_headers
from demultiple.files.segy_input import SegyInput
from demultiple.files.trace_headers import Field, field
from demultiple.runtime.arrays import Array
from demultiple.survey import kinds

COORDINATES = ("sx", "sy", "gx", "gy")
_LINE_NUMBERS = ("iline", "xline")  # SU keeps other things there
_KEPT = ("tracl", "fldr", "tracf", "ep", "cdp", "trid", "offset", "scalco", *COORDINATES, *_LINE_NUMBERS)
_SCANNED = 5_000  # headers at a time


class Index:
    """`live` and `dead` mark traces; the rest are auxiliary. `starts` and `intervals` are in seconds."""

    def __init__(self, source: SegyInput) -> None:
        self.source, self.name, self.traces = source, source.name, source.traces
        self._columns: dict[Field, Array] = {}
        self.starts, self.intervals = np.empty(self.traces), np.empty(self.traces)
        self._scan([field(name) for name in _KEPT])
        self.live, self.dead = kinds.live_codes(self["trid"]), kinds.dead_codes(self["trid"])

    def __getitem__(self, name: str) -> Array:
        """A field of every trace, by any of its names. Coordinates have their scalar applied."""
        if (where := field(name)) not in self._columns:
            self._scan([where])
        values = self._columns[where]
        return trace_headers.scaled(values.astype(float), self["scalco"]) if is_coordinate(name) else values

    def is_set(self, name: str) -> bool:
        """Whether any live trace has a value there."""
        meant = name not in _LINE_NUMBERS or self.source.layout.kind == "segy"
        return meant and bool(self._columns[field(name)][self.live].any())

    @property
    def sensors(self) -> Array:
        """A code for the kind of sensor of each live trace. An unset code is no kind of its own."""
        return np.maximum(self["trid"], 1)

    @property
    def resolution(self) -> float:
        """The coarsest step in which coordinates are stored."""
        return float(trace_headers.scaled(np.array(1.0), np.unique(self["scalco"][self.live])).max(initial=0))

    def _scan(self, fields: list[Field]) -> None:
        self._columns |= {where: np.empty(self.traces, np.int32) for where in fields}
        for first in range(0, self.traces, _SCANNED):
            part = slice(first, min(self.traces, first + _SCANNED))
            headers = self.source.headers(part.start, part.stop)
            self.starts[part], self.intervals[part] = self.source.starts(headers), self.source.intervals(headers)
            for where in fields:
                self._columns[where][part] = trace_headers.get(headers, where, self.source.layout.order)


def is_coordinate(name: str) -> bool:
    return field(name) in map(field, COORDINATES)


def typed_names(text: str, key: str, special: tuple[str, ...] = ()) -> list[str]:
    """The fields that the user listed with commas after `key`=, checked."""
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in special:
            field(name, key)
    return names
