"""Every linear operator of the transforms and the subtractions, through the one dot test."""

import numpy as np
import pytest

from adjoints import dot_test
from demultiple.matching.filters import Matcher, tap_table
from demultiple.matching.shift import moved
from demultiple.methods.curvscale.scaling import roughness
from demultiple.methods.pdsubtract import _Columns
from demultiple.transforms.frames import wavelets
from demultiple.transforms.frames.curvelet import curvelets
from demultiple.transforms.frames.morlet import morlet
from demultiple.transforms.frames.patches import map_spectra
from demultiple.transforms.windows import window_sums

MODELS = np.random.default_rng(1).standard_normal((2, 11, 53), "f4")


@pytest.mark.parametrize("wrong", [lambda y: 1.001 * moved(y, -2), lambda y: moved(y, 2), lambda y: np.roll(y, -2, 1)])
def test_the_dot_test_finds_a_wrong_scale_direction_or_edge(wrong):
    with pytest.raises(AssertionError):
        dot_test(lambda x: moved(x, 2), wrong, (11, 53))


@pytest.mark.parametrize("samples", [-7, 3])
def test_shifts(samples):
    dot_test(lambda x: moved(x, samples), lambda y: moved(y, -samples), (11, 53))


@pytest.mark.parametrize("shape, highest", [((31, 67), 0.5), ((31, 257), 0.33), ((1, 101), 0.5), ((5, 7), 0.2)])
def test_curvelets(shape, highest):
    frame = curvelets(shape, highest=highest)
    dot_test(frame.forward, frame.backward, shape)


@pytest.mark.parametrize("dtype", ["f4", "c8"])
def test_the_roughness_of_curvelet_weights(dtype):
    frame = curvelets((31, 67))
    dot_test(*[lambda w: roughness(frame, w)] * 2, frame.size, dtype)


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize("name, n, levels", [("haar", 16, 4), ("sym4", 101, 4), ("db10", 5, 5)])
def test_wavelets(name, n, levels, frame):
    w = wavelets.wavelets(name, n, levels, frame)

    def filled(operator, size):
        return lambda values: (operator(w, values, out := np.empty(size)), out)[1]

    dot_test(filled(wavelets.analyse, w.edges[-1]), filled(wavelets.synthesise, n), n, "f8")


@pytest.mark.parametrize("k", [0, 1, 2])
def test_morlet_synthesis_is_the_adjoint_of_analysis_after_the_dual_filter(k):
    frame = morlet(97, 4.0, 0.5, 3, 2, 1.7)
    octave, dual = frame.octaves[k], frame.dual[: frame.size // 2 + 1, None]

    def synthesise(values):
        return frame.synthesise([values if o is octave else np.zeros((*o.bins.shape, 3), "c8") for o in frame.octaves])

    dot_test(lambda x: frame.analyse(frame.spectra(x) * dual, octave) * 2 * octave.step, synthesise, (3, 97))


@pytest.mark.parametrize("shape, highest", [((1, 50), 0.5), ((37, 211), 0.3), ((101, 13), 0.5)])
def test_a_filter_on_local_spectra(shape, highest):
    def filtered(turn):
        def change(spectra):
            return spectra * np.exp(turn * np.sin(np.arange(spectra.size, dtype="f4"))).reshape(spectra.shape)

        return lambda panel: map_spectra(change, [panel], 16, 30, highest)

    dot_test(filtered(1j), filtered(-1j), shape)


@pytest.mark.parametrize("axis, length, tapered", [(0, 4.4, True), (1, 7, True), (1, 9, False), (1, np.inf, True)])
def test_window_sums(axis, length, tapered):
    dot_test(*[lambda x: window_sums(x, length, axis, tapered)] * 2, (13, 151))


def test_the_right_side_of_the_normal_equations_is_the_adjoint_of_filtering():
    matcher = Matcher.of(MODELS, tap_table(2, (-4, 0, 1), (-1, 0, 2)))
    dot_test(matcher.summed, lambda y: matcher.cell_products(y, np.ones_like(y))[..., -1, :-1], (1, 1, 18))


def test_time_varying_filters_and_the_matrix_that_the_solvers_use():
    columns = _Columns(MODELS, tap_table(2, (-2, 0, 3)))
    dot_test(columns.filtered, lambda y: np.array([columns.rows(x).T * y[x] for x in range(11)]), (11, 6, 53))
