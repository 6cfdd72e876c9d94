"""A subtraction as a job for the runner: one task for each gather, or for each tile of a wide one."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from demultiple.axes import Axis
from demultiple.matching.contract import Method
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.neighbours import with_neighbours
from demultiple.stream.places import Place
from demultiple.stream.runner import Job, Outcome


class SubtractionJob(Job):
    """`wanted` names the arrays to bring back: "primaries", "multiples", "data" or optional outputs of the method."""

    def __init__(self, gathers: Gathers, method: Method[Any], settings: Any, wanted: Iterable[str]) -> None:
        self._gathers, self._neighbours = gathers, settings.neighbours
        self.data, self.axes, self.count, self.untouched = gathers.data, gathers.axes, gathers.pieces, gathers.untouched
        self.one_start, wanted = len(gathers.starts) == 1, frozenset(wanted)
        self.work = functools.partial(_subtract, method, settings, wanted)
        self.outputs = {}
        for name in (name for name in method.outputs if name in wanted):
            gathers.require_one_start(name)
            block = method.outputs[name].axes(settings, gathers.time, len(gathers.models))
            self.outputs[name] = [*block, *(gathers.axes[1:] or [Axis(1)])]

    def places(self) -> Iterator[Place]:
        return self._gathers.places()

    def tasks(self, first: int, remote: bool) -> Iterator[Piece]:
        return itertools.islice(with_neighbours(self._gathers, self._neighbours), first, None)


def _subtract(method: Method[Any], settings: Any, wanted: frozenset[str], piece: Piece) -> Outcome:
    optional = wanted & frozenset(method.outputs)
    result = method.apply(piece.data, piece.models, piece.time, settings, piece.inputs, optional, piece.beside)
    arrays = {name: rows for name, rows in (result.arrays | {"data": piece.data}).items() if name in wanted}
    return Outcome(arrays, f"gather {piece.place.gather + 1}: ", result.notes, result.warnings)
