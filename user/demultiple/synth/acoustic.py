"""2-D acoustic finite differences: velocity and pressure on a staggered grid, eighth order in space."""

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

SPONGE = 36  # cells of absorbing border
COURANT = 0.52  # the largest safe velocity * dt / spacing
_C1, _C2, _C3, _C4 = np.array([1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168], np.float32)


def propagate(
    velocity: Array, density: Array, step: float, wavelet: Array, column: int, tow: int, every: int, surface: bool
) -> Array:
    """Pressure (x, time) `tow` cells below row 0 of the models (z, x), from a source at that depth in `column`.

    `step` is dt / spacing, and one sample in `every` is kept. Row 0 is a free surface or, without `surface`,
    lies under more water; source and receivers then get mirror images, so that the ghosts stay.
    """
    top = 4 if surface else SPONGE + tow
    border = ((top, SPONGE), (SPONGE, SPONGE))
    rho = np.pad(density, border, "edge")
    stiffness = step * rho * np.pad(velocity, border, "edge") ** 2
    down, right = (2 * step / (rho + np.roll(rho, -1, axis)) for axis in (0, 1))
    inside = np.pad(
        np.zeros(np.add(velocity.shape, (top if surface else tow, 0))),
        ((0 if surface else SPONGE, SPONGE), border[1]),
        "linear_ramp",
        end_values=1,
    )
    keep = np.exp(-0.35 * step * np.pad(velocity, border, "edge") * inside**2)
    record = np.zeros((rho.shape[1], len(wavelet) // every), np.float32)
    stiffness, right, down, keep, wavelet = (
        np.ascontiguousarray(a, "f4") for a in (stiffness, right, down, keep, wavelet)
    )
    _march(stiffness, right, down, keep, wavelet, top, tow, column + SPONGE, every, surface, record)
    return record[SPONGE:-SPONGE]


@kernel
def _march(
    stiffness: Array,
    right: Array,
    down: Array,
    keep: Array,
    wavelet: Array,
    top: int,
    tow: int,
    column: int,
    every: int,
    surface: bool,
    record: Array,
) -> None:
    nz, nx = keep.shape
    p, u, w = np.zeros_like(keep), np.zeros_like(keep), np.zeros_like(keep)
    p[:] = 1e-20 * keep  # a faint background keeps the wavefront's precursor out of the slow subnormal range
    for n in range(record.shape[1] * every):
        if n % every == 0:
            record[:, n // every] = p[top + tow] if surface else p[top + tow] - p[top - tow]
        for z in range(4, nz - 4):
            for i in range(nx - 8):
                x = i + 4
                dx = _C1 * (p[z, x + 1] - p[z, x]) + _C2 * (p[z, x + 2] - p[z, x - 1])
                dx += _C3 * (p[z, x + 3] - p[z, x - 2]) + _C4 * (p[z, x + 4] - p[z, x - 3])
                u[z, x] = keep[z, x] * (u[z, x] - right[z, x] * dx)
            for x in range(nx):
                dz = _C1 * (p[z + 1, x] - p[z, x]) + _C2 * (p[z + 2, x] - p[z - 1, x])
                dz += _C3 * (p[z + 3, x] - p[z - 2, x]) + _C4 * (p[z + 4, x] - p[z - 3, x])
                w[z, x] = keep[z, x] * (w[z, x] - down[z, x] * dz)
        if surface:
            for k in range(4):
                w[top - 1 - k] = w[top + k]
        for z in range(4, nz - 4):
            for i in range(nx - 8):
                x = i + 4
                flow = _C1 * (u[z, x] - u[z, x - 1] + w[z, x] - w[z - 1, x])
                flow += _C2 * (u[z, x + 1] - u[z, x - 2] + w[z + 1, x] - w[z - 2, x])
                flow += _C3 * (u[z, x + 2] - u[z, x - 3] + w[z + 2, x] - w[z - 3, x])
                flow += _C4 * (u[z, x + 3] - u[z, x - 4] + w[z + 3, x] - w[z - 4, x])
                p[z, x] = keep[z, x] * (p[z, x] - stiffness[z, x] * flow)
        p[top + tow, column] += wavelet[n]
        if surface:
            for k in range(1, 5):
                p[top - k] = -p[top + k]
        else:
            p[top - tow, column] -= wavelet[n]
