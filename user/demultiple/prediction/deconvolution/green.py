"""Water-layer multiples, guided waves included, from the Green's function of a fitted waveguide.

With P the data and X a bounce at the sea floor, (1 + X) P has no multiple whose last bounce was there. What is left,
less the sea floor's own reflection S X, rings on the source's side, and a second factor (1 + X) removes that. So the
multiples are

    M = -X P - X ((1 + X) P - S X)

Unlike SRME's series, which the guided waves make diverge, this needs no iteration. P is needed from zero offset on.
In the near gap it is the waveguide's own field, plus what that leaves of the nearest trace, moved in.
"""

from collections.abc import Callable

import numpy as np

from demultiple.marine import interpolation
from demultiple.marine.water import Water
from demultiple.prediction.deconvolution.waveguide import PlaneWaves, Waveguide, round_trip, time_gain, times
from demultiple.runtime.arrays import Array

_BEYOND = 12  # offsets over which the cable is continued and fades out
_PER_WAVELENGTH = 1.6  # offsets in the shortest wavelength; fewer alias the guided waves
_DEPTH_STEP = 0.04  # wavelengths between the depths whose results are interpolated
_LEG = 1.5  # water depths from a hydrophone to the last bounce of a typical guided wave
_DEEP_SLOWNESS = 0.62  # squared, over the water's: that with which reflections are moved into the near gap


class Green:
    """The operator for shots of `samples`, `dt` seconds apart, into a cable with about these `offsets`."""

    def __init__(
        self,
        guide: Waveguide,
        offsets: Array,
        samples: int,
        dt: float,
        period: float,
        top: float,
        delay: float,
        speed: float,
    ) -> None:
        self._group = float(np.median(np.diff(offsets)))
        ratio = speed / (_PER_WAVELENGTH * top) / self._group
        step = self._group * (np.floor(ratio) if ratio >= 1 else 1 / np.ceil(1 / ratio))
        self._grid = step * np.arange(int(offsets[-1] / step) + _BEYOND)
        self._waves = waves = PlaneWaves(samples, dt, top, self._grid[-1], speed)
        fade = np.sin(np.pi / 2 * np.minimum(np.arange(len(self._grid), 0, -1) / _BEYOND, 1), dtype=np.float32) ** 2
        self._to_offsets, self._to_waves = waves.kernel(self._grid), waves.inverse_kernel(self._grid) * fade
        self._reflection, self._source = guide.reflection(waves) * waves.band, guide.source(waves) / waves.band
        self._guide, self._dt, self._period, self._delay = guide, dt, period, delay
        self._gain = time_gain(waves.times, period, guide.gain)

    def multiples(self, traces: Array, offsets: Array, wanted: Array, depth_at: Callable[[Array], Array]) -> Array:
        """The multiples at the `wanted` offsets, from the `traces` of a shot of unit strength at the rising `offsets`.

        `depth_at` gives the water's depth at distances behind the source.
        """
        waves, grid = self._waves, self._grid
        water = Water(
            waves.speed, self._delay, self._period, -grid[::-1] / 2, 2 * depth_at(grid[::-1] / 2) / waves.speed
        )
        data = traces / self._gain - waves.traces(self._guide.direct_wave(waves, offsets))
        gap = grid[grid < offsets[0] - 0.25 * (grid[1] - grid[0])]
        along = interpolation.along_cable(data, offsets, grid[len(gap) :], self._group, water, 0.0, self._dt)
        spectra = waves.spectra(np.vstack([self._near_gap(data[0], offsets[0], gap, water), along]))

        depth = float(depth_at(offsets[:1] / 2)[0])
        receiver = self._bounced(times(self._to_waves, spectra), depth_at(np.maximum(grid - _LEG * depth, grid / 2)))
        deeper = spectra + receiver - self._bounced(self._source, depth_at(grid / 2))
        source = self._bounced(times(self._to_waves, deeper), depth_at(np.minimum(grid / 2, 0.5 * depth)))
        multiples = -waves.traces(receiver + source)
        moved = interpolation.along_cable(multiples, grid, wanted, grid[1] - grid[0], water, 0.0, self._dt)
        return moved * self._gain

    def _bounced(self, plane_waves: Array, depths: Array) -> Array:
        """The spectra (offset, frequency) of the waves after one bounce, at each offset through its own depth."""
        step = _DEPTH_STEP * self._waves.speed * self._period
        places = (depths - depths.min()) / step if np.ptp(depths) > 0.1 * step else np.zeros(len(depths))
        bounced = (
            plane_waves * self._reflection * round_trip(self._waves, depths.min() if places.any() else depths.mean())
        )
        deeper = round_trip(self._waves, step) if places.any() else 1
        out = np.zeros((len(depths), bounced.shape[1]), np.complex64)
        for node in range(int(np.ceil(places.max())) + 1):
            weights = (1 - np.abs(places - node)).astype(np.float32)
            out[weights > 0] += times(self._to_offsets[weights > 0] * weights[weights > 0, None], bounced)
            bounced *= deeper
        return out

    def _near_gap(self, nearest: Array, offset: float, gap: Array, water: Water) -> Array:
        """The traces at the offsets of the `gap`, from the waveguide and the `nearest` trace, at that `offset`."""
        waves, floor = self._waves, float(water.floor_at(0.0, np.array(offset)))
        bounce = self._reflection * round_trip(waves, floor * waves.speed / 2)
        guided = waves.traces(times(waves.kernel(np.r_[gap, offset]), self._source * bounce / (1 + bounce)))
        if not len(gap):
            return guided[:0]
        stencil = interpolation.Stencil(np.zeros((len(gap), 1), int), np.ones((len(gap), 1), np.float32))
        left, floors = (nearest - guided[-1])[None], np.full(len(gap), floor)
        moved = interpolation.moved(left, np.array([offset]), gap, stencil, water, floors, self._dt, _DEEP_SLOWNESS)
        # What the waveguide leaves of the first arrivals is its own error, and belongs to no reflection.
        start = water.delay + np.hypot(floor + 2 * water.period, gap / waves.speed)[:, None]
        return guided[:-1] + moved * np.clip((waves.times - start) / (2 * water.period), 0, 1).astype(np.float32)
