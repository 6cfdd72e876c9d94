"""Where a gather's energy lies in frequency."""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import has_samples

_MOST_TRACES = 48  # are measured; more cost time
_TAIL = 1e-3  # of the energy lies beyond each end of the band; with less, noise would widen it
_MARGIN = 1.1  # times the band's top is worked on; more costs time, and less leaves high frequencies unmatched


@dataclass(frozen=True)
class Band:
    """Frequencies in cycles per sample: 0.1 % of the energy lies below `low` and as much above `high`."""

    low: float
    centre: float
    high: float

    @property
    def period_samples(self) -> float:
        """The dominant period, in samples."""
        return 1 / self.centre

    @property
    def ceiling(self) -> float:
        """The frequency above which work can stop."""
        return _MARGIN * self.high


def power_spectrum(traces: Array, size: int | None = None) -> Array:
    """Power at each `rfft` frequency, summed over all traces."""
    spectra = scipy.fft.rfft(traces.reshape(-1, traces.shape[-1]), size)
    parts = spectra.view(spectra.real.dtype)
    return np.einsum("xf,xf->f", parts, parts).reshape(-1, 2).sum(axis=1, dtype=np.float64)


def typical_power(traces: Array, dt: float, lowest: float = 0.0, size: int | None = None) -> tuple[Array, Array]:
    """Frequencies, and the share of the median trace's energy at each, so that noisy traces do not count.

    Nothing under the frequency `lowest` counts either, as long as that is under a tenth of Nyquist.
    """
    size = size or traces.shape[1]
    power, frequency = np.abs(scipy.fft.rfft(traces, size)) ** 2, scipy.fft.rfftfreq(size, dt)
    power[:, frequency < min(lowest, 0.1 * frequency[-1])] = 0
    return frequency, np.median(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0)


def above_noise(power: Array) -> Array:
    """A power spectrum less its white noise, which is taken from the quiet parts of its upper half."""
    return np.maximum(power - np.quantile(power[len(power) // 2 :], 0.25), 1e-9 * power.max() + 1e-300)


def measure_band(data: Array, models: Array) -> Band:
    """The band of the geometric mean of both power spectra, so that noise in either counts for little."""
    live = np.flatnonzero(has_samples(data) & has_samples(models).any(axis=0))
    chosen = live[:: -(-len(live) // _MOST_TRACES) or 1]
    size = scipy.fft.next_fast_len(max(data.shape[-1], 16), real=True)
    ours, theirs = threads.each(lambda panels: power_spectrum(panels[..., chosen, :], size), [data, models])
    power = np.sqrt(ours * theirs)[1:]
    if not power.any():
        power = np.ones_like(power)
    frequency = np.arange(1, len(power) + 1) / size
    share = np.cumsum(power) / power.sum()
    low, high = np.interp([_TAIL, 1 - _TAIL], share, frequency)
    return Band(float(low), float(np.average(frequency, weights=power)), float(high))
