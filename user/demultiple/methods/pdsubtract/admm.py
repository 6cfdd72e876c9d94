"""A fast solver for the problem of `constrained`: the alternating direction method of multipliers.

The splits are F y, the steps of h in time, and h. Since F'F = I, the linear step eliminates y sample by
sample and leaves a block-tridiagonal system for h, which is solved exactly. That carries a change along the whole
trace in one iteration, where Algorithm 1 moves it by one sample. Each split has its own penalty, which
follows the ratio of its dual to its primal variable.
"""

import numpy as np

from demultiple.methods.pdsubtract.constrained import Problem, squared_norm, step_scale
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers.projections import onto_concentrated, onto_subbands
from demultiple.transforms.frames.wavelets import Wavelets, analyse, synthesise

_RELAXATION = 1.7  # from 1 to 2; more converges faster, until it oscillates
# The penalties at the start, and the least allowed. Their unit is the data's energy over the split's squared size.
_FIRST, _LEAST = (0.1, 0.01, 0.01), 1e-5
_BALANCE = (10.0, 3.0, 3.0)  # after 10, 20, 40, ... iterations, the penalties become these times |dual| / |primal|


@kernel
def admm(problem: Problem, w: Wavelets, y: Array, h: Array, tol: float, history: Array) -> int:
    (n, taps), rows = h.shape, problem.rows
    energy, pull = squared_norm(problem.data), squared_norm(rows) / n
    # For each split: its value at the primal point, its projected copy, its scaled dual, and the copy's last value.
    bands, steps, copies = np.zeros((4, w.edges[-1])), np.zeros((4, (n - 1) * taps)), np.zeros((4, n * taps))
    flat, limits = h.reshape(-1), np.empty(n * taps)
    for i in range(n * taps):
        limits[i], copies[1, i] = problem.change[i % taps], flat[i]
    for i in range((n - 1) * taps):
        steps[1, i] = min(max(flat[i + taps] - flat[i], -limits[i]), limits[i])
    guesses, guess = np.zeros(len(problem.radii)), 0.0
    analyse(w, y, bands[1])
    onto_subbands(bands[1], w.edges, problem.radii, guesses)

    typical = max(squared_norm(h), energy / pull * 0.1)
    sizes = np.array([energy, step_scale(problem, typical), typical])
    rho = energy / sizes * np.array(_FIRST)
    inverses, pulled, work = np.empty((n, taps, taps)), np.empty(n), np.empty(w.edges[-1])
    renew, stale = 10, True
    for i in range(len(history)):
        if stale:
            _factor(problem, rho, inverses)
            stale = False
        for k in range(len(work)):
            work[k] = bands[1, k] - bands[2, k]
        synthesise(w, work, pulled)
        history[i, 0] = _linear_step(problem, rho, inverses, pulled, steps, copies, y, h)

        analyse(w, y, bands[0])
        later = flat[taps:]
        for k in range(steps.shape[1]):
            steps[0, k] = later[k] - flat[k]
        for k in range(len(flat)):
            copies[0, k] = flat[k]
        for split in (bands, steps, copies):
            _relax(split)
        onto_subbands(bands[1], w.edges, problem.radii, guesses)
        for k in range(steps.shape[1]):
            steps[1, k] = min(max(steps[1, k], -limits[k]), limits[k])
        guess = onto_concentrated(copies[1].reshape(n, taps), problem.groups, problem.norm, problem.bound, guess)

        sizes[2] = max(squared_norm(h), 1e-6 * typical)
        sizes[1] = step_scale(problem, sizes[2])
        worst = 0.0
        for k, split in enumerate((bands, steps, copies)):
            distance, moved, dual = _settle(split)
            worst = max(worst, distance / sizes[k], moved * sizes[k] * (rho[k] / energy) ** 2)
            if i + 1 == renew:
                wanted = max(_BALANCE[k] * rho[k] * np.sqrt(dual / sizes[k]), _LEAST * energy / sizes[k])
                factor = min(max(wanted / rho[k], 0.1), 10.0)
                if not 0.5 < factor < 2:
                    rho[k] *= factor
                    split[2] *= 1 / factor
                    stale = True
        renew *= 2 if i + 1 == renew else 1
        history[i, 1] = np.sqrt(worst)
        if history[i, 1] <= tol:
            return i + 1
    return len(history)


