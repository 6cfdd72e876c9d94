"""The filter A that turns a convolution of records into multiples: minus the inverse of the source's wavelet.

It is fitted by reweighted least squares, towards the sparsest primaries.
"""

import numpy as np

from demultiple.axes import Axis
from demultiple.marine.band import Band
from demultiple.marine.conditioning import Conditioning
from demultiple.prediction.srme import alignment
from demultiple.prediction.srme.problem import Problem
from demultiple.runtime.arrays import Array
from demultiple.solvers.convolution import WeightedWindows
from demultiple.transforms.envelope import envelope_power, inverse_power, quadrature

MODEL_ERROR = 0.02  # of a multiple's power counts as noise, so that no one strong event rules a fit
_ROWS_PER_TAP = 128  # samples that estimate the normal matrix. It only steers the steps; all samples decide the fit.
WHITE_NOISE = 1e-5  # of the diagonal. More slows the fit at the ends of the band.
_PRECURSORS = 0.3  # of the diagonal damps the taps that lead the source's peak by over a period


class InverseWavelet:
    """A, fitted to the problem's sample of shots. Products passed to its methods are those of that sample."""

    def __init__(self, problem: Problem) -> None:
        self._problem, grid, water = problem, problem.grid, problem.water
        self._data = problem.recorded(problem.data[:, problem.sample])
        self._usable = problem.fitted(problem.sample)
        self._quadrature = quadrature(self._data)
        self._lags, self._damping = lags_of(problem.band, water.delay, water.floor.min(), grid.dt)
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
        return _mean_level(self._powers(product)[1], self._data, self._usable + np.float32(1e-9))

    def _powers(self, product: Array) -> tuple[Array, Array, Array]:
        """What the sample's multiples leave of it, the square of that residual's envelope, and the square of theirs."""
        if not self.spectrum.any():
            return self._data, self._data**2 + self._quadrature**2, np.zeros(1, np.float32)
        field = self.apply(product)
        multiples, turned = (self._problem.recorded(a) * self._usable for a in (field, field * np.complex64(-1j)))
        left = self._data - multiples
        return left, left**2 + (self._quadrature - turned) ** 2, multiples**2 + turned**2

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
        left, power, of_multiples = self._powers(product)
        power += np.float32(MODEL_ERROR) * of_multiples
        root = np.sqrt(self._usable * inverse_power(power, 3, 0.4 * self._problem.period)).reshape(-1, grid.nt)

        # Row (trace, t) holds the slope at t - lag. The padding supplies what lies beyond the record's end.
        padded = grid.traces((slope * self._by_offset)[..., grid.recorded]).reshape(-1, grid.size)
        padded = padded.take(np.arange(-lags[-1], grid.nt - lags[0]), axis=1, mode="wrap")
        rows = WeightedWindows(padded, root, len(lags))
        normal = rows.normal(_ROWS_PER_TAP * len(lags))
        level = np.mean(np.diag(normal)) + 1e-25
        normal += np.diag(level * (WHITE_NOISE + self._damping))
        wanted = left.reshape(root.shape) * root
        step = np.linalg.solve(normal, rows.adjoint(wanted) - level * self._damping * self._taps)
        self._taps += step
        self.spectrum = grid.spectra(np.bincount(lags[::-1] % grid.size, self._taps, grid.size)).astype(np.complex64)
        if change is None:
            return 0.0, np.inf
        column = change.reshape(root.shape) * root
        column -= rows.forward(np.linalg.solve(normal, rows.adjoint(column)))  # This leaves what A cannot do.
        size, along = float(np.vdot(column, column)) + 1e-30, float(np.vdot(column, wanted - rows.forward(step)))
        return along / size, float(np.sqrt((np.vdot(wanted, wanted) + 1e-20) / size))


def lags_of(band: Band, delay: float, floor: float, dt: float) -> tuple[Array, Array]:
    """The rising lags of A in samples, and the damping of its taps, the latest lag first.

    The source peaks `delay` late, and `floor` is the least two-way time of the sea floor.
    """
    # In shallow water, a filter that could advance the multiples by a bounce would lay them on the primaries.
    early = np.clip(0.3 * floor, band.period, 5 * band.period)
    lags = np.arange(-round((delay + early) / dt), round((band.signature_length - delay) / dt) + 2)
    # Early taps are seldom needed, and could fit a primary that lies just ahead of a multiple.
    lead = -(lags[::-1] * dt + delay) / band.period
    return lags, _PRECURSORS * np.clip(lead - 1, 0, 1)


def pulse(
    inverse: Array, frequencies: Array, conditioning: Conditioning, time: Axis, turn: Array | complex = 1
) -> Array:
    """The pulse that a hard sea floor would return, with its delay, ghosts and bubble, scaled to a peak of 1.

    `inverse` is the spectrum of A. The pulse's own is multiplied by `turn`.
    """
    power, passed = np.abs(inverse) ** 2, conditioning.band.passed(frequencies)
    spectrum = -inverse.conj() / (power + 1e-3 * np.average(power, weights=passed) + 1e-30)
    spectrum = spectrum * passed * turn / conditioning.debubble_at(frequencies)
    samples = (np.exp(2j * np.pi * time.coordinates[:, None] * frequencies) @ spectrum).real
    return (samples / (np.abs(samples).max() + 1e-300)).astype(np.float32)


def sparseness(primaries: Array, data: Array, weights: Array | None = None) -> float:
    """The mean level of the primaries' envelope in dB, which is lower the sparser they are."""
    return _mean_level(envelope_power(primaries), data, weights)


def _mean_level(power: Array, data: Array, weights: Array | None) -> float:
    levels = np.log(power + np.float32(0.01 * np.mean(data**2) + 1e-30))
    return float(10 / np.log(10) * np.average(levels, weights=weights))
