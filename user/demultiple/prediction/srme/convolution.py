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

from demultiple.prediction.srme import interpolation
from demultiple.prediction.srme.regular import Grid
from demultiple.prediction.srme.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_GRAZING = 0.005, 2.0  # the obliquity's pole is damped by this part of the frequency and this much more, in rad/s
_SPAN = 48  # grid points of line whose shots share one product; more multiplies more zeros, at a better rate


class Surface:
    """The sea surface over shots at `positions`. One shot stands for a flat earth."""

    def __init__(self, positions: Array, grid: Grid, water: Water, aperture: float) -> None:
        self._grid, self._speed, self._flat = grid, water.speed, len(positions) == 1
        self.directivity = 0.0
        if grid.count == 1 or self._flat:
            return
        self._ahead = min(grid.count - 1, max(2, round(aperture / grid.dx)))
        # The grid keeps in step with as many shots as it can.
        phase = np.angle(np.exp(2j * np.pi * positions / grid.dx).sum()) / (2 * np.pi)
        nodes = np.rint(positions / grid.dx - phase).astype(np.int64)
        self._rows = nodes - nodes[0] + grid.count
        places = grid.dx * (phase + nodes[0] - grid.count + np.arange(self._rows[-1] + self._ahead + 1))
        self._onto = interpolation.along_line(positions, places)
        self._places, self._positions = places[self._rows], positions
        # Beyond the ends of the line its last shots are repeated, as much later as the sea floor goes on dipping.
        later = water.deepening(places - np.clip(places, positions[0], positions[-1]))
        self._beyond = np.flatnonzero(later)
        self._delays = np.exp(-2j * np.pi * grid.frequencies[:, None] * later[self._beyond]).astype(np.complex64)

    def convolve(self, left: Array, right: Array, shots: Array | None = None, out: Array | None = None) -> Array:
        """The product for the rising `shots`, or all. `out` may be `left`.

        It is formed at each shot's nearest grid point, and then moved to the shot itself if all were asked for.
        """
        grid, chosen = self._grid, slice(None) if shots is None else shots
        out = np.empty_like(left[:, chosen]) if out is None else out
        if grid.count == 1:
            np.multiply(left[:, chosen], right[:, chosen], out=out)
        elif self._flat:
            out[:, 0] = self._over_flat_earth(left[:, 0], right[:, 0])
        else:
            back = interpolation.along_line(self._places, self._positions) if shots is None else None
            threads.over_range(self._over_line, grid.bins, left, right, self._rows[chosen], back, out)
        return out

    def by_directivity(self, product: Array) -> Array:
        """The derivative of a product by the directivity, were the angle at the bounce that at the receiver."""
        grid = self._grid
        wavenumber = np.pi * np.arange(grid.count) / (grid.count * grid.dx)
        squared = np.minimum(wavenumber, 2 * np.pi * grid.frequencies[:, None, None] / self._speed) ** 2
        return scipy.fft.idct(scipy.fft.dct(product) * -squared.astype(np.float32))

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

    def _at_every_point(self, field: Array, f: int, band: Array) -> None:
        """Fill `band` (grid point, offset) with one frequency of a wavefield."""
        _interpolate(field[f].view(np.float32), self._onto.sources, self._onto.weights, band.view(np.float32))
        band[self._beyond] *= self._delays[f, :, None]

    def _over_line(
        self,
        start: int,
        stop: int,
        left: Array,
        right: Array,
        rows: Array,
        back: interpolation.Stencil | None,
        out: Array,
    ) -> None:
        grid, onto, count = self._grid, self._onto, self._grid.count
        groups = np.split(np.arange(len(rows)), np.flatnonzero(np.diff((rows - rows[0]) // _SPAN)) + 1)
        corners = np.concatenate([np.full(len(g), rows[g[0]] - count + 1) for g in groups])
        size = scipy.fft.next_fast_len(count + _SPAN + self._ahead + 16)
        ahead = np.arange(count) / (self._ahead + 1)
        fade, tapered = grid.fade, grid.fade * np.cos(np.pi / 2 * np.minimum(ahead, 1)).astype(np.float32) ** 2
        obliquity = self._obliquity(grid.frequencies[start:stop, None], size)
        matrix = np.zeros((len(onto.sources), len(onto.sources)), np.complex64)
        band, product = np.empty((len(matrix), count), np.complex64), np.empty((len(rows), count), np.complex64)
        for f in range(start, stop):
            self._at_every_point(left, f, band)
            sources = np.zeros((len(rows), size), np.complex64)
            _split_spreads(band, rows, corners, fade, tapered[: self._ahead + 1], sources)
            sources = scipy.fft.fft(sources, overwrite_x=True)
            sources *= obliquity[f - start]
            sources = scipy.fft.ifft(sources, overwrite_x=True)
            if right is not left:
                self._at_every_point(right, f, band)
            _symmetric(band, fade, matrix)
            for group in groups:
                own, low, high = slice(group[0], group[-1] + 1), corners[group[0]], rows[group[-1]] + 1
                block = sources[own, : high + self._ahead - low] @ matrix[low : high + self._ahead, low:high]
                _by_offset(block, rows[own] - low, product[own])
            if back is None:
                out[f] = product
            else:
                _interpolate(product.view(np.float32), back.sources, back.weights, out[f].view(np.float32))


@kernel
def _interpolate(rows: Array, sources: Array, weights: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = 0
        for n in range(sources.shape[1]):
            row, weight = rows[sources[k, n]], weights[k, n]
            if weight != 0:
                for j in range(len(row)):
                    out[k, j] += weight * row[j]


@kernel
def _split_spreads(band: Array, rows: Array, corners: Array, behind: Array, ahead: Array, out: Array) -> None:
    """Both sides of the shots at the grid points `rows`; the first column of each is at grid point `corners`."""
    for s in range(len(rows)):
        row, centre = rows[s], rows[s] - corners[s]
        for j in range(len(behind)):
            out[s, centre - j] = behind[j] * band[row, j]
        for j in range(1, len(ahead)):
            out[s, centre + j] = ahead[j] * band[row + j, j]


@kernel
def _symmetric(band: Array, fade: Array, matrix: Array) -> None:
    """From (source, offset) to (source, receiver), on both sides. Eight rows at once keep the mirror in the cache."""
    for first in range(0, len(band), 8):
        for j in range(band.shape[1]):
            for i in range(max(first, j), min(first + 8, len(band))):
                matrix[i, i - j] = matrix[i - j, i] = fade[j] * band[i, j]


@kernel
def _by_offset(block: Array, centres: Array, out: Array) -> None:
    for s in range(len(out)):
        for j in range(out.shape[1]):
            out[s, j] = block[s, centres[s] - j]
