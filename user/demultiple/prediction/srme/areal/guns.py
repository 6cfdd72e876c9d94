"""The guns' wavelets: making them alike, and the filter that turns a product of legs into each gun's multiples."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.marine.conditioning import Conditioning
from demultiple.prediction.srme import inverse_wavelet
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.convolution import WeightedWindows
from demultiple.transforms.envelope import envelope_power, inverse_power

_QUIET = 1e-3  # of the strongest frequency's power. Where the guns are fainter than this, they count as alike.
_ECHOES = 1.5  # signatures: the length of the filter from one gun to another, which holds the bubbles of both
_REWEIGHTINGS = 3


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
    """The filters A of SRME, with a tap at each of the `lags`. `damping` holds those back that are seldom needed."""

    lags: Array
    damping: Array
    period: float  # in samples

    def fit(self, data: Array, products: Array, usable: Array) -> Array:
        """The filter that leaves the `usable` samples of the data sparsest. It is as long as a product, and wraps."""
        samples, lags = data.shape[1], self.lags
        padded = products.take(np.arange(-lags[-1], samples - lags[0]), axis=1, mode="wrap")
        plain, multiples = WeightedWindows(padded, usable, len(lags)), np.zeros_like(data)
        for _ in range(_REWEIGHTINGS):
            power = envelope_power(data - multiples) + np.float32(inverse_wavelet.MODEL_ERROR) * envelope_power(
                multiples
            )
            root = np.sqrt(usable * inverse_power(power, 1, self.period))
            rows = WeightedWindows(padded, root, len(lags))
            normal = rows.normal()
            normal += np.diag((np.mean(np.diag(normal)) + 1e-25) * (inverse_wavelet.WHITE_NOISE + self.damping))
            taps = np.linalg.solve(normal, rows.adjoint(data * root))
            multiples = plain.forward(taps)
        return np.bincount(lags[::-1] % products.shape[1], taps, products.shape[1])


def filtered(products: Array, taps: Array) -> Array:
    spectra = scipy.fft.rfft(products, workers=threads.count())
    spectra *= scipy.fft.rfft(taps).astype(np.complex64)
    return scipy.fft.irfft(spectra, len(taps), overwrite_x=True, workers=threads.count())
