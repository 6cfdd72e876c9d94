"""A frame of complex Morlet wavelets with an exact dual (Ventosa et al. 2012, equations 2 to 5).

The wavelet of octave j and voice v has scale 2^(j + v/V) samples and is sampled every 2^j b0 samples. Its
spectrum, a Gaussian with peak 1 at the positive frequency w0 / scale, is cut to the width that this step holds,
so decimation aliases nothing. The dual divides by the summed squared spectra.

Coefficients are one array an octave, (voice, time, trace): traces run fastest, which suits FFTs and window sums.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_BLOCK = 128  # traces are synthesised at a time; smaller blocks spend longer in Python
_FLOOR = 0.3  # the frame's band ends, and the dual stops growing, where the summed squares fall to this of their peak
_LARGEST_GRAIN = 32  # the padded length is a multiple of at most this many samples; more would pad short traces a lot


@dataclass(frozen=True)
class Octave:
    """Voices that share a `step`. `bins` (voice, time) names the FFT bin behind each slot of a band's spectrum."""

    centres: Array
    step: float
    bins: Array
    window: Array
    offsets: Array  # of each bin from its band's centre, in radians per sample


@dataclass(frozen=True)
class Morlet:
    """Traces of `n` samples sit `lead` samples into a periodic axis of `size`. `inside` marks the exact band."""

    n: int
    lead: int
    size: int
    octaves: tuple[Octave, ...]
    dual: Array
    inside: Array

    def spectra(self, traces: Array) -> Array:
        """(frequency, trace) spectra of (trace, time) samples, for `analyse`."""
        padded = np.zeros((len(traces), self.size), np.float32)
        padded[:, self.lead : self.lead + self.n] = traces
        return np.ascontiguousarray(scipy.fft.rfft(padded, norm="forward", workers=threads.count()).T)

    def analyse(self, spectra: Array, octave: Octave, delay: int = 0) -> Array:
        """One octave's coefficients (equation 4). `delay` samples move their envelope, not the carrier's phase."""
        window = octave.window * np.exp(-1j * delay * octave.offsets).astype(np.complex64) if delay else octave.window
        negative = octave.bins > self.size // 2
        bands = spectra[np.where(negative, self.size - octave.bins, octave.bins)]
        bands[negative] = bands[negative].conj()
        bands *= window[..., None]
        return scipy.fft.ifft(bands, axis=1, norm="forward", overwrite_x=True, workers=threads.count())

    def synthesise(self, coefficients: Sequence[Array]) -> Array:
        """Traces from the coefficients of every octave, by the dual frame (equation 5)."""
        out = np.empty((coefficients[0].shape[-1], self.n), np.float32)

        def fill(first: int) -> None:
            traces = slice(first, first + _BLOCK)
            out[traces] = self._synthesised([values[..., traces] for values in coefficients]).T

        threads.each(fill, range(0, len(out), _BLOCK))
        return out

    def _synthesised(self, coefficients: Sequence[Array]) -> Array:
        half = self.size // 2
        total = np.zeros((half + 1, coefficients[0].shape[-1]), np.complex64)
        for octave, values in zip(self.octaves, coefficients, strict=True):
            bands = scipy.fft.fft(values, axis=1, norm="forward", workers=threads.count())
            bands *= (octave.window * self.dual[octave.bins])[..., None]
            for bins, band in zip(octave.bins, bands, strict=True):
                mirrored = -bins % self.size
                total[bins[bins <= half]] += band[bins <= half]
                total[mirrored[mirrored <= half]] += band[mirrored <= half].conj()
        traces = scipy.fft.irfft(total, self.size, 0, "forward", workers=threads.count())
        return np.asarray(traces[self.lead : self.lead + self.n])

    def nearest(self, octave: Octave) -> Array:
        """For each sample, the index of the nearest coefficient."""
        return np.rint((np.arange(self.n) + self.lead) / octave.step).astype(int) % octave.bins.shape[1]


@functools.lru_cache(maxsize=32)
def morlet(n: int, w0: float, first: float, count: int, voices: int, b0: float, reach: int = 0) -> Morlet:
    """The family of equation 3: `count` octaves from octave `first`, padded for delays of up to `reach` samples."""
    steps = [max(1.0, b0 * 2 ** (first + j)) for j in range(count)]
    grain = min(_LARGEST_GRAIN, 2 ** math.ceil(math.log2(steps[-1])))
    lead = grain * math.ceil((min(2 ** (first + count - 1), n / 2) + reach) / grain)
    size = grain * scipy.fft.next_fast_len(math.ceil((n + 2 * lead) / grain), real=True)
    octaves, power = [], np.zeros(size)
    for j, step in enumerate(steps):
        scales = 2 ** (first + j + np.arange(voices)[:, None] / voices)
        slots = min(size, scipy.fft.next_fast_len(math.ceil(size / step)))
        lowest = np.rint(w0 / scales * size / (2 * np.pi)).astype(int) - slots // 2
        bins = lowest + (np.arange(slots) - lowest) % slots
        offsets = 2 * np.pi * bins / size - w0 / scales
        window = np.exp(-0.5 * np.minimum((scales * offsets) ** 2, 60))
        np.add.at(power, bins % size, window**2)
        octaves.append(Octave(w0 / scales[:, 0], size / slots, bins % size, window.astype(np.float32), offsets))
    floor = _FLOOR * max(power.max(), 1.0)
    power += power[-np.arange(size)]
    dual = (1 / np.maximum(power, floor)).astype(np.float32)
    return Morlet(n, lead, size, tuple(octaves), dual, (power >= floor)[: size // 2 + 1])
