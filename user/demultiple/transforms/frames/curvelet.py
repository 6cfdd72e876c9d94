"""A tight curvelet frame on any panel (trace, time), in single precision.

The windows are those of the `curvelets` package: the uniform discrete curvelet transform of Nguyen and Chauris
(2010). It is right only on certain sizes, so panels are padded, and we apply its windows ourselves, in batches.
Coefficients are complex and lie in one flat vector. Every wedge is taken on the side of positive temporal
frequency, so that a phase means the same in all of them.
"""

import functools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

NARROWEST = 8  # traces; narrower panels get frequency bands, trace by trace
_MARGIN = 12  # zeros that prevent wrap-around, in traces and in samples at the band's own Nyquist rate
_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Block:
    """Wedges of one scale on one grid, in order of angle: `shape` is (wedge, trace, time) from `start` on."""

    scale: int
    start: int
    shape: tuple[int, int, int]

    def of(self, flat: Array) -> Array:
        """This block's part of coefficient vectors, as a view."""
        return flat[..., self.start : self.start + math.prod(self.shape)].reshape(*flat.shape[:-1], *self.shape)


@dataclass(frozen=True)
class _Windows:
    """A sparse matrix from the half spectrum to the wedges' spectra. A negative source, ~i, is bin i's conjugate."""

    blocks: tuple[Block, ...]
    source: Array
    target: Array
    value: Array


@dataclass(frozen=True)
class Curvelets:
    """The frame for panels of `shape`, which sit at the start of a periodic one of `padded`.

    Temporal frequencies from `kept` / 2 cycles on are left out, and then `backward(forward(x))` is x low-passed.
    """

    shape: tuple[int, int]
    padded: tuple[int, int]
    kept: int
    windows: _Windows

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The coarse block, then for each scale the wedges nearer the time axis and those nearer the trace axis."""
        return self.windows.blocks

    @property
    def size(self) -> int:
        return self.blocks[-1].start + math.prod(self.blocks[-1].shape)

    def forward(self, panel: Array) -> Array:
        fft = {"norm": "ortho", "workers": threads.count()}
        half = scipy.fft.rfft(panel.astype(np.float32, copy=False), self.padded[1], **fft)[:, : self.kept // 2 + 1]
        if self.kept < self.padded[1]:
            half[:, -1] = 0
        half = scipy.fft.fft(half, self.padded[0], 0, **fft)
        flat = np.zeros(self.size, np.complex64)
        _gather(half.ravel(), self.windows.source, self.windows.target, self.windows.value, flat)
        for block in self.blocks:
            done = scipy.fft.ifft2(block.of(flat), overwrite_x=True, **fft)
            if not np.may_share_memory(done, flat):  # SciPy works in place, but does not promise to
                block.of(flat)[...] = done
        return flat

    def backward(self, flat: Array) -> Array:
        """The adjoint of `forward`, over the reals, and its inverse."""
        fft = {"norm": "ortho", "workers": threads.count()}
        spectra = np.concatenate([scipy.fft.fft2(block.of(flat), **fft).ravel() for block in self.blocks])
        half = np.zeros((self.padded[0], self.kept // 2 + 1), np.complex64)
        _scatter(spectra, self.windows.source, self.windows.target, self.windows.value, half.ravel())
        half = scipy.fft.ifft(half, axis=0, overwrite_x=True, **fft)[: self.shape[0]]
        half[:, 1:-1] *= 0.5
        if self.kept < self.padded[1]:
            half[:, -1] = 0
        return scipy.fft.irfft(half, self.padded[1], **fft)[:, : self.shape[1]]

    def sample(self, panel: Array) -> Array:
        """A smooth panel's value at each coefficient. The padding takes the value at the nearer edge."""

        def places(count: int, axis: int) -> Array:
            at = np.arange(count) * self.padded[axis] // count
            return np.where(2 * at > self.shape[axis] + self.padded[axis], 0, np.minimum(at, self.shape[axis] - 1))

        flat = np.empty(self.size, panel.dtype)
        for block in self.blocks:
            block.of(flat)[...] = panel[np.ix_(places(block.shape[1], 0), places(block.shape[2], 1))]
        return flat

    def spread(self, flat: Array) -> Iterator[Array]:
        """Each wedge as a panel, of its coefficient nearest to each sample."""
        for block in self.blocks:
            x, t = (
                np.rint(np.arange(n) * count / size).astype(int) % count
                for n, count, size in zip(self.shape, block.shape[1:], self.padded, strict=True)
            )
            yield from block.of(flat)[:, x][:, :, t]


def wedge_count(scales: int, angles: int) -> int:
    return 1 + 2 * angles * (2 ** (scales - 1) - 1)


