"""Timing a prediction against the data by cross-correlation: the source's delay, a dip, and errors by offset."""

import numpy as np
import scipy

from demultiple.prediction.srme.problem import Problem
from demultiple.runtime.arrays import Array
from demultiple.transforms.envelope import inverse_power
from demultiple.transforms.windows import window_sums

WORTH_A_CHANGE = 1.05  # A new timing must correlate this many times better than the old, or it may be chance.
_STEEPEST = 0.18  # The sine of the steepest dip that is sought, about 10 degrees.
_FINE = 4  # lags to a sample
_BALANCED = 6  # periods over which traces are balanced, so that the many multiples outvote any one primary


class Correlation:
    """The cross-correlation of some `shots` with their one-term prediction, at each recorded offset.

    The prediction still holds the wavelet twice, so only the correlation's envelope counts.
    """

    def __init__(self, problem: Problem, shots: Array) -> None:
        self._problem, grid = problem, problem.grid
        product = problem.operator.convolve(problem.data, problem.data, 0.0, shots)
        data = problem.recorded(problem.data[:, shots]) * problem.fitted(shots)
        self._cross = _cross_spectra(problem, data, grid.traces(product[..., grid.recorded]))

    def at(self, leads: Array) -> Array:
        """How well they match when the prediction is taken so many seconds earlier."""
        turns = np.exp(-2j * np.pi * leads[:, None] * self._problem.grid.frequencies)
        return np.abs(turns @ self._cross.sum(axis=1))

    def best_lead(self, earliest: float, latest: float) -> float:
        dt = self._problem.grid.dt
        leads = np.arange(earliest, max(latest, earliest + dt), dt / _FINE)
        return float(leads[self.at(leads).argmax()])

    def best_dip(self, earliest: float, latest: float) -> float:
        """The dip that the prediction lacks, in seconds for each metre, with its lead anywhere in that range.

        A multiple bounces about half way to the receiver, so it comes early by the dip times half the offset.
        """
        grid, water = self._problem.grid, self._problem.water
        halves, most = grid.offsets[grid.recorded] / 2, 2 * _STEEPEST / water.speed
        dips = np.linspace(-most, most, 2 * int(8 * most * halves[-1] / water.period) + 1)
        leads = np.arange(earliest, latest + water.period / 4, water.period / 4)
        correlations = scipy.fft.ifft(self._cross.T, 2 * _FINE * grid.size)
        lags = np.rint(-(leads[:, None, None] + dips[:, None] * halves) * 2 * _FINE / grid.dt).astype(int)
        stacks = [np.abs(correlations[np.arange(len(halves)), lag % correlations.shape[1]].sum(axis=1)) for lag in lags]
        return float(dips[np.max(stacks, axis=0).argmax()])


def delays_by_offset(problem: Problem, data: Array, multiples: Array) -> Array | None:
    """The seconds by which the matched `multiples` are early at each offset of the grid, or None if they are not.

    Curved beds, a feathered cable and offsets that are a little wrong all mistime a prediction in this way. The
    delays follow the best path through the correlations of all offsets.
    """
    grid, reach = problem.grid, round(2 * _FINE * problem.period)
    cross = _cross_spectra(problem, data, multiples).T
    correlations = np.roll(scipy.fft.irfft(cross, _FINE * grid.size), reach, axis=1)[:, : 2 * reach + 1]
    wavelength = problem.water.speed * problem.band.period / grid.dx
    correlations = window_sums(correlations, 3 * wavelength, 0)
    correlations /= correlations.max(axis=1).mean() + 1e-30
    path = _best_path(correlations, 4 * (wavelength / (_FINE * problem.period)) ** 2)
    if (path == reach).all():
        return None
    delays = scipy.ndimage.gaussian_filter1d((path - reach) * grid.dt / _FINE, wavelength, mode="nearest")
    return np.interp(grid.offsets, grid.offsets[grid.recorded], delays)


def _cross_spectra(problem: Problem, data: Array, predicted: Array) -> Array:
    """(frequency, offset), summed over the shots. A delay of the data is a positive lag."""
    data, predicted = (a * np.sqrt(inverse_power(a * a, 1, _BALANCED * problem.period)) for a in (data, predicted))
    return (problem.grid.spectra(data) * problem.grid.spectra(predicted).conj()).sum(axis=1)


def _best_path(scores: Array, stiffness: float) -> Array:
    """A column for each row, such that the sum of scores, less `stiffness` times the squared steps, is greatest."""
    columns = np.arange(scores.shape[1])
    costs, total, choices = stiffness * (columns[:, None] - columns) ** 2, scores[0], []
    for row in scores[1:]:
        reachable = total - costs
        choices.append(reachable.argmax(axis=1))
        total = row + reachable.max(axis=1)
    path = [total.argmax()]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return np.array(path[::-1])
