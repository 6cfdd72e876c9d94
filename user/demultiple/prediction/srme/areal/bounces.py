"""The sum over the places where a multiple may bounce at the sea surface.

Each shot's wavefield is held on a square grid, within that shot's aperture. For each frequency, with s the source and
k and j two nodes of the grid,

    out[s, j] = i omega sum over k of wavefield[s, k] leg[k, j]

The legs are the same for all shots, and by reciprocity the same both ways. So the grid is cut into patches, the legs
between two patches are made once, and the sum is two products of matrices. A wavefield is a list of arrays
(frequency, shot, node), one for each patch.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.prediction.srme.areal.apertures import Apertures
from demultiple.prediction.srme.areal.legs import Legs
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.survey.geometry import groups

PATCH = 10  # nodes along each side. More multiply faster, but more of them lie outside an aperture.
_PADDING = 1.2  # of the record. Later multiples wrap round, but are faint.
_DAMPING = 1.0  # nepers over the record, which makes what wraps round fainter still
_AT_ONCE = 2**16  # samples of legs that are made and transformed together, within the processor's cache
_TAPS = np.arange(-1, 3)  # the nodes, along x and along y, from which a receiver is interpolated
_BAND = 0.6  # of the grid's Nyquist wavenumber, that a wavefield fills once its usual moveout is taken out
_USUAL_SLOWNESS = 0.8  # of the water's, at which multiples cross the far channels

Wavefield = list[Array]


@dataclass(frozen=True)
class Sampling:
    """Traces of `samples` samples, `dt` apart, with no frequency above `highest`. Their pulses peak `delay` late.

    A product is needed for `beyond` samples past the end of the record.
    """

    samples: int
    dt: float
    highest: float
    delay: float
    beyond: int

    @property
    def size(self) -> int:
        return int(scipy.fft.next_fast_len(max(int(_PADDING * self.samples), self.samples + self.beyond), real=True))

    @property
    def frequencies(self) -> Array:
        frequencies = scipy.fft.rfftfreq(self.size, self.dt)
        return frequencies[frequencies <= self.highest]

    @property
    def damping(self) -> float:
        """In nepers a second."""
        return _DAMPING / (self.samples * self.dt)


@dataclass(frozen=True)
class _Patch:
    """A square of `nodes`, at that `column` and `row` among the patches, and the `shots` whose apertures reach it."""

    column: int
    row: int
    nodes: Array
    shots: Array


class BounceGrid:
    """The nodes, `cell` metres apart, within the `apertures` of shots at the `sources`."""

    def __init__(self, sources: Array, apertures: Apertures, cell: float, sampling: Sampling) -> None:
        self._sources, self._apertures, self._cell, self._sampling = sources, apertures, cell, sampling
        self._size, self._frequencies = sampling.size, sampling.frequencies
        times = sampling.dt * np.arange(sampling.samples)
        spreading = np.maximum(times - sampling.delay, 2 * sampling.dt)
        self._gain = (np.exp(-sampling.damping * times) / spreading).astype(np.float32)
        # The grid is tied to the survey's frame, so that neighbouring tiles share it.
        side, square = PATCH * cell, (np.arange(PATCH) + 1j * np.arange(PATCH)[:, None]).ravel()
        low, high = (corner / side for corner in apertures.corners)
        self._patches: list[_Patch] = []
        for column in range(int(np.floor(low.real)), int(np.floor(high.real)) + 1):
            for row in range(int(np.floor(low.imag)), int(np.floor(high.imag)) + 1):
                nodes = side * complex(column, row) + cell * square
                if len(shots := apertures.reaching(nodes[0], nodes[-1])):
                    self._patches.append(_Patch(column, row, nodes, shots))

    def radiated(self, legs: Legs, multiples: Wavefield | None = None, inverse: Array | None = None) -> Wavefield:
        """The legs from each source to its nodes, with any `multiples` added. Those are used up.

        The multiples are a product, which the filter `inverse` turns into a wavefield. Its taps wrap round.
        """
        if inverse is not None:
            lags = scipy.fft.fftfreq(self._size) * self._size * self._sampling.dt
            spectrum = scipy.fft.rfft(inverse * np.exp(-self._sampling.damping * lags))[: len(self._frequencies)]
            inverse = spectrum.astype(np.complex64)[:, None, None]

        def radiate(number: int) -> Array:
            patch = self._patches[number]
            field = self._spectra(legs, self._sources[patch.shots], patch.nodes)
            if multiples is not None:
                traces = scipy.fft.irfft(multiples[number] * inverse, self._size, axis=0)
                traces[self._sampling.samples :] = 0
                field += scipy.fft.rfft(traces, axis=0)[: len(field)]
                multiples[number] = np.empty(0)
            return field

        return threads.each(radiate, range(len(self._patches)))

    def bounced(self, field: Wavefield, legs: Legs, report: Callable[[float], None]) -> Wavefield:
        """The product of the wavefield, which is used up, with the legs. `report` is told the share that is done."""
        patches, factor = self._patches, (2j * np.pi * self._frequencies * self._cell**2).astype("c8")[:, None, None]
        for patch, part in zip(patches, field, strict=True):
            part *= factor * self._apertures.weights(patch.shots, patch.nodes)
        # Memory is taken only as it is written, and by then most of the wavefield has been let go.
        out = [np.zeros(part.shape, np.complex64) for part in field]
        pairs = [self._partners(number, legs.reach * legs.cell) for number in range(len(patches))]

        def exchange(pair: tuple[int, int, Array, Array]) -> Array:
            one, other, in_one, in_other = pair
            spectra = self._spectra(legs, patches[other].nodes, patches[one].nodes)
            if one != other:
                _add(field[one].take(in_one, axis=1) @ spectra.transpose(0, 2, 1), in_other, out[other])
            return field[other].take(in_other, axis=1) @ spectra

        done = np.cumsum([len(partners) for partners in pairs])
        for number, partners in enumerate(pairs):
            for (*_, in_one, _), product in zip(partners, threads.each(exchange, partners), strict=True):
                _add(product, in_one, out[number])
            field[number] = np.empty(0)
            report(done[number] / done[-1])
        return out

    def recorded(self, field: Wavefield, shots: Array, receivers: Array, depth: float, speed: float) -> Array:
        """The conditioned traces, with their padding, of those `shots` at those `receivers`.

        The moveout of an event that has come `depth` metres up is taken out for the interpolation.
        """
        sampling, cell = self._sampling, self._cell
        (columns, across), (rows, along) = _interpolation(receivers.real / cell), _interpolation(receivers.imag / cell)
        nodes, sources = (columns[:, None] + 1j * rows[..., None]).reshape(len(shots), -1), self._sources[shots, None]
        weights = np.float32(along[..., None] * across[:, None]).ravel()
        paths = np.hypot(np.abs(nodes * cell - sources), depth) - np.hypot(np.abs(receivers[:, None] - sources), depth)
        turns = np.exp(2j * np.pi * self._frequencies[1] * _USUAL_SLOWNESS / speed * paths).astype(np.complex64).ravel()

        (column, x), (row, y) = (np.divmod(a.ravel().astype(int), PATCH) for a in (nodes.real, nodes.imag))
        numbers = {(patch.column, patch.row): number for number, patch in enumerate(self._patches)}
        spectra = np.zeros((len(shots), len(self._frequencies)), np.complex64)
        for taps in groups(column * (np.ptp(row) + 1) + row):
            number, traces = numbers[column[taps[0]], row[taps[0]]], taps // len(_TAPS) ** 2
            places = np.searchsorted(self._patches[number].shots, shots[traces]) * PATCH**2 + y[taps] * PATCH + x[taps]
            by_node = np.ascontiguousarray(field[number].reshape(len(self._frequencies), -1).T)
            _sample(by_node, places, traces, weights[taps], turns[taps], spectra)
        times = sampling.dt * np.arange(self._size)
        traces = scipy.fft.irfft(spectra, self._size, workers=threads.count())
        traces *= np.float32(np.exp(sampling.damping * times) * np.sqrt(times))
        return traces

    def _partners(self, number: int, reach: float) -> list[tuple[int, int, Array, Array]]:
        """A patch with itself and each later one in reach, and the places in both of the shots that they share."""
        patch, found = self._patches[number], []
        for other_number, other in enumerate(self._patches[number:], number):
            apart = np.abs([patch.column - other.column, patch.row - other.row])
            if self._cell * np.linalg.norm(np.maximum(0, PATCH * (apart - 1) + 1)) < reach:
                _, in_one, in_other = np.intersect1d(patch.shots, other.shots, assume_unique=True, return_indices=True)
                if len(in_one):
                    found.append((number, other_number, in_one, in_other))
        return found

    def _spectra(self, legs: Legs, ends: Array, others: Array) -> Array:
        """The legs as (frequency, end, other)."""
        out = np.empty((len(self._frequencies), len(ends), len(others)), np.complex64)
        step = max(1, _AT_ONCE // (len(others) * self._size))
        for first in range(0, len(ends), step):
            spectra = scipy.fft.rfft(legs.between(ends[first : first + step], others, self._gain, self._size))
            out[:, first : first + step] = spectra[..., : len(out)].transpose(2, 0, 1)
        return out


def _interpolation(places: Array) -> tuple[Array, Array]:
    """The nodes (place, tap) around each place, and the weights that interpolate a signal in the band best."""
    nodes = np.floor(places)[:, None] + _TAPS
    covariance = np.sinc(_BAND * (_TAPS - _TAPS[:, None])) + 1e-3 * np.eye(len(_TAPS))
    return nodes, np.sinc(_BAND * (nodes - places[:, None])) @ np.linalg.inv(covariance)


@kernel
def _add(product: Array, shots: Array, out: Array) -> None:
    for f in range(len(product)):
        for n in range(len(shots)):
            source, target = product[f, n], out[f, shots[n]]
            for k in range(len(source)):
                target[k] += source[k]


@kernel
def _sample(by_node: Array, places: Array, traces: Array, weights: Array, turns: Array, spectra: Array) -> None:
    """Add each tap to its trace. Its phase advances by its turn from one frequency to the next."""
    for n in range(len(places)):
        factor, source, target = np.complex64(weights[n]), by_node[places[n]], spectra[traces[n]]
        for f in range(len(target)):
            target[f] += factor * source[f]
            factor *= turns[n]
