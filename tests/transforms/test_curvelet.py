import itertools

import numpy as np
import pytest
import scipy
from curvelets.numpy import UDCT
from hypothesis import given
from hypothesis import strategies as st

from adjoints import dot_test
from demultiple.methods.curvscale.scaling import Scaling, roughness
from demultiple.methods.curvsep.separation import FLOOR, separate
from demultiple.solvers.lbfgs import minimise
from demultiple.transforms.frames.curvelet import curvelets, wedge_count
from demultiple.transforms.frames.tiles import Tiles
from support import small_gather, snr

rng = np.random.default_rng(0)


def noise(*shape):
    return rng.standard_normal(shape).astype("f4")


@pytest.mark.parametrize(
    "shape, scales, angles",
    [
        ((127, 251), 4, 3),
        ((1, 101), 4, 3),
        ((5, 7), 3, 3),
        ((9, 4001), 4, 3),
        ((31, 67), 5, 3),
        ((53, 97), 3, 6),
        ((20, 30), 2, 12),
    ],
)
def test_the_frame_is_tight_and_backward_is_its_adjoint(shape, scales, angles):
    frame, x = curvelets(shape, scales, angles), noise(*shape)
    c = frame.forward(x)
    assert snr(x, frame.backward(c)) > 120
    assert np.linalg.norm(c) == pytest.approx(np.linalg.norm(x), rel=1e-5)
    dot_test(frame.forward, frame.backward, shape)


def test_a_band_limited_frame_keeps_its_band():
    data = small_gather()[1]
    frame, y = curvelets(data.shape, highest=0.33), noise(31, 257)
    assert frame.kept < frame.padded[1] and snr(data, frame.backward(frame.forward(data))) > 50
    assert np.linalg.norm(frame.forward(y)) ** 2 == pytest.approx(
        np.vdot(frame.backward(frame.forward(y)), y), rel=1e-5
    )


def test_coefficients_are_the_package_s():
    frame, x = curvelets((31, 67)), noise(31, 67)
    padded = np.pad(x, [(0, size - n) for size, n in zip(frame.padded, x.shape, strict=True)])
    theirs = [
        d for scale in UDCT(frame.padded, num_scales=4, wedges_per_direction=3).forward(padded) for d in scale[::-1]
    ]
    assert sum(map(len, theirs)) == wedge_count(4, 3)
    for block, wedges in zip(frame.blocks[1:], theirs[1:], strict=True):
        for ours, wedge in zip(block.of(frame.forward(x)), wedges, strict=True):
            assert min(np.abs(ours - wedge).max(), np.abs(ours - wedge.conj()).max()) < 1e-5


def test_roughness_is_symmetric_and_ties_each_scale_together():
    frame = curvelets((12, 30))
    a, b = rng.standard_normal((2, frame.size))
    assert roughness(frame, a) @ b == pytest.approx(roughness(frame, b) @ a)
    by_scale, by_direction, by_wedge = np.zeros((3, frame.size))
    for k, block in enumerate(frame.blocks):
        block.of(by_scale)[:], block.of(by_direction)[:] = block.scale, k
    frame.blocks[3].of(by_wedge)[2] = 1
    assert not roughness(frame, by_scale).any()
    assert roughness(frame, by_direction) @ by_direction > 0
    assert roughness(frame, by_wedge) @ by_wedge == 2 * by_wedge.sum()


@pytest.mark.parametrize("rotate", [False, True])
def test_the_gradient_matches_finite_differences(rotate):
    frame = curvelets((13, 41))
    problem = Scaling(
        frame, noise(13, 41), np.array([frame.forward(3 * noise(13, 41)) for _ in range(2)]), np.abs(noise(13, 41)), 0.4
    )
    z, step = (
        0.2 * noise(2, frame.size, 2).view("c8")[..., 0] if rotate else 0.2 * noise(2, frame.size) for _ in range(2)
    )
    difference = (problem.objective(z + 0.05 * step)[0] - problem.objective(z - 0.05 * step)[0]) / 0.1
    assert np.vdot(problem.objective(z)[1], step).real == pytest.approx(difference, rel=0.01)


def test_lbfgs_finds_the_minimum_of_rosenbrock_s_function():
    x, converged = minimise(
        lambda x: (scipy.optimize.rosen(x), scipy.optimize.rosen_der(x)), np.zeros(6), np.ones(6), 500, 1e-9
    )
    assert converged
    np.testing.assert_allclose(x, 1, atol=1e-3)


@pytest.mark.parametrize("lambdas, eta", [((0.7, 2), 0.5), ((0.2, 0.5), 3)])
def test_the_separation_s_objective_never_rises(lambdas, eta):
    data, _, truth = small_gather()
    frame, b2 = curvelets(data.shape), 0.7 * np.roll(data - truth, 1)
    c1, c2 = np.abs(frame.forward(data - b2)), np.abs(frame.forward(b2))
    floor = FLOOR * np.sqrt(np.mean(c1**2 + c2**2))
    values = [
        lambdas[0] * np.maximum(c2, floor) @ np.abs(x1)
        + lambdas[1] * np.maximum(c1, floor) @ np.abs(x2)
        + np.sum((frame.backward(x2) - b2) ** 2)
        + eta * np.sum((frame.backward(x1 + x2) - data) ** 2)
        for x1, x2, _ in itertools.islice(separate(frame, data, b2, np.ones_like(data), lambdas, eta), 25)
    ]
    assert np.all(np.diff(values) < 0)


@given(st.integers(1, 2000), st.integers(1, 300), st.integers(0, 100))
def test_tiles_are_alike_bounded_and_sum_to_one(n, largest, overlap):
    tiles, total = Tiles(n, largest, overlap), np.zeros(n)
    for k in range(tiles.count):
        total[tiles.span(k)] += tiles.weights(k)
        assert len(tiles.weights(k)) == len(tiles.weights(0)) <= largest
    np.testing.assert_allclose(total, 1, atol=1e-6)
