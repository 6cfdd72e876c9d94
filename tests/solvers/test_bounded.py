import numpy as np
import pytest
import scipy.optimize

from demultiple.solvers import bounded


def valley(x):
    """Rosenbrock's function, with a third parameter that has no effect."""
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), lambda: np.array([[-20 * x[0], 10, 0], [-1, 0, 0]])


@pytest.mark.parametrize("high", [(5, 5, 5), (0.6, 5, 5), (5, 1.0 / 3, 5)])
def test_it_finds_the_minimum_that_scipy_finds(high):
    start, low, high = np.array([-1.2, 0.2, 0.5]), np.full(3, -5.0), np.array(high, float)
    found = bounded.least_squares(valley, start, low, high, trials=60, tolerance=1e-10)
    known = scipy.optimize.least_squares(lambda x: valley(x)[0], np.array([0.3, 0.1, 0.5]), bounds=(low, high)).x
    assert found == pytest.approx([*known[:2], 0.5], abs=1e-4)
