"""A gather laid out for deconvolution: in order of offset, gained, band-limited and resampled.

Only the predicted reverberations come back from this domain. The data themselves never make the round trip.
"""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.marine.band import SWELL
from demultiple.runtime.arrays import Array
from demultiple.transforms.spectrum import above_noise, typical_power

MARGIN = 6  # rows are added beyond each end of the gather, so that every trace has neighbours
_GUIDED_SPEED = 0.87  # guided waves carry their energy at no less than this part of the water's speed
_GUIDED_PERIODS = 4  # and they are over this many dominant periods later
_MOVEOUT_SPEED = 1.25  # times the water's speed is the velocity with which a trace is moved to a missing offset
_BALANCED = 25  # dominant periods over which the strengths of traces are compared
_NOISY = 3.0  # a trace that ends this many times louder than its neighbours is not used to predict
_ALIKE = 0.3  # the correlation between neighbours from which a reversed trace can be told
_OVERSAMPLING = 1.15  # the working Nyquist frequency over the top of the band


@dataclass(frozen=True)
class Panel:
    """The way from recorded traces to a working array (row, time), and back.

    Trace k lies on row `rows[k]`. Other rows, and those of dead or noisy traces, are filled from the nearest `sound`
    one. `offsets` are those of the rows, in metres, and are all zero in a section. `spacing` is the interval between
    them, or zero if they are irregular. `period` is the dominant period in seconds, and `top` the highest frequency.
    """

    rows: Array
    offsets: Array
    spacing: float
    sound: Array
    speed: float
    samples: int
    recorded: float
    period: float
    top: float
    gains: Array
    power: float
    bubble: Array | None = None  # the cepstrum of the gun's bubble, at the working interval

    @classmethod
    def of(cls, traces: Array, offsets: Array | None, dt: float, speed: float) -> "Panel":
        """Measure `traces` (trace, time), of which at least one is live."""
        along = np.zeros(len(traces)) if offsets is None or not np.ptp(offsets) else np.asarray(offsets, float)
        rows, grid, spacing = _lay_out(along if along.sum() >= 0 else -along)
        peaks = np.abs(traces).max(axis=1).astype(float)
        live, times = peaks > 0, dt * np.arange(traces.shape[1])
        scaled = (traces[live] / peaks[live, None]).astype(np.float32)
        near = np.argsort(np.abs(along[live]), kind="stable")[: max(1, live.sum() // 2)]
        near = near[:: 1 + len(near) // 24]
        period, top = _band(scaled[near], guided_end(along[live][near], speed, 0), dt)
        order = np.flatnonzero(live)[np.argsort(rows[live])]
        gains, sound = np.ones(len(traces)), live.copy()
        starts = guided_end(along[order], speed, period) / dt
        gains[order], sound[order] = _balance(traces[order] / peaks.max(), starts, period / dt)
        return cls(
            rows, grid, spacing, sound, speed, len(times), dt, period, top, gains / peaks.max(), _decay(scaled[near])
        )

    @property
    def is_section(self) -> bool:
        return not self.offsets.any()

    @functools.cached_property
    def sizes(self) -> tuple[int, int]:
        """The padded length of a trace in samples, as recorded and at work."""
        size = scipy.fft.next_fast_len(self.samples + min(self.samples, round(12 * self.period / self.recorded)), True)
        needed = int(2 * _OVERSAMPLING * self.top * self.recorded * size) + 1
        return size, min(size, scipy.fft.next_fast_len(needed, True))

    @property
    def dt(self) -> float:
        return self.recorded * self.sizes[0] / self.sizes[1]

    @property
    def times(self) -> Array:
        return self.dt * np.arange(int(np.ceil(self.samples * self.recorded / self.dt - 1e-6)), dtype=np.float32)

    @property
    def guided_end(self) -> Array:
        """For each row, the time by which the direct and guided waves have passed."""
        if self.is_section:
            return np.zeros(len(self.offsets))
        return guided_end(self.offsets, self.speed, self.period)

    def after(self, starts: Array, periods: float = 1.0) -> Array:
        """(row, time): 0 up to each row's start, and 1 from so many dominant periods later."""
        late = self.times - starts.astype(np.float32)[:, None]
        return np.clip(late / np.float32(periods * self.period), 0, 1)

    def forward(self, traces: Array) -> Array:
        """The working array of `traces`, without the bubble."""
        gained = (traces[self.sound] * self.gains[self.sound, None]).astype(np.float32) * self._time_gain
        spectra = scipy.fft.rfft(gained, self.sizes[0])[:, : self.sizes[1] // 2 + 1]
        spectra *= (self._passband / self._bubble_spectrum).astype(np.complex64)
        working = np.zeros((len(self.offsets), len(self.times)), np.float32)
        working[self.rows[self.sound]] = scipy.fft.irfft(spectra, self.sizes[1])[:, : len(self.times)]
        self._fill(working)
        return working

    def backward(self, working: Array) -> Array:
        """The traces of a working array, with the records' own gain, sampling and bubble."""
        spectra = scipy.fft.rfft(working[self.rows], self.sizes[1]) * self._bubble_spectrum.astype(np.complex64)
        traces = scipy.fft.irfft(spectra, self.sizes[0])[:, : self.samples] / self._time_gain
        return (traces / self.gains[:, None]).astype(np.float32)

    @property
    def _time_gain(self) -> Array:
        times = self.recorded * np.arange(self.samples, dtype=np.float32) + np.float32(self.period)
        return (times / times[-1]) ** np.float32(self.power)

    @property
    def _passband(self) -> Array:
        frequency = scipy.fft.rfftfreq(self.sizes[1], self.dt)
        rise = np.clip(frequency * self.period / 0.08 - 1, 0, 1)
        fall = np.clip((_OVERSAMPLING - frequency / self.top) / (_OVERSAMPLING - 1), 0, 1)
        return np.sin(np.pi / 2 * rise * fall) ** 2

    @property
    def _bubble_spectrum(self) -> Array:
        return np.exp(scipy.fft.rfft(np.zeros(1) if self.bubble is None else self.bubble, self.sizes[1]))

    def _fill(self, working: Array) -> None:
        """Fill each empty row from the nearest sound one, moved along a hyperbola to the row's offset."""
        known, times = np.sort(self.rows[self.sound]), self.times
        for row in np.setdiff1d(np.arange(len(working)), known):
            source = known[np.abs(known - row).argmin()]
            moveout = (self.offsets[source] ** 2 - self.offsets[row] ** 2) / (_MOVEOUT_SPEED * self.speed) ** 2
            working[row] = np.interp(np.sqrt(np.maximum(times**2 + moveout, 0)), times, working[source], right=0)


def guided_end(offsets: Array, speed: float, period: float) -> Array:
    """The times by which the direct and guided waves have passed those offsets."""
    return np.abs(offsets) / (_GUIDED_SPEED * speed) + _GUIDED_PERIODS * period


def _lay_out(offsets: Array) -> tuple[Array, Array, float]:
    """The row of each trace, the offset of each row, and their spacing if it is regular.

    A regular cable is continued to zero offset, because its nearest traces hold the bounces of nearer ones.
    """
    order = np.argsort(offsets, kind="stable")
    steps = np.diff(offsets[order])
    spacing = float(np.median(steps)) if len(steps) >= 3 else 0.0
    counts = np.rint(steps / spacing) if spacing else steps
    if not spacing or counts.min() < 1 or counts.sum() > 3 * len(offsets):
        return MARGIN + np.argsort(order), np.pad(offsets[order], MARGIN, mode="edge"), 0.0
    ahead = MARGIN + int(np.clip(offsets.min() / spacing, 0, len(offsets)))
    places = ahead + np.r_[0, np.cumsum(counts)].astype(int)
    every = np.arange(places[-1] + MARGIN + 1)
    grid = np.interp(every, places, offsets[order]) + spacing * (every - np.clip(every, places[0], places[-1]))
    return places[np.argsort(order)], grid, spacing


def _balance(traces: Array, starts: Array, period: float) -> tuple[Array, Array]:
    """The gain that gives each trace its neighbours' strength and polarity, and whether it is free of strong noise.

    Strength is measured from the sample `starts` on, where the signal is still well above any noise.
    """
    count = traces.shape[1]
    length = int(np.clip(_BALANCED * period, 1, max(1, count // 2)))
    first = np.minimum(starts, count - length).astype(int)
    # Where the earth answers later than that, as in deep water, the window waits for it.
    loud = np.abs(traces) > 0.1 * np.abs(traces).max(axis=1, keepdims=True)
    first = np.clip(loud.argmax(axis=1), first, count - length)
    window = scipy.ndimage.median_filter(first, 9, mode="nearest")[:, None] + np.arange(length)
    early = np.take_along_axis(traces, window, 1)

    def relative(part: Array) -> Array:
        level = np.sqrt(np.mean(part**2, axis=1)) + 1e-9
        return level / scipy.ndimage.median_filter(level, 9, mode="nearest")

    strength = relative(early)
    late = relative(traces[:, count // 2 :])
    # A channel that is merely too sensitive is as much too loud early as late.
    sound = (late < _NOISY * np.minimum(strength, 1)) | (np.abs(late / strength - 1) < 0.3)
    strength[~sound] = np.minimum(strength[~sound], 1)
    following = np.take_along_axis(traces[1:], window[:-1], 1)
    alike = np.sum(early[:-1] * following, 1) / np.sqrt(np.sum(early[:-1] ** 2, 1) * np.sum(following**2, 1) + 1e-40)
    unlike = (alike < -_ALIKE) & (scipy.ndimage.median_filter(alike, 9, mode="mirror") > _ALIKE)
    flipped = np.r_[False, unlike] & np.r_[unlike, False]
    return np.where(flipped, -1, 1) / strength, sound | ~sound.any()


def _band(traces: Array, starts: Array, dt: float) -> tuple[float, float]:
    """The dominant period and the top of the band, from the traces after their `starts`, evenly gained."""
    count = traces.shape[1]
    level = np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(traces.astype(float) ** 2, max(1, count // 10))))
    # The gain stops short of the noise in which a long record ends.
    level += 0.3 * np.median(level, axis=1, keepdims=True) + 1e-4 * level.max()
    start = np.minimum(starts / dt, count / 2)[:, None]
    taper = np.clip(np.minimum(np.arange(count) + 1 - start, count - np.arange(count)) / (0.05 * count), 0, 1)
    size = scipy.fft.next_fast_len(max(count, 32), True)
    frequency, typical = typical_power(traces * taper / level, dt, SWELL, size)
    signal = above_noise(typical)
    centre = float(np.average(frequency, weights=signal))
    top = float(np.interp(0.995, np.cumsum(signal) / signal.sum(), frequency))
    return 1 / centre, float(np.clip(top, 1.5 * centre, 2.6 * centre))


def _decay(traces: Array) -> float:
    """The power of time that makes up for spreading: 1 for raw records, and 0 for those that have been gained."""
    count = traces.shape[1]
    early, late = (np.mean(traces[:, int(a * count) : int(b * count) + 1] ** 2) for a, b in ((0.2, 0.4), (0.6, 0.99)))
    exponent = 0.5 * np.log((early + 1e-20) / (late + 1e-20)) / np.log(0.8 / 0.3)
    return float(np.clip(exponent / 2, 0, 1))
