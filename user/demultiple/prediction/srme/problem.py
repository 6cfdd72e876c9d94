"""The data of some shots on a regular grid, with all that their convolution needs."""

from dataclasses import dataclass

import numpy as np

from demultiple.marine.band import Band
from demultiple.marine.water import Water
from demultiple.prediction.srme.grid import Grid
from demultiple.prediction.srme.operators import Operator
from demultiple.runtime.arrays import Array

FITTED_PERIODS = 70  # below the first multiple. Later multiples are faint and poorly predicted.
_UNEVEN_PERIODS = 24  # The same over uneven beds, since the deeper they lie, the more they change along the line.
_FITTED_TRACES = 1200  # in the shots that the wavelet is fitted to. More average over more primaries, and cost more.


@dataclass(frozen=True)
class Problem:
    """The wavefield `data` of shots at `positions`. The `covered` shots have recorded neighbours for their bounces.

    `mask` (shot, offset, time) is zero on samples that stay out of every fit. The beds under a lone gather
    may be `uneven`.
    """

    data: Array
    positions: Array
    covered: range
    grid: Grid
    operator: Operator
    water: Water
    band: Band
    mask: Array | None = None
    uneven: bool = False

    @property
    def period(self) -> float:
        """The dominant period in samples."""
        return self.band.period / self.grid.dt

    @property
    def sample(self) -> Array:
        """The shots that fits are made on, spread evenly over the covered ones."""
        count = min(len(self.covered), max(6, _FITTED_TRACES // self.grid.count))
        return np.unique(np.linspace(self.covered[0], self.covered[-1], 2 * count + 1)[1::2].round().astype(int))

    def may_hold_multiples(self, shots: Array | slice) -> Array:
        return self.water.below(self.positions[shots, None], self.grid.offsets, self.grid.times, 2)

    def fitted(self, shots: Array) -> Array:
        """The weights (shot, recorded offset, time) of the samples that count in a fit."""
        last = self.water.arrival(self.positions[shots, None], self.grid.offsets, 2)[..., None]
        last += (_UNEVEN_PERIODS if self.uneven else FITTED_PERIODS) * self.water.period
        weights = self.may_hold_multiples(shots) * (self.grid.times < last)
        return np.ascontiguousarray(
            (weights if self.mask is None else weights * self.mask[shots])[:, self.grid.recorded]
        )

    def recorded(self, field: Array) -> Array:
        """The traces (shot, offset, time) of a wavefield, at the offsets and times that were recorded."""
        return self.grid.traces(field[..., self.grid.recorded])[..., : self.grid.nt]
