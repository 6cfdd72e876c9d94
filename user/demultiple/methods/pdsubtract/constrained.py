"""The problem of Pham et al. (2014), equation 13, on one trace, and their Algorithm 1.

    minimise |z - y - R h|^2  over  F y in D,  h in C1, C2 and C3

Solvers improve `y` and `h` in place, and fill a row of `history` at each iteration with the misfit and a
residual. The residual is the larger of the relative distance to the constraints and the relative size of the
Lagrangian's gradient. They stop once it is below `tol`, and return the number of iterations.
"""

from typing import NamedTuple

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers.projections import onto_concentrated, onto_slabs, onto_subbands
from demultiple.transforms.frames.wavelets import Wavelets, analyse, synthesise


class Problem(NamedTuple):
    """Double-precision arrays. `rows[n]` holds each tap's template sample at time n; `live` weights the misfit.

    `data` is z. `radii` bound the subbands (beta), `change` each tap's step in time (epsilon), and `bound` the
    filters' concentration (lambda) in the `norm`-th of `NORMS`.
    """

    data: Array
    live: Array
    rows: Array
    groups: Array
    radii: Array
    change: Array
    norm: int
    bound: float


@kernel
def squared_norm(a: Array) -> float:
    total, flat = 1e-300, a.reshape(-1)
    for i in range(len(flat)):
        total += flat[i] * flat[i]
    return total


@kernel
def step_scale(problem: Problem, size: float) -> float:
    """The squared size against which steps in time are judged: that of their bounds, or of a very slow drift."""
    return len(problem.data) * squared_norm(problem.change) + size / (10 * len(problem.data)) ** 2


@kernel
def _descent(problem: Problem, w: Wavelets, y: Array, h: Array, v: Array, u: Array, dy: Array, dh: Array) -> float:
    """The Lagrangian's gradient (dy, dh): 2 [I R]' (y + R h - z) (equation 16) and the dual terms. Returns Psi."""
    synthesise(w, v, dy)
    misfit = 0.0
    for n in range(len(y)):
        error = y[n] - problem.data[n]
        for p in range(h.shape[1]):
            error += problem.rows[n, p] * h[n, p]
        misfit += problem.live[n] * error * error
        error *= 2 * problem.live[n]
        dy[n] += error
        for p in range(h.shape[1]):
            dh[n, p] = error * problem.rows[n, p] + u[0, n, p] + u[1, n, p] + u[2, n, p]
    return misfit


@kernel
def _combine(out: Array, a: Array, factor: float, b: Array) -> None:
    """out = a + factor b."""
    total, first, second = out.reshape(-1), a.reshape(-1), b.reshape(-1)
    for i in range(len(total)):
        total[i] = first[i] + factor * second[i]


@kernel
def _dual_step(dual: Array, gamma: float, point: Array, projected: Array) -> float:
    """Turn the projection of dual / gamma + point into Algorithm 1's w. Returns |point - projection|^2."""
    before, at, out, total = dual.reshape(-1), point.reshape(-1), projected.reshape(-1), 0.0
    for i in range(len(out)):
        total += (at[i] - out[i]) ** 2
        out[i] = before[i] + gamma * (at[i] - out[i])
    return total


@kernel
def _iterate(problem: Problem, w: Wavelets, y: Array, h: Array, gamma: float, tol: float, history: Array) -> int:
    """The step `gamma` multiplies the dual terms as well as the gradient; the printed brackets are misplaced."""
    v, w1, x = np.zeros(w.edges[-1]), np.empty(w.edges[-1]), np.empty(w.edges[-1])
    u, w2 = np.zeros((3, h.shape[0], h.shape[1])), np.empty((3, h.shape[0], h.shape[1]))
    dy, dh, s1, t1 = np.empty_like(y), np.empty_like(h), np.empty_like(y), np.empty_like(h)
    guesses, guess = np.zeros(len(problem.radii)), 0.0
    energy, pull = squared_norm(problem.data), squared_norm(problem.rows) / len(y)
    for i in range(len(history)):
        history[i, 0] = _descent(problem, w, y, h, v, u, dy, dh)
        _combine(s1, y, -gamma, dy)
        _combine(t1, h, -gamma, dh)

        analyse(w, y, x)
        _combine(w1, x, 1 / gamma, v)
        onto_subbands(w1, w.edges, problem.radii, guesses)
        worst = max(_dual_step(v, gamma, x, w1), squared_norm(dy) + squared_norm(dh) / pull) / energy
        size = squared_norm(h)
        for m in range(3):
            _combine(w2[m], h, 1 / gamma, u[m])
            if m < 2:
                onto_slabs(w2[m], problem.change, m)
            else:
                guess = onto_concentrated(w2[m], problem.groups, problem.norm, problem.bound, guess)
            worst = max(worst, _dual_step(u[m], gamma, h, w2[m]) / (size if m == 2 else step_scale(problem, size)))
        history[i, 1] = np.sqrt(worst)
        if history[i, 1] <= tol:
            return i + 1

        # The averaging steps reduce to v = w1 + gamma F (s1 - y) and u = w2 + gamma (t1 - h).
        analyse(w, dy, x)
        _combine(v, w1, -(gamma**2), x)
        for m in range(3):
            _combine(u[m], w2[m], -(gamma**2), dh)
        _descent(problem, w, s1, t1, w1, w2, dy, dh)
        _combine(y, y, -gamma, dy)
        _combine(h, h, -gamma, dh)
    return len(history)


def mlfbf(problem: Problem, w: Wavelets, y: Array, h: Array, tol: float, history: Array) -> int:
    """Algorithm 1, with the largest step that equations 17 and 22 allow.

    Its speed depends on the unit of amplitude, so it works in the one that gives the templates a norm of 1.
    """
    squared_norms = np.add.reduceat(problem.rows**2, problem.groups[:-1], axis=1).max(axis=0)  # |R_j|^2
    unit = np.sqrt(squared_norms.sum()) or 1.0
    scaled = problem._replace(data=problem.data / unit, rows=problem.rows / unit, radii=problem.radii / unit)
    beta = 2 * (1 + 1) + np.sqrt(1 + 3)  # mu + sqrt(|F|^2 + 3)
    y /= unit
    done = _iterate(scaled, w, y, h, 0.99 / beta, tol, history)
    y *= unit
    history[:done, 0] *= unit**2
    return done
