"""The water layer: the direct wave, the sea floor, and the times that follow from them."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.errors import DemultipleError
from demultiple.prediction.srme.domain import envelope_power, inverse_power
from demultiple.prediction.srme.shots import Shots
from demultiple.runtime.arrays import Array

_LATEST_SOURCE = 0.2  # s; a first arrival later than this behind the direct wave's time is no direct wave
_COHERENT = 0.75  # semblance at which a first arrival's slope is believed; less believes noise
_SPEED_ERROR = 0.06  # of the water's; more takes a very shallow sea floor for the direct wave
_WIDE_ANGLE = 0.6  # sine of the sea floor's angle, above which its slope gives its depth; less gives it worse
_OUTSHINING = 0.9  # of the first arrival; an event that strong close behind it is the sea floor
_AUDIBLE = 0.1  # of a trace's largest event, for a direct wave to matter; less takes noise for one
_PROMINENT = 0.25  # of a trace's largest event, for the first one to be the sea floor; less picks noise sooner
_SMOOTHED_SHOTS = 7  # over which picks are smoothed; more reject more bad picks, and round off real relief
_LEAD = 0.75  # periods by which a pulse starts before its peak; less clips multiples, more nears the sea floor
_RAMP = 0.4  # periods over which a mute fades; less leaves a sharper edge, more reaches further up
_SEA_BED = 0.77  # the water's speed over a fast sea bed's; less lets the prediction reach more of the refractions
_PICK_ERROR = 0.25  # periods by which the sea floor may be picked too deep; less mutes guided waves, and diverges
_DIP_MARGIN = 0.03, 0.1  # of the time along the surface: dips bring the sea floor and its multiple so much sooner


@dataclass(frozen=True)
class Water:
    """The sea floor's two-way vertical time `floor` at the `midpoints`. Pulses of this `period` peak `delay` late."""

    speed: float
    delay: float
    period: float
    midpoints: Array
    floor: Array

    def floor_at(self, position: Array | float, offsets: Array) -> Array:
        return np.interp(position - offsets / 2, self.midpoints, self.floor)

    def deepening(self, beyond: Array) -> Array:
        """How much later the sea floor lies at these distances past the last shot, or before the first if negative.

        It keeps the gentler of its dips at that end and overall, and none if they are opposed, as a swell soon turns.
        """

        def dip(shots: slice) -> float:
            return np.polyfit(self.midpoints[shots] - self.midpoints[0], self.floor[shots], 1)[0]

        count = min(len(self.floor), 2 * _SMOOTHED_SHOTS)
        later = np.zeros(len(beyond))
        for side, end in ((beyond < 0, slice(count)), (beyond > 0, slice(-count, None))):
            if np.ptp(self.midpoints[end]):
                slope = np.median([0, dip(end), dip(slice(None))])
                later[side] = np.maximum(slope * beyond[side], -0.5 * self.floor[end].min())
        return later

    def arrival(self, position: Array | float, offsets: Array, order: int = 1) -> Array:
        """When the sea floor's reflection peaks or, with `order` 2, its first multiple."""
        return self.delay + np.hypot(order * self.floor_at(position, offsets), offsets / self.speed)

    def onset(self, position: Array | float, offsets: Array, order: int = 1) -> Array:
        """The earliest time at which that event can hold energy."""
        margin = _DIP_MARGIN[order - 1] * np.abs(offsets) / self.speed + 0.02 * self.floor_at(position, offsets)
        onset = self.arrival(position, offsets, order) - order * _LEAD * self.period - margin
        if order == 1:
            return onset
        # Up to the critical angle, the sea floor's own pulse is never touched.
        guarded = np.maximum(onset, self.arrival(position, offsets) + _LEAD * self.period)
        # Past it, multiples that run along the sea bed overtake those in the water.
        along = np.abs(offsets) / self.speed
        down = 2 * (self.floor_at(position, offsets) - _PICK_ERROR * self.period)
        down = np.maximum(down, self.floor_at(position, offsets))
        cosine = np.sqrt(1 - _SEA_BED**2)
        refracted = self.delay + along * _SEA_BED + down * cosine - _LEAD * self.period
        past_critical = np.clip(2 * (along * cosine / (down * _SEA_BED) - 1), 0, 1)
        return guarded + past_critical * np.minimum(0, refracted - guarded)

    def below(self, position: Array | float, offsets: Array, times: Array, order: int = 1) -> Array:
        """(trace, time): 0 above the onset and 1 from there on, with a ramp."""
        late = times - self.onset(position, offsets, order).astype(np.float32)[:, None]
        return np.clip(late / np.float32(_RAMP * self.period) + 1, 0, 1)


