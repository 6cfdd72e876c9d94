"""Volumes at zero offset, one for each class of offsets, fitted to the recorded traces by least squares.

A trace of any offset and azimuth follows from them by inverse dip moveout and inverse normal moveout. That carries
dipping events, and the diffractions of a rough floor, from the azimuth that was sailed to any other (Biondi, Fomel and
Chemingui 1998). Dip moveout is a shift of phase over wavenumbers and the frequencies of logarithmic time (Zhou, Mason
and Greenhalgh 1996), so each of those frequencies is fitted by itself.

The fit expects the volumes to change slowly and evenly with offset, which extends them to the near offsets that were
not recorded. It also expects the dips that are strongest in the data, which fills the gaps between sublines.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from demultiple.marine import interpolation
from demultiple.prediction.srme.areal.interpolation.moveout import Moveout
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

CLASS = 3.6  # cells from one class of offsets to the next. Fewer follow errors of moveout better, and cost more.
_ARC = 6.0  # cells of arc within which the recorded traces of a class share one azimuth
_MOST_AZIMUTHS = 12
_MARGIN = 5  # cells around the midpoints, so that the transforms do not wrap one edge onto the other
_ALIKE = ((1.0, 6.0), (0.3, 2.0), (0.05, 0.1))  # The variance that classes share, and over how many of them.
_SHARPNESS = 0.25  # The power of the data's spectrum that is expected. More fills gaps, and loses diffractions.
_DAMPING = 0.005  # of the fold
_ITERATIONS = 7
_COARSE = 1.2  # samples, by which logarithmic time steps at the end of the record, where the band is narrowest
_USED = 0.8  # of the frequencies. Conditioned traces hold nothing in the rest.
_TOGETHER = 16  # frequencies that are solved at once


@dataclass(frozen=True)
class Volumes:
    """`spectra` (class, y, x, frequency) are over wavenumbers and the frequencies of logarithmic time.

    They are those of cubic splines on nodes `cell` metres apart from the place `corner` on. Class k has the offset
    k times `step`. Logarithmic time has `size` samples, `interval` apart from the time `earliest` on.
    """

    spectra: Array
    corner: complex
    cell: float
    step: float
    earliest: float
    interval: float
    size: int

    @property
    def wavenumbers(self) -> Array:
        """(y, x), as kx + i ky in radians a metre."""
        ky, kx = (2 * np.pi * scipy.fft.fftfreq(count, self.cell) for count in self.spectra.shape[1:3])
        return kx + 1j * ky[:, None]

    @property
    def frequencies(self) -> Array:
        angular = 2 * np.pi * np.arange(self.spectra.shape[3]) / (self.size * self.interval)
        return np.maximum(angular, 1).astype(np.float32)

    @property
    def smoothing(self) -> Array:
        """(y, x, 1): what bilinear interpolation keeps of each wavenumber. A cubic spline keeps the square of it."""
        turns = self.wavenumbers * self.cell / (2 * np.pi)
        return np.square(np.sinc(turns.real) * np.sinc(turns.imag), dtype=np.float32)[..., None]

    def at_azimuth(self, number: int, azimuth: float, times: Array) -> Array:
        """One class (y, x, time) after normal moveout, sharpened so that bilinear interpolation restores it."""
        spectra = inverse_dip_moveout(self.wavenumbers, self.frequencies, number * self.step * np.exp(1j * azimuth))
        spectra *= self.spectra[number]
        spectra *= self.smoothing
        nodes = scipy.fft.irfft(scipy.fft.ifft2(spectra, axes=(0, 1), norm="ortho", overwrite_x=True), self.size)
        places = np.log(np.maximum(times, 1e-9) / self.earliest) / self.interval
        return interpolation.at_times(nodes.reshape(-1, self.size), places[None]).reshape(*nodes.shape[:2], -1)


class _Sector(NamedTuple):
    """The `traces` that draw on one class at about one azimuth, with the first nodes and the weights of each."""

    traces: Array
    rows: Array
    columns: Array
    row_weights: Array
    column_weights: Array


def fit(traces: Array, midpoints: Array, offsets: Array, floors: Array, moveout: Moveout, cell: float) -> Volumes:
    """`offsets` are vectors, and `floors` are the sea floor's two-way times under the midpoints."""
    corner = complex(midpoints.real.min(), midpoints.imag.min()) - _MARGIN * cell * (1 + 1j)
    nodes, classes = (midpoints - corner) / cell, np.abs(offsets) / (CLASS * cell)
    shape = [scipy.fft.next_fast_len(int(a.max()) + _MARGIN + 1) for a in (nodes.imag, nodes.real)]
    end, earliest = traces.shape[1] * moveout.dt, 0.5 * float(floors.min())
    interval = _COARSE * moveout.dt / end
    times = earliest * np.exp(np.arange(0, np.log(end / earliest), interval))
    size = scipy.fft.next_fast_len(int(1.1 * len(times)) + 1, real=True)
    count = int(_USED * size / 2) + 1
    data = np.empty((len(traces), count), np.complex64)

    def transform(some: slice) -> None:
        flat = moveout.corrected(traces[some], np.abs(offsets[some]), floors[some], times)
        data[some] = scipy.fft.rfft(flat, size)[:, :count]

    threads.each(transform, threads.blocks(len(traces), size))
    spectra = np.zeros((int(classes.max()) + 2, *shape, count), np.complex64)
    volumes = Volumes(spectra, corner, cell, CLASS * cell, earliest, interval, size)
    problem = Problem(volumes, nodes, offsets, steepest=1 / (moveout.speed * earliest))

    def solve(some: slice) -> None:
        spectra[..., some] = problem.solve(np.ascontiguousarray(data[:, some]), volumes.frequencies[some])

    threads.each(solve, [slice(first, first + _TOGETHER) for first in range(0, count, _TOGETHER)])
    return volumes


