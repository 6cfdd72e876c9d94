"""Local corrections to a prediction that is already matched, as complex gains on its short-time spectra.

The gains are fitted in windows that reach along the line, the cable, time and frequency, so primaries seldom follow a
multiple through a whole one. Arrays are (shot, channel, time), and `period` is the dominant one in samples.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.envelope import inverse_power
from demultiple.transforms.frames.coefficients import squared
from demultiple.transforms.frames.short_time import ShortTimeSpectra
from demultiple.transforms.windows import taper, window_sums


@dataclass(frozen=True)
class Window:
    """A size in shots, cells of channels, hops of time and frequencies.

    A `validated` window's gains are scaled down to what best predicts times that they were not fitted to, and are
    dropped where that gains too little. The share `model_error` of a multiple's power counts as noise, so that no one
    strong event rules a fit.
    """

    size: tuple[int, int, int, int]
    validated: bool = True
    model_error: float = 0.03


WAVELET = Window((21, 7, 101, 1))  # This finds how the wavelet changes with offset.
LOCAL = Window((21, 11, 25, 3))
EVENTS = Window(
    (9, 11, 7, 3), False, 1.0
)  # This follows single events, whose errors tell nothing of their neighbours'.

_HOP = 1.5  # periods from one short-time spectrum to the next
_CELL = 3  # channels whose sums are kept together
_JUDGED = 17, 21, 50  # shots, cells and hops that are validated together
_LEAST_GAIN = 0.005  # of the held-out residual's energy. Chance alone often gains less.
_VOUCHING = 15  # channels that bear a prediction out together. Fewer are swayed more by primaries.
_BORNE_OUT = 2 / 3  # The least-squares gain from which a prediction is kept whole. At 1/2 it would do no good.


def adapt(data: Array, multiples: Array, usable: Array, period: float, window: Window, share: float = 1) -> None:
    """Add this `share` of the correction to `multiples`, in place.

    Only the `usable` traces (shot, channel) are fitted.
    """
    shots, channels, nt = data.shape
    frame, cells = ShortTimeSpectra(nt, max(2, round(_HOP * period))), np.arange(0, channels, _CELL)
    blend = _blending(channels, cells)

    def sums(s: int) -> list[Array]:
        model, left = frame.forward(multiples[s]), frame.forward(data[s] - multiples[s])
        power, residual = squared(model), squared(left)
        noise = scipy.ndimage.uniform_filter(
            residual + np.float32(window.model_error) * power, (5, 3, 3), mode="nearest"
        )
        weight = usable[s, :, None, None] / (np.abs(noise) + np.float32(0.01 * noise.mean() + 1e-30))
        products = weight * power, weight * model.conj() * left, np.sum(weight * residual, axis=2)
        return [np.add.reduceat(product, cells) for product in products]

    gains = _gains(window, *map(np.array, zip(*threads.each(sums, range(shots)), strict=True)))

    def correct(s: int) -> None:
        model, by_cell = frame.forward(multiples[s]), np.float32(share) * gains[s].reshape(len(cells), -1)
        model *= (blend @ by_cell.view(np.float32)).view(np.complex64).reshape(model.shape)
        multiples[s] += frame.adjoint(model)

    threads.each(correct, np.flatnonzero(gains.any(axis=(1, 2, 3))).tolist())


def withhold(data: Array, multiples: Array, usable: Array, period: float, periods: float = np.inf) -> None:
    """Turn `multiples` down, in place, where a shot's channels do not bear them out, as at the ends of a line.

    Subtracting does harm once a prediction is over twice as strong as least squares would have it. A small gain may
    be a primary's chance likeness, so it counts for less than itself. It is measured over so many `periods`.
    """

    cells = np.arange(0, data.shape[-1], max(1, round(5 * period)))
    blend = _blending(data.shape[-1], cells)

    def sums(s: int) -> Array:
        # A strong primary that crosses a multiple says little about it.
        weighted = multiples[s] * inverse_power(data[s] ** 2 + multiples[s] ** 2, 1, 3 * period, quiet=0.1)
        return np.add.reduceat(weighted * np.array([data[s], multiples[s]]), cells, 2)

    own = window_sums(np.stack(threads.each(sums, range(len(data))), axis=1), periods / 5, 3)
    # Neighbouring shots stand in for the channels that a section lacks. A noisy or faint trace answers for itself.
    pooled = window_sums(window_sums(own * usable[..., None], _VOUCHING, 2), _VOUCHING / data.shape[1], 1)
    agreed, claimed = np.where(usable[..., None], pooled, own)
    kept = np.clip(np.divide(agreed, claimed, out=np.ones_like(agreed), where=claimed > 0) / _BORNE_OUT, 0, 1) ** 2
    for s in np.flatnonzero((kept < 1).any(axis=(1, 2))):
        multiples[s] *= kept[s] @ blend.T


def _blending(count: int, cells: Array) -> Array:
    """The weights (item, cell) of linear interpolation between the centres of cells that start at those items."""
    centres = (cells + np.r_[cells[1:], count] - 1) / 2
    return np.array([np.interp(np.arange(count), centres, unit) for unit in np.eye(len(cells))], np.float32).T


def _gains(window: Window, powers: Array, crosses: Array, residuals: Array) -> Array:
    """The gains (shot, cell, hop, frequency), from the model's power and its product with the residual in each cell."""
    weights = taper(window.size[2])
    beside = np.float32(weights[len(weights) // 2 - 1])

    def summed(cells: Array) -> Array:
        for axis in (0, 1, 3):
            cells = window_sums(cells, window.size[axis], axis)
        return cells

    near_powers, near_crosses = summed(powers), summed(crosses)
    gains, (earned, spent) = np.empty_like(crosses), np.empty((2, *residuals.shape), np.float32)

    def fit(some: slice) -> None:
        """Each gain rests on its whole window, and is judged by the gain of that window without its middle."""
        power, cross = (window_sums(near[some], window.size[2], 2).copy() for near in (near_powers, near_crosses))
        # The 1 is a damping, as strong as one spectral value at the residual's power.
        gains[some] = cross * (1 / (power + 1))
        if window.validated:
            for whole, near in ((power, near_powers[some]), (cross, near_crosses[some])):
                whole -= near  # The hops on both sides are left out too, because their spectra overlap this one.
                whole[:, :, 1:] -= beside * near[:, :, :-1]
                whole[:, :, :-1] -= beside * near[:, :, 1:]
            predicted = cross * (1 / (np.abs(power) + 1))
            earned[some] = (predicted.conj() * crosses[some]).real.sum(axis=3)
            spent[some] = (squared(predicted) * powers[some]).sum(axis=3)

    threads.each(fit, threads.blocks(len(gains), 4 * gains[0].size))
    if not window.validated:
        return gains

    def judged(values: Array) -> Array:
        for axis, size in enumerate(_JUDGED):
            values = window_sums(values, size, axis)
        return values

    earned, spent = judged(earned), judged(spent)
    scale = np.clip(earned / (spent + 1e-20), 0, 1)
    improvement = (2 * earned - scale * spent) * scale
    trusted = np.maximum(0, 1 - (_LEAST_GAIN * judged(residuals) / (improvement + 1e-10)) ** 2)
    return gains * (scale * trusted)[..., None]
