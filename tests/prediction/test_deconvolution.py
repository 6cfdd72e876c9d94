import numpy as np
import pytest
import scipy.ndimage

from demultiple.prediction.deconvolution import textbook
from demultiple.prediction.deconvolution.water_layer import Options, reverberation
from demultiple.runtime import blas
from ringing import DT, gain, section, shot


@pytest.fixture(autouse=True)
def one_thread():
    """As in the programs. On these small matrices, the threads of BLAS only get in each other's way."""
    with blas.one_thread():
        yield


@pytest.fixture(scope="module")
def ringing():
    return shot(period=0.12, bubble=0.09)


def test_the_textbook_filter_solves_the_toeplitz_equations():
    traces, gap, length, design = np.random.default_rng(0).standard_normal((3, 101)), 7, 11, slice(13, 90)
    expected = np.zeros_like(traces)
    for trace, out in zip(traces, expected, strict=True):
        part = trace[design]
        lags = np.array([part[k:] @ part[: len(part) - k] for k in range(gap + length)])
        matrix = lags[np.abs(np.subtract.outer(range(length), range(length)))] + 0.01 * lags[0] * np.eye(length)
        out[:] = np.convolve(trace, np.r_[np.zeros(gap), np.linalg.solve(matrix, lags[gap:])])[: len(trace)]
    np.testing.assert_allclose(textbook.gapped(traces, gap, length, 0.01, design), expected, atol=1e-6)


@pytest.mark.parametrize("period", [0.06, 0.12, 0.25])
def test_the_period_and_the_bubble_are_found_and_only_the_reverberations_are_predicted(period):
    data, primaries, offsets = shot(period, bubble=0.09)
    found = reverberation(data, offsets, DT)
    assert found.periods == pytest.approx(period, abs=DT)
    assert found.bubble == pytest.approx(0.09, abs=1.5 * DT)
    assert gain(data, primaries, found.model) > 8  # the answer keeps the bubble


def test_a_bubble_in_water_that_does_not_ring_is_left_alone():
    shots = [shot(floor=0, bubble=0.09, seed=seed) for seed in range(5)]
    untouched = [not reverberation(data, offsets, DT).model.any() for data, _, offsets in shots]
    assert sum(untouched) >= 3  # in some earths a few beds are evenly spaced, which no deconvolution can tell


def test_a_section_has_its_period_followed_along_the_line():
    periods = np.linspace(0.12, 0.2, 80)
    data, primaries = section(periods, bubble=0.075)
    found = reverberation(data, None, DT)
    np.testing.assert_allclose(found.periods, periods, atol=DT)
    assert gain(data, primaries, found.model) > 10


def test_a_single_trace_is_served():
    data, primaries = section(np.array([0.15]))
    assert gain(data, primaries, reverberation(data, None, DT).model) > 8


def test_a_midpoint_gather_with_aliased_offsets_is_served(ringing):
    data, primaries, offsets = (a[::4] for a in ringing)
    assert gain(data, primaries, reverberation(data, offsets, DT).model) > 6


def test_an_ocean_bottom_hydrophone_loses_its_receiver_side_reverberations():
    data, primaries, offsets = shot(0.2, ocean_bottom=True, near=-300)
    assert gain(data, primaries, reverberation(data, offsets, DT).model) > 5


def test_the_order_sign_and_scale_of_the_traces_do_not_matter(ringing):
    data, _, offsets = ringing
    model = reverberation(data, offsets, DT).model
    order = np.random.default_rng(0).permutation(len(data))
    for scale in 1e-20, 1e20:
        other = reverberation(data[order] * np.float32(scale), -offsets[order], DT).model
        np.testing.assert_allclose(other / scale, model[order], atol=2e-3 * np.abs(model).max())


def test_dead_noisy_weak_and_reversed_traces_do_not_spoil_their_neighbours(ringing):
    data, primaries, offsets = (a.copy() for a in ringing)
    noise = 20 * data[:, 250:].std() * np.random.default_rng(0).standard_normal(data.shape[1])
    for panel in data, primaries:
        panel[8] = 0
        panel[15] *= -1
        panel[22] *= 0.2
        panel[30] += noise
        panel[40, :300] = 0
    model = reverberation(data, offsets, DT).model
    assert not model[8].any()
    assert not model[40, :300].any()
    assert min(gain(data[k], primaries[k], model[k]) for k in (7, 9, 15, 22, 29, 30, 31)) > 6


def test_the_operator_applies_again_and_spares_a_lone_primary(ringing):
    data, _, offsets = ringing
    found = reverberation(data, offsets, DT)
    np.testing.assert_allclose(found.predict(data), found.model, atol=0.02 * np.abs(found.model).max())
    phase = (np.pi * 30 * (DT * np.arange(data.shape[1]) - np.hypot(1.3, offsets[:, None] / 2200))) ** 2
    primary = (1 - 2 * phase) * np.exp(-phase)
    assert abs(np.sum(found.predict(primary) * primary)) < 0.03 * np.sum(primary**2)


def test_held_out_samples_refuse_an_operator_for_noise():
    white = np.random.default_rng(0).standard_normal((24, 400)).astype("f4")
    noise = scipy.ndimage.gaussian_filter1d(white, 2, order=2)
    found = reverberation(noise, 100 + 12.5 * np.arange(24), DT)
    assert found.taps == 0
    assert not found.model.any()


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 7), (5, 31), (37, 3), (13, 97)])
@pytest.mark.parametrize("spread", [False, True])
def test_tiny_gathers_give_a_finite_model(shape, spread):
    data = np.random.default_rng(0).standard_normal(shape).astype("f4")
    for traces in data, np.ones_like(data), np.zeros_like(data):
        found = reverberation(traces, 10.0 * np.arange(shape[0]) if spread else None, DT, Options())
        assert found.model.shape == shape
        assert np.isfinite(found.model).all()