class Problem:
    """The least-squares problem. Its unknowns are independent modes of the change with offset, each of variance one.

    No wave in the water has a wavenumber above `steepest` times its frequency in logarithmic time.
    """

    def __init__(self, volumes: Volumes, nodes: Array, offsets: Array, steepest: float) -> None:
        self._volumes, self._steepest, self._traces = volumes, steepest, len(nodes)
        count, classes = len(volumes.spectra), np.abs(offsets) / volumes.step
        self._sectors = [sector for number in range(count) for sector in _sectors(number, classes, nodes, offsets)]

        # The traces for each node that link two classes. With a fold that was even, these would be the whole problem.
        shares = scipy.sparse.csr_array(np.maximum(0, 1 - np.abs(classes[:, None] - np.arange(count))))
        folds = (shares.T @ shares).toarray() / (4 * len(np.unique(np.round(nodes / 2))))
        self._damping = np.float32(_DAMPING * folds.sum() / count)
        # Reciprocity makes the volumes an even function of offset.
        k = np.arange(count)
        covariance = sum(v * np.exp(-0.5 * ((k + s * k[:, None]) / n) ** 2) for v, n in _ALIKE for s in (-1, 1))
        variances, modes = np.linalg.eigh(covariance)
        modes *= np.sqrt(np.abs(variances))
        strengths, turn = np.linalg.eigh(modes.T @ folds @ modes)
        self._modes = (modes @ turn).astype(np.float32)
        self._strengths = np.abs(strengths).astype(np.float32)[:, None, None, None]

    def solve(self, data: Array, frequencies: Array) -> Array:
        """The spectra (class, y, x, frequency) that fit `data` (trace, frequency), by conjugate gradients."""
        volumes, damping = self._volumes, self._damping
        turns = self.turns(frequencies)
        descent = self.adjoint(data, turns)
        expected = self._expected(descent, frequencies)
        descent *= expected
        inverse = 1 / (self._strengths * (expected * volumes.smoothing**2) ** 2 + damping)
        modes, direction = np.zeros_like(descent), descent * inverse
        size = _dots(descent, direction)
        for done in range(1, _ITERATIONS + 1):
            change = self.forward(direction * expected, turns)
            step = size / (_dots(change, change) + damping * _dots(direction, direction))
            modes += step * direction
            if done < _ITERATIONS:
                data = data - step * change
                descent = self.adjoint(data, turns) * expected - damping * modes
                conditioned = descent * inverse
                size, before = _dots(descent, conditioned), size
                direction = conditioned + size / before * direction
        return _mixed(self._modes, modes * expected)

    def turns(self, frequencies: Array) -> list[Array]:
        """The dip moveout of each sector."""
        wavenumbers, step = self._volumes.wavenumbers, self._volumes.step
        return [
            inverse_dip_moveout(wavenumbers, frequencies, number * step * unit) for number, unit, _ in self._sectors
        ]

    def forward(self, modes: Array, turns: list[Array]) -> Array:
        spectra, data = _mixed(self._modes, modes), np.zeros((self._traces, modes.shape[-1]), np.complex64)
        for (number, _, sector), turn in zip(self._sectors, turns, strict=True):
            nodes = scipy.fft.ifft2(spectra[number] * turn, axes=(0, 1), norm="ortho", overwrite_x=True)
            _gather(nodes.view(np.float32), sector, data.view(np.float32))
        return data

    def adjoint(self, data: Array, turns: list[Array]) -> Array:
        spectra = np.zeros((*self._volumes.spectra.shape[:3], data.shape[-1]), np.complex64)
        for (number, _, sector), turn in zip(self._sectors, turns, strict=True):
            nodes = np.zeros_like(turn)
            _scatter(nodes.view(np.float32), sector, data.view(np.float32))
            spectra[number] += scipy.fft.fft2(nodes, axes=(0, 1), norm="ortho", overwrite_x=True) * turn.conj()
        return _mixed(self._modes.T, spectra)

    def _expected(self, stacked: Array, frequencies: Array) -> Array:
        """The amplitude (y, x, frequency) that is expected of each wavenumber, given the `stacked` data."""
        cell, wavenumbers = self._volumes.cell, np.abs(self._volumes.wavenumbers).astype(np.float32)[..., None]
        power = np.sum(stacked.real**2 + stacked.imag**2, axis=0)
        power = scipy.ndimage.gaussian_filter(power, (1, 1, 1.5), mode=("wrap", "wrap", "nearest"))
        seen = (power / (power.max(axis=(0, 1)) + np.float32(1e-30)) + np.float32(1e-5)) ** np.float32(_SHARPNESS)
        possible = 1 / (1 + (wavenumbers / (np.float32(self._steepest) * frequencies + np.float32(0.25 / cell))) ** 8)
        return seen * possible / np.sqrt(1 + (wavenumbers * np.float32(cell)) ** 2)


