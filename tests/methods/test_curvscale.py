import numpy as np

import demultiple
from demultiple.synth.kinds import Settings, make
from support import DT, ricker, small_gather, snr

T, X = np.arange(280) * DT, np.linspace(-1, 1, 80)[:, None]
DOWN, UP = (sum(ricker(T - at - slope * X) for at in (0.35, 0.55, 0.72)) for slope in (0.2, -0.2))
FLAT = ricker(T - 0.45 + 0 * X) - ricker(T - 0.66 + 0 * X) + 0.01 * np.random.default_rng(0).standard_normal((80, 280))
PAPER = {"dt": DT, "match": False, "rotate": False, "misfit": "l2", "separate": False, "niter": 60}


def test_a_dip_dependent_error_is_recovered():
    result = demultiple.curvscale(
        FLAT + 0.5 * DOWN + 1.6 * UP, DOWN + UP, gamma=0.7, outputs=["weights", "scaled"], **PAPER
    )
    fitted = np.linalg.lstsq(np.c_[DOWN.ravel(), UP.ravel()], result.outputs["scaled"].ravel())[0]
    np.testing.assert_allclose(fitted, [0.5, 1.6], rtol=0.05)
    assert snr(FLAT, result.primaries) > 15
    at_crossing = result.outputs["weights"][40, :, round(0.55 / DT)]
    assert 0 < at_crossing.min() < 0.6 and at_crossing.max() > 1.5


def test_too_small_a_gamma_overfits():
    primaries = FLAT + 0.7 * ricker(T - 0.57 - 0.17 * X)
    data, model = primaries + DOWN + UP, 0.8 * (DOWN + UP)
    loose, smooth = (demultiple.curvscale(data, model, gamma=gamma, **PAPER).primaries for gamma in (0.01, 5))
    assert np.sum(loose**2) < np.sum(smooth**2)
    assert snr(primaries, smooth) > snr(primaries, loose) + 3


def test_rotation_mends_a_time_error_that_positive_weights_cannot():
    late = sum(ricker(T - at - 0.2 * X - 0.005 * X) for at in (0.35, 0.55, 0.72))
    positive, turned = (
        demultiple.curvscale(FLAT + DOWN, late, **PAPER | {"rotate": on}).primaries for on in (False, True)
    )
    assert snr(FLAT, turned) > snr(FLAT, positive) + 4


def test_the_separation_removes_what_a_wrong_amplitude_leaves():
    result = demultiple.curvsep(FLAT + DOWN, 0.7 * DOWN, dt=DT, match=False)
    assert snr(FLAT, result.primaries) > snr(FLAT, FLAT + 0.3 * DOWN) + 5


def test_tiles_leave_no_seams():
    data, model, truth = small_gather(nx=120)
    whole, tiled = (snr(truth, demultiple.curvscale(data, model, dt=DT, wx=wx).primaries) for wx in (0, 70))
    assert tiled > whole - 2 > 10


def test_the_default_mends_a_mistimed_model():
    case, _ = make(Settings("shot", n1=500, n2=64, strength=1.4, prediction="distorted"))
    data = case.primaries + case.multiples
    ours, plain = (demultiple.curvscale(data, case.models, dt=DT, auto=on).primaries for on in (True, False))
    assert snr(case.primaries, ours) > snr(case.primaries, plain) + 2
