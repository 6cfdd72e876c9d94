"""The band of frequencies in which marine records hold signal."""

from dataclasses import dataclass

import numpy as np

from demultiple.marine.shots import Shots
from demultiple.runtime.arrays import Array
from demultiple.transforms.spectrum import above_noise, typical_power

SWELL = 4.0  # Hz. Energy below this says nothing about the source.
_LOW_CUT = 0.2  # of the centre frequency. A higher cut keeps more swell out, but leaves the multiples' low end in.


@dataclass(frozen=True)
class Band:
    """Frequencies in Hz. 2 % of the energy lies above `strong`."""

    low: float
    centre: float
    strong: float
    high: float

    @property
    def period(self) -> float:
        """The dominant period in seconds."""
        return 1 / self.centre

    @property
    def signature_length(self) -> float:
        """The seconds for which the source may ring: an air gun's bubbles, unless the band is far above a gun's."""
        return max(7 * self.period, min(0.3, 24 * self.period))

    def passed(self, frequency: Array) -> Array:
        """The response of a filter that passes the band, with smooth flanks just outside it."""
        rise = np.clip(2 * frequency / self.low - 1, 0, 1) if self.low else 1
        fall = np.clip((1.1 - frequency / self.high) / 0.2, 0, 1)
        return np.sin(np.pi / 2 * rise * fall) ** 2


def measure_band(shots: Shots, spreading: float, fmin: float | None = None, fmax: float | None = None) -> Band:
    """The band of the median trace, so that noisy ones do not count, under a gain of time to the power `spreading`."""
    traces = shots.traces[shots.live]
    traces = traces[:: 1 + len(traces) // 256].astype(float) * (shots.times + shots.dt) ** spreading
    from_an_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, traces.shape[1]))
    traces *= np.sin(np.pi / 2 * np.minimum(from_an_end / 0.025, 1)) ** 2
    frequency, typical = typical_power(traces, shots.dt, SWELL)
    signal = above_noise(typical)
    most, strong, nearly_all = np.interp([0.9, 0.98, 0.999], np.cumsum(signal) / signal.sum(), frequency)
    high = float(min(fmax or min(nearly_all, 2 * most), frequency[-1]))
    centre = min(float(np.average(frequency, weights=signal)), 0.7 * high)
    low = _LOW_CUT * centre if fmin is None else min(fmin, 0.8 * high)
    return Band(low, centre, min(float(strong), high), high)
