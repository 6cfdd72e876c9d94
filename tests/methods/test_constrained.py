import cvxpy as cp
import numpy as np
import pytest
import pywt

from demultiple.methods.pdsubtract.admm import _factor, admm
from demultiple.methods.pdsubtract.constrained import Problem, mlfbf
from demultiple.solvers import projections
from demultiple.solvers.projections import NORMS, concentration
from demultiple.transforms.frames.wavelets import analyse, subband_norms, synthesise, wavelets

GROUPS = np.array([0, 2, 5])


def matrix(w, n):
    out = np.empty((n, w.edges[-1]))
    for unit, row in zip(np.eye(n), out, strict=True):
        analyse(w, unit, row)
    return out.T


def measure(h, norm):
    mixed = sum(cp.sum(cp.norm(h[:, a:b], 2, axis=1)) for a, b in ((0, 2), (2, 5)))
    return (cp.sum(cp.abs(h)), cp.sum_squares(h), mixed)[norm]


def nearest(point, constraints):
    x = cp.Variable(point.shape)
    cp.Problem(cp.Minimize(cp.sum_squares(x - point)), constraints(x)).solve(cp.CLARABEL)
    return x.value


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize("name, n, levels", [("haar", 16, 4), ("db4", 37, 3), ("sym4", 101, 4), ("db10", 5, 5)])
def test_wavelets_are_tight_and_synthesis_is_the_adjoint(name, n, levels, frame):
    w = wavelets(name, n, levels, frame)
    f, c, back = matrix(w, n), np.random.default_rng(0).standard_normal(w.edges[-1]), np.empty(n)
    np.testing.assert_allclose(f.T @ f, np.eye(n), atol=1e-10)
    synthesise(w, c, back)
    np.testing.assert_allclose(back, f.T @ c, atol=1e-12)


def test_the_frame_is_pywavelets_stationary_transform():
    x = np.random.default_rng(0).standard_normal(64)
    theirs = [np.abs(band).sum() for band in pywt.swt(x, "sym4", 3, trim_approx=True, norm=True)]
    np.testing.assert_allclose(subband_norms(wavelets("sym4", 64, 3, True), x), theirs[::-1])


@pytest.mark.parametrize("guess", [0.0, 0.7, 99.0])
@pytest.mark.parametrize("bound", [0.0, 4.0, 1000.0])
@pytest.mark.parametrize("norm", range(3), ids=NORMS)
def test_projection_onto_concentrated_filters(norm, bound, guess):
    h = np.random.default_rng(1).standard_normal((7, 5))
    expected = nearest(h, lambda x: [measure(x, norm) <= bound]) if bound else 0 * h
    assert concentration(h, GROUPS, norm) == pytest.approx(measure(cp.Constant(h), norm).value)
    projections.onto_concentrated(h, GROUPS, norm, bound, guess)
    np.testing.assert_allclose(h, expected, atol=2e-4)


@pytest.mark.parametrize("first", [0, 1])
def test_projection_onto_slabs(first):
    h, change = np.random.default_rng(2).standard_normal((7, 3)), np.array([0, 0.5, 9])
    expected = nearest(h, lambda x: [cp.abs(x[n + 1] - x[n]) <= change for n in range(first, 6, 2)])
    projections.onto_slabs(h, change, first)
    np.testing.assert_allclose(h, expected, atol=1e-5)


def test_projection_onto_subbands():
    x = np.random.default_rng(3).standard_normal(20)
    expected = nearest(x, lambda v: [cp.norm1(v[:12]) <= 3, cp.norm1(v[12:]) <= 50])
    projections.onto_subbands(x, np.array([0, 12, 20]), np.array([3.0, 50.0]), np.zeros(2))
    np.testing.assert_allclose(x, expected, atol=1e-5)


@pytest.mark.parametrize("frame", [False, True], ids=["basis", "frame"])
@pytest.mark.parametrize("norm", range(3), ids=NORMS)
def test_both_solvers_reach_the_optimum_of_a_general_one(norm, frame):
    rng, n = np.random.default_rng(4), 29
    w, rows, live = wavelets("db2", n, 2, frame), rng.standard_normal((n, 5)), 1.0 * (np.arange(n) > 2)
    data, change = rows @ [1, 0, -0.6, 0.3, 0] + rng.standard_normal(n), np.array([0.02, 0.02, 0.05, 0.05, 0.05])
    problem = Problem(data, live, rows, GROUPS, np.array([2.0, 1.5, 1.0]), change, norm, 20.0)

    y, h = cp.Variable(n), cp.Variable((n, 5))
    bands = np.split(matrix(w, n), w.edges[1:-1])
    constraints = [cp.norm1(f @ y) <= radius for f, radius in zip(bands, problem.radii, strict=True)]
    constraints += [cp.abs(cp.diff(h)) <= change[None], measure(h, norm) <= 20]
    misfit = cp.sum_squares(cp.multiply(live, data - y - cp.sum(cp.multiply(rows, h), axis=1)))
    best = cp.Problem(cp.Minimize(misfit), constraints).solve(cp.CLARABEL)
    assert all(np.max(c.dual_value) > 1e-3 for c in constraints)

    for solver in (admm, mlfbf):
        found, history = (np.zeros(n), np.zeros((n, 5))), np.zeros((200000, 2))
        done = solver(problem, w, *found, 1e-6 if solver is admm else 1e-5, history)
        y.value, h.value = found
        assert done < len(history)
        assert misfit.value == pytest.approx(best, rel=1e-4) == history[done - 1, 0]
        assert all(np.max(c.violation()) < 1e-3 for c in constraints)


def test_pivots_stay_accurate_at_the_least_penalties():
    n, taps, (split, tie, hold) = 40, 5, (10.0, 1e-5, 1e-5)
    rows = np.lib.stride_tricks.sliding_window_view(np.sin(0.3 * np.arange(n + taps - 1)), taps).copy()
    problem = Problem(np.zeros(n), np.ones(n), rows, GROUPS, np.ones(1), np.ones(taps), 0, 1.0)
    inverses = np.empty((n, taps, taps))
    _factor(problem, np.array([split, tie, hold]), inverses)

    expected = np.zeros((taps, taps))
    for t, row in enumerate(rows):
        diagonal = hold + tie * ((t > 0) + (t < n - 1))
        pivot = 2 * split / (2 + split) * np.outer(row, row) + diagonal * np.eye(taps) - tie**2 * expected
        expected = np.linalg.inv(pivot)
        np.testing.assert_allclose(inverses[t], expected, rtol=0, atol=1e-9 * expected.max())
