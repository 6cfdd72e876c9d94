"""Weights that turn least squares into a fit that strong primaries cannot sway.

Each is an inverse variance, so that damping has the same meaning under every misfit.
"""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.windows import smooth

MISFITS = ("robust", "l1", "l2")
FLOOR = 2e-3  # of the mean residual power is added to the local power, which caps the weight where a fit is perfect
_TINY = 1e-12
_TRACES, _PERIODS = 31, 0.6  # the window in which power is measured; a larger one smears the primaries
_LEAST_AREA = 6  # traces times periods; on a narrow gather the window grows along time to keep this area
_GROUPS = 7  # at least, across that window; the traces of a group share one power, which saves time


def misfit_weights(misfit: str, residual: Array, live: Array, period: float, stride: float = 1) -> Array:
    """Weights for one pass of iteratively reweighted least squares. They are zero where `live` is.

    l2 is uniform, l1 is the inverse of each sample's size, and robust is the inverse of the local power. That power is
    measured over many traces, or else over a longer time, because a small window would reward a filter for each hole
    that it cuts in a primary. `period` is in samples, and the panel holds every `stride`-th trace of a gather.
    """
    (nx, nt), traces = residual.shape, min(_TRACES / stride, len(residual))
    group = max(1, int(traces / _GROUPS)) if misfit == "robust" else 1
    power = np.zeros((-(-nx // group), nt), np.float32)
    totals = np.zeros((2, nx))
    threads.over_range(_mean_squares, len(power), residual, live, group, power, totals)
    mean = totals[0].sum() / max(totals[1].sum(), _TINY) + _TINY
    if misfit == "l2":
        return live / np.float32(mean)
    if misfit == "l1":
        return live / np.sqrt((power + np.float32(1e-6 * mean)) * np.float32(mean))
    power = smooth(power, traces / group, period * max(_PERIODS, _LEAST_AREA / traces))
    weights = np.empty(residual.shape, np.float32)
    threads.over_range(_scaled_rows, nx, live, 1 / (power + np.float32(FLOOR * mean)), group, weights)
    return weights


def weighted_ratio(above: Array, below: Array, weight: Array) -> float:
    """The ratio of two weighted energies."""
    top, bottom = (np.sum(weight * panel * panel, dtype=float) for panel in (above, below))
    return float(top / (bottom + 1e-30))


@kernel
def _mean_squares(start: int, stop: int, values: Array, weight: Array, group: int, out: Array, totals: Array) -> None:
    """The mean weighted square in each `group` of traces; and for each trace, the sums of those squares and weights."""
    for g in range(start, stop):
        first, last = g * group, min((g + 1) * group, len(values))
        share = np.float32(1 / (last - first))
        for x in range(first, last):
            total = count = np.float32(0)
            for t in range(values.shape[1]):
                square = weight[x, t] * values[x, t] * values[x, t]
                out[g, t] += share * square
                total += square
                count += weight[x, t]
            totals[0, x], totals[1, x] = total, count


@kernel
def _scaled_rows(start: int, stop: int, values: Array, factors: Array, group: int, out: Array) -> None:
    for x in range(start, stop):
        row = factors[x // group]
        for t in range(len(row)):
            out[x, t] = values[x, t] * row[t]
