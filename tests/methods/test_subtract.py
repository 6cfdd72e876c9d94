import functools

import numpy as np
import pytest

import demultiple
from demultiple.synth.kinds import Settings, make
from demultiple.transforms.frames.patches import map_spectra
from support import DT, SHARED, needs_shared, pack, run, save, small_gather, snr

pytestmark = pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")


@functools.cache
def gather(kind, seed, **more):
    case, noise = make(Settings(kind, n1=640, n2=192, seed=seed, noise=0.002, **more))
    return case.primaries + case.multiples + noise, case.models[0], case.primaries + noise


def removed(data, model):
    result = demultiple.subtract(data, model, dt=DT)
    return max(np.sum(result.multiples**2) / np.sum(data**2), 1 - np.sum(result.primaries**2) / np.sum(data**2))


@pytest.mark.parametrize("shape", [(1, 50), (37, 211), (101, 13)])
def test_patches_are_a_tight_frame(shape):
    x, energies = np.random.default_rng(0).standard_normal(shape).astype("f4"), []
    assert snr(x, map_spectra(lambda s: energies.append(np.sum(np.abs(s) ** 2)) or s, [x], 16, 30)) > 110
    assert 0.5 < sum(energies) / np.sum(x**2) < 0.7  # half of each spectrum is kept


@pytest.mark.parametrize("kind, other", [("shot", "shot"), ("shot", "cmp"), ("cmp", "cmp"), ("cmp", "shot")])
def test_an_unrelated_model_removes_under_two_percent(kind, other):
    data, model = gather(kind, 1)[0], gather(other, 2, depth=470)[1]
    assert removed(data, model) < 0.02
    assert removed(data, np.random.default_rng(0).standard_normal(data.shape)) < 0.02


@pytest.mark.parametrize("kind, more", [("shot", {}), ("shot", {"depth": 120, "strength": 1.5}), ("cmp", {})])
def test_the_exact_multiples_give_over_25_db(kind, more):
    data, _, truth = gather(kind, 1, **more)
    assert snr(truth, demultiple.subtract(data, data - truth, dt=DT).primaries) > 25


@needs_shared
def test_no_harm_on_the_shared_cases():
    for folder in sorted((SHARED / "cases").glob("*/")):
        data, model, truth = (demultiple.read(folder / f"{name}.rsf").data for name in ("data", "model", "truth"))
        assert snr(truth, demultiple.subtract(data, data - truth, dt=DT).primaries) > 25, folder.name
        assert removed(data, model[::-1, ::-1]) < 0.02, folder.name


def test_raw_srme_is_recognised_and_its_orders_fitted_apart():
    data, model, truth = gather("shot", 1, depth=120, strength=1.5)
    result = demultiple.subtract(data, model, dt=DT)
    assert "shot at trace 97" in result.notes[0]
    assert snr(truth, result.primaries) > snr(truth, demultiple.wiener(data, model, dt=DT).primaries) + 3
    assert "SRME" not in demultiple.subtract(*gather("cmp", 1)[:2], dt=DT).notes[0]


def test_one_term_srme_that_was_given_the_right_wavelet_is_still_raw():
    data, model, truth = gather("shot", 1, depth=120, strength=1.5)
    matched = demultiple.wiener(data, model, dt=DT, local=False, misfit="l2").multiples
    raw, again = (snr(truth, demultiple.subtract(data, m, dt=DT).primaries) for m in (model, matched))
    assert again > raw - 1


def test_one_event_that_fits_does_not_hide_the_errors_of_the_rest():
    data, model, truth = small_gather()
    assert snr(truth, demultiple.subtract(data, model * np.linspace(0.3, 2, 257), dt=DT).primaries) > 25


def test_reports_do_not_crowd_out_a_late_warning():
    data, model, _ = small_gather()
    save("m.rsf", [model] * 12 + [np.random.default_rng(0).standard_normal(model.shape)])
    said = run("sfdemultiple", "model=m.rsf", stdin=pack([data] * 13)).stderr.decode()
    assert "chance" in said.partition("gather 13: warning:")[2] and said.count("local ") == 10


def test_errors_that_change_from_trace_to_trace_are_mended():
    data, _, truth = gather("shot", 1)
    turns = np.exp(0.5j * np.random.default_rng(0).standard_normal((192, 1)))
    model = np.fft.irfft(np.fft.rfft(data - truth) * turns)
    result = demultiple.subtract(data, model, dt=DT)
    assert "its own filter" in result.notes[0]
    assert snr(truth, result.primaries) > snr(truth, demultiple.wiener(data, model, dt=DT).primaries) + 6


def test_protect_trades_primaries_against_multiples():
    data, model, truth = gather("cmp", 1)
    results = [demultiple.subtract(data, model, dt=DT, protect=value).primaries for value in (0.1, 1, 10)]
    lost = [np.vdot(truth, truth - result) for result in results]
    left = [np.vdot(data - truth, result - truth) for result in results]
    assert lost[0] > lost[1] > lost[2] and left[0] < left[1] < left[2]
