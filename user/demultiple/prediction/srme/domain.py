"""The domain in which multiples are predicted: gained, band-limited, resampled, and with a spiky wavelet.

The gain turns a point source's spreading into a line source's, which a 2-D convolution needs. Spiking takes the
bubble out, so that each event is one short pulse: the direct wave parts from the sea floor, moveout corrections
apply to all of a wavelet, and a fit can tell a multiple from the primary beside it. Every step is undone on the
predicted multiples; the data themselves never make the round trip.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.prediction.srme.shots import Settings, Shots
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_SWELL = 4.0  # Hz; energy below this says nothing about the source
_LOW_CUT = 0.2  # of the centre frequency; higher keeps more swell out, and leaves the multiples' low end in
_OVERSAMPLING = 1.4  # Nyquist over the highest frequency; more interpolates better and costs more
_WHITE_NOISE = 0.03  # of the spiking filter's diagonal; less whitens further into the noise
QUIET = 0.01  # of the mean power: quieter samples get no more weight than this; less lets noise steer fits
_LEFT_IN = 0.3  # of a removed multiple's power may still be there; more rests the spiking filter on fewer samples
_MOST_SAMPLES = 60_000  # that the spiking filter is fitted to; more are steadier, and slower


@dataclass(frozen=True)
class Band:
    """In Hz. 2 % of the energy lies above `strong`."""

    low: float
    centre: float
    strong: float
    high: float

    @property
    def period(self) -> float:
        return 1 / self.centre

    @property
    def ringing(self) -> float:
        """Seconds for which a source may ring: an air gun's bubbles, unless the band is far above an air gun's."""
        return max(7 * self.period, min(0.3, 24 * self.period))


def measure_band(shots: Shots, settings: Settings, spreading: float) -> Band:
    """The band of the median trace, so that noisy ones do not count, under a gain of time to that power."""
    traces = shots.traces[shots.live]
    traces = traces[:: 1 + len(traces) // 256].astype(float) * (shots.times + shots.dt) ** spreading
    from_an_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, traces.shape[1]))
    traces *= np.sin(np.pi / 2 * np.minimum(from_an_end / 0.025, 1)) ** 2
    power = np.abs(scipy.fft.rfft(traces)) ** 2
    frequency = scipy.fft.rfftfreq(traces.shape[1], shots.dt)
    power[:, frequency < min(_SWELL, 0.1 * frequency[-1])] = 0
    typical = np.median(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0)
    signal = np.maximum(typical - np.quantile(typical[len(typical) // 2 :], 0.25), 1e-9 * typical.max() + 1e-300)
    most, strong, nearly_all = np.interp([0.9, 0.98, 0.999], np.cumsum(signal) / signal.sum(), frequency)
    centre = float(np.average(frequency, weights=signal))
    high = min(settings.fmax or min(nearly_all, 2 * most), frequency[-1])
    centre = min(centre, 0.7 * high)
    low = _LOW_CUT * centre if settings.fmin is None else min(settings.fmin, 0.8 * high)
    return Band(low, centre, min(strong, high), high)


@dataclass(frozen=True)
class Domain:
    """From records of `samples`, `recorded` seconds apart, to working traces and back.

    Records are divided by `scale`, multiplied by time to the power `spreading`, and filtered by the taps `spiking`.
    """

    band: Band
    samples: int
    recorded: float
    scale: float
    spreading: float
    spiking: tuple[float, ...] = (1.0,)

    @functools.cached_property
    def _sizes(self) -> tuple[int, int]:
        """The padded length in samples, as recorded and at work."""
        size = scipy.fft.next_fast_len(self.samples + round(2 * self.band.ringing / self.recorded), real=True)
        needed = int(2 * _OVERSAMPLING * self.band.high * self.recorded * size) + 1
        return size, min(size, scipy.fft.next_fast_len(needed, real=True))

    @property
    def dt(self) -> float:
        return self.recorded * self._sizes[0] / self._sizes[1]

    @property
    def nt(self) -> int:
        return int(np.ceil(self.samples * self.recorded / self.dt - 1e-6))

    @functools.cached_property
    def _gain(self) -> Array:
        times = self.recorded * np.arange(self.samples) + 0.25 * self.band.period
        return (times / times[-1]) ** self.spreading / self.scale

    def spiking_at(self, frequency: Array) -> Array:
        return np.polynomial.polynomial.polyval(np.exp(-2j * np.pi * frequency * self.dt), self.spiking)

    def passed(self, frequency: Array) -> Array:
        """The band, with smooth flanks just outside it."""
        rise = np.clip(2 * frequency / self.band.low - 1, 0, 1) if self.band.low else 1
        fall = np.clip((1.1 - frequency / self.band.high) / 0.2, 0, 1)
        return np.sin(np.pi / 2 * rise * fall) ** 2

    @functools.cached_property
    def _filters(self) -> tuple[Array, Array]:
        frequency = scipy.fft.rfftfreq(self._sizes[1], self.dt)
        spiking, passed = self.spiking_at(frequency), self.passed(frequency)
        # What comes back lacks the band's flanks, and gets most of them back.
        return (spiking * passed).astype(np.complex64), (1.05 * passed / (passed**2 + 0.05) / spiking).astype("c8")

    def forward(self, records: Array) -> Array:
        spectra = scipy.fft.rfft((records * self._gain).astype(np.float32), self._sizes[0])
        spectra = spectra[..., : len(self._filters[0])] * self._filters[0]
        return scipy.fft.irfft(spectra, self._sizes[1])[..., : self.nt]

    def backward(self, working: Array) -> Array:
        spectra = scipy.fft.rfft(working, self._sizes[1]) * self._filters[1]
        return (scipy.fft.irfft(spectra, self._sizes[0])[..., : self.samples] / self._gain).astype(np.float32)

    def enter(self, shots: Shots) -> Shots:
        """The shots, as working traces."""
        working = np.empty((*shots.offsets.shape, self.nt), np.float32)
        step = max(1, 256 // working.shape[1])

        def convert(first: int) -> None:
            working[first : first + step] = self.forward(shots.traces[first : first + step])

        threads.each(convert, range(0, len(working), step))
        return replace(shots, traces=working, dt=self.dt)

    def spiked_for(self, records: Array, removed: Array | None = None, longest: float = np.inf) -> "Domain":
        """This domain, with the prediction-error filter that makes `records` (trace, time) sparsest.

        The filter lasts as long as a source may ring, or `longest` seconds. Samples from which much was `removed`
        count less, since what is left of a reverberation passes for a bubble.
        """
        some = slice(None, None, 1 + len(records) * self.nt // _MOST_SAMPLES)
        traces = replace(self, spiking=(1.0,)).forward(records[some])
        length = min(round(min(self.band.ringing, longest) / self.dt), self.nt // 3)
        past = np.lib.stride_tricks.sliding_window_view(np.pad(traces, ((0, 0), (length, 0))), length + 1, -1)
        past = past[..., ::-1].reshape(-1, length + 1)
        spiked = self.forward(records[some])
        doubt = 0 if removed is None else np.float32(_LEFT_IN) * envelope_power(self.forward(removed[some]))
        for _ in range(2 if len(self.spiking) > 1 else 3):
            weights = inverse_power(envelope_power(spiked) + doubt, 1, 0.5 * self.band.period / self.dt, quiet=1)
            rows = past * np.sqrt(weights).reshape(-1, 1)
            products = (rows.T @ rows).astype(float)
            normal = products[1:, 1:] + _WHITE_NOISE * np.mean(np.diag(products)) * np.eye(length)
            taps = np.r_[1, -np.linalg.solve(normal, products[1:, 0])]
            spiked = (past @ taps.astype(np.float32)).reshape(traces.shape)
        return replace(self, spiking=tuple(taps))

    def spiking_change(self, other: "Domain") -> float:
        """By how much the echoes of a spiked wavelet differ between the two, as an RMS part of its peak."""
        frequency = np.linspace(0, 0.5 / self.dt, 513)
        weight = np.sin(np.pi * np.minimum(frequency / self.band.high, 1)) ** 2
        ratio = np.fft.irfft(weight * self.spiking_at(frequency) / other.spiking_at(frequency))
        echoes = ratio[round(2 * self.band.period / self.dt) : len(ratio) // 2]
        return float(np.linalg.norm(echoes) / np.linalg.norm(ratio))


def quadrature(traces: Array) -> Array:
    """The Hilbert transform along the last axis."""
    size = scipy.fft.next_fast_len(traces.shape[-1] + 16, real=True)
    turned = scipy.fft.rfft(traces, size, workers=threads.count()) * np.complex64(-1j)
    return scipy.fft.irfft(turned, size, workers=threads.count())[..., : traces.shape[-1]]


def envelope_power(traces: Array) -> Array:
    return traces**2 + quadrature(traces) ** 2


def inverse_power(power: Array, traces: int, samples: float, quiet: float = QUIET) -> Array:
    """Weights for least squares that seek the sparsest residual: the inverse of the local mean of its `power`.

    Samples under `quiet` times the mean power all weigh about the same.
    """
    power = scipy.ndimage.uniform_filter(power, (traces, 2 * int(samples / 2) + 1), axes=(-2, -1))
    return 1 / (np.abs(power) + np.float32(quiet * power.mean() + 1e-30))
