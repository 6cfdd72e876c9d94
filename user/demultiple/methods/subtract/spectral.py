"""Corrections to an estimate of the multiples, made on local frequency-wavenumber spectra.

There a primary and a multiple of different dips fall on different coefficients, so each coefficient can be weighted
by the primaries that it really holds. Smoothing lengths are in coefficients, and patches in periods by traces.
"""

from collections.abc import Callable

import numpy as np

from demultiple.matching.gather import Gather
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import FLOOR
from demultiple.transforms.amplitude import energy
from demultiple.transforms.frames.coefficients import TINY, products, squared
from demultiple.transforms.frames.patches import map_spectra
from demultiple.transforms.windows import window_sums

PATCHES = ((4, 32), (12, 80))  # for the gains; the small one follows places, and the large one resolves dips
_RESIDUAL_PATCH = (6, 48)
_POWER_WINDOW = (2.1, 2.1)  # a coefficient and its neighbours; a larger window would blur primaries into multiples
_GAIN_WINDOW = (15, 40)  # wavenumbers by frequencies; a smaller window follows more errors, and fits more primaries
_DAMPING = 30.0  # in units of the residual's variance; more protects primaries and leaves more multiples
_MODEL_ERROR = np.float32(0.3)  # of a multiple's power counts as noise, so that no single coefficient decides a fit


def gains(gather: Gather, multiples: Array, model: Array, patch: tuple[float, int], caution: float) -> Array:
    """A correction: `model` under complex gains that vary with place, dip and frequency. `caution` adds damping."""
    mean_power = energy((gather.data - multiples) * gather.weight) / multiples.size
    floor = np.float32(FLOOR * mean_power / (2 * gather.band.high) + 1e-12)  # the power lies within the band

    def change(residual: Array, model: Array) -> Array:
        coverage = _smoothed(np.ones((*residual.shape[:2], 1), np.float32))
        weight = coverage / _smoothed(squared(residual) + _MODEL_ERROR * squared(model) + floor)
        cross, power = (_smoothed(sums, _GAIN_WINDOW) for sums in products(residual, model, weight))
        return model * (cross * (1 / (power + np.float32(_DAMPING * caution))))

    return _correction(gather, multiples, model, patch, change)


def residual_multiples(gather: Gather, multiples: Array, model: Array, share: float) -> Array:
    """The residual where its power is under `share` of the `model`'s, since that is likely to be a multiple too."""

    def change(residual: Array, model: Array) -> Array:
        left, limit = _smoothed(squared(residual)), np.float32(share) * _smoothed(squared(model))
        ratio = left / np.maximum(limit + TINY, np.float32(1e-6) * left)
        return residual * (1 / (1 + ratio * np.sqrt(ratio)))  # all of it far under the limit, and half at the limit

    return _correction(gather, multiples, model, _RESIDUAL_PATCH, change)


def _smoothed(values: Array, window: tuple[float, float] = _POWER_WINDOW) -> Array:
    return window_sums(window_sums(values, window[0], 0), window[1], 1)


def _correction(
    gather: Gather, multiples: Array, model: Array, patch: tuple[float, int], change: Callable[[Array, Array], Array]
) -> Array:
    panels, (periods, traces) = [(gather.data - multiples) * gather.weight, model * gather.weight], patch
    return map_spectra(change, panels, traces, periods * gather.period, gather.band.ceiling)
