"""What a matched prediction leaves of the multiples, told by its dip and frequency.

A prediction's error lies where the prediction does, in time, offset, dip and frequency, and has a small share of its
power. That share is measured where the residual is faintest under strong multiples. Local spectra of the residual
that are no stronger than such an error are removed; a primary, which is stronger or dips otherwise, stays.

A faint primary under strong multiples would pass for that error. But it does not swell and fade with their pulses, so
the share is held to what the residual's envelope bears out, and a prediction that left nothing is left alone.
"""

import numpy as np
import scipy

from demultiple.prediction.srme.domain import envelope_power
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.frames.patches import map_spectra
from demultiple.transforms.windows import window_sums

_PATCH = 48, 12  # channels and periods; larger patches tell dips apart better, and places worse
_SHALLOWEST = 5  # periods of two-way time in the water; less takes primaries for their own peg-legs
_POOLED = 5  # wavenumbers and frequencies over which a power is measured; more is steadier, and blurs dips
_STRONG = 0.9  # quantile of the multiples' power above which the share is measured; lower lets primaries in
_FAINTEST = 0.14  # quantile of the residual's share there; higher removes more, and mistakes more primaries for error
_LARGEST_SHARE = 0.4  # of a prediction's power; one that errs by more says too little about what is a multiple
_EDGE = 2  # removal falls off as the residual's excess to this power; less takes more multiples, and more primaries
_SMEARED = 8  # times the error that keeps time with the multiples may be taken; more dims faint primaries
_BACKGROUND = 8  # periods over which envelopes are compared; fewer hold too few pulses, more follow the decay
_MEASURED_SHOTS = 16  # that the share is measured on; more are steadier, and slower


def add_leftovers(data: Array, multiples: Array, usable: Array, period: float, floor: float) -> None:
    """Add them to `multiples` (shot, channel, time) in place, on the `usable` traces.

    `period` and the water's two-way time `floor` are in samples. In shallow water nothing is added, as a primary's own
    multiples lie close behind it, with its dip.
    """
    if floor < _SHALLOWEST * period:
        return

    def panels(s: int) -> list[Array]:
        return [panel * usable[s, :, None] for panel in (data[s] - multiples[s], multiples[s])]

    patch = _PATCH[0], _PATCH[1] * period
    sample = range(0, len(data), 1 + len(data) // _MEASURED_SHOTS)
    gathers = [panels(s) for s in sample]
    share = _SMEARED * _share_in_step(gathers, period)
    if share > 0:
        share = min(share, _error_share(gathers, patch))
    if share <= 0:
        return

    def leftover(residual: Array, predicted: Array) -> Array:
        error, found = np.float32(share) * _power(predicted), _power(residual)
        ratio = found / np.maximum(error, np.float32(1e-6) * found + np.float32(1e-30))
        return residual / (1 + ratio**_EDGE)

    def add(s: int) -> None:
        multiples[s] += map_spectra(leftover, panels(s), *patch) * usable[s, :, None]

    threads.each(add, range(len(data)))


def _share_in_step(gathers: list[list[Array]], period: float) -> float:
    """The slope of the residual's envelope power against the multiples', both less their background.

    It is the larger of that on all channels and that on the nearest third, where the near gap adds its errors.
    """
    left, predicted = scipy.ndimage.uniform_filter(
        envelope_power(np.array(gathers).swapaxes(0, 1)), (5, int(period / 2) | 1), axes=(2, 3)
    )
    left_mean, predicted_mean = scipy.ndimage.uniform_filter1d([left, predicted], int(_BACKGROUND * period) | 1)
    level = left_mean + 0.02 * predicted_mean
    heard = (predicted_mean > 1e-3 * predicted_mean.mean()) & (level > 0)
    swell, following = (
        np.divide(a, level, out=np.zeros_like(a), where=heard) for a in (predicted - predicted_mean, left - left_mean)
    )
    joint, alone = (np.sum(swell * a, axis=(0, 2), dtype=float) for a in (following, swell))
    return max(joint[part].sum() / (alone[part].sum() + 1e-30) for part in (slice(None), slice(1 + len(joint) // 3)))


def _error_share(gathers: list[list[Array]], patch: tuple[float, float]) -> float:
    powers: list[Array] = []

    def keep(residual: Array, predicted: Array) -> Array:
        powers.append(np.array([_power(residual).ravel(), _power(predicted).ravel()]))
        return residual

    for panels in gathers:
        map_spectra(keep, panels, *patch)
    left, predicted = np.hstack(powers)
    strong = predicted > np.quantile(predicted, _STRONG)
    return min(_LARGEST_SHARE, float(np.quantile(left[strong] / predicted[strong], _FAINTEST))) if strong.any() else 0


def _power(spectra: Array) -> Array:
    return np.abs(window_sums(window_sums(spectra.real**2 + spectra.imag**2, _POOLED, 0), _POOLED, 1))
