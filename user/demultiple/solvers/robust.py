"""Weights that turn least squares into a fit that strong primaries cannot sway.

Each is an inverse variance, so that damping has the same meaning under every misfit.
"""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.windows import smooth

MISFITS = ("robust", "l1", "l2")
_FLOOR = 2e-3  # of the mean residual power: caps the weight where a fit is perfect
_TINY = 1e-12
_TRACES, _PERIODS = 31, 0.6  # over which power is measured; more blurs primaries into the places beside them
_LEAST_AREA = 6  # traces times periods, which a narrow gather finds along time


def misfit_weights(misfit: str, residual: Array, live: Array, period: float, stride: float = 1) -> Array:
    """Weights for one pass of iteratively reweighted least squares; zero where `live` is.

    l2 is uniform, l1 the inverse of each sample's size, robust the inverse of the local power. That power is
    measured over many traces (the panel holds every `stride`-th), or else over a longer time: a narrow
    measure would reward a filter for each hole that it cuts in a primary.
    """
    power = np.empty(residual.shape, np.float32)
    total, count = np.sum(threads.in_chunks(_weighted_squares, residual, live, power), axis=0)
    mean = total / max(count, _TINY) + _TINY
    if misfit == "l2":
        return live / np.float32(mean)
    if misfit == "l1":
        return live / np.sqrt((power + np.float32(1e-6 * mean)) * np.float32(mean))
    traces = min(_TRACES / stride, len(residual))
    power = smooth(power, traces, period * max(_PERIODS, _LEAST_AREA / traces))
    floor = np.float32(_FLOOR * mean)
    threads.in_chunks(lambda w, p: np.divide(w, p + floor, out=p), live, power)
    return power


def weighted_ratio(above: Array, below: Array, weight: Array) -> float:
    """The ratio of two weighted energies."""
    spare = np.empty(weight.shape, np.float32)
    top, bottom = (np.sum(threads.in_chunks(_weighted_squares, a, weight, spare), axis=0)[0] for a in (above, below))
    return float(top / (bottom + 1e-30))


@kernel
def _weighted_squares(values: Array, weight: Array, out: Array) -> tuple[float, float]:
    """Fill `out`, and return its sum and the weights'."""
    total = count = 0.0
    for i in range(len(out)):
        out[i] = weight[i] * values[i] * values[i]
        total += out[i]
        count += weight[i]
    return total, count
