"""Each shot's aperture: the part of the sea surface at which its multiples may bounce."""

from dataclasses import dataclass

import numpy as np

from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import groups

_FRESNEL_ZONES = 2.8  # The margin, in units of the root of the wavelength times the water's depth.
_LEAST_MARGIN = 0.5  # water depths, which allows for beds that dip otherwise than the sea floor
_UP_DIP = 2.0  # The first multiple of a plane bounces this many depths, times the slope, up its dip.
_FADE = 0.4  # of the margin, over which the sum fades out
FEWEST_CELLS = 3  # in a margin, so that it holds the nodes from which receivers are interpolated


@dataclass(frozen=True)
class Apertures:
    """For each shot, a rectangle from the corner `lows` to the corner `highs`, and the width of a margin round it."""

    lows: Array
    highs: Array
    margins: Array

    @property
    def corners(self) -> tuple[complex, complex]:
        """The corners of a rectangle that holds all the apertures."""
        low, high = self.lows - self.margins * (1 + 1j), self.highs + self.margins * (1 + 1j)
        return complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max())

    @property
    def centres(self) -> Array:
        return (self.lows + self.highs) / 2

    @property
    def sizes(self) -> Array:
        """The length and the width of each, as x + iy."""
        return self.highs - self.lows + 2 * self.margins * (1 + 1j)

    def take(self, shots: Array) -> "Apertures":
        return Apertures(self.lows[shots], self.highs[shots], self.margins[shots])

    def distances(self, low: complex, high: complex) -> Array:
        """From each shot's rectangle to the one between two corners."""
        return _distance(self.lows - high, low - self.highs)

    def weights(self, shots: Array, places: Array) -> Array:
        """(shot, place): 1 within the aperture, and falling to 0 at the outer edge of its margin."""
        beyond = (
            _distance(self.lows[shots, None] - places, places - self.highs[shots, None]) / self.margins[shots, None]
        )
        return np.sin(np.pi / 2 * np.clip((1 - beyond) / _FADE, 0, 1), dtype=np.float32) ** 2


@dataclass(frozen=True)
class Rule:
    """How apertures follow from the sea floor. A `typed` margin, in metres, overrules the one that it gives."""

    speed: float
    wavelength: float
    cell: float
    typed: float | None

    def up_dip(self, places: Array, floor: FloorMap, over: float) -> Array:
        """How far from the places their multiples bounce, by the sea floor's slope `over` so many metres."""
        return -_UP_DIP * floor.at(places) * floor.slope(places, over) * (self.speed / 2) ** 2

    def apertures(self, shots: Array, sources: Array, receivers: Array, floor: FloorMap) -> Apertures:
        """One for each of the traces' `shots`, in rising order. It holds the source and the receivers."""
        order = np.concatenate(groups(shots))
        firsts = np.flatnonzero(np.diff(shots[order], prepend=-1))
        ends = np.array([sources[order], receivers[order]])
        lows, highs = (
            pick.reduceat(pick.reduce(ends.real), firsts) + 1j * pick.reduceat(pick.reduce(ends.imag), firsts)
            for pick in (np.minimum, np.maximum)
        )
        # Both ends of the spread and its middle, since the floor changes along a cable.
        places = lows + (highs - lows) * np.array([0, 0.5, 1])[:, None]
        depths = floor.at(places) * self.speed / 2
        margins = np.maximum(_FRESNEL_ZONES * np.sqrt(self.wavelength * depths), _LEAST_MARGIN * depths).max(axis=0)
        up_dip = self.up_dip(places, floor, float(np.median(margins)))
        if self.typed is not None:
            margins, up_dip = np.full(len(lows), self.typed), 0 * up_dip
        lows += up_dip.real.min(axis=0, initial=0) + 1j * up_dip.imag.min(axis=0, initial=0)
        highs += up_dip.real.max(axis=0, initial=0) + 1j * up_dip.imag.max(axis=0, initial=0)
        return Apertures(lows, highs, np.maximum(margins, FEWEST_CELLS * self.cell))


def _distance(before: Array, after: Array) -> Array:
    """The length of a gap, from how far one thing lies `before` another and `after` it, along x and along y."""
    return np.hypot(*(np.maximum(0, np.maximum(part(before), part(after))) for part in (np.real, np.imag)))
