"""The convolution of a line of shots, as a product of band matrices at each frequency.

Wavefields are given on the cable's side only. The other side follows by reciprocity, and shots between the recorded
ones by interpolation at constant offset.
"""

import numpy as np
import scipy

from demultiple.marine.interpolation import Stencil, along_line
from demultiple.marine.water import Water
from demultiple.prediction.srme.grid import Grid
from demultiple.prediction.srme.operators import band_matrices
from demultiple.prediction.srme.operators.obliquity import obliquity
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_GAP = 80  # grid points of zeros between a spread's ends, which its FFT joins. With fewer, grazing waves wrap round.
_SPAN = 32  # grid points of line whose shots share one product. More multiplies more zeros, but at a better rate.
_BATCH = 2**17  # matrix elements in one call. Fewer wait for Python's lock, and more miss the processor's cache.


class Line:
    """The operator for shots at `positions`, whose multiples bounce up to `aperture` metres ahead of the source.

    Before and after the line its end shots are repeated, as much later as the sea floor's dips there make them.
    """

    def __init__(self, positions: Array, grid: Grid, water: Water, aperture: float) -> None:
        self._grid, self._speed = grid, water.speed
        self._ahead = min(grid.count - 1, max(2, round(aperture / grid.dx)))
        # The grid keeps in step with as many shots as it can.
        phase = np.angle(np.exp(2j * np.pi * positions / grid.dx).sum()) / (2 * np.pi)
        nodes = np.rint(positions / grid.dx - phase).astype(np.int64)
        # Its points are counted from the head of the line, so that they rise along a cable as its offsets do.
        self._rows = nodes[-1] + self._ahead - nodes
        places = grid.dx * (phase + nodes[-1] + self._ahead - np.arange(self._rows[0] + grid.count))
        self._fade = grid.fade
        leading = np.arange(self._ahead + 1)
        self._taper = self._fade[leading] * np.cos(np.pi / 2 * leading / len(leading), dtype=np.float32) ** 2
        self._onto = along_line(positions, places)
        self._places, self._positions = places[self._rows], positions
        later = water.past_ends(places, positions)
        self._batch = max(1, min(_BATCH // (len(places) * grid.count), grid.bins // 8))
        self._beyond = np.flatnonzero(later)
        self._delays = np.exp(-2j * np.pi * grid.frequencies[:, None] * later[self._beyond]).astype(np.complex64)

    def convolve(
        self, primaries: Array, data: Array, directivity: float, shots: Array | None = None, out: Array | None = None
    ) -> Array:
        """The product is formed at each shot's nearest grid point, and moved to the shot if all were asked for."""
        rows = self._rows if shots is None else self._rows[shots]
        out = np.empty((self._grid.bins, len(rows), self._grid.count), np.complex64) if out is None else out
        unmoved = Stencil(np.arange(len(rows))[:, None], np.ones((len(rows), 1), np.float32))
        back = along_line(self._places, self._positions) if shots is None else unmoved
        fields, batches = (np.ascontiguousarray(field) for field in (primaries, data)), -(-len(out) // self._batch)
        threads.over_range(self._over_frequencies, batches, *fields, rows, directivity, back, out)
        return out

    def _over_frequencies(
        self,
        start: int,
        stop: int,
        primaries: Array,
        data: Array,
        rows: Array,
        directivity: float,
        back: Stencil,
        out: Array,
    ) -> None:
        """The batches of frequencies `start` to `stop`, for the shots at the grid points `rows`."""
        count, ahead, points, batch = self._grid.count, self._ahead, len(self._onto.sources), self._batch
        groups = np.split(np.arange(len(rows)), np.flatnonzero(np.diff((rows[0] - rows) // _SPAN)) + 1)
        stagger = np.concatenate([rows[group] - rows[group[-1]] for group in groups])
        size = scipy.fft.next_fast_len(ahead + count + _GAP)
        frequencies = self._grid.frequencies[:, None, None]
        buffers = [np.zeros((batch, len(rows), n), np.complex64) for n in (size, ahead + count + _SPAN, count + _SPAN)]
        buffers.append(np.zeros((batch, points + 1, points + count), np.complex64))
        onto = self._onto.sources, self._onto.weights
        for first in range(start * batch, stop * batch, batch):
            some = slice(first, first + batch)
            spreads, bounces, receivers, matrices = (buffer[: len(frequencies[some])] for buffer in buffers)
            ends = self._beyond, self._delays[some]
            band_matrices.split_spreads(primaries[some], *onto, *ends, rows, self._fade, self._taper, spreads)
            dipoles = scipy.fft.fft(spreads, overwrite_x=True)
            dipoles *= obliquity(frequencies[some], size, self._grid.dx, self._speed, directivity)
            band_matrices.by_grid_point(scipy.fft.ifft(dipoles, overwrite_x=True), stagger, ahead, count, bounces)
            band_matrices.between_points(data[some], *onto, *ends, self._fade, matrices)
            for group in groups:
                own, low, high = slice(group[0], group[-1] + 1), rows[group[-1]], rows[group[0]] + count
                blocks = matrices[:, low - ahead : high, low:high]
                np.matmul(bounces[:, own, : high - low + ahead], blocks, out=receivers[:, own, : high - low])
            band_matrices.by_offset(receivers, stagger, back.sources, back.weights, out[some])
