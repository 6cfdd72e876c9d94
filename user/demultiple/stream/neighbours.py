"""Handing each gather the ones on either side of it, with no more than those in memory."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from demultiple.matching.contract import Neighbour
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers, Piece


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
