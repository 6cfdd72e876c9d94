import numpy as np
import pytest

from demultiple.solvers.convolution import WeightedWindows


def problem(traces, samples, length):
    random = np.random.default_rng(0)
    padded, roots = random.standard_normal((traces, samples + length - 1)), random.uniform(0.5, 2, (traces, samples))
    roots[0, :9] = roots[1, -4:] = roots[2, 20:23] = roots[3] = 0
    matrix = np.lib.stride_tricks.sliding_window_view(padded, length, 1) * roots[..., None]
    return WeightedWindows(padded, roots, length), matrix.reshape(-1, length)


def test_the_products_are_those_of_the_plain_matrix():
    windows, matrix = problem(37, 53, 11)
    taps, values = np.cos(np.arange(11)), np.sin(np.arange(37 * 53))
    assert windows.forward(taps).ravel() == pytest.approx(matrix @ taps, abs=1e-4)
    assert windows.adjoint(values.reshape(37, 53)) == pytest.approx(values @ matrix, abs=1e-3)
    assert windows.normal() == pytest.approx(matrix.T @ matrix, abs=1e-2)


def test_a_few_rows_estimate_the_normal_matrix():
    windows, matrix = problem(60, 300, 11)
    ratios = np.linalg.eigvals(np.linalg.solve(matrix.T @ matrix, windows.normal(rows=1500))).real
    assert 0.8 < ratios.min() < 0.99 and 1.01 < ratios.max() < 1.25


def test_without_weight_everything_is_zero():
    windows = WeightedWindows(np.ones((2, 12)), np.zeros((2, 10)), 3)
    assert not windows.normal(5).any() and not windows.adjoint(np.ones((2, 10))).any()