@kernel
def _relax(split: Array) -> None:
    """Put the point to be projected in the copy's and the dual's places."""
    value, copy, dual, before = split[0], split[1], split[2], split[3]
    for i in range(len(value)):
        before[i] = copy[i]
        copy[i] = dual[i] = dual[i] + copy[i] + _RELAXATION * (value[i] - copy[i])


@kernel
def _settle(split: Array) -> tuple[float, float, float]:
    """Update the dual. Returns the squared sizes of the constraint's violation, the copy's move, and the dual."""
    value, copy, dual, before = split[0], split[1], split[2], split[3]
    distance = moved = size = 0.0
    for i in range(len(value)):
        dual[i] -= copy[i]
        distance += (value[i] - copy[i]) ** 2
        moved += (copy[i] - before[i]) ** 2
        size += dual[i] ** 2
    return distance, moved, size


@kernel
def _factor(problem: Problem, rho: Array, inverses: Array) -> None:
    """Block elimination down the trace: the inverse of each pivot, by symmetric Gauss-Jordan sweeps.

    They work on the lower triangle, and leave minus the inverse there. Bordering is faster, but squares the condition
    number, which is large under loose bounds.
    """
    (n, taps), rows, live = problem.rows.shape, problem.rows, problem.live
    split, tie, hold = rho[0], rho[1], rho[2]
    lower, line = np.zeros((taps, taps)), np.zeros(taps)
    for t in range(n):
        weight = 2 * live[t] * split / (2 * live[t] + split)
        for p in range(taps):
            for q in range(p + 1):
                lower[p, q] = weight * rows[t, p] * rows[t, q] + tie * tie * lower[p, q]
            lower[p, p] += hold + tie * ((t > 0) + (t < n - 1))
        for p in range(taps):
            for q in range(taps):
                line[q] = lower[max(p, q), min(p, q)]
            scale = 1 / line[p]
            for r in range(taps):
                for q in range(r + 1):
                    lower[r, q] -= scale * line[r] * line[q]
            for q in range(taps):
                lower[max(p, q), min(p, q)] = scale * line[q]
            lower[p, p] = -scale
        for p in range(taps):
            for q in range(p + 1):
                inverses[t, p, q] = inverses[t, q, p] = -lower[p, q]


@kernel
def _linear_step(
    problem: Problem, rho: Array, inverses: Array, pulled: Array, steps: Array, copies: Array, y: Array, h: Array
) -> float:
    """Minimise the augmented Lagrangian over y and h. `pulled` is where the frame's split wants y."""
    (n, taps), rows, data, live = h.shape, problem.rows, problem.data, problem.live
    flat, tie, right = h.reshape(-1), rho[1], np.zeros(taps)
    later = flat[taps:]
    for k in range(len(flat)):
        flat[k] = rho[2] * (copies[1, k] - copies[2, k])
    for k in range(len(later)):
        flat[k] -= tie * (steps[1, k] - steps[2, k])
    for k in range(len(later)):
        later[k] += tie * (steps[1, k] - steps[2, k])
    for t in range(n):
        pull, before = 2 * live[t] * rho[0] / (2 * live[t] + rho[0]) * (data[t] - pulled[t]), np.uint64(max(t - 1, 0))
        for p in range(taps):
            right[p] = h[t, p] + pull * rows[t, p] + (tie * h[before, p] if t else 0.0)
        for p in range(taps):
            total = 0.0
            for q in range(taps):
                total += inverses[t, p, q] * right[q]
            h[t, p] = total
    misfit = 0.0
    for back in range(n):
        t = n - 1 - back
        left = data[t]
        for p in range(taps):
            if back:
                total = 0.0
                for q in range(taps):
                    total += inverses[t, p, q] * h[t + 1, q]
                h[t, p] += tie * total
            left -= rows[t, p] * h[t, p]
        y[t] = (2 * live[t] * left + rho[0] * pulled[t]) / (2 * live[t] + rho[0])
        misfit += live[t] * (left - y[t]) ** 2
    return misfit
