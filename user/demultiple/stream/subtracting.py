"""A subtraction as a job for the runner: one task for each gather, or for each tile of a wide one."""

import functools
import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.matching.contract import Method, Neighbour
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.places import Place
from demultiple.stream.runner import Job, Outcome


class SubtractionJob(Job):
    """`wanted` names the arrays to bring back: "primaries", "multiples", "data" or optional outputs of the method."""

    def __init__(self, gathers: Gathers, method: Method[Any], settings: Any, wanted: Iterable[str]) -> None:
        self._gathers, self._neighbours = gathers, settings.neighbours
        self.data, self.count, self.untouched = gathers.data, gathers.pieces, gathers.untouched
        self.one_start, wanted = len(gathers.starts) == 1, frozenset(wanted)
        self.work = functools.partial(_subtract, method, settings, wanted)
        self.outputs = {}
        for name in (name for name in method.outputs if name in wanted):
            gathers.require_one_start(name)
            block = method.outputs[name].axes(settings, gathers.time, len(gathers.models))
            self.outputs[name] = [*block, *(gathers.axes[1:] or [Axis(1)])]

    @property
    def axes(self) -> Sequence[Axis]:
        return self._gathers.axes

    def places(self) -> Iterator[Place]:
        return self._gathers.places()

    def tasks(self, first: int, remote: bool) -> Iterator[Piece]:
        return itertools.islice(with_neighbours(self._gathers, self._neighbours), first, None)


def _subtract(method: Method[Any], settings: Any, wanted: frozenset[str], piece: Piece) -> Outcome:
    optional = wanted & frozenset(method.outputs)
    result = method.apply(piece.data, piece.models, piece.time, settings, piece.inputs, optional, piece.beside)
    arrays = {name: rows for name, rows in (result.arrays | {"data": piece.data}).items() if name in wanted}
    return Outcome(arrays, f"gather {piece.place.gather + 1}: ", result.notes, result.warnings)


def with_neighbours(gathers: Gathers, reach: int) -> Iterator[Piece]:
    """The pieces in order, each with the same tile of up to `reach` gathers before it and as many after."""
    if not reach:
        yield from gathers
        return
    # A fourth axis counts separate lines.
    line_length = gathers.axes[2].n if len(gathers.axes) > 3 else gathers.count
    held, waiting = deque[Piece](), deque[Piece]()

    def finished() -> Piece:
        piece = waiting.popleft()
        own = piece.place
        while held[0].place.gather < own.gather - reach:
            held.popleft()
        near = [
            other
            for other in held
            if 0 < abs(other.place.gather - own.gather) <= reach
            and other.place.gather // line_length == own.gather // line_length
            and (other.place.tile, other.time) == (own.tile, own.time)
        ]
        return replace(piece, beside=tuple(filter(None, (_lined_up(other, piece) for other in near))))

    for piece in gathers:
        held.append(piece)
        waiting.append(piece)
        while waiting[0].place.gather + reach < piece.place.gather:
            yield finished()
    while waiting:
        yield finished()


def _lined_up(other: Piece, piece: Piece) -> Neighbour | None:
    """`other` on the traces of `piece`: in order if they are as many, or else by offset, and dead where it has none."""
    mask = other.inputs.get("mask")
    if len(other.data) == len(piece.data):
        return Neighbour(other.data, other.models, mask)
    steps = np.diff(np.unique(piece.offsets))
    if not len(steps):
        return None
    distances = np.abs(piece.offsets[:, None] - other.offsets)
    rows, found = distances.argmin(axis=1), distances.min(axis=1) <= np.median(steps) / 2

    def taken(panel: Array) -> Array:
        return panel[rows] * found[:, None]

    return Neighbour(taken(other.data), [taken(model) for model in other.models], None if mask is None else taken(mask))
