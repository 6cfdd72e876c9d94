import numpy as np
import pytest

from demultiple.solvers.lbfgs import minimise

CURVATURE = np.linspace(1, 5, 7, dtype="f4")


def solved(gradient_factor, niter=100):
    def objective(x):
        return 1 + float(CURVATURE @ (x - 2) ** 2) / 2, gradient_factor * CURVATURE * (x - 2)

    return minimise(objective, np.zeros(7, "f4"), np.ones(7, "f4"), niter, 1e-7)


def test_the_minimum_of_a_quadratic_is_found_and_reported():
    x, converged = solved(1)
    assert converged and np.allclose(x, 2, atol=1e-3) and not solved(1, niter=2)[1]


@pytest.mark.parametrize("wrong", [-1, np.nan])
def test_a_failed_line_search_is_not_convergence(wrong):
    x, converged = solved(wrong)
    assert not converged and not x.any()
