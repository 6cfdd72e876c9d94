import numpy as np
import pytest

import demultiple
from demultiple import DemultipleError, DemultipleWarning
from demultiple.synth.kinds import Settings, make
from demultiple.transforms.frames.wavelets import subband_norms, wavelets
from support import DT, shifted, small_gather, snr

PAPER = {"dt": DT, "match": False, "ntaps": (10, 14), "levels": 4, "denoise": True}


def experiment(seed=1, noise=0.01, **changes):
    case, noise = make(Settings("pham", noise=noise, seed=seed))
    given = {"yref": case.primaries, "href": case.extras["filters"][0]} | changes
    return case, demultiple.pdsubtract(case.primaries + case.multiples + noise, case.models, **PAPER | given)


def test_the_paper_s_experiment_reaches_20_db_and_frames_beat_bases():
    frames, bases = (
        np.array([snr(c.primaries, r.primaries) for c, r in (experiment(s, frame=on, tol=1e-3) for s in range(1, 7))])
        for on in (True, False)
    )
    assert frames.mean() > 20 and np.all(frames > bases)


def test_algorithm_1_is_far_behind_after_30_times_the_iterations():
    case, fast = experiment(outputs=["history"])
    count = np.count_nonzero(fast.outputs["history"][0, 1])
    with pytest.warns(DemultipleWarning, match="did not reach tol"):
        _, slow = experiment(solver="mlfbf", niter=30 * count)
    assert snr(case.primaries, fast.primaries) > snr(case.primaries, slow.primaries) + 1


def test_typed_bounds_are_in_the_user_s_units_and_are_kept():
    case, measured = experiment(tol=3e-4)
    true = case.extras["filters"][0][0]
    bounds = {
        "beta": subband_norms(wavelets("sym4", 1024, 4, True), case.primaries[0]),
        "change": np.abs(np.diff(true)).max(axis=1)[[0, 10]],
        "bound": np.linalg.norm(true[:10], axis=0).sum() + np.linalg.norm(true[10:], axis=0).sum(),
    }
    _, typed = experiment(yref=None, href=None, tol=3e-4, outputs=["filters"], **bounds)
    assert snr(measured.primaries, typed.primaries) > 45
    assert np.abs(np.diff(typed.outputs["filters"][0, :10])).max() < 1.1 * bounds["change"][0]


def test_the_filters_make_the_multiples_at_the_typed_lags():
    data, model, _ = small_gather(nx=3)
    result = demultiple.pdsubtract(data, model, dt=DT, match=False, ntaps=4, lag0=-3, outputs=["filters"])
    again = sum(result.outputs["filters"][:, k] * shifted(model, k - 3) for k in range(4))
    assert snr(result.multiples, again) > 90


def test_noise_goes_only_on_request():
    data, model, truth = small_gather()
    noisy = data + 0.15 * np.random.default_rng(1).standard_normal(data.shape)
    kept, cleaned = (
        snr(truth, demultiple.pdsubtract(noisy, model, dt=DT, denoise=on).primaries) for on in (False, True)
    )
    assert cleaned > kept + 3


@pytest.mark.parametrize(
    "key, value",
    [("wavelet", "coif2"), ("ntaps", (3, 3)), ("lag0", -5), ("beta", (1,) * 20), ("yref", np.ones((3, 9)))],
)
def test_settings_that_do_not_fit_are_named(key, value):
    with pytest.raises(DemultipleError, match=key):
        demultiple.pdsubtract(*small_gather(nx=3)[:2], dt=DT, **{key: value})


def test_the_default_beats_its_first_pass_on_lone_traces():
    gains = []
    for seed in range(1, 5):
        case, noise = make(Settings("pham", noise=0.01, seed=seed))
        data, truth = case.primaries + case.multiples + noise, case.primaries + noise
        ours, first = (f(data, case.models, dt=DT).primaries for f in (demultiple.pdsubtract, demultiple.wiener))
        gains.append(snr(truth, ours) - snr(truth, first))
    assert np.mean(gains) > 1


def test_the_default_mends_errors_that_change_from_trace_to_trace():
    case, _ = make(Settings("shot", n1=500, n2=48, strength=1.3))
    turns = np.exp(0.5j * np.random.default_rng(0).standard_normal((48, 1)))
    data, model = case.primaries + case.multiples, np.fft.irfft(np.fft.rfft(case.multiples) * turns)
    ours, first = (f(data, model, dt=DT) for f in (demultiple.pdsubtract, demultiple.wiener))
    assert "bounds are tight" in ours.notes[-1]
    assert snr(case.primaries, ours.primaries) > snr(case.primaries, first.primaries) + 3
