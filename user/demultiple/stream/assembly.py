"""Putting results back in the order of the data's traces, with those that were left out in their places."""

from collections.abc import Mapping

import numpy as np

from demultiple.files.reader import Reader
from demultiple.files.spool import Spool
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array
from demultiple.stream.places import WIDEST, Place
from demultiple.survey import retiming


class Assembler:
    """Writes each piece's arrays to the `writers` of the same names. The first `written` traces are there already.

    A trace that is marked as `untouched` is the data's own in the primaries, and zero in every other output. If the
    pieces bring no "primaries", those are the data less the "multiples", and a trace with no multiples is untouched.

    Pieces whose traces lie among those of later pieces wait in memory. With a `spool`, they bring only "multiples",
    which wait there instead.
    """

    def __init__(
        self, data: Reader, writers: Mapping[str, Writer], untouched: Array | None, written: int, spool: Spool | None
    ) -> None:
        self._spool = spool
        self._data, self._writers, self._untouched, self.written = data, writers, untouched, written
        self._tails: dict[str, Array] = {}  # the rows that the last tile shares with the next
        self._waiting: list[tuple[Array, dict[str, Array]]] = []  # finished traces of the file, and their rows
        self._shapes: dict[str, tuple[int, ...]] = {"multiples": (data.axes[0].n,)}  # of one trace's row

    def add(self, place: Place, arrays: Mapping[str, Array]) -> None:
        """Take the next piece, and write every trace that is then final."""
        finished = {name: self._blended(name, place, rows) for name, rows in arrays.items()}
        self._shapes |= {name: rows.shape[1:] for name, rows in finished.items()}
        if self._spool:
            self._spool.put(place.traces[: place.own], finished["multiples"])
        else:
            self._waiting.append((place.traces[: place.own], finished))
        self.write_until(place.settled)
        self._waiting = [(traces, rows) for traces, rows in self._waiting if traces[-1] >= self.written]

    def write_until(self, settled: int) -> None:
        while self.written < settled:
            numbers = np.arange(self.written, min(settled, self.written + WIDEST))
            untouched = np.zeros(len(numbers), bool) if self._untouched is None else self._untouched[numbers]
            for name, writer in self._writers.items():
                if name in self._shapes:
                    rows = self._rows(name, numbers, untouched)
                    writer.write_traces(rows, numbers, untouched if name == "primaries" else None)
                else:
                    multiples = self._rows("multiples", numbers, untouched)
                    writer.write_traces(
                        self._data.take(numbers) - multiples, numbers, np.count_nonzero(multiples, axis=1) == 0
                    )
            self.written += len(numbers)

    def _blended(self, name: str, place: Place, rows: Array) -> Array:
        """The rows of a piece that no later tile will change, at the file's own times."""
        if place.delays is not None:
            rows = retiming.window(rows, place.delays, self._data.axes[0].n)
        if place.tile and name in self._tails:
            tail, rows = self._tails[name], rows.copy()
            share = np.expand_dims(place.tiles.weights(place.tile)[: len(tail)], tuple(range(1, rows.ndim)))
            rows[: len(tail)] = tail + share * (rows[: len(tail)] - tail)  # exact where the tiles agree
        self._tails[name] = rows[place.own :].copy()
        return rows[: place.own]

    def _rows(self, name: str, numbers: Array, untouched: Array) -> Array:
        if self._spool:
            return self._spool.get(int(numbers[0]), len(numbers))
        if self._waiting and np.array_equal(self._waiting[-1][0], numbers) and not untouched.any():
            return np.asarray(self._waiting[-1][1][name], np.float32)  # the usual case needs no copy
        rows = np.zeros((len(numbers), *self._shapes[name]), np.float32)
        for traces, arrays in self._waiting:
            part = slice(*np.searchsorted(traces, (numbers[0], numbers[-1] + 1)))
            rows[traces[part] - numbers[0]] = arrays[name][part]
        rows[untouched] = 0
        return rows
