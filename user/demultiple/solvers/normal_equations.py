"""Solving many small normal equations at once, each given as [[A'WA, A'Wd], [d'WA, d'Wd]]."""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel


def solve(products: Array, damping: Array) -> Array:
    """Filters f that solve (A'WA + diag(damping)) f = A'Wd in each window. A tap with no energy stays zero."""
    shape = (*products.shape[:-2], products.shape[-1] - 1)
    flat = np.ascontiguousarray(products).reshape(-1, *products.shape[-2:])
    out = np.empty((len(flat), shape[-1]))
    diagonal = np.empty(shape)
    diagonal[...] = damping
    threads.over_range(cholesky_solve, len(flat), flat, diagonal.reshape(out.shape), out)
    return out.reshape(shape)


def solve_sparse(products: Array, damping: Array, penalty: Array) -> Array:
    """As `solve`, but minimising (f'(A'WA + damping)f) / 2 - f'A'Wd + penalty |f|_1, with one penalty a window."""
    filters = solve(products, damping)
    flat = filters.reshape(-1, filters.shape[-1])
    diagonal = (np.zeros_like(filters) + damping).reshape(flat.shape)
    systems = np.ascontiguousarray(products).reshape(-1, *products.shape[-2:])
    threads.over_range(_descend, len(flat), systems, diagonal, np.ascontiguousarray(penalty).reshape(-1), flat)
    return filters


@kernel
def cholesky_solve(start: int, stop: int, systems: Array, damping: Array, out: Array) -> None:
    """`solve` for other kernels, on the windows from `start` to `stop`. Only lower triangles are read."""
    n = out.shape[1]
    lower, inverse = np.zeros((n, n)), np.empty(n)
    for w in range(start, stop):
        system, f = systems[w], out[w]
        for p in range(n):
            for q in range(p + 1):
                total = system[p, q]
                for r in range(q):
                    total -= lower[p, r] * lower[q, r]
                if q < p:
                    lower[p, q] = total * inverse[q]
                else:  # if the pivot is lost in rounding, its tap is dropped
                    total += damping[w, p]
                    inverse[p] = 1 / np.sqrt(total) if total > 1e-7 * system[p, p] + 1e-30 else 0.0
            total = system[n, p]
            for r in range(p):
                total -= lower[p, r] * f[r]
            f[p] = total * inverse[p]
        for p in range(n - 1, -1, -1):
            f[p] *= inverse[p]
            for r in range(p):
                f[r] -= lower[p, r] * f[p]


@kernel
def _descend(start: int, stop: int, systems: Array, damping: Array, penalty: Array, filters: Array) -> None:
    """Coordinate descent with soft thresholding, until no tap moves."""
    n = filters.shape[1]
    for w in range(start, stop):
        system, f = systems[w], filters[w]
        for _ in range(5000):
            moved = largest = 0.0
            for p in range(n):
                pull = system[n, p] + system[p, p] * f[p]
                for q in range(n):
                    pull -= system[p, q] * f[q]
                excess = abs(pull) - penalty[w]
                value = np.sign(pull) * excess / (system[p, p] + damping[w, p]) if excess > 0 else 0.0
                moved, largest = max(moved, abs(value - f[p])), max(largest, abs(value))
                f[p] = value
            if moved <= 1e-6 * largest:
                break
