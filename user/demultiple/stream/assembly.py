"""Putting results back in the order of the data's traces, with those that were left out in their places."""

from collections.abc import Mapping

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.stream.places import Place
from demultiple.stream.sections import WIDEST, Stitcher
from demultiple.survey import retiming


class Assembler:
    """Writes each piece's arrays to the `sinks` of the same names.

    A trace that was left out is the data's own in the primaries, and zero in every other output.
    """

    def __init__(self, gathers: Gathers, sinks: Mapping[str, Writer]) -> None:
        self._gathers, self._sinks = gathers, sinks
        self._stitcher = Stitcher()
        self._written = 0
        self._waiting: list[tuple[Array, dict[str, Array]]] = []  # finished traces of the file, and their rows

    def resume(self, recorded: int) -> int:
        """How many pieces the partial outputs hold.

        Their sizes are believed before the `recorded` count, which may be of gathers that were cut differently.
        """
        sizes = {name: sink.resume() for name, sink in self._sinks.items()}
        traces = next((sizes[name] for name in ("primaries", "multiples") if sizes.get(name) is not None), None)
        for done, place in enumerate(self._gathers.places(), 1):
            if place.boundary and (done == recorded if traces is None else place.settled == traces):
                self._written = place.settled
                return done
        raise DemultipleError("cannot resume: the partial output does not end with a gather; run without resume=y")

    def add(self, place: Place, arrays: Mapping[str, Array]) -> None:
        """Take the next piece. One that is already written serves only to be blended with the next tile."""
        arrays = {name: arrays[name] for name in self._sinks}
        if place.delays is not None:
            arrays = {name: retiming.window(rows, place.delays, self._gathers.time.n) for name, rows in arrays.items()}
        finished = self._stitcher.add(place.tiles, place.tile, arrays)
        self._waiting.append((place.traces[: len(next(iter(finished.values())))], finished))
        while self._written < place.settled:
            stop = min(place.settled, self._written + WIDEST)
            self._write(self._written, stop)
            self._written = stop
        self._waiting = [(traces, rows) for traces, rows in self._waiting if traces[-1] >= self._written]

    def _write(self, start: int, stop: int) -> None:
        marks = self._gathers.untouched
        untouched = None if marks is None else marks[start:stop]
        for name, sink in self._sinks.items():
            rows = self._rows(name, start, stop)
            if untouched is not None and untouched.any():
                rows = np.where(untouched.reshape(-1, *[1] * (rows.ndim - 1)), np.float32(0), rows)
            sink.write_traces(rows, np.arange(start, stop), untouched if name == "primaries" else None)

    def _rows(self, name: str, start: int, stop: int) -> Array:
        traces, arrays = self._waiting[-1]
        if len(traces) == stop - start and (traces[0], traces[-1]) == (start, stop - 1):  # the usual case needs no copy
            return np.asarray(arrays[name], np.float32)
        rows = np.zeros((stop - start, *self._waiting[-1][1][name].shape[1:]), np.float32)
        for traces, arrays in self._waiting:
            part = slice(*np.searchsorted(traces, (start, stop)))
            rows[traces[part] - start] = arrays[name][part]
        return rows
