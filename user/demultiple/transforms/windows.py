"""Sliding windows: tapered sums, and grids of overlapping windows that cover every sample."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_CELLS_PER_WINDOW = 3
_LONG_LINE = 96  # with this many values across the summed axis, it is faster to sum line by line
_KNOT = 4  # samples between the corners of a long taper, which is then summed in two short steps
_LONG_TAPER = 28  # samples from which that pays
_BLOCK = 2048  # sums are made at a time, so that they stay in the fastest cache


def taper(length: float) -> Array:
    """Weights of a centred triangular window of about `length` samples, with peak 1.

    A long one is straight between every fourth sample, so its feet may reach up to three samples further.
    """
    radius, spacing = (max(length, 1.0) + 1) / 2, _KNOT if length >= _LONG_TAPER else 1
    knots = spacing * np.arange(math.ceil(radius / spacing - 1e-6) + 1)
    return np.interp(np.abs(np.arange(1 - knots[-1], knots[-1])), knots, np.maximum(0, 1 - knots / radius))


def window_sums(values: Array, length: float, axis: int, tapered: bool = True) -> Array:
    """The sum over a window of `length` samples round each sample, with zeros beyond the ends.

    The window is `taper(length)`, or a rectangle of odd length. An infinite one sums the whole axis.
    """
    n = values.shape[axis]
    if math.isinf(length):
        return np.repeat(values.sum(axis, keepdims=True), n, axis)
    if length <= 1 or n == 1:
        return values
    values = np.ascontiguousarray(values)
    outer = math.prod(values.shape[:axis])
    flat = values.view(values.real.dtype).reshape(outer, -1)
    out = np.empty_like(flat)
    step = flat.shape[1] // n
    if tapered and step >= _LONG_LINE:
        lines = (array.reshape(outer, n, step) for array in (flat, out))
        threads.over_range(_tapered_lines, outer * n, *lines, _kernel_weights(length, n, flat.dtype, 1))
    elif tapered:
        knot = _KNOT if length >= _LONG_TAPER else 1
        threads.over_range(_tapered_sums, outer, flat, _kernel_weights(length, n, flat.dtype, knot), step, knot, out)
    else:
        threads.over_range(_running_sums, outer, flat, int(length) // 2, step, out)
    return out.view(values.dtype).reshape(values.shape)


@functools.lru_cache(maxsize=256)
def _kernel_weights(length: float, n: int, dtype: np.dtype, spacing: int) -> Array:
    """A taper at samples `spacing` apart, as far as it can touch `n` samples, padded as the kernel needs."""
    weights = taper(length)[spacing - 1 :: spacing]
    spare = max(0, len(weights) // 2 - n // spacing - 1)
    weights = weights[spare : len(weights) - spare]
    return np.pad(weights, len(weights) // 2 % 2).astype(dtype)


def smooth(panel: Array, traces: float, samples: float) -> Array:
    """Tapered local means of a panel (trace, time)."""
    total = window_sums(window_sums(panel, samples, -1), traces, -2)
    coverage = _inverse_coverage(panel.shape, traces, samples)
    out = np.empty(panel.shape, panel.dtype) if total is panel else total
    threads.in_chunks(np.multiply, total, coverage, out)
    return out


@functools.lru_cache(maxsize=8)
def _inverse_coverage(shape: tuple[int, int], traces: float, samples: float) -> Array:
    across, along = (window_sums(np.ones(n, np.float32), w, 0) for n, w in zip(shape, (traces, samples), strict=True))
    return 1 / np.outer(across, along)


@dataclass(frozen=True)
class Grid:
    """Overlapping windows along one axis.

    The axis is cut into cells at `edges`. One tapered window, `span` cells long, is centred on each cell, so
    a window's sum is a weighted sum of cell sums. Sample i takes `1 - share[i]` of the value of window
    `left[i]` and `share[i]` of the next: weights that sum to one at every sample.
    """

    edges: Array
    span: float
    left: Array
    share: Array

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def blend(self, values: Array, axis: int) -> Array:
        """Per-sample values from per-window ones."""
        share = self.share.reshape([-1] + [1] * (values.ndim - 1 - axis % values.ndim))
        right = np.minimum(self.left + 1, self.count - 1)
        return (1 - share) * values.take(self.left, axis) + share * values.take(right, axis)


def cell_edges(n: int, length: float) -> Array:
    """The edges of equal cells, of at most about `length` samples, that cover an axis of `n`."""
    count = min(n, max(1, math.ceil(n / length - 1e-9)))
    return np.arange(count + 1) * n // count


@functools.lru_cache(maxsize=256)
def grid(n: int, length: float) -> Grid:
    """Windows of `length` samples on an axis of `n`. An infinite length gives one window."""
    edges = cell_edges(n, length / _CELLS_PER_WINDOW)
    count = len(edges) - 1
    position = np.interp(np.arange(n), (edges[:-1] + edges[1:] - 1) / 2, np.arange(count))
    left = position.astype(np.int64)
    return Grid(edges, length * count / n if count > 1 else 1.0, left, (position - left).astype(np.float32))


def separate(n: int, length: int) -> Grid:
    """Windows of `length` samples that do not overlap. `n` is a multiple of it."""
    return Grid(np.arange(0, n + 1, length), 1.0, np.arange(n) // length, np.zeros(n, np.float32))


@kernel
def _tapered_sums(start: int, stop: int, flat: Array, weights: Array, step: int, knot: int, out: Array) -> None:
    """Convolve rows with `weights` spaced `knot` samples of `step` apart, and joined by straight lines.

    Their number is a multiple of four plus one.
    """
    width, reach, spread = flat.shape[1], len(weights) // 2 * knot * step, (knot - 1) * step
    padded, blurred = np.zeros(width + 2 * (reach + spread), flat.dtype), np.zeros(width + 2 * reach, flat.dtype)
    inner, source = padded[reach + spread : reach + spread + width], blurred if knot > 1 else padded
    for row in range(start, stop):
        values = flat[row]
        for i in range(width):
            inner[i] = values[i]
        if knot > 1:
            first = max(0, reach - spread)
            _blur(padded[first:], step, blurred[first : min(len(blurred), reach + width + spread)])
        _correlate(source, weights, knot * step, out[row])


@kernel
def _blur(source: Array, step: int, target: Array) -> None:
    """Correlate with a triangle of seven weights, `step` apart. It joins weights that are four samples apart."""
    a, b, c, gap = np.float32(0.25), np.float32(0.5), np.float32(0.75), np.uint64(step)
    for i in range(np.uint64(len(target))):
        near, middle = i + gap + gap, i + gap + gap + gap
        far = middle + gap + gap
        outer = a * (source[i] + source[far + gap]) + b * (source[i + gap] + source[far])
        target[i] = outer + c * (source[near] + source[middle + gap]) + source[middle]


@kernel
def _correlate(source: Array, weights: Array, step: int, target: Array) -> None:
    gap = np.uint64(step)
    for first in range(0, len(target), _BLOCK):
        low, high = np.uint64(first), np.uint64(min(first + _BLOCK, len(target)))
        for i in range(low, high):
            target[i] = weights[0] * source[i]
        for k in range(1, len(weights), 4):
            a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            p = np.uint64(k * step)
            q, r, s = p + gap, p + gap + gap, p + gap + gap + gap
            for i in range(low, high):
                target[i] += a * source[i + p] + b * source[i + q] + c * source[i + r] + d * source[i + s]


@kernel
def _tapered_lines(start: int, stop: int, values: Array, out: Array, weights: Array) -> None:
    """Convolve along the middle axis, four lines at a time."""
    _, n, width = values.shape
    reach, nothing = len(weights) // 2, values.dtype.type(0)
    block = max(256, 4 * _BLOCK // len(weights) // 64 * 64)  # all of a window's lines stay in that cache
    for first in range(0, width, block):
        low, high = np.uint64(first), np.uint64(min(first + block, width))
        for item in range(start, stop):
            lines, at = values[item // n], item % n
            target, last = out[item // n, at], min(n - 1, at + reach)
            for i in range(low, high):
                target[i] = weights[last - at + reach] * lines[last, i]
            for k in range(max(0, at - reach), last, 4):
                w = weights[k - at + reach :]
                a, b = w[0], w[1] if k + 1 < last else nothing
                c, d = w[2] if k + 2 < last else nothing, w[3] if k + 3 < last else nothing
                p, q, r, s = lines[k], lines[k + 1], lines[min(k + 2, last)], lines[min(k + 3, last)]
                for i in range(low, high):
                    target[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]


@kernel
def _running_sums(start: int, stop: int, flat: Array, reach: int, step: int, out: Array) -> None:
    n = flat.shape[1] // step
    total = np.empty(step, np.float64)
    for row in range(start, stop):
        source, target = flat[row].reshape(n, step), out[row].reshape(n, step)
        total[:] = 0
        for i in range(-min(reach, n), n):
            entering = i + min(reach, n)
            if entering < n:
                for j in range(step):
                    total[j] += source[entering, j]
            if i > reach:
                for j in range(step):
                    total[j] -= source[i - reach - 1, j]
            if i >= 0:
                for j in range(step):
                    target[i, j] = total[j]
