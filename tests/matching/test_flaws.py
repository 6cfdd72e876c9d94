"""The steps that all methods share, on a modelled shot whose data or prediction has one known flaw."""

import functools
import re

import numpy as np
import pytest

import demultiple
from demultiple import DemultipleWarning
from demultiple.synth.kinds import Settings, make
from demultiple.transforms.steering import doubled
from support import DT, ricker, shifted, snr

FUNCTIONS = ["wiener", "cwtunary", "pdsubtract", "curvsep", "curvscale", "subtract"]
TIMES = np.arange(500) * DT


@functools.cache
def shot(**more):
    case, noise = make(Settings("shot", **{"n1": 500, "n2": 64, "seed": 3, "strength": 1.3, "noise": 1e-4} | more))
    return case.primaries + case.multiples + noise, case.models[0], case.primaries + noise


def wiener(data, model, **keys):
    return demultiple.wiener(data, model, dt=DT, **keys)


def loss(result, truth):
    """Decibels behind the flawless shot, before the end of the record, which a late model has lost."""
    data, model, clean = shot()
    return snr(clean[:, :430], wiener(data, model).primaries[:, :430]) - snr(truth[:, :430], result[:, :430])


@pytest.mark.parametrize("late", [-60, 25, 60])
def test_a_bulk_shift_is_found_and_reported(late):
    data, model, truth = shot()
    result = wiener(data, shifted(model, late))
    assert float(re.search(r"shift=([-.\d]+)", result.notes[0])[1]) == pytest.approx(-late * DT, abs=3 * DT)
    assert loss(result.primaries, truth) < 1


def test_an_ambiguous_shift_takes_the_safe_one_and_names_the_key():
    moveout = 0.05 * np.linspace(0, 1, 24)[:, None] ** 2
    bounces = [(-0.85) ** n * ricker(TIMES - 0.1 - 0.16 * n - moveout) for n in range(11)]
    # The record starts in the sea floor's event, so no first break says which fit is the multiples'.
    data, model = sum(bounces)[:, 20:], shifted(sum(bounces[1:]), 20)[:, 20:]
    with pytest.warns(DemultipleWarning, match="type shift= to settle it"):
        result = wiener(data, model)
    assert not result.multiples[:, :20].any()
    assert snr(bounces[0][:, 20:400], wiener(data, model, shift=-0.08).primaries[:, :380]) > 30


@pytest.mark.parametrize("power, sign", [(2, "-"), (-2, "+")])
def test_a_gain_with_time_is_found_and_reported(power, sign):
    data, model, truth = shot()
    result = wiener(data, model * (0.2 + TIMES) ** power)
    assert f"model gained by {sign}" in result.notes[0] and loss(result.primaries, truth) < 1


def rung(panel):
    return panel + 0.4 * shifted(panel, 28) + 0.16 * shifted(panel, 56)


@pytest.mark.parametrize("keys", [{}, {"tmin": 0.6}])
def test_sfdemultiple_keeps_a_bubble_out_of_its_fit_and_in_the_result(keys, monkeypatch):
    data, model, truth = shot(n2=128, seed=2)
    plain = demultiple.subtract(data, model, dt=DT, **keys)
    found = demultiple.subtract(rung(data), rung(rung(model)), dt=DT, **keys)
    assert "bubble at lag 0.112" in found.notes[0] and "bubble" not in plain.notes[0]
    assert not found.multiples[:, :150].any()
    monkeypatch.setattr("demultiple.methods.subtract.find_bubble", lambda found: None)
    without = demultiple.subtract(rung(data), rung(rung(model)), dt=DT, **keys)
    assert snr(rung(truth), found.primaries) > snr(rung(truth), without.primaries) + 1


def test_a_bubble_is_undone():
    data, model, truth = shot(n2=128, seed=2)
    found, plain = (wiener(rung(data), rung(rung(model)), auto=on) for on in (True, False))
    assert "wavelet matched to lag" in found.notes[0]
    assert snr(rung(truth), found.primaries) > snr(rung(truth), plain.primaries) + 1


@pytest.mark.parametrize("where", ["data", "model"])
def test_reversed_channels_are_named_and_keep_their_polarity(where):
    (data, model, truth), signs = shot(), np.ones((64, 1))
    signs[[9, 40]] = -1
    result = wiener(data * signs, model) if where == "data" else wiener(data, model * signs)
    assert "polarity is reversed on traces 10, 41" in result.notes[0]
    assert loss(result.primaries, truth * signs if where == "data" else truth) < 0.3


def test_channel_gains_are_found_and_stay_in_the_result():
    (data, model, truth), gains = shot(), np.random.default_rng(0).uniform(0.7, 1.3, (64, 1))
    result = wiener(data * gains, model)
    assert "trace gains vary" in result.notes[0] and loss(result.primaries, truth * gains) < 1