def curvelets(shape: tuple[int, ...], scales: int = 4, angles: int = 3, highest: float = 0.5) -> Curvelets:
    """The frame for frequencies up to at least `highest` cycles per sample.

    Each of the two directions has `angles` wedges, a multiple of 3, at the second scale, and twice as many at
    each finer one. Sizes come from a short list, so that gathers share their windows.
    """
    nx, nt = shape
    grain = 2 ** (scales - 1) * angles

    def rounded(n: float) -> int:
        return grain * scipy.fft.next_fast_len(math.ceil(n / grain), real=True)

    rate = min(1.0, 2 ** (math.ceil(2 * math.log2(2 * highest)) / 2))
    size = rounded(nt + _MARGIN / rate)
    kept = min(size, rounded(size * rate))
    width = rounded(nx + _MARGIN) if nx >= NARROWEST else nx
    with _BUILDING:
        windows = _windows(width, kept, scales, angles if nx >= NARROWEST else 0)
    return Curvelets((nx, nt), (width, size), kept, windows)


@functools.lru_cache(maxsize=12)
def _windows(nx: int, nt: int, scales: int, angles: int) -> _Windows:
    blocks, entries, start = [], [], 0
    for scale, (mx, mt), wedges in _wedges(nx, nt, scales, angles) if angles else _bands(nx, nt, scales):
        blocks.append(Block(scale, start, (len(wedges), mx, mt)))
        for kx, kt, value in wedges:
            kx, kt = kx % nx, kt % nt
            mirrored = ~(-kx % nx * (nt // 2 + 1) + nt - kt)
            source = np.where(kt > nt // 2, mirrored, kx * (nt // 2 + 1) + kt)
            entries.append((source, start + kx % mx * mt + kt % mt, value * math.sqrt(2 if scale else 1)))
            start += mx * mt
    source, target, value = (np.concatenate(column) for column in zip(*entries, strict=True))
    return _Windows(tuple(blocks), source.astype(np.int32), target.astype(np.uint32), value.astype(np.float32))


_Wedges = Iterator[tuple[int, tuple[int, int], list[tuple[Array, Array, Array]]]]


def _wedges(nx: int, nt: int, scales: int, angles: int) -> _Wedges:
    """For each block: its scale, its grid, and each wedge's wavenumbers, frequencies and window values."""
    from curvelets.numpy import UDCT

    # The default overlap is too wide for two scales, and aliases. This is its value for three or more, at 3 wedges.
    overlap = 0.037 if scales == 2 else None
    transform = UDCT(
        (nx, nt), num_scales=scales, wedges_per_direction=angles, window_overlap=overlap, window_threshold=1e-7
    )
    for scale, directions in enumerate(transform.windows):
        for direction in reversed(range(len(directions))):
            wedges = []
            for window in directions[direction]:
                kx, kt = np.unravel_index(window.indices, (nx, nt))
                sign = -1 if scale and np.sin(2 * np.pi * kt / nt) @ window.values**2 < -1e-3 else 1
                wedges.append((sign * kx, sign * kt, window.values))
            across, along = transform.decimation_ratios[scale][direction]
            yield scale, (nx // int(across), nt // int(along)), wedges


def _bands(nx: int, nt: int, scales: int) -> _Wedges:
    """Half-octave bands whose squared windows sum to one."""
    k, last = np.arange(nt // 2 + 1), 2 * scales
    position = np.clip(last + 2 * np.log2(np.maximum(k, 1e-9) / (nt / 2)), 0, last)
    for band in range(last + 1):
        kt = k[np.abs(position - band) < 1]
        value = np.cos(np.pi / 2 * (position[kt] - band)) * np.where(kt == nt // 2, math.sqrt(0.5), 1)
        if not band:
            kt, value = np.r_[-kt[:0:-1], kt], np.r_[value[:0:-1], value]
        slots = next(count for count in range(max(1, len(kt)), nt + 1) if nt % count == 0)
        yield band, (nx, slots), [(np.repeat(np.arange(nx), len(kt)), np.tile(kt, nx), np.tile(value, nx))]


@kernel
def _gather(half: Array, source: Array, target: Array, value: Array, flat: Array) -> None:
    for i in range(len(value)):
        z = half[np.uint32(max(source[i], ~source[i]))]
        flat[target[i]] += complex(value[i] * z.real, (value[i] if source[i] >= 0 else -value[i]) * z.imag)


@kernel
def _scatter(flat: Array, source: Array, target: Array, value: Array, half: Array) -> None:
    for i in range(len(value)):
        z, at = flat[target[i]], np.uint32(max(source[i], ~source[i]))
        half[at] += complex(value[i] * z.real, (value[i] if source[i] >= 0 else -value[i]) * z.imag)
