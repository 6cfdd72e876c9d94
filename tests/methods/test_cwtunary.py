import numpy as np
import pytest
import scipy

import demultiple
from demultiple.methods.cwtunary import unary
from support import DT, ricker, shifted, snr

PAPER = {"w0": 6.4, "octaves": (1, 4), "voices": 4, "b0": 1, "wt": 0.636, "lag": 0.012, "wx": 1, "dt": DT}
PAPER |= {"match": False, "passes": 1, "shrink": False, "taper": False, "misfit": "l2", "steady": 0, "eps": 0}
OUTPUTS = ["gain", "phase", "delay", "scalogram"]
T = np.arange(1024) * DT


def events(seed, delay=0.0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(80) @ ricker(T - delay - rng.uniform(0.7, 3.4, (80, 1)), 30)


def plain_loop(data, model, octave, voice, at, judge, criterion):
    """Equations 2 to 4, 10, 11 and 13 at sample `at`: (delay, gain, |data coefficient|)."""
    scale, step = 2 ** (octave + voice / 4), 2**octave

    def coefficients(trace, length):
        reach = int(length / DT / step) // 2
        t = (np.arange(len(trace)) - (at + step * np.arange(-reach, reach + 1)[:, None])) / scale
        return np.conj(np.exp(6.4j * t - t**2 / 2)) @ trace / (scale * np.sqrt(2 * np.pi))

    found = []
    for delay in range(-3, 4):
        d, x = (coefficients(trace, 0.636) for trace in (data, shifted(model, delay)))
        a = np.vdot(x, d) / np.vdot(x, x)
        d, x = (coefficients(trace, judge) for trace in (data, shifted(model, delay)))
        coherence = (np.vdot(a * x, d) / np.linalg.norm(d) / np.linalg.norm(a * x)).real
        found.append((coherence if criterion == "coherence" else -np.linalg.norm(d - a * x), delay, a))
    return *max(found)[1:], abs(d[len(d) // 2])


@pytest.mark.parametrize(
    "judge, criterion", [(0.636, "coherence"), (0.636, "error"), (0.3, "coherence"), (0.3, "error")]
)
def test_the_paper_s_settings_match_its_equations(judge, criterion):
    data, model = 0.5 * events(1) + events(0), 2 * events(0, 0.005)
    out = demultiple.cwtunary(data, model, wc=judge, criterion=criterion, outputs=OUTPUTS, **PAPER).outputs
    for octave, voice, at in [(1, 3, 400), (2, 0, 512), (2, 3, 304), (3, 1, 640), (4, 0, 560)]:
        delay, gain, size = plain_loop(data, model, octave, voice, at, judge, criterion)
        ours = {name: values[4 * (octave - 1) + voice, at] for name, values in out.items()}
        assert ours["delay"] == pytest.approx(delay * DT)
        assert ours["gain"] * np.exp(1j * np.radians(ours["phase"])) == pytest.approx(gain, rel=0.02)
        assert ours["scalogram"] == pytest.approx(2 * size, rel=0.03)


def applied(data, model, **changes):
    result = demultiple.cwtunary(data, model, outputs=OUTPUTS, **PAPER | {"octaves": (1, 6)} | changes)
    return result, {name: values[5:11, 300:700] for name, values in result.outputs.items()}


def test_a_known_gain_and_phase():
    data = 0.6 * (scipy.signal.hilbert(events(0)) * np.exp(1j * np.radians(50))).real
    result, out = applied(data, events(0))
    np.testing.assert_allclose(out["gain"], 0.6, rtol=1e-3)
    np.testing.assert_allclose(out["phase"], 50, atol=0.1)
    assert not out["delay"].any() and snr(data, result.multiples) > 35


def test_a_fractional_delay_becomes_a_phase_that_grows_with_frequency():
    result, out = applied(events(0, 0.4 * DT), events(0))
    centres = 6.4 / 2 ** (1 + np.arange(5, 11) / 4)
    np.testing.assert_allclose(out["phase"].mean(axis=1), np.degrees(-0.4 * centres), rtol=0.15)
    assert snr(events(0, 0.4 * DT), result.multiples) > 30


@pytest.mark.parametrize("search", ["local", "global"])
def test_a_delay_of_more_than_half_a_period_needs_the_search(search):
    data = events(0, 7 * DT)
    result, out = applied(data, events(0), lag=0.04, search=search)
    np.testing.assert_allclose(out["delay"], 7 * DT, rtol=1e-6)
    assert snr(data, result.multiples) > 35 > 10 > snr(data, applied(data, events(0), lag=0)[0].multiples)


def test_a_global_search_gives_each_band_one_delay():
    data = np.where(T < 2, events(0, 2 * DT), events(0, -2 * DT))
    assert not np.ptp(applied(data, events(0), search="global")[1]["delay"], axis=1).any()
    local = applied(data, events(0))[1]["delay"]
    np.testing.assert_allclose(local[:, [0, -1]], [[2 * DT, -2 * DT]] * 6, rtol=1e-6)


def test_steadying_calms_the_phase_in_noise():
    data = events(0) + 1.5 * np.random.default_rng(5).standard_normal(len(T))
    loose, steady = (np.abs(applied(data, events(0), lag=0, steady=s)[1]["phase"]).mean() for s in (0, 1))
    assert steady < 0.9 * loose


def test_joint_gains_solve_the_normal_equations():
    rng = np.random.default_rng(0)
    target, *templates = rng.standard_normal((4, 1, 9, 5, 2)).astype("f4").view("c8")[..., 0]
    weight = rng.uniform(0.1, 1, target.shape).astype("f4")
    matrix = np.reshape(templates, (3, -1)).T
    weighted = matrix.conj().T * weight.ravel()
    expected = np.linalg.solve(weighted @ matrix + 2 * np.eye(3), weighted @ target.ravel())
    found = unary.gains(target, templates, weight, unary.EVERYTHING, 0, 2)
    np.testing.assert_allclose(np.array(found)[:, 0, 3, 2], expected, atol=1e-5)
