"""Gapped predictive deconvolution of single traces (Peacock and Treitel 1969).

The filter f predicts a trace x from its own past, m[t] = sum over j of f[j] x[t - gap - j]. With a the
autocorrelation of the design window, it solves the Toeplitz equations

    sum over j of a[|i - j|] f[j] = a[gap + i],    0 <= i, j < length

after a[0] has been raised by the white noise. The model m is the trace less what a prediction-error filter leaves.
"""

import numpy as np
import scipy

from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import live_samples


def gapped(traces: Array, gap: int, length: int, eps: float, design: Array | slice = slice(None), wx: int = 1) -> Array:
    """The model of `traces` (trace, time), by filters of `length` taps whose first is `gap` samples back.

    Each filter comes from the autocorrelations of the `design` samples of `wx` neighbouring traces.
    """
    count = traces.shape[1]
    length = min(length, count - gap)
    if length < 1:
        return np.zeros(traces.shape, np.float32)
    size = scipy.fft.next_fast_len(count + gap + length, real=True)
    window = np.zeros(traces.shape)
    window[:, design] = traces[:, design]
    lags = scipy.fft.irfft(np.abs(scipy.fft.rfft(window, size)) ** 2, size)[:, : gap + length]
    lags = np.divide(lags, lags[:, :1], out=np.zeros_like(lags), where=lags[:, :1] > 0)
    lags = scipy.ndimage.convolve1d(lags, np.ones(min(wx, 2 * len(lags))), axis=0, mode="constant")
    filters = np.zeros((len(traces), gap + length))
    for k in np.flatnonzero(lags[:, 0] > 0):
        column = np.r_[lags[k, 0] * (1 + max(eps, 1e-10)), lags[k, 1:length]]
        filters[k, gap:] = scipy.linalg.solve_toeplitz(column, lags[k, gap:], check_finite=False)
    model = scipy.fft.irfft(scipy.fft.rfft(traces.astype(float), size) * scipy.fft.rfft(filters, size), size)
    return (model[:, :count] * live_samples(traces)).astype(np.float32)
