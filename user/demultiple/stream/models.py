"""Reading the samples of a piece, and bringing a model onto its traces and times."""

from collections.abc import Callable

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader
from demultiple.matching.contract import require_finite
from demultiple.runtime.arrays import Array
from demultiple.stream.places import Place
from demultiple.survey import pairing
from demultiple.survey.index import Index
from demultiple.survey.retiming import Retimer, Times


def finite_rows(reader: Reader, rows: Array, place: Place, length: int | None = None) -> Array:
    """The samples of a piece, with zeros for the rows numbered -1. NaN and Inf are refused."""
    samples = reader.take(rows[rows >= 0], length)
    if reader.locate(0)[0] != reader.name:  # among several files, a gather's number would not say where to look
        require_finite_traces(samples, reader, rows[rows >= 0])
    if len(samples) < len(rows):
        found, samples = samples, np.zeros((len(rows), samples.shape[1]), np.float32)
        samples[rows >= 0] = found
    require_finite(samples, reader.name, place.gather, place.span.start)
    return samples


def require_finite_traces(samples: Array, reader: Reader, numbers: Array) -> None:
    """Refuse NaN and Inf by their file, trace and sample. `numbers` are the traces of `reader` that `samples` holds."""
    if not np.isfinite([samples.min(initial=0), samples.max(initial=0)]).all():  # this needs no large array
        row, sample = np.argwhere(~np.isfinite(samples))[0]
        name, trace = reader.locate(int(numbers[row]))
        raise DemultipleError(
            f"{'NaN' if np.isnan(samples[row, sample]) else 'Inf'} in {name} at trace {trace + 1}, "
            f"sample {sample + 1} (counting from 1); zero or repair that trace"
        )


class Model:
    """A model, brought onto the traces and times of the data. `partners` is None if each trace has the data's place."""

    def __init__(
        self, data: Reader, index: Index | None, reader: Reader, typed: str | None, say: Callable[[str], None]
    ) -> None:
        own = Index.of(reader)
        have, has = data.traces, reader.traces
        self.partners: Array | None = None
        if index and own:
            found = pairing.pair(index, own, typed)
            self.partners = found.partners
            if found.report:
                say(found.report)
        elif typed and typed.lower() != "place":
            raise DemultipleError(f"pair={typed} needs trace headers, and {(reader if index else data).name} is RSF")
        elif index or own:
            self.partners = pairing.by_place(index, own, have, has, reader.name)

        self._ours, self._theirs = Times.of(data, index), Times.of(reader, own)
        paired = theirs = np.arange(1)
        if self.partners is not None:
            paired = np.flatnonzero((self.partners >= 0) & (index.live if index else True))
            theirs = self.partners[paired]
        self._retimer = (
            Retimer(data, reader, self._ours.at(paired), self._theirs.at(theirs), say) if len(paired) else None
        )
        self.reader = reader

    def at(self, place: Place, data: Array) -> Array:
        """The prediction for the traces `data`, and zeros where there is none."""
        if not self._retimer:
            return np.zeros_like(data)
        rows = place.traces if self.partners is None else self.partners[place.traces]
        samples = finite_rows(self.reader, rows, place)
        if self.partners is None or place.settled < len(self.partners):
            self.reader.release(place.settled if self.partners is None else int(self.partners[place.settled]))
        return self._retimer(samples, self._theirs.at(rows), self._ours.at(place.traces), data)
