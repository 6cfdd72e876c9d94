"""The convolution of two wavefields over the sea surface (Verschuur, Berkhout and Wapenaar 1992).

For each frequency, with s the source, r the receiver and k the place of the bounce,

    out[s, r] = sum over k of (left O)[s, k] right[k, r]

O is the obliquity, exp(-b kx^2) / cos(angle): a bounce turns pressure into a dipole source, which takes one cosine,
and the two ghosts that the sum counts twice hold one each. The directivity b is the next term of those ghosts,
(gun depth^2 + cable depth^2) / 6, less what long arrays of guns and hydrophones take.

Wavefields are given on the cable's side only; the other side follows by reciprocity, and shots between the recorded
ones by interpolation at constant offset.
"""

import numpy as np
import scipy

from demultiple.prediction.srme import bands
from demultiple.prediction.srme.interpolation import Stencil, along_line
from demultiple.prediction.srme.regular import Grid
from demultiple.prediction.srme.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_GRAZING = 0.005, 2.0  # damp the obliquity's pole: a part of the frequency, and rad/s; more dims wide angles
_GAP = 80  # grid points of zeros between a spread's ends, which its FFT joins; fewer let grazing waves wrap round
_SPAN = 32  # grid points of line whose shots share one product; more multiplies more zeros, at a better rate
_BATCH = 2**17  # grid points times offsets times frequencies in one call; fewer wait for the GIL, more miss the cache


class Surface:
    """The sea surface over shots at `positions`. One shot stands for a flat earth.

    Before and after the line its end shots are repeated, as much later as the sea floor's `dips` there make them.
    """

    def __init__(
        self, positions: Array, grid: Grid, water: Water, aperture: float, dips: tuple[float, float] = (0, 0)
    ) -> None:
        self._grid, self._speed, self._flat = grid, water.speed, len(positions) == 1
        self.directivity = 0.0
        if grid.count == 1 or self._flat:
            return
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
        beyond = places - np.clip(places, positions[0], positions[-1])
        later = np.maximum(beyond * np.where(beyond < 0, *dips), -0.5 * water.floor.min())
        self._batch = max(1, min(_BATCH // (len(places) * grid.count), grid.bins // 8))
        self._beyond = np.flatnonzero(later)
        self._delays = np.exp(-2j * np.pi * grid.frequencies[:, None] * later[self._beyond]).astype(np.complex64)

    def convolve(self, left: Array, right: Array, shots: Array | None = None, out: Array | None = None) -> Array:
        """The product for the rising `shots`, or all. `out` may be `left`.

        It is formed at each shot's nearest grid point, and then moved to the shot itself if all were asked for.
        """
        grid, chosen = self._grid, slice(None) if shots is None else shots
        out = np.empty(left[:, chosen].shape, np.complex64) if out is None else out
        if grid.count == 1:
            np.multiply(left[:, chosen], right[:, chosen], out=out)
        elif self._flat:
            out[:, 0] = self._over_flat_earth(left[:, 0], right[:, 0])
        else:
            rows = self._rows[chosen]
            unmoved = Stencil(np.arange(len(rows))[:, None], np.ones((len(rows), 1), np.float32))
            back = along_line(self._places, self._positions) if shots is None else unmoved
            left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
            threads.over_range(self._over_line, -(-grid.bins // self._batch), left, right, rows, back, out)
        return out

    def by_directivity(self, product: Array) -> Array:
        """The derivative of a product by the directivity, were the angle at the bounce that at the receiver."""
        grid = self._grid
        wavenumber = np.pi * np.arange(grid.count) / (grid.count * grid.dx)
        squared = np.minimum(wavenumber, 2 * np.pi * grid.frequencies[:, None, None] / self._speed) ** 2
        plane_waves = scipy.fft.dct(product, workers=threads.count())
        plane_waves *= -squared.astype(np.float32)
        return scipy.fft.idct(plane_waves, overwrite_x=True, workers=threads.count())

    def _obliquity(self, frequency: Array | float, size: int) -> Array:
        wavenumber = 2 * np.pi * scipy.fft.fftfreq(size, self._grid.dx)
        k = (2 * np.pi * frequency * (1 - 1j * _GRAZING[0]) - 1j * _GRAZING[1]) / self._speed
        secant = 1j * k / np.sqrt(wavenumber**2 - k**2)
        return (secant * np.exp(-self.directivity * np.minimum(wavenumber**2, k.real**2))).astype(np.complex64)

    def _over_flat_earth(self, left: Array, right: Array) -> Array:
        count = self._grid.count
        size = scipy.fft.next_fast_len(4 * count)

        def by_wavenumber(field: Array) -> Array:
            both = np.zeros((len(field), size), np.complex64)
            both[:, :count] = field * self._grid.fade
            both[:, :-count:-1] = both[:, 1:count]
            return scipy.fft.fft(both, overwrite_x=True)

        product = by_wavenumber(left) * by_wavenumber(right) * self._obliquity(self._grid.frequencies[:, None], size)
        return scipy.fft.ifft(product, overwrite_x=True)[:, :count]

    def _over_line(
        self, start: int, stop: int, left: Array, right: Array, rows: Array, back: Stencil, out: Array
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
            bands.split_spreads(left[some], *onto, *ends, rows, self._fade, self._taper, spreads)
            dipoles = scipy.fft.fft(spreads, overwrite_x=True)
            dipoles *= self._obliquity(frequencies[some], size)
            bands.by_grid_point(scipy.fft.ifft(dipoles, overwrite_x=True), stagger, ahead, count, bounces)
            bands.between_points(right[some], *onto, *ends, self._fade, matrices)
            for group in groups:
                own, low, high = slice(group[0], group[-1] + 1), rows[group[-1]], rows[group[0]] + count
                blocks = matrices[:, low - ahead : high, low:high]
                np.matmul(bounces[:, own, : high - low + ahead], blocks, out=receivers[:, own, : high - low])
            bands.by_offset(receivers, stagger, back.sources, back.weights, out[some])
