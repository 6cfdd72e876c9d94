import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from demultiple.transforms.windows import grid, smooth, taper, window_sums


@pytest.mark.parametrize("tapered", [True, False])
@pytest.mark.parametrize("axis, length", [(0, 3), (1, 7), (-1, 11), (1, 101), (0, 4.4), (1, 2), (-1, 45.5), (-1, 400)])
def test_sums_match_convolution(axis, length, tapered):
    if not tapered and length % 2 != 1:
        length = 2 * int(length // 2) + 1
    values = np.random.default_rng(0).standard_normal((5, 13, 151, 2)).view(complex)[..., 0]
    weights = taper(length) if tapered else np.ones(length)
    plain = np.apply_along_axis(lambda v: np.convolve(v, weights)[len(weights) // 2 :][: len(v)], axis, values)
    np.testing.assert_allclose(window_sums(values, length, axis, tapered), plain, atol=1e-12)


@pytest.mark.parametrize("length", [5, 28, 31, 45.5])
def test_a_taper_is_a_triangle_but_for_the_feet_of_a_long_one(length):
    weights, radius = taper(length), (length + 1) / 2
    distance = np.abs(np.arange(len(weights)) - len(weights) // 2)
    excess = weights - np.maximum(0, 1 - distance / radius)
    assert excess[distance <= radius - 4] == pytest.approx(0, abs=1e-12) and excess.min() > -1e-12
    assert weights.min() > 0 and excess.max() <= (1 / radius if length >= 28 else 1e-12)


def test_smoothing_keeps_a_constant():
    np.testing.assert_allclose(smooth(np.full((7, 23), 3, "f4"), 5, 40.5), 3, rtol=1e-6)


@given(st.integers(1, 300), st.floats(1, 1000))
def test_windows_cover_every_sample_with_weights_that_sum_to_one(n, length):
    windows = grid(n, length)
    assert windows.edges[0] == 0 and windows.edges[-1] == n and np.diff(windows.edges).min() > 0
    weights = windows.blend(np.eye(windows.count), 0)
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=1e-6)
