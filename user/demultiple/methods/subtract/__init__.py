"""Subtraction with no parameters.

1. A global filter. If it explains no more than chance would, nothing is removed.
2. If the prediction is raw SRME, templates for the orders of multiples join it (`orders`).
3. A trial in large windows measures how wrong the matched prediction still is. That sets the damping of all that
   follows: errors that are small at a large scale are small at a fine one too.
4. Local Wiener filters, refined in two unlike ways and averaged: in smaller windows, and by gains on local spectra.
5. What is left is removed where it is faint beside a multiple of the same place, dip and frequency.
"""

import math
from dataclasses import dataclass

import numpy as np

from demultiple.matching.contract import Common, Fit, Method
from demultiple.matching.filters import Matcher, tap_table
from demultiple.matching.gather import Gather
from demultiple.matching.global_match import global_match
from demultiple.methods import wiener
from demultiple.methods.subtract import orders, spectral
from demultiple.params import param
from demultiple.runtime.arrays import Array
from demultiple.solvers.normal_equations import solve
from demultiple.solvers.robust import misfit_weights, weighted_ratio

_SMALL_ERROR = 0.011  # of the prediction's energy; below this, damping rises steeply
_NO_ERROR = 0.005  # below this, more templates could only fit primaries
_PATCHES = ((4, 32), (7, 48), (12, 80))  # periods by traces


@dataclass(frozen=True)
class Settings(Common):
    protect: float = param(
        1.0, "more than 1 protects primaries better; less removes more multiples", low=0.01, high=1000
    )


def fit(gather: Gather, settings: Settings) -> Fit:
    """Subtract predicted multiples with settings chosen from the gather."""
    templates = global_match(gather, reweightings=2).parts
    if not (trust := _trust(gather, templates.sum(axis=0))):
        doubt = (
            "the model explains the data no better than chance, so nothing is removed; "
            "check that it is theirs, and timed to within a period"
        )
        return Fit(np.zeros_like(gather.data), warnings=(doubt,))
    notes, error = [], _error(gather, templates)
    if error > _NO_ERROR and (convolution := orders.recognise(gather)):
        rough = spectral.with_leftovers(gather, wiener.local_step(gather, wiener.Settings(), templates)[0], 0.05)
        extra = convolution.templates(gather, rough * gather.weight)
        templates = global_match(gather.with_models([*gather.models, *extra]), reweightings=2).parts
        error = _error(gather, templates)
        notes.append(f"raw SRME, so its orders are fitted apart ({convolution})")
    stiffness = settings.protect * (1 + (_SMALL_ERROR / error) ** 5)
    notes.append(f"prediction error {10 * math.log10(error):.0f} dB, so damping x{stiffness:.3g}")

    coarse = _local(gather, templates, 3, 6, 29, 20 * stiffness)
    # With amplitudes now right, a second global filter sees the wavelet, and the ghosts' change with dip, clearly.
    again = global_match(gather.with_models([coarse]), xlag=1, eps=1e-4).parts[0]
    by_dip = coarse = coarse + np.float32(0.7 / max(stiffness, 1)) * (again - coarse)
    for periods, traces in _PATCHES:
        by_dip = spectral.with_gains(gather, by_dip, periods, traces, 40 * stiffness)
    by_time = _local(gather, templates, 2, 1.5, settings.wx, 30 * stiffness, coarse)
    multiples = spectral.with_leftovers(gather, np.float32(0.6) * by_dip + np.float32(0.4) * by_time, 0.02 / stiffness)
    doubt = f"the model barely beats chance, so only {trust:.0%} of the fit is removed"
    return Fit(multiples * np.float32(trust), notes=("; ".join(notes),), warnings=(doubt,) * (trust < 1))


def _local(
    gather: Gather,
    templates: Array,
    passes: int,
    periods: float,
    traces: int | None,
    damp: float,
    start: Array | None = None,
) -> Array:
    settings = wiener.Settings(passes=passes, wt=periods * gather.band.period * gather.time.d, wx=traces, damp=damp)
    return wiener.local_step(gather, settings, templates, start=start)[0]


def _error(gather: Gather, templates: Array) -> float:
    """The energy of a correction in large windows, against that of the prediction.

    Part of the prediction counts as noise here. Otherwise the one event that already fits would decide alone.
    """
    matched, period, (nx, nt) = templates.sum(axis=0), gather.band.period, gather.data.shape
    residual, spacing = gather.data - matched, wiener.tap_spacing(gather)
    weight = misfit_weights("robust", np.sqrt(residual**2 + np.float32(0.1) * matched**2), gather.weight, period)
    taps = tap_table(len(templates), (-spacing, 0, spacing))
    matcher = Matcher.of(templates, taps, min(50, nx / 2), min(12 * period, nt / 2))
    filters = solve(matcher.window_products(matcher.cell_products(residual, weight)), wiener.damping(gather, taps, 5))
    return max(weighted_ratio(matcher.summed(filters), matched, weight), 1e-4)


def _trust(gather: Gather, matched: Array) -> float:
    """1 if the prediction dominates the data here and there, or holds on times that it was not fitted to; down to 0."""
    residual = gather.data - matched
    if weighted_ratio(matched, residual, misfit_weights("robust", residual, gather.weight, gather.band.period)) > 1:
        return 1.0
    block = np.arange(gather.time.n) // round(3 * gather.band.period)
    unseen = np.zeros_like(matched)
    for half in (block % 2 == 0, block % 2 == 1):
        unseen += global_match(gather, live=gather.weight * half).parts.sum(axis=0) * ~half
    weight = misfit_weights("robust", gather.data, gather.weight, gather.band.period)
    agreement = np.bincount(block, np.sum(weight * gather.data * unseen, axis=0))
    score = agreement.sum() / (np.linalg.norm(agreement) + 1e-30)  # about a standard normal, for an unrelated model
    return float(np.clip((score - 1.9) / 0.6, 0, 1))


METHOD = Method(Settings, fit)
