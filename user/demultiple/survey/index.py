"""What the headers say of every trace of a SEG-Y or SU file: about 100 bytes a trace, read in one pass."""

import numpy as np

from demultiple.files.reader import Reader
from demultiple.files.segy import trace_headers
from demultiple.files.segy.trace_headers import Field, field
from demultiple.runtime.arrays import Array
from demultiple.survey import kinds

COORDINATES = ("sx", "sy", "gx", "gy")
_NUMBERS = ("tracl", "fldr", "tracf", "ep", "cdp", "trid", "iline", "xline")
_KEPT = (*_NUMBERS, "offset", "scalco", "counit", *COORDINATES, "scalel", "gelev", "swdep", "gwdep")


class Index:
    """`live` and `dead` mark traces; the rest are auxiliary. `starts` and `intervals` are in seconds.

    `files` numbers the file that each trace came from. It is None for an input of one file.
    """

    def __init__(self, source: Reader) -> None:
        assert source.headers is not None
        self._headers, self.unit = source.headers, source.headers.unit
        self.name, self.traces = source.name, source.traces
        origins = source.headers.origins
        self.files = origins.numbers if origins and len(origins.files) > 1 else None
        found = source.headers.scan([*_KEPT, "start", "interval"])
        self.starts, self.intervals = found["start"], found["interval"]
        self._columns: dict[Field, Array] = {field(name): found[name] for name in _KEPT}
        self._extended = {field(name): values for name, values in source.headers.extended().items()}
        self.live, self.dead = kinds.live_codes(self["trid"]), kinds.dead_codes(self["trid"])

    @classmethod
    def of(cls, source: Reader) -> "Index | None":
        """None for an input that has no trace headers."""
        return cls(source) if source.headers else None

    def stored(self, name: str) -> Array:
        """The integers that a field holds, before any scalar."""
        if (where := field(name)) not in self._columns:
            self._columns[where] = self._headers.scan([name])[name]
        return self._columns[where]

    def __getitem__(self, name: str) -> Array:
        """A field of every trace, by any of its names.

        Coordinates have their scalar applied. Revision 2's extended coordinates and offset overrule the usual ones.
        """
        values, exact = self.stored(name), self._extended.get(field(name))
        values = trace_headers.scaled(values.astype(float), self["scalco"]) if is_coordinate(name) else values
        return values if exact is None else np.where(np.isnan(exact), values, exact)

    def is_set(self, name: str) -> bool:
        """Whether any live trace has a value there."""
        return self._headers.defines(name) and (
            field(name) in self._extended or bool(self.stored(name)[self.live].any())
        )

    @property
    def sensors(self) -> Array:
        """A code for the kind of sensor of each live trace. An unset code is no kind of its own."""
        return np.maximum(self["trid"], 1)

    @property
    def resolution(self) -> float:
        """The coarsest step in which coordinates are stored."""
        return float(trace_headers.scaled(np.array(1.0), np.unique(self["scalco"][self.live])).max(initial=0))


def is_coordinate(name: str) -> bool:
    return field(name) in map(field, COORDINATES)


def typed_names(text: str, key: str, special: tuple[str, ...] = ()) -> list[str]:
    """The fields that the user listed with commas after `key`=, checked."""
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in special:
            field(name, key)
    return names
