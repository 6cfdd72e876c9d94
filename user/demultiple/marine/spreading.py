"""The power of time that gives records the spreading which a prediction assumes, whatever gain they were given.

A fit to the multiples measures that power, but errs low wherever late multiples are poorly predicted. So records that
show themselves to be raw keep a point source's spreading unless the fit is very sure.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.marine.shots import Shots
from demultiple.runtime.arrays import Array

_RAW_DECAY = 1.5  # Raw marine records fade at least as fast as time to this power. Slower ones were probably gained.
_FASTEST_WAVE = 5000.0  # m/s. Before a wave of this speed can arrive, a trace holds only noise.
_USUAL_GAIN = 1.75  # The power of time that is assumed of records which fade too slowly.


@dataclass(frozen=True)
class Guess:
    power: float
    error: float

    def improved(self, measured: float, error: float) -> float:
        """The mean of this guess and a measurement, each weighted by its precision."""
        return self.power + (measured - self.power) * self.error**2 / (self.error**2 + error**2)


def guess(records: Shots) -> Guess:
    """The power that suits raw records, or a lower one if the near traces fade too slowly to be raw."""
    near = records.traces[:, records.nearest_channels(8)].reshape(-1, len(records.times)).astype(float)
    typical = np.quantile(np.abs(np.diff(near / (np.abs(near).max() + 1e-300))), 0.7, axis=0)
    ceiling = np.maximum.accumulate(typical[::-1])[::-1]  # the largest amplitude still to come

    def decay(samples: Array) -> float:
        return -float(np.polyfit(np.log(samples + 1), np.log(ceiling[samples] + 1e-9), 1)[0])

    # Deep water hides the early decay, and noise the late one, so the faster of the two counts.
    end = np.flatnonzero(ceiling).max(initial=8) * 9 // 10
    first_break = np.clip(np.argmax(typical > 0.03 * typical.max()), 1, end // 2)
    fastest = max(decay(np.geomspace(first_break, end).astype(int)), decay(np.arange(end // 4, end)))
    raw = 1.0 if records.is_section else 0.5  # A section's prediction assumes plane waves, and any other a line source.
    if fastest > _RAW_DECAY - 1 and _noise_is_steady(records):
        return Guess(raw, 0.12)
    return Guess(raw, 0.18) if fastest > _RAW_DECAY else Guess(raw - _USUAL_GAIN, 0.7)


def _noise_is_steady(records: Shots) -> bool:
    """Whether the far traces hold noise before their first arrival, and it does not grow as a gain would make it."""
    far = np.argsort(np.abs(records.nominal))[-max(1, len(records.nominal) // 4) :]
    quiet = int(np.abs(records.nominal[far]).min() / _FASTEST_WAVE / records.dt)
    noise = np.abs(np.diff(records.traces[:, far, :quiet][records.live[:, far]]))
    if quiet < 16 or not noise.size:
        return False
    early, late = np.median(noise[:, quiet // 5 : quiet // 2]), np.median(noise[:, 2 * quiet // 3 :])
    return bool(0 < late < 1.4 * early)
