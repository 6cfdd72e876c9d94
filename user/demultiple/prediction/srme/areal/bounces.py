"""The sum over the places where a multiple may bounce at the sea surface.

Each shot's wavefield is held on a square grid, within that shot's aperture. For each frequency, with s the source and
k and j two nodes of the grid,

    out[s, j] = i omega sum over k of wavefield[s, k] leg[k, j]

The legs are the same for all shots, and by reciprocity the same both ways. So the grid is cut into patches, the legs
between two patches are made once, and the sum is two products of matrices. A wavefield is a list of arrays
(frequency, shot, node), one for each patch.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from demultiple.prediction.srme.areal.apertures import FEWEST_CELLS, Apertures
from demultiple.prediction.srme.areal.interpolation.legs import Legs
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.survey.geometry import groups

PATCH = 10  # nodes along each side. More multiply faster, but more of them lie outside an aperture.
_PADDING = 1.2  # of the record. Later multiples wrap round, but are faint.
_DAMPING = 1.0  # nepers over the record, which makes what wraps round fainter still
_AT_ONCE = 2**16  # samples of legs that are made and transformed together, within the processor's cache
_LEAST_WEIGHT = (
    0.1  # A shot skips two patches whose legs count for less than this in its tapered sum. That halves the work.
)
_TAPS = np.arange(-1, 3)  # the nodes, along x and along y, from which a receiver is interpolated
_BAND = 0.6  # of the grid's Nyquist wavenumber, that a wavefield fills once its usual moveout is taken out
_USUAL_SLOWNESS = 0.8  # of the water's, at which multiples cross the far channels

Wavefield = list[Array]


@dataclass(frozen=True)
class Sampling:
    """Traces of `samples` samples, `dt` apart, with no frequency above `highest`. Their pulses peak `delay` late.

    A product is needed for `beyond` samples past the end of the record. `floor` is the sea floor's least two-way time.
    """

    samples: int
    dt: float
    highest: float
    delay: float
    beyond: int
    floor: float

    @property
    def leg_samples(self) -> int:
        """What comes later on one leg is past the end of the record after the other."""
        return max(2, self.samples - int(0.8 * self.floor / self.dt))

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
    """A square of `nodes`, at that `column` and `row` among the patches, and the `shots` whose apertures reach it.

    `weights` tell how much it counts in each of those apertures, from 0 to 1.
    """

    column: int
    row: int
    nodes: Array
    shots: Array
    weights: Array


class _Pair(NamedTuple):
    """Two patches, and the shots whose waves go `there`, from the first to the second, and `back`.

    Each of those is an array (2, shot) of the shots' places in the first patch and in the second.
    """

    first: int
    second: int
    there: Array
    back: Array


class BounceGrid:
    """The nodes, `cell` metres apart, within the `apertures` of shots at the `sources`."""

    def __init__(self, sources: Array, apertures: Apertures, cell: float, sampling: Sampling) -> None:
        self._sources, self._apertures, self._cell, self._sampling = sources, apertures, cell, sampling
        self._size, self._frequencies = sampling.size, sampling.frequencies
        times = sampling.dt * np.arange(sampling.leg_samples)
        spreading = np.maximum(times - sampling.delay, 2 * sampling.dt)
        self._gain = (np.exp(-sampling.damping * times) / spreading).astype(np.float32)
        # The grid is tied to the survey's frame, so that neighbouring tiles share it.
        side, square = PATCH * cell, (np.arange(PATCH) + 1j * np.arange(PATCH)[:, None]).ravel()
        low, high = (corner / side for corner in apertures.corners)
        self.patches: list[_Patch] = []
        for column in range(int(np.floor(low.real)), int(np.floor(high.real)) + 1):
            for row in range(int(np.floor(low.imag)), int(np.floor(high.imag)) + 1):
                nodes = side * complex(column, row) + cell * square
                distances = apertures.distances(nodes[0], nodes[-1])
                shots = np.flatnonzero(distances < apertures.margins)
                weights = apertures.weights(shots, nodes).mean(axis=1)
                weights[distances[shots] < FEWEST_CELLS * cell] += _LEAST_WEIGHT  # These may hold receivers.
                if (counts := weights >= _LEAST_WEIGHT).any():
                    self.patches.append(_Patch(column, row, nodes, shots[counts], weights[counts]))

    def radiated(self, legs: Legs, multiples: Wavefield | None = None, inverse: Array | None = None) -> Wavefield:
        """The legs from each source to its nodes, with any `multiples` added. Those are used up.

        The multiples are a product, which the filter `inverse` turns into a wavefield. Its taps wrap round.
        """
        if inverse is not None:
            lags = scipy.fft.fftfreq(self._size) * self._size * self._sampling.dt
            spectrum = scipy.fft.rfft(inverse * np.exp(-self._sampling.damping * lags))[: len(self._frequencies)]
            inverse = spectrum.astype(np.complex64)[:, None, None]

        def radiate(number: int) -> Array:
            patch = self.patches[number]
            field = self.spectra(legs, self._sources[patch.shots], patch.nodes)
            if multiples is not None:
                traces = scipy.fft.irfft(multiples[number] * inverse, self._size, axis=0)
                traces[self._sampling.leg_samples :] = 0
                field += scipy.fft.rfft(traces, axis=0)[: len(field)]
                multiples[number] = np.empty(0)
            return field

        return threads.each(radiate, range(len(self.patches)))

    def bounced(
        self, field: Wavefield, legs: Legs, report: Callable[[float], None], only: Apertures | None = None
    ) -> Wavefield:
        """The product of the wavefield, which is used up, with the legs. `report` is told the share that is done.

        If the product is needed `only` within smaller apertures, it may be zero elsewhere.
        """
        patches, factor = self.patches, (2j * np.pi * self._frequencies * self._cell**2).astype("c8")[:, None, None]

        def taper(number: int) -> None:
            field[number] *= factor
            field[number] *= self._apertures.weights(patches[number].shots, patches[number].nodes)

        threads.each(taper, range(len(patches)))
        # Memory is taken only as it is written, and by then most of the wavefield has been let go.
        out = [np.zeros(part.shape, np.complex64) for part in field]
        only = only or self._apertures
        needed = [(only.distances(*patch.nodes[[0, -1]]) < only.margins)[patch.shots] for patch in patches]
        pairs = [list(self.pairs(number, needed, legs.reach * legs.cell)) for number in range(len(patches))]

        def exchange(pair: _Pair) -> Array:
            spectra = self.spectra(legs, patches[pair.first].nodes, patches[pair.second].nodes)
            _add(field[pair.first].take(pair.there[0], axis=1) @ spectra, pair.there[1], out[pair.second])
            return field[pair.second].take(pair.back[1], axis=1) @ spectra.transpose(0, 2, 1)

        done = np.cumsum([len(some) for some in pairs])
        for number, some in enumerate(pairs):
            # The threads write to different patches, and the first one's sums are made in order, so that no result
            # depends on the number of threads. The largest come first, so that the threads end together.
            some.sort(key=lambda pair: -pair.there.size - pair.back.size)
            for pair, product in zip(some, threads.each(exchange, some), strict=True):
                _add(product, pair.back[0], out[number])
            field[number] = np.empty(0)
            report(done[number] / max(1, done[-1]))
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
        numbers = {(patch.column, patch.row): number for number, patch in enumerate(self.patches)}
        spectra = np.zeros((len(shots), len(self._frequencies)), np.complex64)
        for taps in groups(column * (np.ptp(row) + 1) + row):
            number, traces = numbers[column[taps[0]], row[taps[0]]], taps // len(_TAPS) ** 2
            places = np.searchsorted(self.patches[number].shots, shots[traces]) * PATCH**2 + y[taps] * PATCH + x[taps]
            by_node = np.ascontiguousarray(field[number].reshape(len(self._frequencies), -1).T)
            _sample(by_node, places, traces, weights[taps], turns[taps], spectra)
        times = sampling.dt * np.arange(self._size)
        traces = scipy.fft.irfft(spectra, self._size, workers=threads.count())
        traces *= np.float32(np.exp(sampling.damping * times) * np.sqrt(times))
        return traces

    def pairs(self, number: int, needed: list[Array], reach: float) -> Iterator[_Pair]:
        """A patch with itself and with each later one. `needed` marks the shots whose product is needed on each."""
        first = self.patches[number]
        for later, second in enumerate(self.patches[number:], number):
            if abs(first.nodes[0] - second.nodes[0]) > reach + 2 * PATCH * self._cell:
                continue
            shared = np.array(np.intersect1d(first.shots, second.shots, assume_unique=True, return_indices=True)[1:])
            within = np.mean(np.abs(first.nodes[::3, None] - second.nodes[::3]) < reach)
            shared = shared[:, within * first.weights[shared[0]] * second.weights[shared[1]] >= _LEAST_WEIGHT]
            there, back = shared[:, needed[later][shared[1]]], shared[:, needed[number][shared[0]] & (later > number)]
            if there.size or back.size:
                yield _Pair(number, later, np.ascontiguousarray(there), np.ascontiguousarray(back))

    def spectra(self, legs: Legs, ends: Array, others: Array) -> Array:
        """The legs as (frequency, end, other)."""
        out = np.empty((len(self._frequencies), len(ends), len(others)), np.complex64)
        step = max(1, _AT_ONCE // (len(others) * self._size))
        for first in range(0, len(ends), step):
            spectra = scipy.fft.rfft(legs.between(ends[first : first + step], others, self._gain, self._size))
            _transpose(spectra.reshape(-1, spectra.shape[-1]), first * len(others), out.reshape(len(out), -1))
        return out


def _interpolation(places: Array) -> tuple[Array, Array]:
    """The nodes (place, tap) around each place, and the weights that interpolate a signal in the band best."""
    nodes = np.floor(places)[:, None] + _TAPS
    covariance = np.sinc(_BAND * (_TAPS - _TAPS[:, None])) + 1e-3 * np.eye(len(_TAPS))
    return nodes, np.sinc(_BAND * (nodes - places[:, None])) @ np.linalg.inv(covariance)


@kernel
def _transpose(spectra: Array, first: int, out: Array) -> None:
    for f in range(len(out)):
        target = out[f, first:]
        for n in range(len(spectra)):
            target[n] = spectra[n, f]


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
