"""Shots on a regular grid of offsets from zero, as spectra, and the way back to the recorded traces."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.marine import interpolation, statics
from demultiple.marine.band import Band
from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Kind

_PER_WAVELENGTH = 1.4  # grid points at the top of the strong band. More alias less at steep angles, at a cubic cost.
_BEYOND = 10  # offsets over which the cable is continued and fades out, so that its end predicts no false event
_PADDING = 1.5  # record lengths. What wraps round beyond that is the product of two late, faint events.
_GUIDING_SPAN = 0.7  # periods of the sea floor's moveout between the two offsets that the near gap is filled from


@dataclass(frozen=True)
class Grid:
    """`count` offsets `dx` apart from zero, of which `recorded` lie on the cable; `nt` samples `dt` apart.

    A wavefield on it is an array (frequency, shot, offset), of the first `bins` frequencies of `size` samples.
    """

    dx: float
    count: int
    recorded: slice
    dt: float
    nt: int
    size: int
    bins: int

    @classmethod
    def under(cls, shots: Shots, band: Band, speed: float) -> "Grid":
        nt = shots.traces.shape[-1]
        size = scipy.fft.next_fast_len(int(_PADDING * nt + band.signature_length / shots.dt), real=True)
        timing = shots.dt, nt, size, min(size // 2, int(1.1 * band.high * size * shots.dt)) + 1
        if shots.is_section:
            return cls(1.0, 1, slice(0, 1), *timing)
        ratio = speed / (_PER_WAVELENGTH * band.strong) / shots.group_interval
        # Channels are thinned only where twice as many are left as the band needs.
        dx = shots.group_interval * (max(1, math.floor(ratio / 2)) if ratio >= 1 else 1 / math.ceil(1 / ratio))
        offsets = shots.nominal[shots.live.any(axis=0)]
        offsets = np.abs(offsets) if shots.kind is Kind.GATHER else offsets[offsets > -0.5 * dx]
        recorded = slice(max(0, math.ceil(offsets.min() / dx - 0.25)), math.floor(offsets.max() / dx + 0.25) + 1)
        return cls(dx, recorded.stop + _BEYOND, recorded, *timing)

    @property
    def offsets(self) -> Array:
        return self.dx * np.arange(self.count)

    @property
    def times(self) -> Array:
        return self.dt * np.arange(self.nt, dtype=np.float32)

    @property
    def frequencies(self) -> Array:
        return np.arange(self.bins) / (self.size * self.dt)

    @property
    def fade(self) -> Array:
        """The weight of each offset in a sum over the surface."""
        beyond = np.maximum(0, np.arange(self.count) - self.recorded.stop + 1)
        return np.cos(np.pi / 2 * beyond / (_BEYOND + 1)).astype(np.float32) ** 2

    def spectra(self, traces: Array) -> Array:
        """From (..., time) to (frequency, ...)."""
        return np.moveaxis(scipy.fft.rfft(traces, self.size)[..., : self.bins], -1, 0)

    def traces(self, spectra: Array) -> Array:
        """From (frequency, ...) to (..., time), with the padding."""
        return scipy.fft.irfft(np.moveaxis(spectra, 0, -1), self.size, workers=threads.count())


def onto_grid(shots: Shots, fired: Array, sound: Array, direct: Array, water: Water, grid: Grid) -> Array:
    """The wavefield of the shots `fired`: their `sound` traces, less the `direct` wave, from the sea floor down."""
    field = np.zeros((grid.bins, len(fired), grid.count), np.complex64)
    first = grid.recorded.start

    def fill(k: int) -> None:
        s = fired[k]
        position, offsets = shots.positions[s], shots.offsets[s]
        offsets = np.abs(offsets) if shots.kind in (Kind.GATHER, Kind.SECTION) else offsets
        used = np.flatnonzero(sound[s])
        used = used[np.argsort(offsets[used])]
        traces = (shots.traces[s, used] - direct[used]) * water.below(position, offsets[used], shots.times)
        wanted = grid.offsets[first:]
        regular = interpolation.along_cable(
            traces, offsets[used], wanted, shots.group_interval, water, position, grid.dt
        )
        regular[wanted > offsets[used[-1]] + (_BEYOND + 1) * grid.dx] = 0
        field[:, k, first:] = grid.spectra(regular)

    threads.each(fill, range(len(fired)))
    fill_near_offsets(field, shots.positions[fired], water, grid)
    return field


def fill_near_offsets(field: Array, positions: Array, water: Water, grid: Grid) -> None:
    """At one midpoint, reciprocity makes the data an even function of offset, so a line in offset squared holds.

    Two recorded offsets give that line, once both are moved out at the water's speed.
    """
    if not (first := grid.recorded.start):
        return
    reach = np.sqrt(grid.offsets[first] ** 2 + 2 * _GUIDING_SPAN * water.period * water.floor.min() * water.speed**2)
    guides = np.array([first, min(max(first + 1, round(reach / grid.dx)), grid.recorded.stop)])
    known, count = grid.offsets[guides], len(positions)
    sections = [grid.traces(field[:, :, j])[:, : grid.nt] for j in guides]

    def from_elsewhere(section: Array, places: Array) -> Array:
        traces, later = interpolation.along_line(positions, places).apply(section), water.past_ends(places, positions)
        if (beyond := later != 0).any():
            traces[beyond] = statics.delayed(traces[beyond], later[beyond], grid.dt)
        return traces

    def fill(some: slice) -> None:
        offsets = grid.offsets[:first][some]
        wanted, shots = offsets.repeat(count), np.tile(positions, len(offsets))
        at_midpoints = [
            from_elsewhere(section, shots + (h - wanted) / 2) for h, section in zip(known, sections, strict=True)
        ]
        share = ((wanted**2 - known[0] ** 2) / (known[1] ** 2 - known[0] ** 2)).astype(np.float32)
        line = interpolation.Stencil(np.arange(len(wanted))[:, None] + [0, len(wanted)], np.c_[1 - share, share])
        guiding, floor = known.repeat(len(wanted)), water.floor_at(shots, wanted)
        near = interpolation.moved(np.vstack(at_midpoints), guiding, wanted, line, water, floor, grid.dt)
        field[:, :, :first][:, :, some] = grid.spectra(near.reshape(len(offsets), count, -1)).swapaxes(1, 2)

    threads.each(fill, threads.blocks(first, 4 * count * grid.size))


def off_grid(field: Array, positions: Array, position: float, offsets: Array, water: Water, grid: Grid) -> Array:
    """A wavefield of shots at `positions`, as the traces (channel, time) of a shot at `position`.

    A receiver ahead of the source trades places with it.
    """
    ahead = (offsets < 0).any() and grid.count > 1
    stencil = interpolation.along_line(positions, position + grid.offsets[: grid.count if ahead else 1])
    out = np.zeros((len(offsets), grid.nt), np.float32)
    for side, swapped in ((offsets >= 0, False), (offsets < 0, True)):
        if side.any():
            sources, weights = (
                np.broadcast_to(a if swapped else a[:1], (grid.count, a.shape[1]))
                for a in (stencil.sources, stencil.weights)
            )
            used = [n for n in range(sources.shape[1]) if weights[:, n].any()]
            spectra = np.sum([field[:, sources[:, n], np.arange(grid.count)] * weights[:, n] for n in used], axis=0)
            traces, wanted = grid.traces(spectra)[:, : grid.nt], np.abs(offsets[side])
            out[side] = interpolation.along_cable(traces, grid.offsets, wanted, grid.dx, water, position, grid.dt)
    return out
