"""Conditioning records for prediction: a gain, a band-pass, resampling and a debubbling filter.

The gain turns a point source's spreading into the one that the prediction assumes. Debubbling leaves each event one
short pulse, so that the direct wave parts from the sea floor, a moveout correction suits the whole wavelet, and a fit
can tell a multiple from the primary beside it. Every step is undone on the predicted multiples. The data themselves
never make the round trip.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.marine.band import Band
from demultiple.marine.shots import Shots
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.convolution import WeightedWindows
from demultiple.transforms.envelope import envelope_power, inverse_power

_OVERSAMPLING = 1.4  # The Nyquist frequency over the band's top. More interpolates better and costs more.
_WHITE_NOISE = 0.03  # of the diagonal of the debubbling filter's equations. Less whitens further into the noise.
_DESIGN_SAMPLES = 60_000  # The most that the filter is designed on. More are steadier and slower.


@dataclass(frozen=True)
class Conditioning:
    """The way from records of `samples` samples, `interval` seconds apart, to conditioned traces and back.

    Records are divided by `scale`, multiplied by time to the power `spreading`, and filtered by the taps `debubble`.
    Those of a gun that fires later than the others are brought `advance` seconds forward.
    """

    band: Band
    samples: int
    interval: float
    scale: float
    spreading: float
    debubble: tuple[float, ...] = (1.0,)
    advance: float = 0.0

    @functools.cached_property
    def _sizes(self) -> tuple[int, int]:
        """The padded length in samples, as recorded and as conditioned."""
        padded = self.samples + 2 * self.band.signature_length / self.interval
        # Their ratio does not depend on the length, so that one debubbling filter serves records cut shorter.
        unit = scipy.fft.next_fast_len(int(padded / 24) + 1, real=True)
        kept = scipy.fft.next_fast_len(int(24 * 2 * _OVERSAMPLING * self.band.high * self.interval) + 1, real=True)
        return 24 * unit, min(24, kept) * unit

    @property
    def dt(self) -> float:
        """The sampling interval of conditioned traces."""
        return self.interval * self._sizes[0] / self._sizes[1]

    @property
    def nt(self) -> int:
        return int(np.ceil(self.samples * self.interval / self.dt - 1e-6))

    def log_time(self, times: Array) -> Array:
        """The gain is the exponential of `spreading` times this, which stays finite at time zero."""
        return np.log((times + 0.25 * self.band.period) / (self.samples * self.interval))

    @functools.cached_property
    def _gain(self) -> Array:
        return np.exp(self.spreading * self.log_time(self.interval * np.arange(self.samples))) / self.scale

    def debubble_at(self, frequency: Array) -> Array:
        turns = 2j * np.pi * frequency
        return np.polynomial.polynomial.polyval(np.exp(-turns * self.dt), self.debubble) * np.exp(turns * self.advance)

    @functools.cached_property
    def _filters(self) -> tuple[Array, Array]:
        frequency = scipy.fft.rfftfreq(self._sizes[1], self.dt)
        debubble, passed = scipy.fft.rfft(self.debubble, self._sizes[1]), self.band.passed(frequency)
        debubble = debubble * np.exp(2j * np.pi * frequency * self.advance)
        # The way back restores most of what the band's flanks took.
        return (debubble * passed).astype(np.complex64), (1.05 * passed / (passed**2 + 0.05) / debubble).astype("c8")

    def forward(self, records: Array) -> Array:
        spectra = scipy.fft.rfft((records * self._gain).astype(np.float32), self._sizes[0])
        spectra = spectra[..., : len(self._filters[0])] * self._filters[0]
        return scipy.fft.irfft(spectra, self._sizes[1])[..., : self.nt]

    def backward(self, conditioned: Array) -> Array:
        spectra = scipy.fft.rfft(conditioned, self._sizes[1]) * self._filters[1]
        return (scipy.fft.irfft(spectra, self._sizes[0])[..., : self.samples] / self._gain).astype(np.float32)

    def apply(self, shots: Shots) -> Shots:
        """The conditioned shots."""
        traces = np.empty((*shots.offsets.shape, self.nt), np.float32)

        def convert(some: slice) -> None:
            traces[some] = self.forward(shots.traces[some])

        threads.each(convert, threads.blocks(len(traces), shots.traces[0].size))
        return replace(
            shots, traces=traces, dt=self.dt, mask=None if shots.mask is None else self.resampled(shots.mask)
        )

    def resampled(self, mask: Array) -> Array:
        """A mask on the records' samples, at those of conditioned traces."""
        return mask[
            ..., np.minimum(np.rint(np.arange(self.nt) * self.dt / self.interval), self.samples - 1).astype(int)
        ]

    def debubbled_for(self, records: Array, longest: float = np.inf) -> "Conditioning":
        """This conditioning, with the prediction-error filter that makes `records` (trace, time) sparsest.

        The filter is as long as a signature, or `longest` seconds.
        """
        some = slice(None, None, 1 + len(records) * self.nt // _DESIGN_SAMPLES)
        traces = replace(self, debubble=(1.0,)).forward(records[some])
        length = self._filter_length(longest)
        padded, filtered = np.pad(traces, ((0, 0), (length, 0))), self.forward(records[some])
        past = WeightedWindows(padded, np.ones_like(traces), length + 1)  # The latest sample is the last of each row.
        for _ in range(2 if len(self.debubble) > 1 else 3):
            weights = inverse_power(envelope_power(filtered), 1, 0.5 * self.band.period / self.dt, quiet=1)
            taps = _prediction_error_filter(WeightedWindows(padded, np.sqrt(weights), length + 1).normal()[::-1, ::-1])
            filtered = past.forward(taps[::-1])
        return replace(self, debubble=tuple(taps))

    def debubbled_by(self, signature: Array, dt: float) -> "Conditioning":
        """This conditioning, with the prediction-error filter of a far-field `signature` sampled `dt` apart."""
        frequency = scipy.fft.rfftfreq(self._sizes[1], self.dt)
        size = 8 * max(len(signature), round(self.band.signature_length / dt))
        spectrum = np.abs(scipy.fft.rfft(signature / np.abs(signature).max(), size))
        amplitude = np.interp(frequency, scipy.fft.rfftfreq(size, dt), spectrum, right=0) * self.band.passed(frequency)
        autocorrelation = scipy.fft.irfft(amplitude**2)[: self._filter_length() + 1]
        return replace(self, debubble=tuple(_prediction_error_filter(scipy.linalg.toeplitz(autocorrelation))))

    def _filter_length(self, longest: float = np.inf) -> int:
        return min(round(min(self.band.signature_length, longest) / self.dt), self.nt // 3)

    def bubble_change(self, other: "Conditioning") -> float:
        """How much the echoes of a debubbled wavelet differ between the two, as an RMS part of its peak."""
        frequency = np.linspace(0, 0.5 / self.dt, 513)
        weight = np.sin(np.pi * np.minimum(frequency / self.band.high, 1)) ** 2
        ratio = np.fft.irfft(weight * self.debubble_at(frequency) / other.debubble_at(frequency))
        echoes = ratio[round(2 * self.band.period / self.dt) : len(ratio) // 2]
        return float(np.linalg.norm(echoes) / np.linalg.norm(ratio))


def _prediction_error_filter(covariance: Array) -> Array:
    normal = covariance[1:, 1:] + (_WHITE_NOISE * np.mean(np.diag(covariance)) + 1e-30) * np.eye(len(covariance) - 1)
    return np.r_[1, -np.linalg.solve(normal, covariance[1:, 0])]
