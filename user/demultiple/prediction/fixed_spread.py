"""A fixed spread's multiples, by convolution over the surface (Verschuur, Berkhout and Wapenaar, 1992)."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import normalise


def is_one(axes: Sequence[Axis]) -> bool:
    """Whether the axes are time, receiver and shot, with one shot at every receiver."""
    _, receivers, shots, *more = (*axes, Axis(1), Axis(1))
    same = math.isclose(receivers.d, shots.d, rel_tol=1e-4) and abs(receivers.o - shots.o) <= 0.01 * abs(shots.d)
    square = receivers.n == shots.n > 1 and all(axis.n == 1 for axis in more)
    return same and square and "offset" not in receivers.label.lower()


def at_data_level(data: Array, primaries: Array | None, time: Axis, taper: int) -> Array:
    """The prediction, scaled to the data's RMS: only a matching filter can find its true scale."""
    unit, scale = normalise(data)
    other = unit if primaries is None else normalise(primaries)[0]
    return normalise(predict(unit, other, taper, round(time.o / time.d)))[0] * np.float32(scale)


def predict(data: Array, primaries: Array, taper: int = 8, lead: int = 0) -> Array:
    """M[s, r] = -sum over k of data[s, k] convolved in time with primaries[k, r].

    Lines are (shot, receiver, time), with shot k at receiver k. The sum fades out over `taper` positions at
    each end of the line. Both lines start `lead` samples after time zero, and so does the result.
    """
    count, nt = len(data), data.shape[-1]
    size = scipy.fft.next_fast_len(2 * nt + abs(lead), real=True)
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
    fade = np.sin(np.pi / 2 * np.minimum(edge / (min(taper, count // 4) + 1), 1)).astype(np.float32) ** 2

    def by_frequency(line: Array) -> Array:
        spectra = np.empty((size // 2 + 1, count, count), np.complex64)
        for shot in range(count):
            spectra[:, shot] = scipy.fft.rfft(line[shot], size).T
        return spectra

    left = by_frequency(data)
    right = left if primaries is data else by_frequency(primaries)

    def multiply(start: int, stop: int) -> None:
        for f in range(start, stop):
            left[f] = (left[f] * -fade) @ right[f]

    threads.over_range(multiply, len(left))
    out = np.empty(data.shape, np.float32)
    for shot in range(count):
        out[shot] = np.roll(scipy.fft.irfft(left[:, shot].T, size), lead, axis=-1)[:, :nt]
    return out
