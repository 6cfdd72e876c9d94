"""Where a tile has midpoints, and which of them stands in for each place that has none."""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.runtime.arrays import Array

_NEAR = 0.2  # of the range of offsets. A place that only farther offsets reach is not covered.
_WIDEST_GAP = 3  # cells on each side, across which the volumes are trusted to interpolate


@dataclass(frozen=True)
class Coverage:
    """Arrays (y, x) on nodes `cell` metres apart from the place `corner` on.

    `inside` is the distance in metres to the edge of the covered area, and is negative beyond it. There, `moves` lead
    to the nearest covered node. `floors` are the sea floor's two-way times.
    """

    corner: complex
    cell: float
    inside: Array
    moves: Array
    floors: Array

    def depth_inside(self, places: Array) -> Array:
        nodes = (places - self.corner) / self.cell
        return scipy.ndimage.map_coordinates(self.inside, [nodes.imag, nodes.real], order=1, mode="nearest")


def of(
    midpoints: Array, offsets: Array, floor: FloorMap, corner: complex, far_corner: complex, cell: float
) -> Coverage:
    """The coverage of the rectangle between two corners, which must hold all the `midpoints` well inside it."""
    size = (far_corner - corner) / cell
    nodes = np.arange(int(size.real) + 2) + 1j * np.arange(int(size.imag) + 2)[:, None]
    near = np.round((midpoints[offsets <= offsets.min() + _NEAR * np.ptp(offsets)] - corner) / cell)
    empty = np.ones(nodes.shape, bool)
    empty[near.imag.astype(int), near.real.astype(int)] = False
    distance = scipy.ndimage.distance_transform_edt
    covered = ~empty | (distance(np.pad(distance(empty) <= _WIDEST_GAP, 1))[1:-1, 1:-1] > _WIDEST_GAP)
    outside, (rows, columns) = distance(~covered, return_indices=True)
    moves = (columns + 1j * rows - nodes) * cell
    return Coverage(corner, cell, cell * (distance(covered) - outside), moves, floor.at(corner + cell * nodes))
