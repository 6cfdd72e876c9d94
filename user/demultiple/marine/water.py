"""The water layer, and the times at which the sea floor's reflection and its first multiple arrive."""

from dataclasses import dataclass

import numpy as np

from demultiple.runtime.arrays import Array

LEAD = 0.75  # periods by which a pulse starts before its peak. Less clips the multiples, and more nears the sea floor.
_RAMP = 0.4  # periods over which a mute fades
_SEA_BED = 0.77  # The water's speed over that of a fast sea bed. Less lets the prediction reach more refractions.
_PICK_ERROR = 0.25  # periods by which the sea floor may be picked too deep. With less, the mute cuts guided waves.
_DIP_MARGIN = 0.03, 0.1  # of the time along the surface, by which dips may advance the sea floor and its multiple


@dataclass(frozen=True)
class Water:
    """The sea floor's two-way vertical time `floor` at the `midpoints`. Pulses of this `period` peak `delay` late.

    Before the first midpoint and after the last, the floor goes on with the `dips`, in seconds for each metre.
    """

    speed: float
    delay: float
    period: float
    midpoints: Array
    floor: Array
    dips: tuple[float, float] = (0.0, 0.0)

    def floor_at(self, position: Array | float, offsets: Array | float) -> Array:
        midpoints = np.asarray(position - offsets / 2)
        return np.interp(midpoints, self.midpoints, self.floor) + self.past_ends(midpoints, self.midpoints)

    def past_ends(self, places: Array, line: Array) -> Array:
        """How much later the sea floor is at the `places` than at the nearer end of the `line`. Within it, zero."""
        beyond = places - np.minimum(np.maximum(places, line[0]), line[-1])
        return np.maximum(beyond * np.where(beyond < 0, *self.dips), -0.5 * self.floor.min())

    def depth_at(self, positions: Array) -> Array:
        return self.floor_at(positions, 0.0) * self.speed / 2

    def arrival(self, position: Array | float, offsets: Array, order: int = 1) -> Array:
        """When the sea floor's reflection peaks or, with `order` 2, its first multiple."""
        return self.delay + np.hypot(order * self.floor_at(position, offsets), offsets / self.speed)

    def onset(self, position: Array | float, offsets: Array, order: int = 1) -> Array:
        """The earliest time at which that event can hold energy."""
        floor, along = self.floor_at(position, offsets), np.abs(offsets) / self.speed
        margin = _DIP_MARGIN[order - 1] * along + 0.02 * floor
        onset = self.delay + np.hypot(order * floor, along) - order * LEAD * self.period - margin
        if order == 1:
            return onset
        # Up to the critical angle, the sea floor's own pulse is never touched.
        guarded = np.maximum(onset, self.delay + np.hypot(floor, along) + LEAD * self.period)
        # Past that angle, multiples that run along the sea bed overtake those in the water.
        down, cosine = np.maximum(2 * (floor - _PICK_ERROR * self.period), floor), np.sqrt(1 - _SEA_BED**2)
        refracted = self.delay + along * _SEA_BED + down * cosine - LEAD * self.period
        past_critical = np.clip(2 * (along * cosine / (down * _SEA_BED) - 1), 0, 1)
        return guarded + past_critical * np.minimum(0, refracted - guarded)

    def below(self, position: Array | float, offsets: Array, times: Array, order: int = 1) -> Array:
        """A mute (..., trace, time), which rises from 0 to 1 just before the onset."""
        late = times - self.onset(position, offsets, order).astype(np.float32)[..., None]
        late *= np.float32(1 / (_RAMP * self.period))
        late += 1
        return np.clip(late, 0, 1, out=late)
