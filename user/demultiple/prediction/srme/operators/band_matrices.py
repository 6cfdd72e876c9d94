"""Laying wavefields out as band matrices, and back, so that a convolution over the surface is a matrix product.

Every array of complex numbers is contiguous and has frequency first. `sources` and `weights` are a `Stencil`'s. The
grid points `beyond` lie past an end of the line, and are multiplied by `delays` (frequency, such point).
"""

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel


@kernel
def split_spreads(
    field: Array,
    sources: Array,
    weights: Array,
    beyond: Array,
    delays: Array,
    rows: Array,
    fade: Array,
    taper: Array,
    out: Array,
) -> None:
    """Both sides of the shots at the grid points `rows`, in an FFT's order: offsets ahead of the source come last."""
    count, size, reach = len(fade), out.shape[2], len(taper)
    near = np.empty((len(sources), reach), np.complex64)
    wanted = np.zeros(len(sources), np.bool_)
    for row in rows:
        wanted[row - reach + 1 : row] = True
    for f in range(len(field)):
        shots = field[f].view(np.float32)
        for k in range(len(sources)):
            if wanted[k]:
                _weighted_sum(shots, sources[k], weights[k], near[k].view(np.float32))
        for n in range(len(beyond)):
            _multiply(near[beyond[n]], delays[f, n])
        for s in range(len(rows)):
            spread, row = out[f, s], rows[s]
            _weighted_sum(shots, sources[row], weights[row], spread[:count].view(np.float32))
            _fade(spread, fade)
            spread[count:] = 0
            for j in range(1, reach):
                spread[size - j] = taper[j] * near[row - j, j]


@kernel
def between_points(
    field: Array, sources: Array, weights: Array, beyond: Array, delays: Array, fade: Array, matrices: Array
) -> None:
    """Symmetric band matrices, from each grid point to all that a cable would reach."""
    count, points = len(fade), len(sources)
    for f in range(len(field)):
        shots, matrix = field[f].view(np.float32), matrices[f]
        for k in range(points):
            cable = matrix[k][k : k + count]
            _weighted_sum(shots, sources[k], weights[k], cable.view(np.float32))
            _fade(cable, fade)
        for n in range(len(beyond)):
            _multiply(matrix[beyond[n]][beyond[n] : beyond[n] + count], delays[f, n])
        _mirror(matrix.view(np.uint64), points, count)


@kernel
def by_grid_point(spreads: Array, stagger: Array, ahead: int, count: int, out: Array) -> None:
    """From an FFT's order to the line's, each shot `stagger` points on."""
    for f in range(len(out)):
        for s in range(len(stagger)):
            spread, row = spreads[f, s].view(np.uint64), out[f, s].view(np.uint64)[stagger[s] :]
            leading = spread[len(spread) - ahead :]
            for j in range(ahead):
                row[j] = leading[j]
            row = row[ahead:]
            for j in range(count):
                row[j] = spread[j]


@kernel
def by_offset(receivers: Array, stagger: Array, sources: Array, weights: Array, out: Array) -> None:
    """Undo the stagger, and interpolate between the shots."""
    product = np.empty(out.shape[1:], np.uint64)
    for f in range(len(out)):
        for s in range(len(stagger)):
            row, wanted = receivers[f, s].view(np.uint64)[stagger[s] :], product[s]
            for j in range(len(wanted)):
                wanted[j] = row[j]
        for s in range(len(stagger)):
            _weighted_sum(product.view(np.float32), sources[s], weights[s], out[f, s].view(np.float32))


@kernel
def _weighted_sum(rows: Array, sources: Array, weights: Array, total: Array) -> None:
    for j in range(len(total)):
        total[j] = 0
    for n in range(len(sources)):
        row, weight = rows[sources[n]], weights[n]
        if weight != 0:
            for j in range(len(total)):
                total[j] += weight * row[j]


@kernel
def _multiply(values: Array, factor: complex) -> None:
    for j in range(len(values)):
        values[j] *= factor


@kernel
def _fade(cable: Array, fade: Array) -> None:
    j = len(fade) - 1
    while j >= 0 and fade[j] < 1:
        cable[j] *= fade[j]
        j -= 1


@kernel
def _mirror(matrix: Array, points: int, count: int) -> None:
    """Copy the band above the diagonal to below it. Eight rows at once fill whole lines of the cache."""
    for first in range(0, points, 8):
        rows = matrix[first : first + 8]
        for j in range(first + 1, min(first + count + 7, points)):
            mirrored, column = matrix[j, first:], np.uint64(j)
            if j >= first + 8:
                for i in range(8):
                    mirrored[i] = rows[i, column]
            else:
                for i in range(j - first):
                    mirrored[i] = rows[i, column]
