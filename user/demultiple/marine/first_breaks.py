"""The speed at which first arrivals cross a spread. In marine records it is the water's, which checks the offsets.

No arrival is picked. Each trace becomes a curve of onsets, which is high where its energy rises suddenly, and that
curve is averaged along trial moveouts. A score is thus the usual rise of energy in powers of ten.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.runtime.arrays import Array

_FLOOR = 1e-5  # of a trace's peak energy, below which a rise does not count
_LATEST_SOURCE = 0.2  # s by which a source may fire after time zero
_SPEED_ERRORS = np.linspace(0.95, 1.05, 9)  # factors by which the water's speed, or the offsets, may be off
_SPEEDS = np.geomspace(100, 200_000, 380)  # m/s, in steps of 2 %


@dataclass(frozen=True)
class Onsets:
    """`rises` (trace, time) from time zero on, at the traces' `distances` in metres. Times are in seconds."""

    rises: Array
    distances: Array
    dt: float
    period: float

    @classmethod
    def of(cls, traces: Array, distances: Array, dt: float, period: float) -> "Onsets":
        """The energy of the period after each sample is compared with that of the three periods before it."""
        length, now = max(2, round(period / dt)), np.arange(traces.shape[1])
        energy = np.square(traces / np.abs(traces).max(axis=1, keepdims=True), dtype=float)
        sums = np.pad(np.cumsum(energy, axis=1), ((0, 0), (1, 0)))
        first, stop = np.maximum(now - 3 * length, 0), np.minimum(now + length, len(now))
        after, before = (
            (sums[:, stop] - sums[:, now]) / length,
            (sums[:, now] - sums[:, first]) / np.maximum(now - first, 1),
        )
        rises = np.log10((after + _FLOOR) / (before + _FLOOR)).clip(-1, 3)
        rises[:, :2] = rises[:, -1] = 0  # the ends also stand for the times outside the record
        return cls(rises, distances, dt, period)

    def nearer_half(self) -> "Onsets":
        near = self.distances <= np.median(self.distances)
        return Onsets(self.rises[near], self.distances[near], self.dt, self.period)

    def straight(self, speed: float) -> float:
        """The score of a wave that runs along the spread at about that speed, from a source that may fire late."""
        return float(
            self._along(self._delays()[:, None, None] + self.distances / (speed * _SPEED_ERRORS[:, None])).max()
        )

    def too_early(self, speed: float) -> tuple[float, float]:
        """For the clearest wave of that speed that seems to start well before time zero: by how long, and its score."""
        leads = np.arange(4 * self.period, self.distances.min() / speed + self.period, self.period / 3)
        scores = self._along(self.distances / speed - leads[:, None])
        return (float(leads[scores.argmax()]), float(scores.max())) if len(leads) else (0.0, 0.0)

    def curved(self, speed: float) -> float:
        """The score of the best reflection from a level floor, under water of that speed."""
        vertical = np.arange(0, self.dt * self.rises.shape[1], self.period / 2)[:, None]
        return max(
            float(self._along(delay + np.hypot(vertical, self.distances / speed)).max()) for delay in self._delays()
        )

    def clearest(self) -> tuple[float, float]:
        """The speed and the score of the clearest straight arrival that starts at the source as it fires."""
        travel = self.distances / _SPEEDS[:, None]
        span, delays = np.ptp(travel, axis=1), self._delays()
        scores = np.array([self._along(delay + travel) * (delay <= span / 4 + self.period) for delay in delays])
        best = scores.max(axis=0) * (span > 3 * self.period)  # a flatter event could as well be a reflection
        return float(_SPEEDS[best.argmax()]), float(best.max())

    def _delays(self) -> Array:
        return np.arange(-2 * self.period, min(_LATEST_SOURCE, 20 * self.period), self.period / 3)

    def _along(self, times: Array) -> Array:
        """The mean rise along each moveout in `times` (..., trace)."""
        samples = np.rint(times / self.dt).clip(0, self.rises.shape[1] - 1).astype(int)
        return self.rises[np.arange(len(self.distances)), samples].mean(axis=-1)
