"""One-tap complex Wiener filters in sliding windows, on arrays (band, time, trace)."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.windows import window_sums

TINY = np.float32(1e-20)


@dataclass(frozen=True)
class Window:
    """A window of `length` coefficients by `width` traces."""

    length: float
    width: float
    tapered: bool = True

    def sums(self, values: Array) -> Array:
        return window_sums(window_sums(values, self.length, 1, self.tapered), self.width, 2, self.tapered)

    def products(self, target: Array, template: Array, weight: Array) -> tuple[Array, Array]:
        """The weighted window sums <target, template> and |template|^2."""
        cross, power = products(target, template, weight)
        return self.sums(cross), self.sums(power)


EVERYTHING = Window(math.inf, math.inf)


def products(target: Array, template: Array, weight: Array) -> tuple[Array, Array]:
    """weight target conj(template) and weight |template|^2."""
    cross, power = np.empty(weight.shape, np.complex64), np.empty(weight.shape, np.float32)
    threads.in_chunks(_products, target, template, weight, cross, power)
    return cross, power


def squared(values: Array) -> Array:
    out = np.empty(values.shape, np.float32)
    threads.in_chunks(_squared, values, out)
    return out


def white_noise(power: Array, eps: float) -> Array:
    """`eps` times each band's mean power: it holds a filter down where the model is weak."""
    return eps * power.mean(axis=(1, 2), keepdims=True) + TINY


def gains(
    target: Array, templates: Sequence[Array], weight: Array, window: Window, eps: float, damping: float = 0.0
) -> list[Array]:
    """The gains a that minimise |target - sum a x|^2 + damping |a|^2 in each window (equation 10, for several x)."""
    right, lower = [], []
    for j, template in enumerate(templates):
        cross, power = window.products(target, template, weight)
        power += white_noise(power, eps) + np.float32(damping)
        right.append(cross)
        lower.append([*(window.products(other, template, weight)[0] for other in templates[:j]), power])
    count = len(templates)
    for k in range(count):  # elimination on the Hermitian normal equations, in all windows at once
        for j in range(k + 1, count):
            factor = lower[j][k] / lower[k][k]
            right[j] -= factor * right[k]
            for i in range(k + 1, j):
                lower[j][i] -= factor * lower[i][k].conj()
            lower[j][j] = np.maximum(lower[j][j] - (factor * lower[j][k].conj()).real, 1e-4 * lower[j][j])
    for k in reversed(range(count)):
        for j in range(k + 1, count):
            right[k] -= lower[j][k].conj() * right[j]
        right[k] *= 1 / lower[k][k]
    return right


@dataclass(frozen=True)
class Alignment:
    """At each coefficient, the best `delay`, the `template` at that delay, and its `gain`."""

    delay: Array
    template: Array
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
    """Search integer delays for the greatest coherence (equations 13 and 16) or the least error (equation 11).

    The first window designs the filter and the second judges it; if that is `EVERYTHING`, a band gets one
    delay. Of equal delays, the smallest wins.
    """
    design, judge = windows
    best = Alignment(np.zeros(target.shape, np.int32), np.zeros_like(target), np.zeros_like(target))
    scores = np.full(target.shape, -np.inf, np.float32)
    for delay in sorted(range(-reach, reach + 1), key=abs):
        template = delayed(delay)
        cross, power = design.products(target, template, weight)
        gain = cross * (1 / (power + white_noise(power, eps)))
        if judge != design:
            cross, power = judge.products(target, template, weight)
        judged = cross * (1 / (power + white_noise(power, eps))) if judge == EVERYTHING else gain
        arrays = (judged, cross, power, template, gain, scores, best.delay, best.template, best.gain)
        threads.in_chunks(functools.partial(_keep_better, delay, least_error), *arrays)
    return best


@kernel
def _squared(values: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = values[i].real * values[i].real + values[i].imag * values[i].imag


@kernel
def _products(target: Array, template: Array, weight: Array, cross: Array, power: Array) -> None:
    for i in range(len(weight)):
        d, x, w = target[i], template[i], weight[i]
        cross[i] = complex(w * (d.real * x.real + d.imag * x.imag), w * (d.imag * x.real - d.real * x.imag))
        power[i] = w * (x.real * x.real + x.imag * x.imag)


@kernel
def _keep_better(delay: int, least_error: bool, *arrays: Array) -> None:
    judged, cross, power, template, gain, scores, delays, templates, gains = arrays
    for i in range(len(scores)):
        a, c = judged[i], cross[i]
        along, made = a.real * c.real + a.imag * c.imag, (a.real * a.real + a.imag * a.imag) * power[i]
        # The data's own energy is the same at every delay, and is left out of both criteria.
        score = along + along - made if least_error else along / np.sqrt(made + TINY)
        if score > scores[i]:
            scores[i], delays[i], templates[i], gains[i] = score, delay, template[i], gain[i]