def time_source(shots: Shots, speed: float, period: float) -> tuple[float | None, bool]:
    """How late the source peaks, if the first arrival tells, and whether that arrival is the direct wave.

    The direct wave travels along the nearest channels at the water's speed. In very shallow water it merges with the
    sea floor's reflection, whose slope along those channels gives its angle and so the length of its path.
    """
    channels = _near_channels(shots, 1.5)
    along = np.abs(shots.nominal[channels]) / speed
    typical = np.median(shots.traces[:, channels], axis=0)
    envelope = np.sqrt(envelope_power(typical[0]) * shots.times)
    arrival = shots.dt * _first_peak(envelope, _AUDIBLE)
    delay, pulse = float(arrival - along[0]), np.abs(shots.times - arrival) < 0.4 * period
    if shots.is_section:  # no moveout to go by, but a direct wave comes at once
        return (delay, True) if abs(delay) < 2 * period else (None, False)

    def semblance(slowness: float) -> float:
        pulses = _advanced(typical, slowness * (along - along[0]), shots.dt)[:, pulse]
        pulses /= np.linalg.norm(pulses, axis=1, keepdims=True) + 1e-30
        return float(np.sum(pulses.mean(axis=0) ** 2))

    slowness = max(np.linspace(0, 1.2, 49), key=semblance)
    if semblance(slowness) < _COHERENT or not _WIDE_ANGLE < slowness < 1 + _SPEED_ERROR:
        return None, False
    # A sea floor close behind bends the direct wave's slope. It outshines that wave, as no multiple outshines it.
    behind = (shots.times > arrival + 0.5 * period) & (shots.times < arrival + 3 * period)
    summits = scipy.signal.find_peaks(envelope, _OUTSHINING * envelope[pulse].max())[0]
    direct = slowness > 1 - _SPEED_ERROR or behind[summits].any()
    if not direct:
        floor = along.mean() * np.sqrt(1 / slowness**2 - 1)
        delay = float(arrival - np.hypot(floor, along[0]))
    return (delay, bool(direct)) if -period < delay < _LATEST_SOURCE else (None, False)


def pick_floor(shots: Shots, speed: float, period: float, delay: float, earliest: float) -> Water:
    """The first prominent event on the nearest traces, `earliest` or more behind the time along the surface."""
    channels, times = shots.nearest_channels(3), shots.times
    offsets, live = shots.offsets[:, channels], shots.live[:, channels]
    envelopes = np.sqrt(envelope_power(shots.traces[:, channels]) * times)
    picks = np.full(live.shape, np.nan)
    for place in zip(*np.nonzero(live), strict=True):
        along = abs(offsets[place]) / speed
        first = min(len(times) - 1, max(0, int((along + earliest) / shots.dt)))
        arrival = shots.dt * (first + _first_peak(envelopes[place][first:], _PROMINENT)) - delay
        picks[place] = np.sqrt(max(max(arrival, 0) ** 2 - along**2, (0.5 * period) ** 2))
    picked = live.any(axis=1)
    floor = scipy.ndimage.median_filter(np.nanmedian(picks[picked], axis=1), _SMOOTHED_SHOTS, mode="nearest")
    floor = scipy.ndimage.uniform_filter1d(floor, _SMOOTHED_SHOTS, mode="nearest")
    return Water(speed, delay, period, shots.positions[picked] - offsets.mean() / 2, floor)


