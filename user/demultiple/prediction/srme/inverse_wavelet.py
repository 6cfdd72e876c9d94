"""The filter A that turns a convolution of records into multiples: minus the inverse of the source's wavelet.

It is fitted by reweighted least squares, towards the sparsest primaries.
"""

import numpy as np

from demultiple.prediction.srme import alignment
from demultiple.prediction.srme.problem import Problem
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.normal_equations import gram
from demultiple.transforms.envelope import envelope_power, inverse_power

_MODEL_ERROR = 0.02  # of a multiple's power counts as noise, so that no one strong event rules a fit
_FITTED_SAMPLES = 80_000  # drawn at random. More average over more primaries, and cost more.
_WHITE_NOISE = 1e-5  # of the diagonal. More slows the fit at the ends of the band.
_PRECURSORS = 0.3  # of the diagonal damps the taps that lead the source's peak by over a period


class InverseWavelet:
    """A, fitted to the problem's sample of shots. Products passed to its methods are those of that sample."""

    def __init__(self, problem: Problem) -> None:
        self._problem, grid, water = problem, problem.grid, problem.water
        self._data = problem.recorded(problem.data[:, problem.sample])
        self._usable = problem.fitted(problem.sample)
        self._places = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(self._usable))[:_FITTED_SAMPLES])

        # In shallow water, a filter that could advance the multiples by a bounce would lay them on the primaries.
        early = np.clip(0.3 * water.floor.min(), water.period, 5 * water.period)
        late = problem.band.signature_length - water.delay
        self._lags = np.arange(-round((water.delay + early) / grid.dt), round(late / grid.dt) + 2)
        # Early taps are seldom needed, and could fit a primary that lies just ahead of a multiple.
        lead = -(self._lags[::-1] * grid.dt + water.delay) / water.period
        self._damping = _PRECURSORS * np.clip(lead - 1, 0, 1)
        self._taps = np.zeros(len(self._lags))  # the latest lag first
        self.spectrum = np.zeros(grid.bins, np.complex64)
        self._by_offset = np.ones((grid.bins, 1, 1), np.complex64)

    def apply(self, product: Array) -> Array:
        """The wavefield of the multiples."""
        return product * (self.spectrum[:, None, None] * self._by_offset)

    def multiples(self, product: Array) -> Array:
        """The sample's multiples as traces, where they count in the fit."""
        return self._problem.recorded(self.apply(product)) * self._usable

    def misfit(self, product: Array) -> float:
        return sparseness(self._data - self.multiples(product), self._data, self._usable + 1e-9)

    def align(self, product: Array) -> bool:
        """Delay the multiples by offset, if the data call for that, and say whether they did."""
        delays = alignment.delays_by_offset(self._problem, self._data * self._usable, self.multiples(product))
        if delays is not None:
            turns = np.exp(-2j * np.pi * self._problem.grid.frequencies[:, None, None] * delays)
            self._by_offset = self._by_offset * turns.astype(np.complex64)
        return delays is not None

    def step(self, product: Array, slope: Array, change: Array | None = None) -> tuple[float, float]:
        """Take a Gauss-Newton step, where `slope` is the multiples' derivative by A.

        `change` is their derivative, as traces, by some other parameter. The results are the step in that parameter
        which would do best with A refitted to suit it, and the step at which the misfit would double from there.
        """
        grid, lags = self._problem.grid, self._lags
        multiples = self.multiples(product)
        left = self._data - multiples
        power = envelope_power(left) + np.float32(_MODEL_ERROR) * envelope_power(multiples)
        root = np.sqrt(self._usable * inverse_power(power, 3, 0.4 * self._problem.period)).ravel()[self._places]

        # Row (trace, t) holds the slope at t - lag. The padding supplies what lies beyond the record's end.
        padded = grid.traces((slope * self._by_offset)[..., grid.recorded]).reshape(-1, grid.size)
        padded = padded.take(np.arange(-lags[-1], grid.nt - lags[0]), axis=1, mode="wrap")
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(lags), axis=1)
        weights, places = np.broadcast_to(root[:, None], (len(root), len(lags))), self._places[:, None]
        rows = threads.by_traces(lambda w, at: windows[np.divmod(at[:, 0], grid.nt)] * w, weights, places)
        normal = gram(rows)
        level = np.mean(np.diag(normal)) + 1e-25
        normal += np.diag(level * (_WHITE_NOISE + self._damping))
        wanted = left.ravel()[self._places] * root
        self._taps += np.linalg.solve(normal, rows.T @ wanted - level * self._damping * self._taps)
        self.spectrum = grid.spectra(np.bincount(lags[::-1] % grid.size, self._taps, grid.size)).astype(np.complex64)
        if change is None:
            return 0.0, np.inf
        column = change.ravel()[self._places] * root
        column -= rows @ np.linalg.solve(normal, rows.T @ column).astype(np.float32)  # This leaves what A cannot do.
        size = float(column @ column) + 1e-30
        return float(column @ wanted) / size, float(np.sqrt((wanted @ wanted + 1e-20) / size))


def sparseness(primaries: Array, data: Array, weights: Array | None = None) -> float:
    """The mean level of the primaries' envelope in dB, which is lower the sparser they are."""
    power = envelope_power(primaries) + np.float32(0.01 * np.mean(data**2) + 1e-30)
    return float(10 * np.average(np.log10(power), weights=weights))
