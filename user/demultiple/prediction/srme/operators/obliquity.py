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

_GRAZING = 0.005, 2.0  # These damp the pole at grazing incidence: a part of the frequency, and radians a second.


def obliquity(frequency: Array, size: int, dx: float, speed: float, directivity: float) -> Array:
    """The obliquity at the wavenumbers of an FFT over `size` points. `frequency` broadcasts against those."""
    squared = (2 * np.pi * scipy.fft.fftfreq(size, dx)).astype(np.float32) ** 2
    k = ((2 * np.pi * frequency * (1 - 1j * _GRAZING[0]) - 1j * _GRAZING[1]) / speed).astype(np.complex64)
    return 1j * k / np.sqrt(squared - k**2) * np.exp(np.float32(-directivity) * np.minimum(squared, k.real**2))


def by_directivity(product: Array, grid: Grid, speed: float) -> Array:
    """The derivative of a product by the directivity, if the angle at the bounce is that at the receiver."""
    wavenumber = np.pi * np.arange(grid.count) / (grid.count * grid.dx)
    squared = np.minimum(wavenumber, 2 * np.pi * grid.frequencies[:, None, None] / speed) ** 2
    plane_waves = scipy.fft.dct(product, workers=threads.count())
    plane_waves *= -squared.astype(np.float32)
    return scipy.fft.idct(plane_waves, overwrite_x=True, workers=threads.count())
