"""The convolution of shots that each stand alone, over flat beds that may all share one dip.

A shot fired a distance y down the cable is taken to be the recorded one, earlier by the dip times y. That makes the
sum over bounces a convolution along the cable, and so a product by wavenumber.
"""

import numpy as np
import scipy

from demultiple.marine.water import Water
from demultiple.prediction.srme.grid import Grid
from demultiple.prediction.srme.operators.obliquity import obliquity
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_ALIKE = 0.5  # The share of uneven beds that a neighbouring shot has in common with the recorded one.
_BEDS = 2.5, 4.5  # periods below the sea floor at which its own pulse gives way to the beds'


class FlatEarth:
    """The beds dip as the sea floor does before the line.

    If the beds are `uneven`, a neighbouring shot shares the sea floor with the recorded one, but only part of the beds.
    """

    def __init__(self, grid: Grid, water: Water, uneven: bool = False) -> None:
        self._grid, self._speed = grid, water.speed
        below = (grid.times - water.arrival(water.midpoints[0], grid.offsets)[:, None]) / water.period
        self._alike = np.interp(below, _BEDS, (1, _ALIKE)).astype(np.float32) if uneven else None
        self._size = scipy.fft.next_fast_len(3 * grid.count)
        phase = (2 * np.pi * water.dips[0] * grid.frequencies[:, None] * grid.offsets).astype(np.float32)
        earlier = np.cos(phase) + 1j * np.sin(phase)
        later, fade = earlier.conj(), np.broadcast_to(grid.fade, phase.shape)
        # The first leg is the shot's own data. Only the primaries, which all have the one dip, are moved.
        self._first, self._second = (fade * earlier, fade * later**2), (fade, fade * later)

    def convolve(
        self, primaries: Array, data: Array, directivity: float, shots: Array | None = None, out: Array | None = None
    ) -> Array:
        grid, chosen = self._grid, np.arange(data.shape[1]) if shots is None else shots
        out = np.empty((grid.bins, len(chosen), grid.count), np.complex64) if out is None else out

        if self._alike is not None:
            primaries = grid.spectra(grid.traces(primaries)[..., : grid.nt] * self._alike)

        def work(some: slice) -> None:
            bounce = obliquity(grid.frequencies[some, None], self._size, grid.dx, self._speed, directivity)
            for k, s in enumerate(chosen):
                product = self._by_wavenumber(data[some, s], *(side[some] for side in self._first))
                product *= bounce
                product *= self._by_wavenumber(primaries[some, s], *(side[some] for side in self._second))
                out[some, k] = scipy.fft.ifft(product, overwrite_x=True)[:, : grid.count]

        threads.each(work, threads.blocks(grid.bins, 8 * self._size))
        return out

    def _by_wavenumber(self, shot: Array, behind: Array, ahead: Array) -> Array:
        """The spectrum of a split spread, whose sides are the `shot` times the factors `behind` and `ahead`."""
        both, count = np.zeros((len(shot), self._size), np.complex64), self._grid.count
        np.multiply(shot, behind, out=both[:, :count])
        both[:, :-count:-1] = (shot * ahead)[:, 1:]
        return scipy.fft.fft(both, overwrite_x=True)
