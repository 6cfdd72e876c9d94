"""Orthogonal wavelets on one trace, as a basis or as an undecimated frame. Either way F'F = I.

The trace is padded with zeros to a multiple of 2^levels, and is periodic beyond that. Subbands lie in one
vector from fine to coarse, the approximation last.
"""

from typing import NamedTuple

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel


class Wavelets(NamedTuple):
    """Subband b is `edges[b]:edges[b + 1]`. `stride` is 2 for a basis and 1 for a frame."""

    low: Array
    high: Array
    edges: Array
    stride: int


def names() -> list[str]:
    import pywt

    return [name for family in ("haar", "db", "sym") for name in pywt.wavelist(family)]


def wavelets(name: str, n: int, levels: int, frame: bool) -> Wavelets:
    import pywt

    size = -(-n // 2**levels) * 2**levels
    lengths = [size if frame else size >> min(level, levels) for level in range(1, levels + 2)]
    low, high = np.array(pywt.Wavelet(name).filter_bank[2:]) / np.sqrt(2 if frame else 1)
    return Wavelets(low, high, np.cumsum([0, *lengths]), 1 if frame else 2)


def subband_norms(w: Wavelets, trace: Array) -> Array:
    """Each subband's l1 norm."""
    coefficients = np.empty(w.edges[-1])
    analyse(w, trace, coefficients)
    return np.add.reduceat(np.abs(coefficients), w.edges[:-1])


def denoised(w: Wavelets, trace: Array) -> Array:
    """The trace without the coefficients that white noise could make, judged by the finest subband's median."""
    coefficients, levels, out = np.empty(w.edges[-1]), len(w.edges) - 2, np.empty_like(trace)
    analyse(w, trace, coefficients)
    finest = np.abs(coefficients[: w.edges[1]])
    noise = np.median(finest[finest > 0]) / 0.6745 if finest.any() else 0.0
    falloff = (w.stride / 2) ** (np.minimum(np.arange(levels + 1), levels - 1) / 2)
    synthesise(w, coefficients * (np.abs(coefficients) > 2.5 * noise * np.repeat(falloff, np.diff(w.edges))), out)
    return out


@kernel
def analyse(w: Wavelets, trace: Array, out: Array) -> None:
    """out = F trace."""
    levels, taps, size = len(w.edges) - 2, len(w.low), w.edges[1] * w.stride
    smooth = np.zeros(size)
    for i in range(len(trace)):
        smooth[i] = trace[i]
    wrapped = np.empty(size + (taps << levels))
    for level in range(levels):
        gap, detail = 1 if w.stride == 2 else 1 << level, out[w.edges[level] : w.edges[level + 1]]
        count = len(detail)
        for i in range(size):
            wrapped[i] = smooth[i]
        for i in range(taps * gap):
            wrapped[size + i] = smooth[i % size]
        smooth[:], detail[:] = 0.0, 0.0
        for k in range(taps):
            source, low, high = wrapped[k * gap :], w.low[k], w.high[k]
            for i in range(count):
                value = source[i] if w.stride == 1 else source[2 * i]
                smooth[i] += low * value
                detail[i] += high * value
        size = count
    last = out[w.edges[levels] :]
    for i in range(size):
        last[i] = smooth[i]


@kernel
def synthesise(w: Wavelets, coefficients: Array, trace: Array) -> None:
    """trace = F' coefficients."""
    levels, taps = len(w.edges) - 2, len(w.low)
    smooth, last = np.empty(w.edges[1] * w.stride), coefficients[w.edges[levels] :]
    for i in range(len(last)):
        smooth[i] = last[i]
    wrapped = np.empty(len(smooth) + (taps << levels))
    for level in range(levels - 1, -1, -1):
        gap, detail = 1 if w.stride == 2 else 1 << level, coefficients[w.edges[level] : w.edges[level + 1]]
        size = len(detail) * w.stride
        wrapped[:] = 0.0
        for k in range(taps):
            target, low, high = wrapped[k * gap :], w.low[k], w.high[k]
            for i in range(len(detail)):
                if w.stride == 1:
                    target[i] += low * smooth[i] + high * detail[i]
                else:
                    target[2 * i] += low * smooth[i] + high * detail[i]
        for i in range(size):
            smooth[i] = wrapped[i]
        for i in range(taps * gap):
            smooth[i % size] += wrapped[size + i]
    for i in range(len(trace)):
        trace[i] = smooth[i]
