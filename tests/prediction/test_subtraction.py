"""The last step: local corrections, withholding, and the verdict from planted primaries."""

import numpy as np
import pytest

from adjoints import dot_test
from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.prediction import adaptation, subtraction
from demultiple.transforms.frames.short_time import ShortTimeSpectra
from support import DT, ricker, snr

TIMES = DT * np.arange(300)
USABLE = np.ones((12, 48), bool)


def crossing_events():
    """(primaries, multiples), each (shot, channel, time)."""
    x = np.arange(48)[:, None]
    primaries = sum(ricker(TIMES - at + 0 * x) for at in (0.31, 0.66, 0.93))
    multiples = sum(ricker(TIMES - at - 0.003 * x) for at in np.arange(0.25, 1.0, 0.11))
    noise = np.random.default_rng(3).normal(0, 0.01, (12, *multiples.shape))
    return np.float32(primaries + noise), np.float32(multiples + 0 * noise)


def finished(data, predicted, method):
    shots = Shots(data, np.tile(100 + 12.5 * np.arange(48), (12, 1)), 25.0 * np.arange(12), DT)
    return subtraction.finish(shots, predicted, USABLE, Water(1500, 0, 0.04, np.zeros(1), np.array([0.1])), method)


def test_short_time_spectra_are_a_tight_frame():
    frame, traces = ShortTimeSpectra(53, 7), np.random.default_rng(0).standard_normal((3, 53), np.float32)
    dot_test(frame.forward, frame.adjoint, traces.shape)
    assert snr(traces, frame.adjoint(frame.forward(traces))) > 120


@pytest.mark.parametrize("scale, delay, least", [(1, 0, 35), (0.8, 1, 25)])
def test_adaptation_corrects_a_flawed_prediction_and_leaves_a_right_one(scale, delay, least):
    primaries, multiples = crossing_events()
    predicted = np.float32(scale * np.roll(multiples, delay, -1) + scale * multiples) / 2
    for window in adaptation.WAVELET, adaptation.LOCAL:
        adaptation.adapt(primaries + multiples, predicted, USABLE, 10, window)
    assert snr(multiples, predicted) > least


def test_a_prediction_that_does_not_fit_a_shot_is_withheld_there_alone():
    primaries, multiples = crossing_events()
    predicted = multiples.copy()
    predicted[0] *= -1
    adaptation.withhold(primaries + multiples, predicted, USABLE, 10)
    assert not predicted[0].any() and np.array_equal(predicted[1:], multiples[1:])


def test_the_fall_is_that_of_the_multiples_where_nothing_else_is_there():
    multiples = crossing_events()[1]
    outcome = finished(multiples, 0.9 * multiples, "none")
    assert 10 * np.log10(outcome.before / outcome.after) == pytest.approx(20, abs=0.01) and outcome.kept == 1


def test_planted_primaries_measure_what_a_greedy_step_takes_and_hold_it_back(monkeypatch):
    def greedy(data, multiples, usable, period, window, share=1):
        multiples += share * 0.3 * (data - multiples)

    monkeypatch.setattr(adaptation, "adapt", greedy)
    primaries, multiples = crossing_events()
    predicted = multiples.copy()
    outcome = finished(primaries + multiples, predicted, "local")
    survived = 1 - np.vdot(predicted - multiples, primaries) / np.vdot(primaries, primaries)
    assert outcome.kept == pytest.approx(survived, abs=0.005) and 0.9 < survived < 0.95
