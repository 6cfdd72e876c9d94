"""Bayesian separation by curvelet sparsity (Wang, Saab, Yilmaz and Herrmann 2008).

With data b, predicted multiples b2, b1 = b - b2, analysis C and synthesis A = C', it minimises

    sum w1 |x1| + sum w2 |x2| + |A x2 - b2|^2 + eta |A (x1 + x2) - b|^2,    w1 = lambda1 |C b2|,  w2 = lambda2 |C b1|

by iterated soft thresholding. The norms leave out samples that are not `live`. The primaries are A x1.
"""

from collections.abc import Iterator

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.frames.curvelet import Curvelets

FLOOR = 1e-4  # of the coefficients' RMS; it keeps both weights positive


def separate(
    frame: Curvelets, data: Array, predicted: Array, live: Array, lambdas: tuple[float, float], eta: float
) -> Iterator[tuple[Array, Array, Array]]:
    """Endless iterates (x1, x2, b1 - A x1), starting from the plain subtraction."""
    b1, b2 = (data - predicted) * live, predicted * live
    x1, x2 = frame.forward(b1), frame.forward(b2)
    size1, size2 = np.abs(x1), np.abs(x2)
    floor = FLOOR * np.sqrt(np.mean(size1**2 + size2**2))
    cut1 = np.maximum(size2, floor) * np.float32(lambdas[0] / (2 * eta))
    cut2 = np.maximum(size1, floor) * np.float32(lambdas[1] / (2 * (1 + eta)))
    b1, b2 = frame.backward(x1), frame.backward(x2)  # the parts within the frame's band
    step1 = step2 = np.zeros_like(x1)
    while True:
        x1, x2 = _shrink(x1, step1, cut1), _shrink(x2, step2, cut2)
        left1 = (b1 - frame.backward(x1)) * live
        yield x1, x2, left1
        left2 = (b2 - frame.backward(x2)) * live
        step1, step2 = frame.forward(left1 + left2), frame.forward(left2 + np.float32(eta / (1 + eta)) * left1)


def _shrink(x: Array, step: Array, cut: Array) -> Array:
    """The soft threshold, on magnitude, of x + step."""
    threads.in_chunks(_shrink_into, x, step, cut, out := np.empty_like(x))
    return out


@kernel
def _shrink_into(x: Array, step: Array, cut: Array, out: Array) -> None:
    for i in range(len(x)):
        z = x[i] + step[i]
        keep = max(
            np.float32(0), np.float32(1) - cut[i] / np.sqrt(z.real * z.real + z.imag * z.imag + np.float32(1e-30))
        )
        out[i] = complex(keep * z.real, keep * z.imag)
