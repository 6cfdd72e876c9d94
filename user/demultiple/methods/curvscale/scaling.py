"""Smooth curvelet-domain scaling (Herrmann et al. 2008, equations 3 to 5).

    J(z) = |p - C' sum_j w_j C s_j|^2 / 2 + gamma^2 |L w|^2 / 2,    w = exp(z)

is equation 4 with the two rows of F (equation 3) written out. p is `data`, and C s_j are the `coefficients` of model j.
The first norm is weighted. L takes differences between neighbours in space and in angle, within each scale.
Real z gives the paper's positive weights; complex z turns the phase too.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers.lbfgs import minimise
from demultiple.transforms.frames.curvelet import Curvelets

_NEIGHBOURS = 6  # a weight has two each in time, across traces and in angle; this is the diagonal of L'L


def roughness(frame: Curvelets, weights: Array) -> Array:
    """L'L w, for one vector of weights. L is the sharpening operator of equation 3."""
    out = np.empty_like(weights)
    real = weights.real.dtype
    for block in frame.blocks:
        _laplacian(block.of(weights).view(real), weights.itemsize // real.itemsize, block.of(out).view(real))
    for one, other in itertools.pairwise(frame.blocks):
        if one.scale != other.scale:
            continue
        # Where the two directions meet their grids differ, so means over common cells are compared.
        nx, nt = np.gcd(one.shape[1:], other.shape[1:])
        for end in (0, -1):
            a, b, to_a, to_b = (
                block.of(flat)[end].reshape(nx, -1, nt, block.shape[2] // nt)
                for flat in (weights, out)
                for block in (one, other)
            )
            jump = a.mean(axis=(1, 3), keepdims=True) - b.mean(axis=(1, 3), keepdims=True)
            to_a += jump
            to_b -= jump
    return out


@dataclass(frozen=True)
class Scaling:
    """The problem for `data`, the coefficients (model, coefficient) of its predictions, and the misfit's `weight`."""

    frame: Curvelets
    data: Array
    coefficients: Array
    weight: Array
    gamma: float

    def objective(self, z: Array) -> tuple[float, Array]:
        """J(z) = |d - F exp(z)|^2 / 2 and its gradient, diag(exp(z)) F' (F exp(z) - d) (equations 4 and 5)."""
        w = exponential(z)
        residual = self.frame.backward(self.scaled(w)) - self.data
        weighted = self.weight * residual
        back, gradient = self.frame.forward(weighted), np.empty_like(z)
        value = float(np.sum(weighted * residual, dtype=float))
        for j in range(len(z)):
            chain = _complex_chain if z.dtype.kind == "c" else _real_chain
            value += chain(w[j], self.coefficients[j], back, roughness(self.frame, w[j]), self.gamma**2, gradient[j])
        return value / 2, gradient

    def scaled(self, w: Array) -> Array:
        """diag(w) C s, summed over the models (equation 2)."""
        return sum(w[1:] * self.coefficients[1:], w[0] * self.coefficients[0])

    def solve(self, z: Array, niter: int, tol: float) -> Array:
        """A better z, by L-BFGS from this one."""
        energy = np.abs(self.coefficients) ** 2 * self.frame.sample(self.weight)
        curvature = energy + np.float32(_NEIGHBOURS * self.gamma**2 + 1e-6 * energy.mean() + 1e-20)
        scaling = np.repeat(1 / curvature, z.itemsize // 4)

        def objective(flat: Array) -> tuple[float, Array]:
            value, gradient = self.objective(flat.view(z.dtype).reshape(z.shape))
            return value, gradient.ravel().view(np.float32)

        best, _ = minimise(objective, z.ravel().view(np.float32), scaling, niter, tol)
        return best.view(z.dtype).reshape(z.shape)


def exponential(z: Array) -> Array:
    """exp(z), by NumPy's vectorised real functions."""
    if z.dtype.kind != "c":
        return np.exp(z)
    exponent, angle, w = np.empty(z.size, np.float32), np.empty(z.size, np.float32), np.empty_like(z)
    _parts(z.ravel(), exponent, angle)
    _polar(np.exp(exponent, out=exponent), np.cos(angle), np.sin(angle), w.ravel())
    return w


@kernel
def _parts(z: Array, real: Array, imaginary: Array) -> None:
    for i in range(len(z)):
        real[i], imaginary[i] = z[i].real, z[i].imag


@kernel
def _polar(size: Array, cosine: Array, sine: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = complex(size[i] * cosine[i], size[i] * sine[i])


@kernel
def _laplacian(w: Array, gap: int, out: Array) -> None:
    """Each value times its number of neighbours, less their sum. Neighbours in time lie `gap` apart."""
    na, nx, nt = w.shape
    for a in range(na):
        for x in range(nx):
            row, total = w[a, x], out[a, x]
            p, q, r, s = w[max(a - 1, 0), x], w[min(a + 1, na - 1), x], w[a, max(x - 1, 0)], w[a, min(x + 1, nx - 1)]
            for t in range(nt):
                total[t] = (row[t] - p[t]) + (row[t] - q[t]) + (row[t] - r[t]) + (row[t] - s[t])
            later, onward = row[gap:], total[gap:]
            for t in range(nt - gap):
                total[t] += row[t] - later[t]
            for t in range(nt - gap):
                onward[t] += later[t] - row[t]


@kernel
def _real_chain(w: Array, model: Array, back: Array, rough: Array, penalty: float, gradient: Array) -> float:
    """Fill in the gradient, and return the penalty's value. L'L w sums to zero, so w - 1 may stand for w."""
    total, single, one = 0.0, np.float32(penalty), np.float32(1)
    for i in range(len(w)):
        gradient[i] = w[i] * (model[i].real * back[i].real + model[i].imag * back[i].imag + single * rough[i])
        total += (w[i] - one) * rough[i]
    return penalty * total


@kernel
def _complex_chain(w: Array, model: Array, back: Array, rough: Array, penalty: float, gradient: Array) -> float:
    total, single, one = 0.0, np.complex64(penalty), np.float32(1)
    for i in range(len(w)):
        gradient[i] = np.conj(w[i]) * (np.conj(model[i]) * back[i] + single * rough[i])
        total += (w[i].real - one) * rough[i].real + w[i].imag * rough[i].imag
    return penalty * total
