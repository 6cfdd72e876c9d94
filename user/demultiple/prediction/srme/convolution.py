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

from demultiple.prediction.srme.interpolation import Stencil, along_line
from demultiple.prediction.srme.regular import Grid
from demultiple.prediction.srme.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_GRAZING = 0.005, 2.0  # damp the obliquity's pole: a part of the frequency, and rad/s; more dims wide angles
_GAP = 80  # grid points of zeros between a spread's ends, which its FFT joins; fewer let grazing waves wrap round
_SPAN = 32  # grid points of line whose shots share one product; more multiplies more zeros, at a better rate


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
            back = along_line(self._places, self._positions) if shots is None else None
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

    def _over_line(
        self, start: int, stop: int, left: Array, right: Array, rows: Array, back: Stencil | None, out: Array
    ) -> None:
        """The frequencies `start` to `stop`, for the shots at the grid points `rows`."""
        count, ahead, points = self._grid.count, self._ahead, len(self._onto.sources)
        groups = np.split(np.arange(len(rows)), np.flatnonzero(np.diff((rows[0] - rows) // _SPAN)) + 1)
        stagger = np.concatenate([rows[group] - rows[group[-1]] for group in groups])
        at_rows = Stencil(self._onto.sources[rows], self._onto.weights[rows])
        spreads = np.empty((len(rows), scipy.fft.next_fast_len(ahead + count + _GAP)), np.complex64)
        obliquity = self._obliquity(self._grid.frequencies[start:stop, None], spreads.shape[1])
        bounces, receivers = (np.zeros((len(rows), n + _SPAN), np.complex64) for n in (ahead + count, count))
        product = np.empty((len(rows), count), np.complex64)
        matrix = np.zeros((points + 1, points + count), np.complex64)
        for f in range(start, stop):
            self._split_spreads(left, f, rows, at_rows, spreads)
            dipoles = scipy.fft.fft(spreads, overwrite_x=True)
            dipoles *= obliquity[f - start]
            _by_grid_point(_pairs(scipy.fft.ifft(dipoles, overwrite_x=True)), stagger, ahead, count, _pairs(bounces))
            self._between_points(right, f, matrix)
            for group in groups:
                own, first, end = slice(group[0], group[-1] + 1), rows[group[-1]], rows[group[0]] + count
                block = matrix[first - ahead : end, first:end]
                np.matmul(bounces[own, : len(block)], block, out=receivers[own, : end - first])
            _by_offset(_pairs(receivers), stagger, _pairs(product))
            if back is None:
                out[f] = product
            else:
                _interpolate(product, back, out[f])

    def _split_spreads(self, field: Array, f: int, rows: Array, at_rows: Stencil, out: Array) -> None:
        """One frequency of both sides of the shots at `rows`, in an FFT's order: offsets ahead of the source last."""
        grid, fading = self._grid, slice(self._grid.recorded.stop, self._grid.count)
        _interpolate(field[f], at_rows, out)
        out[:, fading] *= self._fade[fading]
        out[:, grid.count :] = 0
        near = np.empty((len(self._onto.sources), self._ahead + 1), np.complex64)
        _interpolate(field[f], self._onto, near)
        near[self._beyond] *= self._delays[f, :, None]
        _reciprocal(near, rows, self._taper, out)

    def _between_points(self, field: Array, f: int, matrix: Array) -> None:
        """One frequency as a symmetric band matrix, from each grid point to all that a cable would reach."""
        count, points, fading = self._grid.count, len(matrix) - 1, slice(self._grid.recorded.stop, self._grid.count)
        by_offset = matrix.reshape(-1)[: points * (matrix.shape[1] + 1)].reshape(points, -1)  # [i, j] is [i, i + j]
        _interpolate(field[f], self._onto, by_offset)
        by_offset[:, fading] *= self._fade[fading]
        by_offset[self._beyond, :count] *= self._delays[f, :, None]
        _mirror(_pairs(matrix), points, count)


def _pairs(values: Array) -> Array:
    """Complex numbers as single words, which copy several times faster."""
    return values.view(np.uint64)


def _interpolate(rows: Array, stencil: Stencil, out: Array) -> None:
    """Fills as many columns as both arrays have."""
    _weighted_sums(rows.view(np.float32), stencil.sources, stencil.weights, out.view(np.float32))


@kernel
def _weighted_sums(rows: Array, sources: Array, weights: Array, out: Array) -> None:
    width = min(rows.shape[1], out.shape[1])
    for k in range(len(sources)):
        total = out[k]
        for j in range(width):
            total[j] = 0
        for n in range(sources.shape[1]):
            row, weight = rows[sources[k, n]], weights[k, n]
            if weight != 0:
                for j in range(width):
                    total[j] += weight * row[j]


@kernel
def _reciprocal(near: Array, rows: Array, taper: Array, out: Array) -> None:
    for s in range(len(rows)):
        for j in range(1, len(taper)):
            out[s, out.shape[1] - j] = taper[j] * near[rows[s] - j, j]


@kernel
def _mirror(matrix: Array, points: int, count: int) -> None:
    """Copy the band above the diagonal to below it. Eight rows at once fill whole lines of the cache."""
    for first in range(0, points, 8):
        rows = matrix[first : first + 8]
        for j in range(first + 1, min(first + count + 7, points)):
            mirrored, column = matrix[j, first:], np.uint64(j)
            if j >= first + 8:
                for i in range(8):
                    mirrored[i] = rows[i, column]
            else:
                for i in range(j - first):
                    mirrored[i] = rows[i, column]


@kernel
def _by_grid_point(spreads: Array, stagger: Array, ahead: int, count: int, out: Array) -> None:
    for s in range(len(out)):
        leading, trailing, row = spreads[s, spreads.shape[1] - ahead :], spreads[s], out[s, stagger[s] :]
        for j in range(ahead):
            row[j] = leading[j]
        row = row[ahead:]
        for j in range(count):
            row[j] = trailing[j]


@kernel
def _by_offset(receivers: Array, stagger: Array, out: Array) -> None:
    for s in range(len(out)):
        row, wanted = receivers[s, stagger[s] :], out[s]
        for j in range(len(wanted)):
            wanted[j] = row[j]
