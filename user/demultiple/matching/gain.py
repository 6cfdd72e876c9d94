"""Gains between the model and the data: a smooth one with time, and one by trace that is the same at all times.

The logarithm of the gain with time is a parabola in the logarithm of time. So the gain is positive, and it can follow
powers of time and exponentials alike. The gain by trace mends the ends of the spread, where SRME has had to fill in
near offsets and where the curves of a Radon transform close up.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.matching.gather import FEWEST_TRACES, Gather
from demultiple.matching.validation import SURE, block_edges, block_sums, evidence, folds
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import onsets
from demultiple.transforms.windows import window_sums

_BEFORE_FIRST_MULTIPLE = 1e-3  # of a model's energy arrives before the gain starts to change
_TIME_OFFSET = 0.1  # of the record's length is added to time in the logarithm, which limits how sharply the gain bends
_RIDGE = 1e-3  # of the multiples' energy; this damping holds a gain at 1 where there are no multiples
_STEPS = 8  # Gauss-Newton steps at most, each of which changes a coefficient by at most 1
_TRACE_WINDOW = 0.08  # of the gather's width; a narrower window follows the model's errors better, and primaries too
_LARGEST_CHANGE = 0.75  # of the gain by trace, which must not blank a trace's multiples


@dataclass(frozen=True)
class Gain:
    """The gain at each sample, and the `evidence` that it is needed."""

    values: Array
    evidence: float

    @property
    def decibels(self) -> int:
        """Its change from the first multiple to the end of the record."""
        return round(20 * np.log10(self.values[-1] / self.values[0]))


def gain_with_time(gather: Gather, multiples: Array, weight: Array) -> Gain:
    """The gain on `multiples` that fits the data best."""
    _, cross, power = block_sums(gather, gather.data, multiples, weight).sum(axis=1)
    edges, first = block_edges(gather), _first_multiple(gather.models)
    terms, used = _terms((edges[:-1] + edges[1:]) / 2, first, gather.time.n), folds(len(cross))
    ridge = np.array([1e-6, 1, 1]) * (_RIDGE * power.sum() + 1e-30)  # the constant term is free
    coefficients = np.zeros((len(used), len(terms)))  # one row for each fold, and the last for all the blocks
    for _ in range(_STEPS):
        gains = np.exp(coefficients @ terms)
        normal = ((used * gains * gains * power)[:, None] * terms) @ terms.T + np.diag(ridge)
        slope = (used * gains * (cross - gains * power)) @ terms.T - ridge * coefficients
        step = np.linalg.solve(normal, slope[..., None])[..., 0]
        longest = np.abs(step).max(axis=1, keepdims=True)
        coefficients += step / np.maximum(longest, 1)
        if longest.max() < 0.02:
            break
    held_out = np.sum(np.exp(coefficients @ terms) * (1 - used), axis=0)
    removed = held_out * (2 * cross - held_out * power) - (2 * cross - power)
    values = np.exp(coefficients[-1] @ _terms(np.arange(gather.time.n), first, gather.time.n))
    return Gain(values.astype(np.float32), evidence(removed))


def levelling(gather: Gather, panel: Array, like: Array) -> Array:
    """The gain with time that gives `panel` the decay of `like`. It compares their power, whatever their phase."""
    nt, first, edges = gather.time.n, _first_multiple(panel), block_edges(gather)
    ours, theirs = (np.add.reduceat(np.sum(a * a, axis=0, dtype=float), edges[:-1]) for a in (panel, like))
    filled = np.logical_and.reduceat(panel.any(axis=0), edges[:-1])
    used = filled & (edges[:-1] >= first) & (ours > 1e-6 * ours.max()) & (theirs > 1e-6 * theirs.max())
    terms = _terms((edges[:-1] + edges[1:])[used] / 2, first, nt)
    if used.sum() <= len(terms):
        return np.ones(nt, np.float32)
    coefficients = np.linalg.lstsq(terms.T, np.log(theirs[used] / ours[used]) / 2)[0]
    return np.exp(coefficients[1:] @ _terms(np.arange(nt), first, nt)[1:]).astype(np.float32)


def gain_by_trace(gather: Gather, multiples: Array, weight: Array, places: Array) -> Array | None:
    """The gain on `multiples` at `places`, which run from -1 to 1 across the gather, if it is surely needed.

    Each block of time is predicted by the gain that all the other blocks give.
    """
    if len(multiples) < FEWEST_TRACES:
        return None
    _, cross, power = block_sums(gather, gather.data - multiples, multiples, weight)
    near_cross, near_power = (window_sums(sums, max(2.0, _TRACE_WINDOW * len(sums)), 0) for sums in (cross, power))
    all_cross, all_power = near_cross.sum(axis=1, keepdims=True), near_power.sum(axis=1, keepdims=True)
    all_power += _RIDGE * all_power.mean() + 1e-30
    held_out = (all_cross - near_cross) / (all_power - near_power)
    if evidence(np.sum(held_out * (2 * cross - held_out * power), axis=0)) < SURE:
        return None
    change = np.clip(all_cross / all_power, -_LARGEST_CHANGE, _LARGEST_CHANGE)[:, 0]
    return 1 + np.interp(places, gather.places, change).astype(np.float32)


def _first_multiple(models: Array) -> int:
    return int(onsets(np.abs(models).reshape(-1, models.shape[-1]).sum(axis=0), _BEFORE_FIRST_MULTIPLE))


def _terms(samples: Array, first: int, nt: int) -> Array:
    """The first three Legendre polynomials in the logarithm of time, which runs from -1 at `first` to 1 at `nt`."""
    start, end = np.log(np.array([first, nt]) + _TIME_OFFSET * nt)
    u = 2 * (np.log(np.maximum(samples, first) + _TIME_OFFSET * nt) - start) / (end - start) - 1
    return np.array([np.ones_like(u), u, 1.5 * u**2 - 0.5])
