"""SRME iterated, with the wavelet fitted along the way (Berkhout and Verschuur 1997).

With P the data, P0 the primaries and * the convolution over the surface, the multiples are

    M = A (P0 * P),    P0 = P - M

A is one filter for all shots: minus the inverse of the wavelet. Each iteration takes a Gauss-Newton step in A
towards the sparsest P0, whose derivative is -(P0 * P0), and then renews P0.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.prediction.srme.convolution import Surface
from demultiple.prediction.srme.domain import QUIET, Band, envelope_power, inverse_power
from demultiple.prediction.srme.regular import Grid
from demultiple.prediction.srme.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.normal_equations import gram

_MOST_ITERATIONS = 12  # bounds the cost where the misfit keeps creeping down
_ENOUGH = 0.01  # dB; an iteration that gains less is the last
_FITTED_TRACES = 1200  # in the shots that A is fitted to; more average over more primaries, and cost more
_FITTED_SAMPLES = 80_000  # of those traces, drawn at random; the same trade
_MODEL_ERROR = 0.03  # of a multiple's power counts as noise, so that no one strong event rules the fit
_MOST_DIRECTIVITY = 2.0  # nepers at grazing incidence and the top of the strong band: a ghost notch in that band
_WHITE_NOISE = 1e-5  # of the diagonal; more slows the fit at the band's ends
_EARLY = 1.0, 0.3, 5.0  # A may lead the source's peak by this many periods, or of the water's time, up to this many
_PRECURSORS = 0.3  # of the diagonal damps taps that lead by over a period; more fails a mixed-phase source


@dataclass(frozen=True)
class Problem:
    """The wavefield `data` of shots at `positions`. The shots `trusted` have the aperture to fit A to."""

    data: Array
    positions: Array
    trusted: range
    grid: Grid
    surface: Surface
    water: Water
    band: Band

    @property
    def sample(self) -> Array:
        count = min(len(self.trusted), max(6, _FITTED_TRACES // self.grid.count))
        return np.unique(np.linspace(self.trusted[0], self.trusted[-1], 2 * count + 1)[1::2].round().astype(int))

    def may_hold_multiples(self, shots: Array | slice) -> Array:
        return self.water.below(self.positions[shots, None], self.grid.offsets, self.grid.times, 2)


@dataclass(frozen=True)
class Fitted:
    """The spectrum of A, and the surface's directivity in square metres."""

    inverse_wavelet: Array
    directivity: float
    iterations: int


def solve(problem: Problem, niter: int | None, directivity: float | None) -> tuple[Array, Fitted]:
    """The wavefield of the multiples. The number of iterations and the directivity are found, unless given."""
    data, surface, fit = problem.data, problem.surface, _Fit(problem)
    primaries, misfit, surface.directivity = data.copy(), np.inf, directivity or 0.0
    most_directivity = _MOST_DIRECTIVITY * (problem.water.speed / (2 * np.pi * problem.band.strong)) ** 2
    for done in range(1, (niter or _MOST_ITERATIONS) + 1):
        # While the primaries are still far off, the product itself is the safer derivative.
        slope = surface.convolve(primaries, primaries, problem.sample) if done > 2 else None
        product = surface.convolve(primaries, data, out=primaries)
        sampled = product[:, problem.sample]
        if done == 1:
            fit.step(sampled, sampled)
        aiming = directivity is None and done > 1 and problem.grid.count > 1
        change = fit.step(sampled, sampled if slope is None else slope, aiming)
        surface.directivity = float(np.clip(surface.directivity + change, -most_directivity, most_directivity))
        _renew(problem, product, fit.spectrum)
        misfit, before = fit.misfit(sampled), misfit
        if not niter and done > 3 and before - misfit < _ENOUGH:
            break
    return np.subtract(data, primaries, out=primaries), Fitted(fit.spectrum, surface.directivity, done)


def find_delay(problem: Problem, earliest: float, latest: float) -> float:
    """The lag, in that range, at which the data's convolution with themselves best matches them."""
    dt = problem.grid.dt
    lags = np.arange(earliest, max(latest, earliest + dt), dt / 4)
    return float(lags[agreement(problem, problem.sample, lags).argmax()])


def agreement(problem: Problem, shots: Array, lags: Array) -> Array:
    """How well those shots match the data's convolution with themselves, taken so much earlier, in any phase."""
    grid = problem.grid
    data = grid.traces(problem.data[:, shots, grid.recorded])[..., : grid.nt]
    twice = grid.traces(problem.surface.convolve(problem.data, problem.data, shots)[..., grid.recorded])
    period = problem.band.period / grid.dt
    # Every event counts alike, so the many multiples outvote any one primary.
    data, twice = (a * np.sqrt(inverse_power(a * a, 1, 6 * period)) for a in (data, twice))
    cross = (grid.spectra(twice) * grid.spectra(data).conj()).sum(axis=(1, 2))
    return np.abs(np.exp(2j * np.pi * lags[:, None] * grid.frequencies) @ cross)


