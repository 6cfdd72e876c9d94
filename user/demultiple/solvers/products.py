"""Weighted products of shifted models and a target with one another, summed over cells of a panel.

A tap (j, dx, dt) stands for model j, moved `dx` traces and delayed `dt` samples, with zeros beyond the panel's edges.
Large cells are summed one by one. Small ones are too short to vectorise, so a whole strip of them is multiplied along
time at once.
"""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_BATCH = 512  # samples multiplied at once in single precision; batches are added in double
_SHORT, _FEW_TAPS = 64, 8  # strips are faster for cells of up to this many samples along time, and taps


def cell_products(models: Array, taps: Array, target: Array, weight: Array, xs: Array, ts: Array) -> Array:
    """(cell across, cell along time, tap, tap) for the cells with edges `xs` and `ts`. The target is the last tap."""
    across, along, size = len(xs) - 1, len(ts) - 1, len(taps) + 1
    # Small cells take much memory, and each sums too few samples to need double precision.
    sums = np.zeros((across, along, size, size), "f4" if along > 1 else "f8")
    if along > 1 and ts[1] <= _SHORT and len(taps) <= _FEW_TAPS and len(target) >= 2 * across:
        threads.over_range(_by_strip, across, models, taps, target, weight, xs, ts, sums)
    else:
        threads.over_range(_by_cell, across * along, models, taps, target, weight, xs, ts, sums)
    return sums


@kernel
def _by_cell(
    start: int,
    stop: int,
    models: Array,
    taps: Array,
    target: Array,
    weight: Array,
    xs: Array,
    ts: Array,
    sums: Array,
) -> None:
    nx, nt = target.shape
    count = len(taps)
    rows = np.zeros((count + 4, _BATCH), np.float32)  # three spare rows let the products go four at a time
    root = np.empty(_BATCH, np.float32)
    for cell in range(start, stop):
        a, b = divmod(cell, len(ts) - 1)
        filled = 0
        for x in range(xs[a], xs[a + 1]):
            for t in range(ts[b], ts[b + 1], _BATCH):
                n = min(_BATCH, ts[b + 1] - t)
                if filled + n > _BATCH:
                    _add_products(rows, filled, sums[a, b])
                    filled = 0
                # Unsigned indices spare the check for negative ones, which would stop the loops vectorising.
                at, to = np.uint64(t), np.uint64(filled)
                for i in range(np.uint64(n)):
                    root[i] = np.sqrt(weight[x, at + i])
                    rows[count, to + i] = root[i] * target[x, at + i]
                for k in range(count):
                    j, y, s = taps[k, 0], x - taps[k, 1], t - taps[k, 2]
                    if 0 <= y < nx and s >= 0 and s + n <= nt:
                        at = np.uint64(s)
                        for i in range(np.uint64(n)):
                            rows[k, to + i] = root[i] * models[j, y, at + i]
                    else:
                        for e in range(n):
                            inside = 0 <= y < nx and 0 <= s + e < nt
                            rows[k, filled + e] = root[e] * models[j, y, s + e] if inside else 0
                filled += n
        _add_products(rows, filled, sums[a, b])
        for p in range(count + 1):
            for q in range(p):
                sums[a, b, q, p] = sums[a, b, p, q]


@kernel
def _add_products(rows: Array, n: int, sums: Array) -> None:
    """Add the lower triangle of rows @ rows.T, over the first `n` columns."""
    padded = min(_BATCH, (n + 63) // 64 * 64)
    rows[:, n:padded] = 0
    for p in range(len(sums)):
        for q in range(0, p + 1, 4):
            s0 = s1 = s2 = s3 = np.float32(0)
            for i in range(padded):
                value = rows[p, i]
                s0 += value * rows[q, i]
                s1 += value * rows[q + 1, i]
                s2 += value * rows[q + 2, i]
                s3 += value * rows[q + 3, i]
            for e, total in enumerate((s0, s1, s2, s3)):
                if q + e <= p:
                    sums[p, q + e] += total


@kernel
def _by_strip(
    start: int,
    stop: int,
    models: Array,
    taps: Array,
    target: Array,
    weight: Array,
    xs: Array,
    ts: Array,
    sums: Array,
) -> None:
    nt, size = target.shape[1], len(taps) + 1
    rows = np.zeros((4, size, nt), np.float32)  # four traces at a time, which spares reading and writing `totals`
    totals, root = np.empty((size, size, nt), np.float32), np.empty(nt, np.float32)
    for a in range(start, stop):
        for first in range(xs[a], xs[a + 1], 4):
            for e in range(4):
                if first + e < xs[a + 1]:
                    _weighted_rows(first + e, models, taps, target, weight, root, rows[e])
                else:
                    rows[e] = 0
            for p in range(size):
                for q in range(p + 1):
                    for t in range(nt):
                        total = totals[p, q, t] if first > xs[a] else np.float32(0)
                        for e in range(4):
                            total += rows[e, p, t] * rows[e, q, t]
                        totals[p, q, t] = total
        for p in range(size):
            for q in range(p + 1):
                line = totals[p, q]
                for b in range(len(ts) - 1):
                    # Two sums at once, since a cell is too short for the compiler to vectorise.
                    even, odd, at, end = np.float32(0), np.float32(0), np.uint64(ts[b]), np.uint64(ts[b + 1])
                    while at + np.uint64(1) < end:
                        even, odd, at = even + line[at], odd + line[at + np.uint64(1)], at + np.uint64(2)
                    sums[a, b, p, q] = sums[a, b, q, p] = even + odd + (line[at] if at < end else np.float32(0))


@kernel
def _weighted_rows(x: int, models: Array, taps: Array, target: Array, weight: Array, root: Array, rows: Array) -> None:
    """Each tap's model at trace `x` and, last, the target, times the weight's root. Padding in `rows` stays zero."""
    nx, nt = target.shape
    for t in range(nt):
        root[t] = np.sqrt(weight[x, t])
        rows[len(taps), t] = root[t] * target[x, t]
    for k in range(len(taps)):
        j, y, lag = taps[k, 0], x - taps[k, 1], taps[k, 2]
        low, high = max(0, lag), min(nt, nt + lag)
        if 0 <= y < nx and low < high:
            source, scale, row = models[j, y, low - lag : high - lag], root[low:high], rows[k, low:high]
            for i in range(high - low):
                row[i] = scale[i] * source[i]
        else:
            rows[k] = 0
