"""Exact projections onto the constraint sets of Pham et al. (2014), section 5.1. All work in place.

Filters are arrays (time, tap), in which template j owns the taps `groups[j]:groups[j + 1]`.
"""

import itertools

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

NORMS = ("l1", "l2", "l12")
_L1, _L2 = 0, 1


def concentration(filters: Array, groups: Array, norm: int) -> float:
    """Equations 19 to 21, summed over the templates. The l2 measure is the squared norm."""
    if norm in (_L1, _L2):
        return float(np.sum(np.abs(filters) ** (norm + 1)))
    by_template = (filters[:, first:last] for first, last in itertools.pairwise(groups))
    return float(sum(np.sqrt(np.einsum("tp,tp->t", own, own)).sum() for own in by_template))


@kernel
def threshold(x: Array, radius: float, guess: float) -> float:
    """The soft threshold that brings x into the l1 ball, by Newton's method, which ends in a few steps."""
    level, before = guess, -1.0
    for _ in range(len(x) + 3):
        total = count = 0.0
        for i in range(len(x)):
            size = abs(x[i])
            total += size if size > level else 0.0
            count += 1.0 if size > level else 0.0
        if count == before or (count == 0 and before > 0):
            break
        level, before = max(0.0, (total - radius) / count) if count else 0.0, count
    return level


@kernel
def onto_ball(x: Array, radius: float, guess: float) -> float:
    """Project onto the l1 ball. Returns the threshold, which is a good `guess` next time."""
    level = threshold(x, radius, guess)
    for i in range(len(x)):
        x[i] -= min(max(x[i], -level), level)
    return level


@kernel
def onto_subbands(x: Array, edges: Array, radii: Array, guesses: Array) -> None:
    """Project onto the set D, which has an l1 ball for each subband."""
    for b in range(len(radii)):
        guesses[b] = onto_ball(x[edges[b] : edges[b + 1]], radii[b], guesses[b])


@kernel
def onto_slabs(h: Array, change: Array, first: int) -> None:
    """C1 (`first` = 0; equation 14) or C2 (1; equation 15): tap p changes by at most `change[p]` in each pair."""
    for n in range(first, len(h) - 1, 2):
        for p in range(h.shape[1]):
            step = h[n + 1, p] - h[n, p]
            excess = (step - min(max(step, -change[p]), change[p])) / 2
            h[n, p] += excess
            h[n + 1, p] -= excess


@kernel
def onto_concentrated(h: Array, groups: Array, norm: int, bound: float, guess: float) -> float:
    """Project onto C3, where `concentration(h) <= bound`. Returns a `guess` for next time."""
    flat = h.reshape(-1)
    if norm == _L1:
        return onto_ball(flat, bound, guess)
    if norm == _L2:
        total = 0.0
        for i in range(len(flat)):
            total += flat[i] * flat[i]
        if total > bound:
            flat *= np.sqrt(bound / total)
        return 0.0
    count = len(groups) - 1
    sizes = np.empty(len(h) * count)
    for n in range(len(h)):
        for j in range(count):
            total = 0.0
            for p in range(np.uint64(groups[j]), np.uint64(groups[j + 1])):
                total += h[n, p] * h[n, p]
            sizes[n * count + j] = np.sqrt(total)
    level = threshold(sizes, bound, guess)
    for n in range(len(h)):
        for j in range(count):
            keep = 1 - level / sizes[n * count + j] if sizes[n * count + j] > level else 0.0
            for p in range(np.uint64(groups[j]), np.uint64(groups[j + 1])):
                h[n, p] *= keep
    return level
