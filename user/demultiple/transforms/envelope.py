"""The envelopes of traces, and weights that follow from them."""

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array


def quadrature(traces: Array) -> Array:
    """The Hilbert transform along the last axis."""
    size = scipy.fft.next_fast_len(traces.shape[-1] + 16, real=True)
    turned = scipy.fft.rfft(traces, size, workers=threads.count()) * np.complex64(-1j)
    return scipy.fft.irfft(turned, size, workers=threads.count())[..., : traces.shape[-1]]


def envelope_power(traces: Array) -> Array:
    """The square of each trace's envelope."""
    return traces**2 + quadrature(traces) ** 2


def inverse_power(power: Array, traces: int, samples: float, quiet: float = 0.01) -> Array:
    """The inverse of the local mean of `power` (..., trace, time), over so many `traces` and `samples`.

    As weights, these make least squares seek the sparsest residual. Samples under `quiet` times the mean power all
    weigh about the same, so that noise does not steer the fit.
    """
    power = scipy.ndimage.uniform_filter(power, (traces, 2 * int(samples / 2) + 1), axes=(-2, -1))
    return 1 / (np.abs(power) + np.float32(quiet * power.mean() + 1e-30))
