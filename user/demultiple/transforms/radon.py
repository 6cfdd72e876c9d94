"""High-resolution parabolic Radon transform, frequency by frequency (Sacchi and Ulrych 1995).

A gather is a sum of events along t = tau + q (x / x_max)^2. Each frequency solves
|d - L m|^2 + eps m' W^-1 m, and W is renewed from the power of m. That power is averaged over neighbouring
frequencies, so that unaliased ones guide the rest.
"""

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.windows import window_sums

_BLOCK = 8  # frequencies solved at once; NumPy keeps the GIL for fewer, and more fall out of the cache
_LARGEST = 2**20  # elements in the operators of a block, which bounds the memory of a very wide gather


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
    at_once = min(_BLOCK, max(1, _LARGEST // (len(data) * len(moveouts))))

    def solve(first: int) -> None:
        block = slice(first, first + at_once)
        root, wanted = np.sqrt(weights[block]), spectra[block, :, None].astype(complex)
        scaled = np.empty((len(root), len(data), len(moveouts)), complex)
        _scaled_operators(np.arange(first, first + len(root)) / size, parabola, moveouts, root, scaled)
        adjoint = scaled.conj().swapaxes(1, 2)
        damping = eps * len(moveouts) * np.eye(min(len(data), len(moveouts)))
        if len(data) < len(moveouts):  # solve whichever normal equations are smaller
            found = adjoint @ np.linalg.solve(scaled @ adjoint + damping, wanted)
        else:
            found = np.linalg.solve(adjoint @ scaled + damping, adjoint @ wanted)
        models[block] = found[..., 0] * root
        out[block] = (scaled @ (share[:, None] * found))[..., 0]

    for _ in range(niter):
        threads.each(solve, range(0, len(spectra), at_once))
        power = np.abs(models) ** 2
        weights = window_sums(power / (power.mean(axis=1, keepdims=True) + 1e-300), len(spectra) / 6, 0) + 1e-12
        weights = weights / weights.mean(axis=1, keepdims=True) + 1e-3
    return scipy.fft.irfft(out.T, size)[:, :nt]


@kernel
def _scaled_operators(frequencies: Array, parabola: Array, moveouts: Array, root: Array, out: Array) -> None:
    """L W^1/2 as (frequency, trace, moveout). Even steps of moveout make each row of L a geometric series."""
    for f in range(len(frequencies)):
        for x in range(len(parabola)):
            phase = -2j * np.pi * frequencies[f] * parabola[x]
            term, ratio = np.exp(phase * moveouts[0]), np.exp(phase * (moveouts[1] - moveouts[0]))
            for q in range(len(moveouts)):
                out[f, x, q] = term * root[f, q]
                term *= ratio
