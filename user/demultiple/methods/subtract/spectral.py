"""Corrections to an estimate of the multiples, made on local frequency-wavenumber spectra.

There a primary and a multiple of different dips fall on different coefficients, so each coefficient can be weighted
by the primaries that it really holds. Smoothing lengths are in coefficients.
"""

from collections.abc import Callable

import numpy as np

from demultiple.matching.gather import Gather
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import energy
from demultiple.transforms.frames.coefficients import TINY, products, squared
from demultiple.transforms.frames.patches import map_spectra
from demultiple.transforms.windows import window_sums

_NEAR = 2.1  # powers are measured over a coefficient and its neighbours; more would blur primaries into multiples
_WAVENUMBERS, _FREQUENCIES = 15, 40  # gains are fitted over these; fewer follow more errors and fit more primaries
_UNEXPLAINED = np.float32(0.3)  # of a multiple's power counts as noise, so that no one coefficient rules a fit
_QUIET, _OVER_QUIET = 0.2, 3  # noise is this quantile of the power, times that; more leaves faint multiples with it
_FLOOR = 1e-3  # of the residual's mean power; caps the weight where the fit is perfect
_LEFTOVER_PATCH = (6, 48)  # periods by traces; larger patches tell dips apart better, and places worse


def gains(gather: Gather, multiples: Array, model: Array, patch: tuple[float, int], damping: float) -> Array:
    """A correction: `model` under damped complex gains for each patch, first one set for all dips, then by dip."""
    mean_power = energy((gather.data - multiples) * gather.weight) / multiples.size
    floor = np.float32(_FLOOR * mean_power / (2 * gather.band.high) + 1e-12)  # the power lies within the band

    def change(residual: Array, model: Array) -> Array:
        left, noise = residual.copy(), _UNEXPLAINED * squared(model) + floor
        coverage = _pooled(np.ones((*left.shape[:2], 1), np.float32))
        for by_dip in (False, True):
            sums = products(left, model, coverage / _pooled(squared(left) + noise))
            if not by_dip:
                sums = sums[0].sum(axis=0, keepdims=True), sums[1].sum(axis=0, keepdims=True)
            cross, power = (_pooled(values, _WAVENUMBERS, _FREQUENCIES) for values in sums)
            left -= model * (cross * (1 / (power + np.float32(damping))))
        return residual - left

    return _correction(gather, multiples, model, patch, change)


def leftovers(gather: Gather, multiples: Array, model: Array, share: float) -> Array:
    """The residual where its power is under `share` of the model's: that is likelier a multiple too."""

    def change(residual: Array, model: Array) -> Array:
        left, there = _pooled(squared(residual)), np.float32(share) * _pooled(squared(model))
        ratio = left / np.maximum(there + TINY, np.float32(1e-6) * left)
        above_noise = np.maximum(1 - _noise_floor(left) / (left + TINY), 0)
        loudness = 1 + ratio * np.sqrt(ratio)  # 1 far under the share, and 2 at it
        return residual * (above_noise / loudness)

    return _correction(gather, multiples, model, _LEFTOVER_PATCH, change)


def _noise_floor(power: Array) -> Array:
    """At each frequency, the power of random noise, which is to stay. The first and last patch are half empty."""
    inner = power[::2, :, 1:-1] if power.shape[2] > 2 else power
    by_frequency = np.sort(np.moveaxis(inner, 1, 0).reshape(power.shape[1], -1))
    return _OVER_QUIET * by_frequency[:, int(_QUIET * by_frequency.shape[1]), None]


def _pooled(values: Array, wavenumbers: float = _NEAR, frequencies: float = _NEAR) -> Array:
    return window_sums(window_sums(values, wavenumbers, 0), frequencies, 1)


def _correction(
    gather: Gather, multiples: Array, model: Array, patch: tuple[float, int], change: Callable[[Array, Array], Array]
) -> Array:
    panels, (periods, traces) = [(gather.data - multiples) * gather.weight, model * gather.weight], patch
    return map_spectra(change, panels, traces, periods * gather.band.period, gather.band.ceiling)