def _renew(problem: Problem, product: Array, inverse_wavelet: Array) -> None:
    """Turn the product into the next primaries, in place. Multiples are cut to the times that they can have."""
    grid = problem.grid

    def renew(shots: slice) -> None:
        multiples = grid.traces(product[:, shots] * inverse_wavelet[:, None, None])
        multiples[..., : grid.nt] *= problem.may_hold_multiples(shots)
        multiples[..., grid.nt :] = 0
        np.subtract(problem.data[:, shots], grid.spectra(multiples), out=product[:, shots])

    threads.each(renew, threads.blocks(product.shape[1], grid.count * grid.size))


class _Fit:
    """A, fitted to the recorded offsets of the problem's sample of shots."""

    def __init__(self, problem: Problem) -> None:
        self._grid = grid = problem.grid
        self._surface = problem.surface
        self.data = grid.traces(problem.data[:, problem.sample, grid.recorded])[..., : grid.nt]
        self._open = problem.may_hold_multiples(problem.sample)[:, grid.recorded].copy()
        self._period, water = problem.band.period / grid.dt, problem.water
        # In shallow water, a filter that could advance the multiples by a bounce would lay them on the primaries.
        early = np.clip(_EARLY[1] * water.floor.min(), _EARLY[0] * water.period, _EARLY[2] * water.period)
        self._lags = np.arange(
            -round((water.delay + early) / grid.dt), round((problem.band.ringing - water.delay) / grid.dt) + 2
        )
        # Earlier taps are seldom needed, and can fit a primary that lies just ahead of a multiple.
        lead = -(self._lags[::-1] * grid.dt + water.delay) / water.period
        self._unlikely = _PRECURSORS * np.clip(lead - 1, 0, 1)
        self._taps = np.zeros(len(self._lags))  # the latest lag first
        self.spectrum = np.zeros(grid.bins, np.complex64)
        places = np.flatnonzero(self._open)
        self._places = np.sort(np.random.default_rng(0).permutation(places)[:_FITTED_SAMPLES])
        self._floor = np.float32(QUIET * np.mean(self.data**2) + 1e-30)

    def _multiples(self, product: Array) -> Array:
        matched = product[..., self._grid.recorded] * self.spectrum[:, None, None]
        return self._grid.traces(matched)[..., : self._grid.nt] * self._open

    def misfit(self, product: Array) -> float:
        """The mean level of the primaries' envelope in dB, which is the less the sparser they are."""
        power = envelope_power(self.data - self._multiples(product)) + self._floor
        return float(10 * np.average(np.log10(power), weights=self._open + 1e-9))

    def step(self, product: Array, slope: Array, aiming: bool = False) -> float:
        """Improve A. If `aiming`, return the change of directivity that would, with A changed to suit, do best."""
        grid, lags = self._grid, self._lags
        multiples = self._multiples(product)
        left = self.data - multiples
        power = envelope_power(left) + np.float32(_MODEL_ERROR) * envelope_power(multiples)
        root = np.sqrt(self._open * inverse_power(power, 3, 0.4 * self._period)).ravel()[self._places]

        # Row (trace, t) holds the slope at t - lag. The padding supplies what lies beyond the record's end.
        padded = grid.traces(slope[..., grid.recorded]).reshape(-1, grid.size)
        padded = padded.take(np.arange(-lags[-1], grid.nt - lags[0]), axis=1, mode="wrap")
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(lags), axis=1)
        weights, places = np.broadcast_to(root[:, None], (len(root), len(lags))), self._places[:, None]
        rows = threads.by_traces(lambda w, at: windows[np.divmod(at[:, 0], grid.nt)] * w, weights, places)
        normal = gram(rows)
        level = np.mean(np.diag(normal)) + 1e-25
        normal += np.diag(level * (_WHITE_NOISE + self._unlikely))
        wanted = left.ravel()[self._places] * root
        self._taps += np.linalg.solve(normal, rows.T @ wanted - level * self._unlikely * self._taps)
        self.spectrum = grid.spectra(np.bincount(lags[::-1] % grid.size, self._taps, grid.size)).astype(np.complex64)
        if not aiming:
            return 0.0
        column = self._multiples(self._surface.by_directivity(slope)).ravel()[self._places] * root
        column -= rows @ np.linalg.solve(normal, rows.T @ column).astype(np.float32)  # what A cannot imitate
        return float(column @ wanted / (column @ column + 1e-30))
