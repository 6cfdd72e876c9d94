"""How the strength of a bounce at the sea surface depends on its angle.

The obliquity is exp(-b kx^2) / cos(angle). A bounce turns pressure into a dipole source, which gives one cosine, and
the two ghosts that the convolution counts twice take one each. The directivity b is the next term of those ghosts,
(gun depth^2 + cable depth^2) / 6, less what long arrays of guns and hydrophones take.
"""

import numpy as np
import scipy

from demultiple.prediction.srme.grid import Grid
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.roots import complex_root

_GRAZING = 0.005, 2.0  # These damp the pole at grazing incidence: a part of the frequency, and radians a second.


def obliquity(frequency: Array, size: int, dx: float, speed: float, directivity: float) -> Array:
    """The obliquity at the wavenumbers of an FFT over `size` points. They replace the last axis of `frequency`."""
    squared = (2 * np.pi * scipy.fft.fftfreq(size, dx)).astype(np.float32) ** 2
    k = ((2 * np.pi * frequency.ravel() * (1 - 1j * _GRAZING[0]) - 1j * _GRAZING[1]) / speed).astype(np.complex64)
    # Waves that are evanescent keep the strength that they have at grazing incidence.
    widest = k.real**2
    strengths, at_grazing = (np.exp(np.float32(-directivity) * a) for a in (np.minimum(squared, widest.max()), widest))
    out = np.empty((len(k), size), np.complex64)
    _obliquity(k, squared, strengths, at_grazing, out)
    return out.reshape(*frequency.shape[:-1], size)


@kernel
def _obliquity(k: Array, squared: Array, strengths: Array, at_grazing: Array, out: Array) -> None:
    for f in range(len(k)):
        row, turned, total, widest = out[f], np.complex64(1j) * k[f], k[f] * k[f], k[f].real * k[f].real
        grazing = at_grazing[f]
        for j in range(len(row)):
            root, strength = complex_root(squared[j] - total), strengths[j]
            scale = (strength if squared[j] < widest else grazing) / (root.real * root.real + root.imag * root.imag)
            row[j] = turned * complex(scale * root.real, -scale * root.imag)


def by_directivity(product: Array, grid: Grid, speed: float) -> Array:
    """The derivative of a product by the directivity, if the angle at the bounce is that at the receiver."""
    wavenumber = np.pi * np.arange(grid.count) / (grid.count * grid.dx)
    squared = np.minimum(wavenumber, 2 * np.pi * grid.frequencies[:, None, None] / speed) ** 2
    plane_waves = scipy.fft.dct(product, workers=threads.count())
    plane_waves *= -squared.astype(np.float32)
    return scipy.fft.idct(plane_waves, overwrite_x=True, workers=threads.count())
