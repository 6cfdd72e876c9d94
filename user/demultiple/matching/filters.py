"""Matching filters that vary from window to window.

A tap (j, dx, dt) stands for model j, moved `dx` traces and delayed `dt` samples, with zeros beyond the
panel's edges. Filters are arrays (window across, window along time, tap). Normal equations use the true
covariance inside each window, not the Toeplitz form, which assumes zeros outside it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers import products
from demultiple.transforms.windows import Grid, grid, window_sums

MOST_TAPS = 512


def tap_table(models: int, lags: Iterable[int], shifts: Iterable[int] = (0,)) -> Array:
    """A row of (model, shift across traces, lag) for every tap. The lag changes fastest."""
    return np.array([(j, dx, dt) for j in range(models) for dx in shifts for dt in lags], np.int64)


def require_few_taps(taps: Array, key: str) -> None:
    if len(taps) > MOST_TAPS:
        raise DemultipleError(f"the filter would have {len(taps)} taps and the limit is {MOST_TAPS}; shorten {key}=")


@dataclass(frozen=True)
class Matcher:
    """Models (model, trace, time) with their taps and windows."""

    models: Array
    taps: Array
    across: Grid
    along: Grid

    @classmethod
    def of(cls, models: Array, taps: Array, traces: float = np.inf, samples: float = np.inf) -> "Matcher":
        """Windows of `traces` by `samples`; by default one window holds everything."""
        return cls(models, taps, grid(models.shape[1], traces), grid(models.shape[2], samples))

    def cell_products(self, target: Array, weight: Array) -> Array:
        """For each cell, the weighted products of the tapped models and, last, the target with one another."""
        # One wide cell is cut into strips, for threads to share.
        edges = self.across.edges if self.across.count > 1 else grid(len(target), 80).edges
        sums = products.cell_products(self.models, self.taps, target, weight, edges, self.along.edges)
        return sums if self.across.count > 1 else sums.sum(axis=0, keepdims=True)

    def window_products(self, cells: Array) -> Array:
        """Cell products gathered into tapered windows: [[A'WA, A'Wd], [d'WA, d'Wd]] for each."""
        return window_sums(window_sums(cells, self.along.span, 1), self.across.span, 0)

    def summed(self, filters: Array) -> Array:
        """The sum of the filtered models."""
        parts = self.apply(filters)
        return parts[0] if len(parts) == 1 else threads.by_traces(lambda rows: sum(rows[1:], rows[0]), parts)

    def apply(self, filters: Array) -> Array:
        """The filtered models, one panel each, with filters blended from window to window."""
        out = np.empty_like(self.models)
        if self.across.count == self.along.count == 1:
            threads.over_range(_convolve, out.shape[1], self.models, self.taps, filters[0, 0].astype(np.float32), out)
            return out
        by_tap = self._by_tap(filters)
        threads.over_range(
            _filter, out.shape[1], self.models, self.taps, by_tap, self.across.left, self.across.share, out
        )
        return out

    def add_blended(self, filters: Array, total: Array) -> None:
        """Add the filters that `apply` uses at each sample to `total` (trace, tap, time)."""
        threads.over_range(_add_blended, len(total), self._by_tap(filters), self.across.left, self.across.share, total)

    def _by_tap(self, filters: Array) -> Array:
        by_tap = np.empty((len(filters), filters.shape[2], self.models.shape[2]), np.float32)
        threads.over_range(_spread, len(filters), filters.astype(np.float32), self.along.left, self.along.share, by_tap)
        return by_tap


@kernel
def _spread(start: int, stop: int, filters: Array, left: Array, share: Array, by_tap: Array) -> None:
    """`Grid.blend` along time, with the taps moved to the middle axis."""
    for a in range(start, stop):
        first = 0
        while first < len(left):
            cell, last = left[first], first + 1
            while last < len(left) and left[last] == cell:
                last += 1
            here, there = filters[a, cell], filters[a, min(cell + 1, filters.shape[1] - 1)]
            for k in range(len(here)):
                tap, value, change = by_tap[a, k], here[k], there[k] - here[k]
                for t in range(np.uint64(first), np.uint64(last)):
                    tap[t] = value + share[t] * change
            first = last


@kernel
def _add_blended(start: int, stop: int, by_tap: Array, left: Array, share: Array, total: Array) -> None:
    for x in range(start, stop):
        here, there = by_tap[left[x]].reshape(-1), by_tap[min(left[x] + 1, len(by_tap) - 1)].reshape(-1)
        target, u = total[x].reshape(-1), share[x]
        for i in range(len(target)):
            target[i] += here[i] + u * (there[i] - here[i])


@kernel
def _convolve(start: int, stop: int, models: Array, taps: Array, values: Array, out: Array) -> None:
    """`_filter` for one window."""
    _, nx, nt = models.shape
    for x in range(start, stop):
        out[:, x] = 0
        for k in range(len(taps)):
            j, y, lag, value = taps[k, 0], x - taps[k, 1], taps[k, 2], values[k]
            low, high = max(0, lag), min(nt, nt + lag)
            if 0 <= y < nx and low < high:
                source, target = models[j, y, low - lag : high - lag], out[j, x, low:high]
                for i in range(high - low):
                    target[i] += value * source[i]


@kernel
def _filter(
    start: int, stop: int, models: Array, taps: Array, by_tap: Array, left: Array, share: Array, out: Array
) -> None:
    _, nx, nt = models.shape
    for x in range(start, stop):
        out[:, x] = 0
        a, b, u = left[x], min(left[x] + 1, len(by_tap) - 1), share[x]
        for k in range(len(taps)):
            j, y, lag = taps[k, 0], x - taps[k, 1], taps[k, 2]
            low, high = max(0, lag), min(nt, nt + lag)
            if 0 <= y < nx and low < high:
                source, target = models[j, y, low - lag : high - lag], out[j, x, low:high]
                here, there = by_tap[a, k, low:high], by_tap[b, k, low:high]
                for i in range(high - low):
                    target[i] += (here[i] + u * (there[i] - here[i])) * source[i]
