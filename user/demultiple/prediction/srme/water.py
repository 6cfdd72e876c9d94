"""The water layer: the sea floor, and the times that follow from it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.errors import DemultipleError
from demultiple.prediction.srme.domain import envelope_power
from demultiple.prediction.srme.shots import Shots
from demultiple.runtime.arrays import Array

PROMINENT = 0.25  # of a trace's largest event, for the first one to be the sea floor; less picks noise sooner
_SMOOTHED_SHOTS = 7  # over which picks are smoothed; more reject more bad picks, and round off real relief
LEAD = 0.75  # periods by which a pulse starts before its peak; less clips multiples, more nears the sea floor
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

    def arrival(self, position: Array | float, offsets: Array, order: int = 1) -> Array:
        """When the sea floor's reflection peaks or, with `order` 2, its first multiple."""
        return self.delay + np.hypot(order * self.floor_at(position, offsets), offsets / self.speed)

    def onset(self, position: Array | float, offsets: Array, order: int = 1) -> Array:
        """The earliest time at which that event can hold energy."""
        margin = _DIP_MARGIN[order - 1] * np.abs(offsets) / self.speed + 0.02 * self.floor_at(position, offsets)
        onset = self.arrival(position, offsets, order) - order * LEAD * self.period - margin
        if order == 1:
            return onset
        # Up to the critical angle, the sea floor's own pulse is never touched.
        guarded = np.maximum(onset, self.arrival(position, offsets) + LEAD * self.period)
        # Past it, multiples that run along the sea bed overtake those in the water.
        along = np.abs(offsets) / self.speed
        down = 2 * (self.floor_at(position, offsets) - _PICK_ERROR * self.period)
        down = np.maximum(down, self.floor_at(position, offsets))
        cosine = np.sqrt(1 - _SEA_BED**2)
        refracted = self.delay + along * _SEA_BED + down * cosine - LEAD * self.period
        past_critical = np.clip(2 * (along * cosine / (down * _SEA_BED) - 1), 0, 1)
        return guarded + past_critical * np.minimum(0, refracted - guarded)

    def below(self, position: Array | float, offsets: Array, times: Array, order: int = 1) -> Array:
        """(..., trace, time): 0 above the onset and 1 from there on, with a ramp."""
        late = times - self.onset(position, offsets, order).astype(np.float32)[..., None]
        late *= np.float32(1 / (_RAMP * self.period))
        late += 1
        return np.clip(late, 0, 1, out=late)


def pick_floor(shots: Shots, speed: float, period: float, delay: float, earliest: Array) -> Water:
    """The first prominent event on each shot's nearest traces, `earliest` or more behind the direct path's time."""
    channels, times = shots.nearest_channels(3), shots.times
    offsets, live = shots.offsets[:, channels], shots.live[:, channels]
    envelopes = np.sqrt(envelope_power(shots.traces[:, channels]) * times)
    picks = np.full(live.shape, np.nan)
    for place in zip(*np.nonzero(live), strict=True):
        along = abs(offsets[place]) / speed
        first = min(len(times) - 1, max(0, int((along + earliest[place[0]]) / shots.dt)))
        arrival = shots.dt * (first + first_peak(envelopes[place][first:], PROMINENT)) - delay
        picks[place] = np.sqrt(max(max(arrival, 0) ** 2 - along**2, (0.5 * period) ** 2))
    picked = live.any(axis=1)
    floor = scipy.ndimage.median_filter(np.nanmedian(picks[picked], axis=1), _SMOOTHED_SHOTS, mode="nearest")
    floor = scipy.ndimage.uniform_filter1d(floor, _SMOOTHED_SHOTS, mode="nearest")
    return Water(speed, delay, period, shots.positions[picked] - offsets.mean() / 2, floor)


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


def summits(envelope: Array, least: float) -> Array:
    """The samples of local maxima. Importing `scipy.signal` for this would take longer than one gather's work."""
    inner = envelope[1:-1]
    return 1 + np.flatnonzero((inner > envelope[:-2]) & (inner >= envelope[2:]) & (inner >= least))


def first_peak(envelope: Array, share: float) -> float:
    """In samples: the first summit that reaches `share` of the highest value, or else that value's place."""
    peaks = summits(envelope, share * envelope.max())
    if not len(peaks):
        return float(envelope.argmax())
    before, top, after = envelope[peaks[0] - 1 : peaks[0] + 2]
    return float(peaks[0] + (after - before) / (2 * (2 * top - before - after) + 1e-30))
