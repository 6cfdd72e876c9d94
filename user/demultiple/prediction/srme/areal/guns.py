"""The guns' wavelets: making them alike, and the filter that turns a product of legs into each gun's multiples."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.marine.conditioning import Conditioning
from demultiple.prediction.srme.inverse_wavelet import MODEL_ERROR, WHITE_NOISE
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.convolution import WeightedWindows
from demultiple.transforms.envelope import envelope_power, inverse_power

_QUIET = 1e-3  # of the strongest frequency's power. Where the guns are fainter than this, they count as alike.
_ECHOES = 1.5  # signatures: the length of the filter from one gun to another, which holds the bubbles of both
_REWEIGHTINGS = 3
_NEAR_PEAK = 1.5  # periods from the source's peak, within which taps are always free
_FAR_DAMPINGS = 10, 1, 0.1, 0.01, 0  # of the diagonal, which are tried on the taps beyond
_FOLDS, _HELD_OUT = 4, 3  # The windows of time that are held out in turn, and their length in periods.


@dataclass(frozen=True)
class Sound:
    """One gun's conditioned near traces: their `power` spectrum, and their `stack` along the sea floor."""

    power: Array
    stack: Array


def alike(conditioning: Conditioning, sound: Sound, wanted: Sound) -> Conditioning:
    """The conditioning under which a gun would have the `wanted` sound, rather than the one that it has now.

    The guns light the same earth, so the ratio of two spectra is that of their wavelets. An air gun's is of minimum
    phase, which gives all but the moment at which it fires. The stacks give that.
    """
    dt, quiet = conditioning.dt, _QUIET * wanted.power.max() + 1e-30
    cepstrum = scipy.fft.irfft(0.5 * np.log((wanted.power + quiet) / (sound.power + quiet)))
    size, length = len(cepstrum), min(round(_ECHOES * conditioning.band.signature_length / dt), len(cepstrum) // 4)
    cepstrum[1:] *= np.clip(8 * (1 - np.arange(1, size) / length), 0, 2)
    shaping = scipy.fft.irfft(np.exp(scipy.fft.rfft(cepstrum)))[: length + 1]

    cross = (
        scipy.fft.rfft(sound.stack, size) * scipy.fft.rfft(shaping, size) * scipy.fft.rfft(wanted.stack, size).conj()
    )
    delays = conditioning.band.period * np.linspace(-1, 1, 401)
    correlation = (np.exp(2j * np.pi * delays[:, None] * scipy.fft.rfftfreq(size, dt)) @ cross).real
    late = float(delays[correlation.argmax()]) if correlation.any() else 0.0
    return replace(conditioning, debubble=tuple(np.convolve(conditioning.debubble, shaping)), advance=late)


@dataclass(frozen=True)
class Filters:
    """The filters A of SRME, with a tap at each of the `lags`. `damping` holds those back that are seldom needed.

    The `period`, and the `delay` of the source's peak, are in samples.
    """

    lags: Array
    damping: Array
    period: float
    delay: float

    def fit(self, data: Array, products: Array, usable: Array) -> Array:
        """The filter that leaves the `usable` samples of the data sparsest. It is as long as a product, and wraps.

        Taps far from the peak undo what is left of a bubble, but could also lay a multiple on a primary below it. So
        they are damped by as much as best predicts the times that they were not fitted to.
        """
        samples, lags = data.shape[1], self.lags
        padded = products.take(np.arange(-lags[-1], samples - lags[0]), axis=1, mode="wrap")
        plain, multiples = WeightedWindows(padded, usable, len(lags)), np.zeros_like(data)
        far = np.clip((np.abs(lags[::-1] + self.delay) / self.period - _NEAR_PEAK) / 2, 0, 1)
        folds = (np.arange(samples) - (usable > 0).argmax(axis=1)[:, None]) // round(_HELD_OUT * self.period) % _FOLDS
        for _ in range(_REWEIGHTINGS):
            power = envelope_power(data - multiples) + np.float32(MODEL_ERROR) * envelope_power(multiples)
            root = np.sqrt(usable * inverse_power(power, 1, self.period))
            parts = [WeightedWindows(padded, root * (folds == fold), len(lags)) for fold in range(_FOLDS)]
            normals, rights = np.array([p.normal() for p in parts]), np.array([p.adjoint(data * root) for p in parts])
            dampings = (WHITE_NOISE + self.damping + strength * far for strength in _FAR_DAMPINGS)
            damping = min(dampings, key=functools.partial(_held_out_misfit, normals, rights))
            taps = _solved(normals.sum(axis=0), rights.sum(axis=0), damping)
            multiples = plain.forward(taps)
        return np.bincount(lags[::-1] % products.shape[1], taps, products.shape[1])


def _solved(normal: Array, right: Array, damping: Array) -> Array:
    return np.linalg.solve(normal + np.diag((np.mean(np.diag(normal)) + 1e-25) * damping), right)


def _held_out_misfit(normals: Array, rights: Array, damping: Array) -> float:
    """The misfit of each fold under the filter of all the others, summed, less a constant."""
    total = 0.0
    for normal, right in zip(normals, rights, strict=True):
        taps = _solved(normals.sum(axis=0) - normal, rights.sum(axis=0) - right, damping)
        total += taps @ (normal @ taps - 2 * right)
    return float(total)


def filtered(products: Array, taps: Array) -> Array:
    spectra = scipy.fft.rfft(products, workers=threads.count())
    spectra *= scipy.fft.rfft(taps).astype(np.complex64)
    return scipy.fft.irfft(spectra, len(taps), overwrite_x=True, workers=threads.count())
