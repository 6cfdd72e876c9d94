import cvxpy as cp
import numpy as np
import pytest

import demultiple
from demultiple.matching.filters import Matcher, tap_table
from demultiple.solvers.normal_equations import solve
from demultiple.transforms.windows import taper
from support import DT, ricker, shifted, small_gather, snr

PLAIN = {"dt": DT, "local": False, "misfit": "l2", "eps": 0, "glag": 3 * DT}
rng = np.random.default_rng(0)
DATA, MODEL, SECOND = rng.standard_normal((3, 7, 101))


def columns(models, reach=3, across=0):
    moves = [(dx, dt) for dx in range(-across, across + 1) for dt in range(-reach, reach + 1)]
    return np.stack([shifted(shifted(m, dt), dx, 0) for m in models for dx, dt in moves], axis=-1)


def least_squares(matrix, target, weight=1.0):
    root = np.sqrt(weight * np.ones(target.shape))
    return np.linalg.lstsq((matrix * root[..., None]).reshape(-1, matrix.shape[-1]), (target * root).ravel())[0]


def test_a_design_window_gives_the_dense_solution_on_the_whole_trace():
    matrix = columns([MODEL, SECOND], across=1)
    expected = matrix @ least_squares(matrix[:, 20:71], DATA[:, 20:71])
    result = demultiple.wiener(DATA, [MODEL, SECOND], design=(20 * DT, 70 * DT), xlag=1, **PLAIN)
    np.testing.assert_allclose(result.multiples, expected, atol=1e-5)


def test_each_trace_can_have_its_own_filter():
    result = demultiple.wiener(DATA, MODEL, shared=False, outputs=["filters"], **PLAIN)
    expected = [least_squares(matrix, trace) for matrix, trace in zip(columns([MODEL]), DATA, strict=True)]
    np.testing.assert_allclose(result.outputs["filters"][:, 0, 0], expected, atol=1e-5)


def test_white_noise_is_a_fraction_of_the_zero_lag():
    matrix = columns([MODEL]).reshape(-1, 7)
    normal = matrix.T @ matrix
    expected = matrix @ np.linalg.solve(normal + 0.3 * np.trace(normal) / 7 * np.eye(7), matrix.T @ DATA.ravel())
    np.testing.assert_allclose(
        demultiple.wiener(DATA, MODEL, **PLAIN | {"eps": 0.3}).multiples.ravel(), expected, atol=1e-5
    )


def test_every_local_window_gives_its_dense_solution():
    data, model, weight = (np.float32(a) for a in (DATA, MODEL, rng.uniform(0, 1, DATA.shape)))
    matcher = Matcher.of(model[None], tap_table(1, range(-2, 3)), 6, 40)
    filters = solve(matcher.window_products(matcher.cell_products(data, weight)), 0.0)
    matrix = columns([model], 2)

    def window(grid, centre):
        weights = np.convolve(np.eye(grid.count)[centre], taper(grid.span), "full")[len(taper(grid.span)) // 2 :]
        return np.repeat(weights[: grid.count], np.diff(grid.edges))

    for a, b in np.ndindex(filters.shape[:2]):
        expected = least_squares(matrix, data, weight * np.outer(window(matcher.across, a), window(matcher.along, b)))
        np.testing.assert_allclose(filters[a, b], expected, atol=1e-4)
    blended = matcher.across.blend(matcher.along.blend(filters, 1), 0)
    np.testing.assert_allclose(matcher.apply(filters)[0], np.sum(matrix * blended, axis=-1), atol=1e-5)


def test_l1_misfit_and_l1_penalty_reach_a_general_solver_s_optimum():
    matrix, f = columns([MODEL]).reshape(-1, 7), cp.Variable(7)
    data = DATA + 0.8 * shifted(MODEL, 1)
    best = cp.Problem(cp.Minimize(cp.norm1(matrix @ f - data.ravel()))).solve()
    robust = demultiple.wiener(data, MODEL, niter=60, **PLAIN | {"misfit": "l1"})
    assert np.abs(robust.primaries).sum() == pytest.approx(best, rel=1e-4)
    penalty = 0.1 * np.abs(matrix.T @ data.ravel()).max()
    cp.Problem(cp.Minimize(cp.sum_squares(matrix @ f - data.ravel()) / 2 + penalty * cp.norm1(f))).solve()
    sparse = demultiple.wiener(data, MODEL, sparse=0.1, outputs=["filters"], **PLAIN).outputs["filters"][0].ravel()
    np.testing.assert_allclose(sparse, f.value, atol=1e-4)
    assert np.count_nonzero(sparse) < 4


def test_the_lesson():
    t = np.arange(500) * DT
    primaries = ricker(t - 0.5) + 0.4 * ricker(t - 1.4)
    data, model = primaries + 0.7 * ricker(t - 1), 0.55 * ricker(t - 1.015)
    assert snr(primaries, data - model) < 0
    assert snr(primaries, demultiple.wiener(data, model, dt=DT, design=(0.85, 1.15), glag=0.04).primaries) > 40
    assert snr(primaries, demultiple.wiener(data, model, dt=DT).primaries) > 30


def test_local_filters_follow_what_a_global_one_cannot():
    data, model, truth = small_gather()
    model = model * np.linspace(0.3, 2, data.shape[1])
    local, single = (snr(truth, demultiple.wiener(data, model, dt=DT, local=on).primaries) for on in (True, False))
    assert local > single + 6


def test_the_written_filters_make_the_multiples():
    data, model, _ = small_gather()
    result = demultiple.wiener(data, model, dt=DT, outputs=["filters"])
    filters = result.outputs["filters"][:, 0]
    again = np.sum(columns([model], filters.shape[-1] // 2)[:, ::16] * filters, axis=-1)
    assert snr(result.multiples[:, ::16], again) > 60
