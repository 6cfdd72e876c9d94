"""Putting traces between those of a panel whose steep events are aliased."""

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import smooth

_TRIALS = 12  # delays are tried in each period; fewer would dim the new traces
_WINDOW = (5, 4.0)  # traces by periods in which a dip is measured; more skips fewer cycles and blurs crossings
_SHARPNESS = 30.0  # a dip's weight is exp(this times its correlation); less blends crossing dips more


def doubled(panel: Array, period: float, steepest: float) -> Array:
    """The panel with a trace in each gap: the mean of its two neighbours along the dip on which they agree.

    `period` is in samples, and `steepest` in samples from one trace to the next.
    """
    (nx, nt), step = panel.shape, max(1, round(period / _TRIALS))
    reach = step * int(np.ceil(steepest / 2 / step))
    padded = np.pad(panel, ((0, 0), (reach, reach)))
    window = _WINDOW[0], _WINDOW[1] * period
    power = smooth(padded * padded, *window) + np.float32(1e-12)
    total, weights = np.zeros((2, nx - 1, nt), np.float32)
    for delay in range(-reach, reach + 1, step):
        left, right = np.s_[:-1, reach - delay : reach - delay + nt], np.s_[1:, reach + delay : reach + delay + nt]
        likeness = 2 * smooth(padded[left] * padded[right], *window) / (power[left] + power[right])
        weight = np.exp(np.float32(_SHARPNESS) * likeness.clip(-1, 1))
        total += weight * (padded[left] + padded[right])
        weights += 2 * weight
    out = np.empty((2 * nx - 1, nt), np.float32)
    out[::2], out[1::2] = panel, total / weights
    return out