def test_swell_stays_and_sways_nothing():
    (data, model, truth), swell = shot(), np.zeros((64, 500))
    swell[5::9] = 5 * data.std() * np.sin(2 * np.pi * 1.5 * TIMES + np.arange(7)[:, None])
    assert loss(wiener(data + swell, model).primaries - swell, truth) < 0.5


def test_an_abrupt_error_at_near_offsets_is_mended():
    case, _ = make(Settings("cmp", n1=900, n2=64, seed=2))
    too_strong = np.where(np.abs(np.arange(64) - 8) < 5, 1.7, 1)[:, None]
    result = wiener(case.primaries + case.multiples, case.multiples * too_strong, local=False, auto=True)
    assert "gains by trace" in result.notes[0]
    assert np.vdot(result.multiples[6:11], case.multiples[6:11]) / np.sum(case.multiples[6:11] ** 2) < 1.25


@pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_method_spoils_an_exact_model_or_clean_data(name):
    (data, model, truth), function = shot(), getattr(demultiple, name)
    assert snr(truth, function(data, data - truth, dt=DT).primaries) > 35
    assert snr(truth, function(truth, model, dt=DT).primaries) > 35


def test_a_right_model_of_one_multiple_among_primaries_is_subtracted_as_it_is():
    rng, moveout = np.random.default_rng(0), 0.03 * np.linspace(0, 1, 32)[:, None] ** 2
    primaries = sum(rng.normal(0, 0.4) * ricker(TIMES - at - moveout) for at in np.arange(0.3, 2, 0.045))
    multiple = ricker(TIMES - 1.6 - moveout)
    assert snr(primaries, wiener(primaries + multiple, multiple).primaries) > 40


@pytest.mark.parametrize("size, late", [(0.6, 0), (0.7, 0.001)])
def test_a_nearly_right_model_of_one_clear_multiple_is_fitted_exactly(size, late):
    primaries = ricker(TIMES - 0.5) + 0.4 * ricker(TIMES - 1.4)
    assert snr(primaries, wiener(primaries + 0.7 * ricker(TIMES - 1), size * ricker(TIMES - 1 - late)).primaries) > 35


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_the_right_wavelet_does_not_make_a_model_finished_if_its_first_multiples_are_weak(seed):
    data, _, truth = shot(seed=seed)
    one_term = wiener(data, (data - truth) * np.interp(TIMES, (0.7, 2), (0.55, 1.1)))
    assert "already matched" not in one_term.notes[0] and "no local fit" not in one_term.notes[0]
    assert "already matched; no local fit" in wiener(data, data - truth).notes[0]


def test_a_model_that_lacks_only_its_wavelet_is_adapted_less():
    data, _, truth = shot(n2=128, seed=2)
    model = np.gradient(data - truth, axis=1)
    assert snr(truth, wiener(data, model).primaries) > snr(truth, wiener(data, model, auto=False).primaries) + 3


@pytest.mark.parametrize("name", FUNCTIONS)
def test_nothing_is_removed_before_the_first_multiple(name):
    data, model, truth = shot()
    first = np.argmax(np.abs(data - truth) > 0.02 * np.abs(data - truth).max(axis=1, keepdims=True), axis=1)
    early = np.arange(500) < first[:, None] - 25
    assert np.sum((data * early) ** 2) > 0.3 * np.sum(data**2)
    assert not np.any(getattr(demultiple, name)(data, model, dt=DT).multiples * early)


@pytest.mark.parametrize("keys", [{"tmin": 0.6}, {"mask": TIMES > 0.6}])
def test_sfdemultiple_still_fits_the_orders_apart_when_the_sea_floor_is_protected(keys):
    data, model, truth = shot()
    protected = demultiple.subtract(data, model, dt=DT, **keys)
    assert "raw SRME" in protected.notes[0]
    assert snr(truth, protected.primaries) > snr(truth, wiener(data, model).primaries) + 2.5


def test_the_orders_of_an_aliased_shot_are_fitted_apart():
    data, model, truth = (panel[::4] for panel in shot(n2=161, depth=130))
    result = demultiple.subtract(data, model, dt=DT)
    assert "as a shot at trace 21" in result.notes[0]
    assert snr(truth, result.primaries) > snr(truth, wiener(data, model).primaries) + 0.5


def test_traces_are_interpolated_along_a_dip_of_most_of_a_period():
    panel = np.float32(ricker(TIMES[:200] - 0.1 - 0.016 * np.arange(33)[:, None]))
    assert snr(panel, doubled(panel[::2], 10, 15)) > 25
