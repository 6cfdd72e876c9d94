"""Measuring a subtraction that has no answer: how far the multiples fell, and how much of the primaries survives.

Both are measured where the prediction is strong beside the data, with weak and strong events counting alike. Arrays
are (shot, channel, time), and `period` is the dominant one in samples.
"""

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_BALANCED = 10  # periods over which amplitudes are balanced
_COMPARED = 3  # periods over which the prediction's strength is compared with the data's
_APART = 6.5, 8.5  # periods between planted primaries, so that they add little energy and are never periodic
_SEDIMENT = 1.15, 0.5  # The speed of usual sediments over the water's, and its rise in each second of two-way time.


class Gauge:
    """Weighted sums over the part of the `data` that the `predicted` multiples dominate."""

    def __init__(self, data: Array, predicted: Array, usable: Array, last: Array, period: float) -> None:
        """Only the `usable` traces count, each down to its sample `last`."""
        self._cells = np.arange(0, data.shape[-1], max(1, round(period)))
        recorded, expected = (
            np.abs(scipy.ndimage.uniform_filter(self._by_cell(a, a), (1, 5, _COMPARED))) for a in (data, predicted)
        )
        recorded += np.float32(1e-6 * recorded.mean() + 1e-30)
        counted = usable[..., None] & (self._cells < last[..., None])
        self._weights = counted * np.minimum(expected / recorded, 1) ** 2 / (recorded + expected)

    def product(self, one: Array, other: Array, shots: slice = slice(None)) -> Array:
        """The weighted inner product for each of the `shots`, whose traces are given."""
        return np.sum(self._weights[shots] * self._by_cell(one, other), axis=(1, 2), dtype=float)

    def _by_cell(self, one: Array, other: Array) -> Array:
        return np.array(threads.each(lambda s: np.add.reduceat(one[s] * other[s], self._cells, 1), range(len(one))))


def fall(before: Array | float, after: Array | float) -> Array:
    """The fall in dB from one energy to another. It is zero where there was nothing to measure."""
    return 10 * np.log10((np.asarray(before) + 1e-20) / (np.asarray(after) + 1e-20))


def planted_primaries(primaries: Array, along: Array, floor: float, period: float, dt: float) -> Array:
    """Faint reflections with the spectrum of the estimated `primaries`, whose peaks reach the local RMS of those.

    They lie flat along the line, from the sea floor's two-way time `floor` down. `along` is the time that a wave in
    the water takes from the source to each channel. All those times are in samples, `dt` seconds apart.
    """
    nt, size = primaries.shape[-1], scipy.fft.next_fast_len(primaries.shape[-1] + round(8 * period), real=True)
    power = scipy.ndimage.uniform_filter(np.mean(primaries**2, axis=0), (5, round(_BALANCED * period)))
    level = np.sqrt(np.abs(power))
    spectrum = np.abs(scipy.fft.rfft(primaries[len(primaries) // 2] / (level + 0.01 * level.mean() + 1e-30), size))
    spectrum = scipy.ndimage.gaussian_filter1d(spectrum.mean(axis=0), 0.2 * size / period)

    random = np.random.default_rng(0)
    vertical = floor + period * np.cumsum(random.uniform(*_APART, int(nt / period / _APART[0]) + 1))
    top, rise = _SEDIMENT[0], _SEDIMENT[1] * dt
    squared_speed = (floor + ((top + rise * (vertical - floor)) ** 3 - top**3) / (3 * rise)) / vertical  # as in RMS
    arrivals, signs = np.sqrt(vertical**2 + along[:, None] ** 2 / squared_speed), random.choice([-1, 1], len(vertical))
    spikes, (channel, event) = np.zeros((len(along), size), np.float32), np.nonzero(arrivals < nt)
    whole, part = np.divmod(arrivals[channel, event], 1)
    for step, weight in ((0, 1 - part), (1, part)):
        np.add.at(spikes, (channel, whole.astype(int) + step), weight * signs[event])
    pulses = scipy.fft.irfft(scipy.fft.rfft(spikes) * spectrum, size)[:, :nt]
    return np.broadcast_to(np.float32(pulses / (np.abs(pulses).max() + 1e-30) * level), primaries.shape)