def _sectors(number: int, classes: Array, nodes: Array, offsets: Array) -> list[tuple[int, complex, _Sector]]:
    """The sectors of one class, each with that `number` and the unit vector of its azimuth."""
    traces = np.flatnonzero(np.abs(classes - number) < 1)
    count = int(np.clip(round(np.pi * number * CLASS / _ARC), 1, _MOST_AZIMUTHS))
    azimuths, found = np.rint(np.angle(offsets[traces]) / np.pi * count) % count, []
    for azimuth in np.unique(azimuths):
        some = traces[azimuths == azimuth]
        (rows, row_weights), (columns, column_weights) = _splines(nodes[some].imag), _splines(nodes[some].real)
        row_weights *= 1 - np.abs(classes[some, None] - number)
        unit = np.exp(0.5j * np.angle(np.sum(offsets[some] ** 2)))
        found.append((number, unit, _Sector(some, rows, columns, row_weights, column_weights)))
    return found


def _splines(places: Array) -> tuple[Array, Array]:
    """For each place, the first of the four nodes around it, and their weights in a cubic B-spline."""
    whole, u = np.divmod(places, 1)
    weights = np.c_[(1 - u) ** 3, 3 * u**3 - 6 * u**2 + 4, -3 * u**3 + 3 * u**2 + 3 * u + 1, u**3] / 6
    return whole.astype(int) - 1, weights.astype(np.float32)


def inverse_dip_moveout(wavenumbers: Array, frequencies: Array, offset: complex) -> Array:
    """The factors (y, x, frequency) that bring dipping events forward, from zero offset to that vector."""
    root = np.sqrt(1 + ((wavenumbers * np.conj(offset)).real.astype(np.float32)[..., None] / frequencies) ** 2)
    phase = frequencies / 2 * (root - 1 - np.log((root + 1) / 2))
    turns = np.empty(phase.shape, np.complex64)
    turns.real, turns.imag = np.cos(phase), np.sin(phase)
    return turns


def _mixed(matrix: Array, spectra: Array) -> Array:
    return (matrix @ spectra.view(np.float32).reshape(len(spectra), -1)).view(np.complex64).reshape(spectra.shape)


def _dots(one: Array, other: Array) -> Array:
    """The real inner product at each frequency, which is the last axis. It is never quite zero."""
    parts = (a.view(np.float32).reshape(-1, 2 * a.shape[-1]) for a in (one, other))
    return np.einsum("ij,ij->j", *parts).reshape(-1, 2).sum(axis=1) + np.float32(1e-30)


@kernel
def _gather(nodes: Array, sector: _Sector, data: Array) -> None:
    for n in range(len(sector.traces)):
        trace, x, weights = data[sector.traces[n]], sector.columns[n], sector.column_weights[n]
        for j in range(4):
            row, w = nodes[sector.rows[n] + j], sector.row_weights[n, j]
            a, b, c, d = w * weights[0], w * weights[1], w * weights[2], w * weights[3]
            p, q, r, s = row[x], row[x + 1], row[x + 2], row[x + 3]
            for f in range(len(trace)):
                trace[f] += a * p[f] + b * q[f] + c * r[f] + d * s[f]


@kernel
def _scatter(nodes: Array, sector: _Sector, data: Array) -> None:
    for n in range(len(sector.traces)):
        trace = data[sector.traces[n]]
        for j in range(4):
            for i in range(4):
                node = nodes[sector.rows[n] + j, sector.columns[n] + i]
                w = sector.row_weights[n, j] * sector.column_weights[n, i]
                for f in range(len(trace)):
                    node[f] += w * trace[f]
