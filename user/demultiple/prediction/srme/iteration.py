"""SRME iterated, with the wavelet fitted along the way (Berkhout and Verschuur 1997).

With P the data, P0 the primaries and * the convolution over the surface, the multiples are

    M = A (P0 * P),    P0 = P - M

A is one filter for all shots. Each iteration takes a Gauss-Newton step in A towards the sparsest P0, whose derivative
by A is -(P0 * P0), and then renews P0.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.prediction.srme.inverse_wavelet import InverseWavelet
from demultiple.prediction.srme.operators.flat_earth import FlatEarth
from demultiple.prediction.srme.operators.obliquity import by_directivity
from demultiple.prediction.srme.operators.section import Section
from demultiple.prediction.srme.problem import Problem
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_MOST_ITERATIONS = 12  # This bounds the cost where the misfit keeps creeping down.
_ENOUGH = 0.01  # dB. An iteration that gains less is the last.
_MOST_DIRECTIVITY = 2.0  # nepers at grazing incidence and the top of the strong band, as for a ghost notch in the band
_INDEPENDENT_EVENTS = 200  # About this many reflections decide a fit, however finely they are sampled.


@dataclass(frozen=True)
class Solution:
    """The wavefield of the primaries, the filter A, and the directivity in square metres."""

    primaries: Array
    wavelet: InverseWavelet
    directivity: float
    iterations: int


def solve(problem: Problem, niter: int | None, typed_directivity: float | None) -> Solution:
    """The number of iterations and the directivity are found, unless they are given."""
    data, operator, sample, wavelet = problem.data, problem.operator, problem.sample, InverseWavelet(problem)
    primaries, misfit, directivity = data.copy(), np.inf, typed_directivity or 0.0
    most = _MOST_DIRECTIVITY * (problem.water.speed / (2 * np.pi * problem.band.strong)) ** 2
    has_offsets = problem.grid.count > 1
    for done in range(1, (niter or _MOST_ITERATIONS) + 1):
        # While the primaries are still far off, the product itself is the safer derivative.
        slope = operator.convolve(primaries, primaries, directivity, sample) if done > 2 else None
        product = operator.convolve(primaries, data, directivity, out=primaries)
        sampled = product[:, sample]
        slope, change = sampled if slope is None else slope, None
        if done == 1:
            wavelet.step(sampled, sampled)
        elif typed_directivity is None and has_offsets:
            change = wavelet.multiples(by_directivity(slope, problem.grid, problem.water.speed))
        if has_offsets and done in (1, 3):
            wavelet.align(sampled)
        directivity = float(np.clip(directivity + wavelet.step(sampled, slope, change)[0], -most, most))
        _renew(problem, product, wavelet)
        if not niter and done > 2:
            misfit, before = wavelet.misfit(sampled), misfit
            if before - misfit < _ENOUGH:
                break
    return Solution(primaries, wavelet, directivity, done)


def spreading_step(problem: Problem, solution: Solution, log_time: Array) -> tuple[float, float]:
    """The power of time by which a further gain would improve the prediction most, and its standard error.

    The gain's derivative by that power is `log_time`. It acts on both legs of a multiple, and comes off their product.
    """
    grid, wavelet, primaries = problem.grid, solution.wavelet, solution.primaries
    gained = np.ascontiguousarray(grid.spectra(grid.traces(primaries)[..., : grid.nt] * log_time))

    def product(first: Array, second: Array) -> Array:
        return problem.operator.convolve(first, second, solution.directivity, problem.sample)

    slope = product(primaries, primaries)
    change = wavelet.multiples(product(gained, primaries) + product(primaries, gained))
    change -= log_time * wavelet.multiples(slope)
    step, doubling = wavelet.step(product(primaries, problem.data), slope, change)
    return step, doubling / np.sqrt(_INDEPENDENT_EVENTS)


def self_prediction(problem: Problem, solution: Solution) -> float:
    """The share of a planted primary that the solution would predict as its own multiple, and so remove.

    It is near zero unless the direct wave passes for the sea floor, or the filter A undoes the bounce's delay.
    """
    grid, water, shot = problem.grid, problem.water, problem.sample[len(problem.sample) // 2]
    vertical = min(2 * water.floor.max() + 6 * water.period, 0.8 * grid.times[-1])
    arrivals = water.delay + np.hypot(vertical, grid.offsets / (1.35 * water.speed))
    turns = np.exp(-2j * np.pi * grid.frequencies[:, None, None] * arrivals)
    planted = (problem.band.passed(grid.frequencies)[:, None, None] * turns * (arrivals < grid.times[-1])).astype("c8")
    operator = problem.operator if isinstance(problem.operator, Section) else FlatEarth(grid, water)
    product = operator.convolve(planted, problem.data[:, [shot]], solution.directivity)
    product += operator.convolve(solution.primaries[:, [shot]], planted, solution.directivity)
    predicted, traces = problem.recorded(solution.wavelet.apply(product)), problem.recorded(planted)
    return float(np.sum(predicted * problem.fitted(np.array([shot])) * traces) / (np.sum(traces**2) + 1e-30))


def _renew(problem: Problem, product: Array, wavelet: InverseWavelet) -> None:
    """Turn the product into the next primaries, in place. Multiples are cut to the times that they can have."""
    grid = problem.grid

    def renew(shots: slice) -> None:
        multiples = grid.traces(wavelet.apply(product[:, shots]))
        multiples[..., : grid.nt] *= problem.may_hold_multiples(shots)
        multiples[..., grid.nt :] = 0
        np.subtract(problem.data[:, shots], grid.spectra(multiples), out=product[:, shots])

    threads.each(renew, threads.blocks(product.shape[1], grid.count * grid.size))
