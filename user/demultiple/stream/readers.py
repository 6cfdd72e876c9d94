"""The traces of one input for one piece after another."""

from collections.abc import Callable

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.segy_input import SegyInput, Source
from demultiple.matching.contract import require_finite
from demultiple.runtime.arrays import Array
from demultiple.stream.places import Place
from demultiple.survey import pairing
from demultiple.survey.index import Index
from demultiple.survey.retiming import Retimer, Times


class Rows:
    """Any rows of `length` samples. RSF can only be read onwards, so rows are kept until they are released."""

    def __init__(self, source: Source, length: int) -> None:
        self._source, self._length = source, length
        source.rewind()
        self._first, self._kept = 0, np.empty((0, length), np.float32)

    def take(self, rows: Array, place: Place) -> Array:
        """Finite samples, with zeros for the rows numbered -1."""
        wanted = rows >= 0
        samples = self._read(rows[wanted])
        if not wanted.all():
            found, samples = samples, np.zeros((len(rows), self._length), np.float32)
            samples[wanted] = found
        require_finite(samples, self._source.name, place.gather, place.span.start)
        return samples

    def release(self, row: int) -> None:
        """No row before this one will be asked for again."""
        dropped = min(max(0, row - self._first), len(self._kept))
        self._first, self._kept = self._first + dropped, self._kept[dropped:]

    def _read(self, rows: Array) -> Array:
        if isinstance(self._source, SegyInput):
            each = self._length // self._source.layout.samples
            return self._source.take((each * rows[:, None] + np.arange(each)).ravel()).reshape(-1, self._length)
        if (missing := int(rows.max(initial=-1)) + 1 - self._first - len(self._kept)) > 0:
            fresh = self._source.read(missing * self._length).reshape(-1, self._length)
            self._kept = np.concatenate([self._kept, fresh]) if len(self._kept) else fresh
        if len(rows) and (np.diff(rows) == 1).all():  # the usual case needs no copy
            return self._kept[rows[0] - self._first :][: len(rows)]
        return self._kept[rows - self._first]


class Model:
    """A model, brought onto the traces and times of the data. `partners` is None if each trace has the data's place."""

    def __init__(
        self, data: Source, index: Index | None, source: Source, typed: str | None, say: Callable[[str], None]
    ) -> None:
        own = Index(source) if isinstance(source, SegyInput) else None
        have, has = (each.size // each.axes[0].n for each in (data, source))
        self.partners: Array | None = None
        if index and own:
            found = pairing.pair(index, own, typed)
            self.partners = found.partners
            if found.report:
                say(found.report)
        elif typed and typed.lower() != "place":
            raise DemultipleError(f"pair={typed} needs trace headers, and {(source if index else data).name} is RSF")
        elif index or own:
            self.partners = pairing.by_place(index, own, have, has, source.name)

        self._ours, self._theirs = Times.of(data, index), Times.of(source, own)
        paired = theirs = np.arange(1)
        if self.partners is not None:
            paired = np.flatnonzero((self.partners >= 0) & (index.live if index else True))
            theirs = self.partners[paired]
        self._retimer = (
            Retimer(data, source, self._ours.at(paired), self._theirs.at(theirs), say) if len(paired) else None
        )
        self.source = source

    def at(self, place: Place, reader: Rows, data: Array) -> Array:
        """The prediction for the traces `data`, and zeros where there is none. `reader` reads `source`."""
        if not self._retimer:
            return np.zeros_like(data)
        rows = place.traces if self.partners is None else self.partners[place.traces]
        samples = reader.take(rows, place)
        if self.partners is None or place.settled < len(self.partners):
            reader.release(place.settled if self.partners is None else int(self.partners[place.settled]))
        return self._retimer(samples, self._theirs.at(rows), self._ours.at(place.traces), data)
