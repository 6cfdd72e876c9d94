"""Cutting a long axis into overlapping tiles of one size, and blending what comes back."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array


@dataclass(frozen=True)
class Tiles:
    """Tiles of at most `largest` samples that cover `n`, neighbours sharing about `overlap`.

    The overlap is at most a third of a tile, so no sample lies in more than two.
    """

    n: int
    largest: int
    overlap: int

    @property
    def count(self) -> int:
        return 1 if self.n <= self.largest else math.ceil((self.n - self._shared) / (self.largest - self._shared))

    @property
    def _shared(self) -> int:
        return min(self.overlap, (self.largest - 1) // 3)

    def span(self, k: int) -> slice:
        size = math.ceil((self.n + (self.count - 1) * self._shared) / self.count)
        start = k * (self.n - size) // max(1, self.count - 1)
        return slice(start, start + size)

    def weights(self, k: int) -> Array:
        """Tile `k`'s share of each of its samples. The shares of all tiles sum to one."""
        own = self.span(k)
        weights = np.ones(own.stop - own.start, np.float32)
        if k > 0:
            rise = _rise(self.span(k - 1).stop - own.start)
            weights[: len(rise)] = rise
        if k < self.count - 1:
            rise = _rise(own.stop - self.span(k + 1).start)
            weights[len(weights) - len(rise) :] -= rise
        return weights


def _rise(length: int) -> Array:
    return np.sin(np.pi / 2 * np.arange(1, length + 1) / (length + 1)) ** 2


def in_tiles(work: Callable[[slice, slice], Sequence[Array]], across: Tiles, along: Tiles) -> list[Array]:
    """Blend the panels (..., trace, time) that `work(traces, samples)` makes of each tile."""
    if across.count == along.count == 1:
        return list(work(slice(None), slice(None)))
    totals: list[Array] = []
    places = list(itertools.product(range(across.count), range(along.count)))
    for first in range(0, len(places), threads.count()):
        batch = places[first : first + threads.count()]
        done = threads.each(lambda place: work(across.span(place[0]), along.span(place[1])), batch)
        for (a, b), panels in zip(batch, done, strict=True):
            totals = totals or [np.zeros((*p.shape[:-2], across.n, along.n), p.dtype) for p in panels]
            for total, panel in zip(totals, panels, strict=True):
                total[..., across.span(a), along.span(b)] += panel * np.outer(across.weights(a), along.weights(b))
    return totals
