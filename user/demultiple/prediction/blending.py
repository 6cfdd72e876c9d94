"""Choosing between two models of a shot's multiples, place by place, by what each leaves of the data.

Arrays are (channel, time), and `period` is the dominant one in samples.
"""

import numpy as np
import scipy

from demultiple.runtime.arrays import Array
from demultiple.transforms.envelope import envelope_power

_BLENDED = 45, 20  # channels and periods over which the models are compared. Fewer let the choice fit the primaries.
_UNDECIDED = 0.3  # The range of least-squares shares over which one model gives way to the other.


def inverse_level(traces: Array, samples: float) -> Array:
    """One over the mean power of three channels and so many samples."""
    power = np.abs(scipy.ndimage.uniform_filter(traces**2, (3, max(1, round(samples)))))
    return 1 / (power + np.float32(1e-6 * power.mean() + 1e-30))


def level(data: Array, multiples: Array, period: float) -> float:
    """The mean level in dB of what the `multiples` leave. Strong events count for more, though far from all."""
    scale = np.abs(data).max()
    weights = inverse_level(data / scale, 10 * period) ** -0.25
    return float(-10 * np.average(np.log10(inverse_level((data - multiples) / scale, 2 * period)), weights=weights))


def blend(data: Array, first: Array, second: Array, period: float, needed: Array | float) -> Array:
    """At each place, the mixture of two models that leaves the data sparsest. It is never beyond either of them.

    The second prevails where its least-squares share is more than `needed`.
    """
    scale = np.abs(data).max()
    left, change = (data - first) / scale, (second - first) / scale
    window, share = (_BLENDED[0], round(_BLENDED[1] * period)), np.full(data.shape, 0.5, np.float32)

    def summed(values: Array) -> Array:
        values = scipy.ndimage.uniform_filter(values, window)
        return scipy.ndimage.uniform_filter(values, (window[0] // 2, window[1] // 2))

    for _ in range(2):
        power = np.abs(scipy.ndimage.uniform_filter(envelope_power(left - share * change), (3, round(period))))
        weighted = change / (power + np.float32(1e-4 * power.mean() + 1e-30))
        share = np.clip(summed(weighted * left) / (np.abs(summed(weighted * change)) + np.float32(1e-9)), 0, 1)
    share = np.clip((share - needed) / _UNDECIDED + 0.5, 0, 1)
    share = scipy.ndimage.uniform_filter1d(share, 2 * round(period) + 1)
    return first + share * (second - first)
