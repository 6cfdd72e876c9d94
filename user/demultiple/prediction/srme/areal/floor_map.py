"""The sea floor over the whole area, from picks along the sublines."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.files.maps import Map
from demultiple.prediction.srme.areal.layout import Frame
from demultiple.runtime.arrays import Array

_MOST_NODES = 100_000  # A larger survey gets wider cells, so that the fit stays quick.
_STIFFNESS = 0.3  # against bending. More smooths away more relief.
_TENSION = 0.003  # More brings the dip back sooner, beyond the picks, to that of the whole survey.
_WILD = 0.5  # periods by which a pick may differ from the map before it counts for less
_MAPPED = 3  # cells from the nearest pick, within which the map is written


@dataclass(frozen=True)
class FloorMap:
    """The two-way `times` (y, x) at zero offset, on nodes `cell` metres apart from the place `corner` on.

    The nodes that are not `mapped` lie far from any pick.
    """

    times: Array
    corner: complex
    cell: float
    mapped: Array

    def at(self, places: Array) -> Array:
        return self._sampled(self.times, places)

    def slope(self, places: Array, over: float) -> Array:
        """The rise of the time in seconds for each metre, as x + iy, measured `over` so many metres."""
        along, across = (self.at(places + step / 2) - self.at(places - step / 2) for step in (over, 1j * over))
        return (along + 1j * across) / over

    def around(self, places: Array, margin: float) -> "FloorMap":
        """The part of the map that reaches `margin` metres beyond the places."""
        nodes, more = (places - self.corner) / self.cell, margin / self.cell + 2
        y, x = (slice(max(0, int(a.min() - more)), max(1, int(a.max() + more))) for a in (nodes.imag, nodes.real))
        corner = self.corner + self.cell * complex(x.start, y.start)
        return replace(self, times=self.times[y, x], corner=corner, mapped=self.mapped[y, x])

    def depths(self, frame: Frame, speed: float) -> Map:
        """Vertical depths, on a grid along the file's own x and y."""
        rows, columns = np.nonzero(self.mapped)
        known = frame.origin + frame.heading * (self.corner + self.cell * (columns + 1j * rows))
        cell = float(f"{self.cell:.1g}")
        x, y = (
            Axis(int(np.ptp(a) / cell) + 2, cell, cell * np.floor(a.min() / cell), name, "m")
            for a, name in ((known.real, "x"), (known.imag, "y"))
        )
        places = frame.local(x.coordinates + 1j * y.coordinates[:, None])
        # The echo comes back along the normal to the floor, which is shorter than the way straight down.
        sines = np.minimum(np.abs(self.slope(places, 2 * self.cell)) * speed / 2, 0.8)
        depths = self.at(places) * speed / 2 / np.sqrt(1 - sines**2)
        return Map(np.where(self._sampled(self.mapped * 1.0, places) > 0.5, depths, np.nan), x, y, "depth")

    def _sampled(self, values: Array, places: Array) -> Array:
        nodes = (places - self.corner) / self.cell
        return scipy.ndimage.map_coordinates(values, [nodes.imag, nodes.real], order=1, mode="nearest")


def fit(places: Array, times: Array, weights: Array, cell: float, margin: float, period: float) -> FloorMap:
    """A stiff sheet through the picked `times`, out to `margin` metres around them. Wild picks do not bend it."""
    corner = complex(places.real.min() - margin, places.imag.min() - margin)
    width, height = np.ptp(places.real) + 2 * margin, np.ptp(places.imag) + 2 * margin
    cell = max(cell, np.sqrt(width * height / _MOST_NODES))
    nx, ny, nodes = int(width / cell) + 3, int(height / cell) + 3, (places - corner) / cell
    sampling, roughness = _bilinear(nodes, ny, nx), _roughness(ny, nx)
    grid = (np.arange(nx) + 1j * np.arange(ny)[:, None]).ravel() - nodes.mean()
    planes = np.c_[np.ones(len(grid)), grid.real, grid.imag]
    under_picks = sampling @ planes

    # Each pass is softer than the last, so that a whole subline that follows the wrong event stands out first.
    trusted = weights = weights / weights.mean()
    for stiffening in (1000, 30, 1):
        normal = under_picks.T * trusted @ under_picks + np.diag([0, 1e-3, 1e-3])
        plane = planes @ np.linalg.solve(normal, under_picks.T @ (trusted * times))
        weighted = sampling.T @ scipy.sparse.diags(trusted)
        system = (weighted @ sampling + stiffening * roughness).tocsc()
        sheet = plane + scipy.sparse.linalg.spsolve(system, weighted @ (times - sampling @ plane))
        trusted = weights / (1 + ((times - sampling @ sheet) / (_WILD * period)) ** 2)

    picked = np.zeros((ny, nx), bool)
    picked[np.rint(nodes.imag).astype(int), np.rint(nodes.real).astype(int)] = True
    mapped = scipy.ndimage.distance_transform_edt(~picked) <= _MAPPED
    shallowest = max(0.5 * period, 0.5 * (sampling @ sheet).min())
    return FloorMap(np.maximum(sheet, shallowest).reshape(ny, nx), corner, cell, mapped)


def _bilinear(nodes: Array, ny: int, nx: int) -> "scipy.sparse.csr_array":
    """The matrix that samples a flattened grid at places given in cells."""
    (row, v), (column, u) = np.divmod(nodes.imag, 1), np.divmod(nodes.real, 1)
    corners = (row * nx + column).astype(int)[:, None] + [0, 1, nx, nx + 1]
    shares = np.c_[(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]
    return scipy.sparse.csr_array((shares.ravel(), corners.ravel(), 4 * np.arange(len(nodes) + 1)), (len(u), ny * nx))


def _roughness(ny: int, nx: int) -> "scipy.sparse.csr_array":
    """The quadratic form of a thin plate under tension."""

    def difference(count: int, order: int) -> "scipy.sparse.csr_array":
        matrix = scipy.sparse.eye_array(count, format="csr")
        for _ in range(order):
            matrix = matrix[1:] - matrix[:-1]
        return matrix.T @ matrix

    terms = {(0, 2): _STIFFNESS, (1, 1): 2 * _STIFFNESS, (2, 0): _STIFFNESS, (0, 1): _TENSION, (1, 0): _TENSION}
    return sum(weight * scipy.sparse.kron(difference(ny, y), difference(nx, x)) for (y, x), weight in terms.items())
