"""How a line is shown: its scale, its gain and its sampling, all decided by the first live gather."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc import drawing
from demultiple.qc.report import views
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import normalise
from demultiple.transforms.spectrum import measure_band
from demultiple.transforms.windows import window_sums

_LONGEST = 1600  # samples a trace; longer traces are resampled
_ONSET = 0.1  # of the energy has come by the first arrival, which is earlier at the near end


@dataclass(frozen=True)
class Look:
    """`full` is the data's time axis, in seconds, and `scale` their RMS. `near` is -1 if the last trace is nearest."""

    full: Axis
    scale: float = 1.0
    seconds: float = 0.04  # the dominant period
    tpow: float = 0.0
    near: int = 0

    @classmethod
    def of(cls, data: Array, time: Axis, tpow: float | None) -> Self:
        unit, scale = normalise(data)
        power = unit.astype(float) ** 2
        halves = [part.sum(axis=0) for part in np.array_split(power, 2)]
        first, last = (np.argmax(np.cumsum(half) > _ONSET * half.sum()) for half in halves)
        near = -1 if 0 < last < first else 0
        tpow = _decay(halves[near], time) if tpow is None else tpow
        unit *= _gain(time, tpow)
        return cls(time, scale, measure_band(unit, unit[None]).period_samples * time.d, tpow, near)

    @property
    def resampling(self) -> int:
        return math.ceil(self.full.n / _LONGEST)

    @property
    def time(self) -> Axis:
        """The axis of the traces as they are shown."""
        return replace(self.full, n=math.ceil(self.full.n / self.resampling), d=self.full.d * self.resampling)

    @property
    def period(self) -> float:
        """In samples of `time`."""
        return self.seconds / self.time.d

    @property
    def gain(self) -> Array:
        """For each sample of `time`."""
        return _gain(self.full, self.tpow)[:: self.resampling]

    def gained(self, pair: Array) -> Array:
        return (pair.astype(float) / self.scale * _gain(self.full, self.tpow)).astype(np.float32)

    def resampled(self, pair: Array) -> Array:
        return scipy.signal.resample_poly(pair, 1, self.resampling, axis=-1) if self.resampling > 1 else pair

    def section(self, title: str, pair: Array, places: Array | None, label: str, unit: str, most: int) -> views.Panel:
        """Gained traces before and after, laid at their `places` in at most `most` columns."""
        layers, across = views.arrange(views.layers_of(pair), places, label, unit, most)
        clip = drawing.clip_of([layers[0]], 98)
        return views.Panel(title, layers, across, self.time, clip, amplitude=self.scale / self.gain.astype(float))


def _gain(time: Axis, tpow: float) -> Array:
    reach = np.abs(time.coordinates) + time.d
    return np.maximum((reach / reach.max()) ** tpow, 1e-20).astype(np.float32)


def _decay(power: Array, time: Axis) -> float:
    """The power of time, from 0 to 2 in halves, that evens out the amplitudes after their peak."""
    level = window_sums(power, time.n / 10, 0)
    late = (np.arange(time.n) >= level.argmax()) & (level > 1e-8 * level.max()) & (time.coordinates > 0)
    if late.sum() < 3:
        return 0.0
    slope = np.polyfit(np.log(time.coordinates[late]), np.log(level[late]) / 2, 1)[0]
    return float(np.clip(round(-2 * slope) / 2, 0, 2))
