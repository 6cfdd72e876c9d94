"""A gather too wide to hold goes through a method in overlapping tiles, and is stitched together again."""

from collections.abc import Mapping

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.transforms.frames.tiles import Tiles

WIDEST = 1024  # traces


def tiles_of(traces: int) -> Tiles:
    return Tiles(traces, WIDEST, WIDEST // 8)


class Stitcher:
    """Takes each tile's arrays, one row a trace, and gives back the rows that no later tile will change."""

    def __init__(self) -> None:
        self._tails: dict[str, Array] = {}

    def add(self, tiles: Tiles, k: int, arrays: Mapping[str, Array]) -> dict[str, Array]:
        own = tiles.span(k)
        final = (tiles.span(k + 1).start if k + 1 < tiles.count else own.stop) - own.start
        done = {}
        for name, rows in arrays.items():
            if k and name in self._tails:
                tail, rows = self._tails[name], rows.copy()
                share = np.expand_dims(tiles.weights(k)[: len(tail)], tuple(range(1, rows.ndim)))
                rows[: len(tail)] = tail + share * (rows[: len(tail)] - tail)  # exact where the tiles agree
            done[name], self._tails[name] = rows[:final], rows[final:]
        return done
