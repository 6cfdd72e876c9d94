"""One-tap complex Wiener filters in sliding windows (Ventosa et al. 2012, section 2.2).

The paper's d is `target`, its x_l is a `model` delayed by l samples, and its a is a `gain`. Arrays are
(band, time, trace).
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.frames.coefficients import TINY, products
from demultiple.transforms.windows import window_sums

_LEAST_PIVOT = 1e-4  # of its first value; this floor limits the gains of models that are nearly alike


@dataclass(frozen=True)
class Window:
    """A window of `length` coefficients by `width` traces."""

    length: float
    width: float
    tapered: bool = True

    def sums(self, values: Array) -> Array:
        return window_sums(window_sums(values, self.length, 1, self.tapered), self.width, 2, self.tapered)

    def products(self, target: Array, model: Array, weight: Array) -> tuple[Array, Array]:
        """The weighted window sums <target, model> and |model|^2."""
        cross, power = products(target, model, weight)
        return self.sums(cross), self.sums(power)


EVERYTHING = Window(math.inf, math.inf)


def white_noise(power: Array, eps: float) -> Array:
    """`eps` times each band's mean power: it holds a filter down where the model is weak."""
    return eps * power.mean(axis=(1, 2), keepdims=True) + TINY


def gains(
    target: Array, models: Sequence[Array], weight: Array, window: Window, eps: float, damping: float = 0.0
) -> list[Array]:
    """The gains a that minimise |d - sum a x|^2 + damping |a|^2 in each window (equations 6 and 7).

    For one model and no damping that is a = <d, x> / |x|^2 (equation 10).
    """
    right, lower = [], []
    for j, model in enumerate(models):
        cross, power = window.products(target, model, weight)
        power += white_noise(power, eps) + np.float32(damping)
        right.append(cross)
        lower.append([*(window.products(other, model, weight)[0] for other in models[:j]), power])
    count = len(models)
    for k in range(count):  # elimination on the Hermitian normal equations, in all windows at once
        for j in range(k + 1, count):
            factor = lower[j][k] / lower[k][k]
            right[j] -= factor * right[k]
            for i in range(k + 1, j):
                lower[j][i] -= factor * lower[i][k].conj()
            lower[j][j] = np.maximum(lower[j][j] - (factor * lower[j][k].conj()).real, _LEAST_PIVOT * lower[j][j])
    for k in reversed(range(count)):
        for j in range(k + 1, count):
            right[k] -= lower[j][k].conj() * right[j]
        right[k] *= 1 / lower[k][k]
    return right


@dataclass(frozen=True)
class Alignment:
    """At each coefficient, the best `delay`, the `model` at that delay, and its `gain`."""

    delay: Array
    model: Array
    gain: Array


def align(
    target: Array,
    delayed: Callable[[int], Array],
    reach: int,
    weight: Array,
    windows: tuple[Window, Window],
    eps: float,
    least_error: bool,
) -> Alignment:
    """Search the integer delays l, with the gain a[l] of equation 10, for the greatest coherence or the least error:

        C[l] = Re <d, a[l] x_l> / (|d| |a[l] x_l|)    (equations 12 and 13; equation 16 if both windows are the same)
        xi[l] = |d - a[l] x_l|^2    (equations 7 and 11)

    The first window designs the filter and the second judges it; if that is `EVERYTHING`, a band gets one
    delay. Of equal delays, the smallest wins.
    """
    design, judge = windows
    best = Alignment(np.zeros(target.shape, np.int32), np.zeros_like(target), np.zeros_like(target))
    scores = np.full(target.shape, -np.inf, np.float32)
    for delay in sorted(range(-reach, reach + 1), key=abs):
        model = delayed(delay)
        cross, power = design.products(target, model, weight)
        gain = cross * (1 / (power + white_noise(power, eps)))
        if judge != design:
            cross, power = judge.products(target, model, weight)
        judged = cross * (1 / (power + white_noise(power, eps))) if judge == EVERYTHING else gain
        arrays = (judged, cross, power, model, gain, scores, best.delay, best.model, best.gain)
        threads.in_chunks(functools.partial(_keep_better, delay, least_error), *arrays)
    return best


@kernel
def _keep_better(delay: int, least_error: bool, *arrays: Array) -> None:
    judged, cross, power, model, gain, scores, delays, models, gains = arrays
    for i in range(len(scores)):
        a, c = judged[i], cross[i]
        along = a.real * c.real + a.imag * c.imag  # Re <d, a x>
        made = (a.real * a.real + a.imag * a.imag) * power[i]  # |a x|^2
        # The data's own energy is the same at every delay, and is left out of both criteria.
        score = along + along - made if least_error else along / np.sqrt(made + TINY)
        if score > scores[i]:
            scores[i], delays[i], models[i], gains[i] = score, delay, model[i], gain[i]
