"""Nonlinear least squares in a few bounded parameters, by the method of Levenberg and Marquardt.

SciPy has such a solver, but importing `scipy.optimize` takes longer than the fits that are made with this one.
"""

from collections.abc import Callable

import numpy as np

from demultiple.runtime.arrays import Array

# This takes the parameters. It gives the residuals, and a function for their derivatives (residual, parameter).
Model = Callable[[Array], tuple[Array, Callable[[], Array]]]


def least_squares(model: Model, start: Array, low: Array, high: Array, trials: int, tolerance: float) -> Array:
    """The parameters from `low` to `high` that leave the least residuals. A change of 1 must be a small one in each.

    The search ends after so many `trials`, or when a step lowers the sum of squares by less than `tolerance` of it.
    """
    best, radius = start, 1.0
    residuals, derivatives = model(best)
    slopes = None
    for _ in range(trials):
        slopes = derivatives().astype(float) if slopes is None else slopes
        normal, downhill = slopes.T @ slopes, -slopes.T @ residuals
        free = ~np.where(downhill < 0, best <= low, best >= high)
        step = np.zeros(len(best))
        step[free] = _within(normal[np.ix_(free, free)], downhill[free], radius)
        step = np.clip(best + step, low, high) - best
        tried, its_derivatives = model(best + step)
        cost, promised = float(residuals @ residuals), step @ (2 * downhill - normal @ step)
        gained = cost - float(tried @ tried)
        if gained > 0:
            best, residuals, derivatives, slopes = best + step, tried, its_derivatives, None
        if gained <= 0.25 * abs(promised):
            radius = 0.25 * float(np.linalg.norm(step))
        elif gained > 0.75 * promised:
            radius = max(radius, 2 * float(np.linalg.norm(step)))
        if not step.any() or 0.25 * promised < gained < tolerance * cost:
            break
    return best


def _within(normal: Array, downhill: Array, radius: float) -> Array:
    """The Gauss-Newton step, damped until it is no longer than about `radius`."""
    curvatures, directions = np.linalg.eigh(normal)
    dampings = (curvatures.max(initial=0) + 1e-30) * np.geomspace(1e-9, 1e6, 160)[:, None]
    steps = downhill @ directions / (np.abs(curvatures) + dampings)
    return directions @ steps[min(len(steps) - 1, np.count_nonzero(np.linalg.norm(steps, axis=1) > radius))]