def direct_wave(shots: Shots, water: Water) -> Array:
    """The direct wave (channel, time) that all shots share, fitted where it is ahead of the sea floor.

    Gun and hydrophone each make a dipole with their ghost, so at offset h it is w(f) H1(2 pi f h / c) / h for some
    short pulse w. That carries it on under the sea floor's reflection, where no mute could reach.
    """
    nt, offsets = shots.traces.shape[-1], np.maximum(np.abs(shots.nominal), 0.5 * water.speed * water.period)
    size = scipy.fft.next_fast_len(nt + int(offsets.max() / water.speed / shots.dt) + 1, real=True)
    frequency = scipy.fft.rfftfreq(size, shots.dt)
    spectra = np.zeros((len(offsets), len(frequency)), complex)
    spectra[:, 1:] = scipy.special.hankel2(1, 2 * np.pi * frequency[1:] * offsets[:, None] / water.speed)
    spectra *= np.clip(4 - 4 * frequency / frequency[-1], 0, 1) * (offsets.min() / offsets[:, None])
    lags = np.arange(round((water.delay - water.period) / shots.dt), round((water.delay + water.period) / shots.dt) + 1)

    near = _near_channels(shots, 3)
    pulses = scipy.fft.irfft(spectra[near], size)[:, (np.arange(nt)[:, None] - lags) % size]
    recorded = np.median(shots.traces[:, near], axis=0)
    floor = np.median(water.arrival(shots.positions[:, None], shots.offsets[:, near]), axis=0)
    ahead, left = shots.times < floor[:, None] - 0.5 * water.period, recorded
    for _ in range(3):
        root = np.sqrt(ahead * inverse_power(envelope_power(left), 1, 3))
        rows = (pulses * root[..., None]).reshape(-1, len(lags))
        normal = rows.T @ rows
        normal += (1e-3 * np.mean(np.diag(normal)) + 1e-30) * np.eye(len(lags))
        taps = np.linalg.solve(normal, rows.T @ (recorded * root).ravel())
        left = recorded - pulses @ taps
    pulse = np.exp(-2j * np.pi * frequency[:, None] * lags * shots.dt) @ taps
    return scipy.fft.irfft(spectra * pulse, size)[:, :nt].astype(np.float32)


def require_moveout(shots: Shots, water: Water) -> None:
    """Refuse gathers whose sea floor stays at one time instead of following its hyperbola."""
    shots = shots.select(slice(None, None, 1 + len(shots.positions) // 8))
    near, positions = shots.nearest_channels(1), shots.positions[:, None]
    curved = water.arrival(positions, shots.offsets)
    flat = water.arrival(positions - (shots.offsets - shots.offsets[:, near]) / 2, shots.offsets[:, near])
    telling = shots.live & (curved - flat > 3 * water.period) & (curved < shots.times[-1])
    envelope = scipy.ndimage.maximum_filter1d(envelope_power(shots.traces), round(water.period / shots.dt))
    on_curve, on_flat = (
        np.take_along_axis(envelope, np.clip(t / shots.dt, 0, len(shots.times) - 1).astype(int)[..., None], -1)[..., 0]
        for t in (curved, flat)
    )
    nearest = np.argsort(np.where(telling, curved - flat, np.inf), axis=None)[: telling.sum() // 3]
    if len(nearest) >= 3 and np.median((on_flat / (on_curve + 1e-30)).flat[nearest]) > 1:
        raise DemultipleError(
            "the sea floor is flat across offsets, so the data look NMO-corrected or their offsets are wrong; "
            "undo the NMO or use sfradonpred, or type section=y if this is a stack"
        )


def require_whole_floor(shots: Shots, start: float, period: float) -> None:
    """Refuse raw records that begin, at `start`, with the earth already ringing."""
    near = shots.traces[:, shots.nearest_channels(3)].astype(float)
    first, length = int(np.ceil(start / shots.dt)), round(3 * period / shots.dt)
    power = np.median(scipy.ndimage.uniform_filter1d(np.diff(near) ** 2, length), axis=(0, 1))[first:]
    if len(power) > length and power[:length].mean() > 0.03 * power.max():
        raise DemultipleError(
            f"the records start at {start:g} s, after the sea floor, whose reflection makes the multiples; "
            "give records that hold it, or use sfradonpred"
        )


def at_depth(water: Water, depth: float) -> Water:
    return replace(water, floor=np.full_like(water.floor, 2 * depth / water.speed))


def _near_channels(shots: Shots, reach: float) -> Array:
    """Those within `reach` times the near offset, and at least three."""
    channels = shots.nearest_channels(shots.traces.shape[1])
    offsets = np.abs(shots.nominal[channels])
    return channels[: max(3, np.sum(offsets <= reach * offsets[0]))]


def _advanced(traces: Array, seconds: Array, dt: float) -> Array:
    size = scipy.fft.next_fast_len(2 * traces.shape[-1], real=True)
    shifts = np.exp(2j * np.pi * scipy.fft.rfftfreq(size, dt) * seconds[:, None])
    return scipy.fft.irfft(scipy.fft.rfft(traces, size) * shifts, size)[:, : traces.shape[-1]]


def _first_peak(envelope: Array, share: float) -> float:
    """In samples: the first summit that reaches `share` of the highest value, or else that value's place."""
    summits = scipy.signal.find_peaks(envelope, share * envelope.max())[0]
    if not len(summits):
        return float(envelope.argmax())
    before, top, after = envelope[summits[0] - 1 : summits[0] + 2]
    return float(summits[0] + (after - before) / (2 * (2 * top - before - after) + 1e-30))
