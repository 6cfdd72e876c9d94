"""Each shot's strength and each channel's gain and polarity, and the traces too noisy to predict from."""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.marine.interpolation import Stencil, moved
from demultiple.marine.shots import Shots
from demultiple.marine.statics import FEWEST, jitter
from demultiple.marine.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_NOISY = 2.0  # A trace this many times louder or fainter than its neighbours is kept out of the prediction.
_SHORTEST_GEOLOGY = 16  # shots. Changes of strength over fewer than these are the gun's.
_OPPOSED = -0.2  # Below this correlation of neighbouring channels, one of them is reversed.


@dataclass(frozen=True)
class Balance:
    """The signed `gains` (shot, channel) of the traces, which of them are `sound`, and the `reversed` channels."""

    gains: Array
    sound: Array
    reversed: Array


def measure(shots: Shots, water: Water, equalise: bool) -> Balance:
    live = shots.live

    def level(s: int) -> Array:
        below = water.below(shots.positions[s], shots.offsets[s], shots.times)
        # Sizes are summed rather than squares, so that no single event decides.
        return np.log(np.sum(np.abs(shots.traces[s]) * below * shots.times, axis=1, dtype=float) + 1e-30)

    levels = np.where(live, threads.each(level, range(len(live))), np.nan)
    by_channel, by_shot = np.zeros(live.shape[1]), np.zeros(len(live))
    if equalise:
        by_channel = _departures(_median(levels - _median(levels, 1)[:, None], 0))
        by_shot = _departures(_median(levels - _median(levels, 0), 1), _SHORTEST_GEOLOGY)
    even = _filled(levels - by_channel - by_shot[:, None])
    around = scipy.ndimage.median_filter(even, (5, 7), mode="nearest")
    sound = live & (np.abs(even - around) < np.log(_NOISY)) & (np.abs(by_channel) < np.log(_NOISY))
    signs = _polarities(shots, sound, water) if equalise else np.ones(live.shape[1])
    # A channel that is far too loud is noisy, and its signal is as strong as any other's.
    gains = signs * np.exp(by_shot[:, None] + np.where(by_channel < np.log(_NOISY), by_channel, 0))
    return Balance(gains.astype(np.float32), sound, signs < 0)


def _median(values: Array, axis: int) -> Array:
    """The median of the values that are not NaN. It is NaN where all of them are."""
    ordered, counts = np.sort(values, axis), np.sum(~np.isnan(values), axis, keepdims=True)  # NaN sorts last
    return np.take_along_axis(ordered, np.concatenate([(counts - 1) // 2, counts // 2], axis), axis).mean(axis)


def _filled(values: Array) -> Array:
    """Each NaN replaced by the nearest value."""
    missing = np.isnan(values)
    return values[tuple(scipy.ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]


def _departures(levels: Array, shortest: float = 2) -> Array:
    """What is left of a row of levels without their smooth trend, which is the earth's. Wild ones do not bend it."""
    if np.isfinite(levels).sum() < FEWEST:
        return np.zeros(len(levels))
    levels = _filled(levels)
    typical = scipy.ndimage.median_filter(levels, 5, mode="nearest")
    tame = np.where(np.abs(levels - typical) < 0.25, levels, typical)
    return levels - tame + jitter(tame, np.arange(len(levels)), shortest)


def _polarities(shots: Shots, sound: Array, water: Water) -> Array:
    """+1 or -1 for each channel: the signs under which neighbours agree, most being +1."""
    usable = np.flatnonzero(sound.any(axis=0))
    pairs = Stencil(np.arange(len(usable) - 1)[:, None], np.ones((len(usable) - 1, 1), np.float32))
    sums = np.zeros((3, len(usable) - 1))
    for s in range(0, len(sound), 1 + len(sound) // 12):
        offsets, position = shots.offsets[s, usable], shots.positions[s]
        # Only low frequencies are sure not to alias from one channel to the next.
        smooth = scipy.ndimage.gaussian_filter1d(shots.traces[s, usable], 0.25 * water.period / shots.dt)
        smooth *= water.below(position, offsets, shots.times) * shots.times * sound[s, usable, None]
        beside = moved(smooth, offsets, offsets[1:], pairs, water, water.floor_at(position, offsets[1:]), shots.dt)
        sums += [np.sum(a * b, axis=1) for a, b in ((beside, smooth[1:]), (beside, beside), (smooth[1:], smooth[1:]))]
    flips = np.where(sums[0] < _OPPOSED * np.sqrt(sums[1] * sums[2]), -1, 1)
    flips[np.diff(shots.nominal[usable]) > 3.5 * shots.group_interval] = 1
    signs, chain = np.ones(sound.shape[1]), np.cumprod(np.r_[1, flips])
    signs[usable] = chain if chain.sum() >= 0 else -chain
    return signs
