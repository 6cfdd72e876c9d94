"""Limited-memory BFGS (Nocedal and Wright 1999, chapter 9) in the precision of its input.

SciPy's works only in double precision and takes no preconditioner.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_MEMORY = 4  # past steps from which the curvature is estimated
_LONGEST_STEP = 1.0  # in any one variable


def minimise(
    objective: Callable[[Array], tuple[float, Array]], start: Array, scaling: Array, niter: int, tol: float
) -> tuple[Array, bool]:
    """The best point found, and whether it converged: whether a step gained less than `tol` of the objective.

    It has not converged if `niter` steps did not suffice, or if the line search failed to find a gain that the gradient
    promised.

    `objective` gives the value and gradient at a real vector; `scaling` guesses the inverse Hessian's diagonal.
    """
    x = start
    value, gradient = objective(x)
    rounding = np.finfo(x.dtype).eps * abs(value)
    pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(niter):
        step = _direction(gradient, scaling, pairs)
        np.clip(step, -_LONGEST_STEP, _LONGEST_STEP, out=step)
        if (slope := _dot(gradient, step)) >= 0:
            if not pairs:
                return x, True
            pairs.clear()
            continue
        promised = -slope
        for _ in range(8):
            trial = x + step
            trial_value, trial_gradient = objective(trial)
            if trial_value <= value + 1e-4 * slope:
                break
            step *= 0.3
            slope *= 0.3
        else:
            return x, bool(promised <= max(tol * abs(value), rounding))
        change = trial_gradient - gradient
        if (curvature := _dot(step, change)) > 0:
            pairs.append((step, change, curvature))
        gain, x, value, gradient = value - trial_value, trial, trial_value, trial_gradient
        if gain <= tol * value:
            return x, True
    return x, False


def _direction(gradient: Array, scaling: Array, pairs: deque[tuple[Array, Array, float]]) -> Array:
    """The two-loop recursion."""
    direction, shares = -gradient, []
    for step, change, curvature in reversed(pairs):
        shares.append(_dot(step, direction) / curvature)
        _add(direction, -shares[-1], change)
    direction *= scaling
    if pairs:
        _, change, curvature = pairs[-1]
        direction *= curvature / _dot(change, scaling * change)
    for (step, change, curvature), share in zip(pairs, reversed(shares), strict=True):
        _add(direction, share - _dot(change, direction) / curvature, step)
    return direction


@kernel
def _dot(a: Array, b: Array) -> float:
    """Unlike BLAS, this adds in one order whatever the thread count."""
    total = 0.0
    for first in range(0, len(a), 4096):  # short sums stay in the vectors' own precision, which is faster
        part = a.dtype.type(0)
        for i in range(np.uint64(first), np.uint64(min(first + 4096, len(a)))):
            part += a[i] * b[i]
        total += part
    return total


@kernel
def _add(total: Array, factor: float, values: Array) -> None:
    single = np.float32(factor)
    for i in range(len(total)):
        total[i] += single * values[i]
