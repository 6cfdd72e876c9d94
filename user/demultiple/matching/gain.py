"""A smooth gain between model and data, with time and across the gather.

Its logarithm is a polynomial of low degree in the trace's place and the logarithm of time, so it is positive and
holds powers of time and exponentials alike. It is fitted by Gauss-Newton steps on sums over cells.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.matching.channels import FEWEST, by_block
from demultiple.matching.gather import Gather
from demultiple.matching.validation import FOLDS, block_length, evidence, folds, tempered_weights
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers.normal_equations import cholesky_solve
from demultiple.transforms.amplitude import onsets
from demultiple.transforms.windows import grid, window_sums

# Powers of (place, time), and the terms of each candidate.
_TERMS = np.array([(0, 0), (0, 1), (0, 2), (1, 0), (2, 0), (1, 1), (2, 1)])
_WITH_TIME, _ACROSS, _BOTH = [0, 1, 2], [0, 3, 4], list(range(len(_TERMS)))
FIRST_MULTIPLE = 1e-3  # of a model's energy comes before it; less would bend the gain where nothing holds it
_HEAD_START = 0.1  # of the record, added to time in the logarithm; less lets the gain bend more sharply early on
_RIDGE = 1e-3  # of the multiples' energy, against each term but the constant; holds the gain where there are none
_SURE_ACROSS = 2.0  # the evidence for a gain across traces; on less it would follow primaries that fade with offset
_STEPS = 4  # of Gauss-Newton, each of at most a factor e; more reach larger gains, and cost time
_CELLS_ACROSS = 8  # enough for a parabola; more cost time
_WIDTH = 0.08  # of the gather; narrower windows follow the errors better, and primaries too
_SURE = 2.7  # the evidence needed; on less, primaries that run along the multiples at near offsets would set it
_OFFSET_RIDGE = 0.01  # of the multiples' mean energy; holds the gain at 1 where there are none
_LARGEST = 0.75  # relative change; more would let the gain blank a trace's multiples


@dataclass(frozen=True)
class Gain:
    """`coefficients` of `_TERMS`. Before sample `start`, where multiples begin, the gain is constant."""

    start: int
    coefficients: Array

    def __mul__(self, other: "Gain") -> "Gain":
        return Gain(self.start, self.coefficients + other.coefficients)

    def panel(self, places: Array, nt: int) -> Array:
        """The gain at traces whose `places` run from -1 to 1."""
        table = np.zeros((3, 3), np.float32)
        table[*_TERMS.T] = self.coefficients
        by_time = table @ _powers(_clock(np.arange(nt), self.start, nt))
        if not table[1:].any():
            return np.broadcast_to(np.exp(by_time[0]), (len(places), nt))
        return np.exp(_powers(places).T @ by_time)

    def ranges(self, nt: int) -> tuple[int, int]:
        """In decibels, its change from the first multiple to the end, and its spread across the gather."""
        decibels = 20 * np.log10(self.panel(np.linspace(-1, 1, 9), nt)[:, self.start :])
        return round(np.mean(decibels[:, -1] - decibels[:, 0])), round(np.ptp(decibels.mean(axis=1)))

    def described(self, nt: int) -> str:
        with_time, across = self.ranges(nt)
        changes = {f"{with_time:+d} dB with time": with_time, f"{across} dB across": across}
        return " and ".join(text for text, size in changes.items() if size)


def fit_gain(gather: Gather, multiples: Array, weight: Array, start: int, needed: float) -> Gain | None:
    """The gain on `multiples`, with time, across or both, whose held-out `evidence` is over `needed`."""
    nx, nt = multiples.shape
    xs, ts = grid(nx, 3 * nx / _CELLS_ACROSS).edges, grid(nt, block_length(gather)).edges

    def cells(values: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(values, ts[:-1], axis=1), xs[:-1], axis=0).astype(float)

    weighted = weight * multiples
    cross, power = cells(weighted * gather.data), cells(weighted * multiples)
    if not power.any():
        return None
    places = _powers(np.add.reduceat(gather.places, xs[:-1]) / np.diff(xs))
    times = _powers(_clock((ts[:-1] + ts[1:]) / 2, start, nt))
    terms = (places[_TERMS[:, 0], :, None] * times[_TERMS[:, 1], None, :]).astype(float)
    found, best = None, np.sum(2 * cross - power, axis=0)
    coefficients, gains = _fit(terms, _WITH_TIME, cross, power)
    if evidence(gains - best) > needed:
        found, best = Gain(start, coefficients), gains
    if nx > 2:
        coefficients, gains = _fit(terms, _BOTH if found else _ACROSS, cross, power)
        if evidence(gains - best) > max(needed, _SURE_ACROSS):
            found = Gain(start, coefficients)
    return found


def gain_by_offset(gather: Gather, multiples: Array, places: Array) -> Array | None:
    """The gain on `multiples` at `places`, which run from -1 to 1 across the gather, if it is sure."""
    if len(multiples) < FEWEST:
        return None
    _, cross, power = by_block(gather, gather.data - multiples, multiples, tempered_weights(gather, multiples))
    near_cross, near_power = (window_sums(sums, max(2.0, _WIDTH * len(sums)), 0) for sums in (cross, power))
    all_cross, all_power = near_cross.sum(axis=1, keepdims=True), near_power.sum(axis=1, keepdims=True)
    all_power += _OFFSET_RIDGE * all_power.mean() + 1e-30
    unseen = (all_cross - near_cross) / (all_power - near_power)
    if evidence(np.sum(unseen * (2 * cross - unseen * power), axis=0)) < _SURE:
        return None
    change = np.clip(all_cross / all_power, -_LARGEST, _LARGEST)[:, 0]
    return 1 + np.interp(places, gather.places, change).astype(np.float32)


def levelling(gather: Gather, panel: Array, like: Array) -> Array:
    """The gain with time alone that gives `panel` the decay of `like`, from their power and whatever their phase."""
    nt, start = gather.time.n, int(onsets(np.abs(panel).sum(axis=0), FIRST_MULTIPLE))
    edges = grid(nt, block_length(gather)).edges
    ours, theirs = (np.add.reduceat(np.sum(a * a, axis=0, dtype=float), edges[:-1]) for a in (panel, like))
    filled = np.logical_and.reduceat(panel.any(axis=0), edges[:-1])
    used = filled & (edges[:-1] >= start) & (ours > 1e-6 * ours.max()) & (theirs > 1e-6 * theirs.max())
    if used.sum() <= len(_WITH_TIME):
        return np.ones(nt, np.float32)
    times = _powers(_clock((edges[:-1] + edges[1:])[used] / 2, start, nt))
    coefficients = np.linalg.lstsq(times.T, np.log(theirs[used] / ours[used]) / 2)[0].astype(np.float32)
    return np.exp(coefficients[1:] @ _powers(_clock(np.arange(nt), start, nt))[1:])


def _fit(terms: Array, chosen: list[int], cross: Array, power: Array) -> tuple[Array, Array]:
    """The coefficients, and the energy that each block loses to a gain that was fitted without it."""
    found, gains = np.zeros((FOLDS + 1, len(chosen))), np.zeros(cross.shape[1])
    _gauss_newton(terms[chosen], cross, power, folds(len(gains)), found, gains)
    coefficients = np.zeros(len(terms))
    coefficients[chosen] = found[-1]
    return coefficients, gains


@kernel
def _gauss_newton(terms: Array, cross: Array, power: Array, used: Array, found: Array, gains: Array) -> None:
    """Fill in the coefficients of each fit, on the blocks that it has `used`, and the `gains` of the others."""
    count, across, blocks = terms.shape
    system, step, ridge = np.empty((1, count + 1, count + 1)), np.empty((1, count)), np.empty((1, count))
    ridge[0, :] = _RIDGE * power.sum()
    ridge[0, 0] *= 1e-6
    for fit in range(len(used)):
        for done in range(_STEPS + 1):
            system[:] = 0.0
            for a in range(across):
                for b in range(blocks):
                    exponent = 0.0
                    for p in range(count):
                        exponent += found[fit, p] * terms[p, a, b]
                    gain = np.exp(exponent)
                    if done == _STEPS:
                        gains[b] += (1 - used[fit, b]) * gain * (2 * cross[a, b] - gain * power[a, b])
                    elif used[fit, b]:
                        for p in range(count):
                            system[0, count, p] += terms[p, a, b] * gain * (cross[a, b] - gain * power[a, b])
                            for q in range(p + 1):
                                system[0, p, q] += terms[p, a, b] * terms[q, a, b] * gain * gain * power[a, b]
            if done == _STEPS:
                break
            for p in range(count):
                system[0, count, p] -= ridge[0, p] * found[fit, p]
            cholesky_solve(0, 1, system, ridge, step)
            longest = 1.0
            for p in range(count):
                longest = max(longest, abs(step[0, p]))
            for p in range(count):
                found[fit, p] += step[0, p] / longest


def _clock(samples: Array, start: int, nt: int) -> Array:
    """The logarithm of time, from -1 at `start` to 1 at the end."""
    first, last = np.log(np.array([start, nt]) + _HEAD_START * nt)
    return 2 * (np.log(np.maximum(samples, start) + _HEAD_START * nt) - first) / (last - first) - 1


def _powers(values: Array) -> Array:
    """The first three Legendre polynomials."""
    return np.array([np.ones_like(values), values, 1.5 * values**2 - 0.5], np.float32)
