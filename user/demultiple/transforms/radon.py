"""High-resolution parabolic Radon transform, frequency by frequency (Sacchi and Ulrych 1995).

A gather is a sum of events along t = tau + q (x / x_max)^2. Each frequency solves
|d - L m|^2 + eps m' W^-1 m, and W is renewed from the power of m. That power is averaged over neighbouring
frequencies, so that unaliased ones guide the rest.
"""

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import window_sums


def predict(
    data: Array, offsets: Array, moveouts: Array, share: Array, highest: float, eps: float, niter: int
) -> Array:
    """The part of `data` that is made of `moveouts` (evenly spaced, in samples), each weighted by its `share`.

    Frequencies above `highest` cycles per sample are left out.
    """
    nt, parabola = data.shape[1], (offsets / np.abs(offsets).max()) ** 2
    size = scipy.fft.next_fast_len(nt + int(np.abs(moveouts).max()) + 1, real=True)
    spectra = scipy.fft.rfft(data, size).T[: int(highest * size) + 1]
    models, weights = np.zeros((len(spectra), len(moveouts)), complex), np.ones((len(spectra), len(moveouts)))
    out = np.zeros_like(spectra)

    def solve(start: int, stop: int) -> None:
        for f in range(start, stop):
            phase = -2j * np.pi * f / size * parabola
            operator = np.exp(phase * moveouts[0])[:, None] * np.vander(
                np.exp(phase * (moveouts[1] - moveouts[0])), len(moveouts), increasing=True
            )
            scaled = operator * np.sqrt(weights[f])
            if len(data) < len(moveouts):  # solve whichever normal equations are smaller
                normal = scaled @ scaled.conj().T + eps * len(moveouts) * np.eye(len(data))
                found = scaled.conj().T @ np.linalg.solve(normal, spectra[f])
            else:
                normal = scaled.conj().T @ scaled + eps * len(moveouts) * np.eye(len(moveouts))
                found = np.linalg.solve(normal, scaled.conj().T @ spectra[f])
            models[f] = found * np.sqrt(weights[f])
            out[f] = operator @ (share * models[f])

    for _ in range(niter):
        threads.over_range(solve, len(spectra))
        power = np.abs(models) ** 2
        weights = window_sums(power / (power.mean(axis=1, keepdims=True) + 1e-300), len(spectra) / 6, 0) + 1e-12
        weights = weights / weights.mean(axis=1, keepdims=True) + 1e-3
    return scipy.fft.irfft(out.T, size)[:, :nt]
