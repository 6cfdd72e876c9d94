"""Products of complex coefficients in single precision, without NumPy's temporary arrays."""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

TINY = np.float32(1e-20)  # keeps a division by a power finite


def products(target: Array, model: Array, weight: Array) -> tuple[Array, Array]:
    """weight target conj(model) and weight |model|^2."""
    cross, power = np.empty(weight.shape, np.complex64), np.empty(weight.shape, np.float32)
    threads.in_chunks(_products, target, model, weight, cross, power)
    return cross, power


def squared(values: Array) -> Array:
    out = np.empty(values.shape, np.float32)
    threads.in_chunks(_squared, values, out)
    return out


@kernel
def _squared(values: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = values[i].real * values[i].real + values[i].imag * values[i].imag


@kernel
def _products(target: Array, model: Array, weight: Array, cross: Array, power: Array) -> None:
    for i in range(len(weight)):
        d, x, w = target[i], model[i], weight[i]
        cross[i] = complex(w * (d.real * x.real + d.imag * x.imag), w * (d.imag * x.real - d.real * x.imag))
        power[i] = w * (x.real * x.real + x.imag * x.imag)
