"""Cutting a survey into tiles, and what a tile takes in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from demultiple.prediction.srme.areal import bounces
from demultiple.prediction.srme.areal.apertures import Apertures
from demultiple.prediction.srme.areal.interpolation import legs, volumes
from demultiple.runtime.arrays import Array

_SIDES = 1.8, 0.9, 0.45  # apertures along each side of a tile. Larger tiles repeat less of their neighbours' work.
# A tile of more bytes than this gets the next shorter side. It is fixed, so that results do not depend on the machine.
_LARGE = 24 * 2**30
_COPIES = 2, 6  # of a tile's traces, as recorded and as conditioned, that are in memory at once
_WAVEFIELDS = 1.5  # that are in memory at once


@dataclass(frozen=True)
class Sizes:
    """Each shot's count of `traces`, their `samples` as recorded, their `longest` offset, and the grid's `cell`."""

    traces: Array
    samples: int
    longest: float
    cell: float
    sampling: bounces.Sampling

    def memory(self, apertures: Apertures, shots: Array) -> int:
        """About the most bytes that a tile takes if it reads those `shots`."""
        apertures, sampling = apertures.take(shots), self.sampling
        held = 4 * self.traces[shots].sum() * (_COPIES[0] * self.samples + _COPIES[1] * sampling.samples)
        wavefield = 8 * len(sampling.frequencies) * np.sum(apertures.sizes.real * apertures.sizes.imag) / self.cell**2
        low, high = replace(apertures, margins=0 * apertures.margins).corners
        classes = np.arange(self.longest / (volumes.CLASS * self.cell) + 2) * volumes.CLASS * self.cell
        # Long legs run nearly along the sail lines, and need only half of the azimuths.
        cubes = legs.AZIMUTHS * np.sum(np.where(classes < 2 * apertures.sizes.imag.max(), 1, 0.5))
        nodes = (high - low).real * (high - low).imag / self.cell**2
        return int(held + _WAVEFIELDS * wavefield + 4 * sampling.leg_samples * nodes * cubes)


def tiles(sources: Array, apertures: Apertures, sizes: Sizes, most: int | None) -> list[tuple[Array, Array]]:
    """For each tile, its own shots and all that it reads. If `most` is given, it has no more than that of its own."""
    centres, usual = apertures.centres, apertures.sizes
    spans = np.array([np.ptp(part(centres)) / np.median(part(usual)) for part in (np.real, np.imag)])
    if most:
        counts = np.ones(2, int)
        while counts.prod() * most < len(centres):
            counts[np.argmax(spans / counts)] += 1
        return list(_cut(sources, apertures, *counts))
    for side in _SIDES:
        found = list(_cut(sources, apertures, *np.maximum(1, np.ceil(spans / side)).astype(int)))
        if max(sizes.memory(apertures, read) for _, read in found) < _LARGE:
            break
    return found


def _cut(sources: Array, apertures: Apertures, columns: int, rows: int) -> Iterator[tuple[Array, Array]]:
    """Tiles of equally many shots. Each also reads the shots whose midpoints lie where those of its legs do."""
    centres = apertures.centres
    midpoints = np.array([sources, (sources + centres) / 2])  # at the head of each spread, and in its middle
    for row in np.array_split(np.argsort(centres.imag, kind="stable"), rows):
        for own in np.array_split(row[np.argsort(centres[row].real, kind="stable")], columns):
            if len(own):
                low, high = replace(apertures.take(own), margins=apertures.margins[own] / 2).corners
                after, before = midpoints - low, high - midpoints
                inside = np.min([after.real, after.imag, before.real, before.imag], axis=0) >= 0
                yield np.sort(own), np.union1d(own, np.flatnonzero(inside.any(axis=0)))
