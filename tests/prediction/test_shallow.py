"""The waveguide, its Green's function, and how sfsrme uses them and deconvolution."""

import functools
from dataclasses import replace

import numpy as np
import pytest
import scipy.special

import demultiple
from demultiple.prediction import blending, shallow
from demultiple.prediction.deconvolution.green import Green
from demultiple.prediction.deconvolution.waveguide import FirstArrivals, PlaneWaves, Waveguide, round_trip, times
from demultiple.runtime import blas
from ringing import DT, gain, shot

TIMING = DT, 1 / 32, 70.0, 0.03, 1500.0  # the interval, dominant period, top frequency, delay and water's speed
OFFSETS = 200 + 12.5 * np.arange(40)


@pytest.fixture(autouse=True)
def one_thread():
    """As in the programs. On these small matrices, the threads of BLAS only get in each other's way."""
    with blas.one_thread():
        yield


@functools.cache
def guided(depth=28.0):
    """The data and primaries of a point source 5 m deep and a cable 6 m deep, over a fluid sea bed and two beds."""
    size, damping = 512, 2.5
    omega = 2 * np.pi * np.fft.rfftfreq(size, DT) - 1j * damping
    k = 0.001 * (0.5 + np.arange(450))[:, None]
    water, bed = (-1j * np.sqrt(k**2 - (omega / speed) ** 2) for speed in (1500, 1850))
    floor, below = (1.8 * water - bed) / (1.8 * water + bed), 0.08 * np.exp(-500j * bed) - 0.1 * np.exp(-1100j * bed)
    earth = (floor + below) / (1 + floor * below) * np.exp(-2j * water * depth)
    ghosts = 4j * np.sin(5 * water) * np.sin(6 * water) / water
    hankel = (scipy.special.j0(k * OFFSETS) * k * 0.001).T
    direct, ghost = (np.exp(-1j * omega * r / 1500) / r for r in (np.hypot(OFFSETS, z)[:, None] for z in (1, 11)))
    ratio = omega / (2 * np.pi * 26)
    pulse = ratio * np.exp(-(ratio**2) - 0.035j * omega) * (1 + 0.25 * np.exp(-0.1j * omega))
    spectra = [(hankel @ (ghosts * response) + direct - ghost) * pulse for response in (earth / (1 + earth), earth)]
    traces = np.fft.irfft(spectra, size)[..., :300] * np.exp(damping * DT * np.arange(300))
    return (traces / np.abs(traces).max()).astype("f4")


@functools.cache
def fitted():
    arrivals = FirstArrivals(OFFSETS, *TIMING, deepest=40)
    return arrivals, arrivals.fit(guided()[0], [40])


def test_plane_waves_add_up_to_a_point_source():
    """This is Sommerfeld's integral, for a source 60 m away from the line of the receivers."""
    waves, offsets = PlaneWaves(200, DT, 60, 400, 1500), np.array([0.0, 130, 400])
    found = times(waves.kernel(offsets), round_trip(waves, 30) / (1j * waves.vertical))
    distance = np.hypot(offsets, 60)[:, None]
    band = slice(10, 55)
    np.testing.assert_allclose(
        found[:, band], (np.exp(-1j * waves.omega * distance / 1500) / distance)[:, band], rtol=0.05
    )


def test_the_sea_bed_reflects_as_its_impedance_says_and_wholly_past_the_critical_angle():
    waves = PlaneWaves(4000, 0.01, 30, 100, 1500)
    reflection = Waveguide(50, velocity=2000, shear=1, density=2).reflection(waves)[:, 1000]
    sines = waves.k[:, 0] * 1500 / waves.omega[1000].real
    assert reflection[0] == pytest.approx((4000 - 1500) / (4000 + 1500), abs=1e-3)
    np.testing.assert_allclose(np.abs(reflection[(sines > 0.8) & (sines < 0.95)]), 1, atol=0.02)


def test_the_first_arrivals_give_the_depth_and_the_sea_bed_from_a_wrong_guess():
    guide = fitted()[1]
    assert guide.depth == pytest.approx(28, abs=0.5)
    assert guide.velocity == pytest.approx(1850, abs=20)
    assert guide.misfit < -20


def test_each_shot_gets_its_own_depth_and_strength():
    arrivals, guide = fitted()
    depths, strengths, explained = arrivals.along_line(guide, [2 * guided(32.0)[0], 0 * guided()[0]])
    shallower = arrivals.along_line(guide, [2 * guided()[0]])[1]
    assert shallower[0] == pytest.approx(2, rel=0.05) and strengths[1] == 0
    assert depths[0] == pytest.approx(32, abs=0.6)
    assert explained[0] > 0.9 and explained[1] == 0


def test_the_greens_function_follows_the_depth_that_it_is_given():
    (data, primaries), guide = guided(), fitted()[1]
    operator = Green(replace(guide, depth=0), OFFSETS, 300, *TIMING)
    level, tilted, wrong = (
        gain(data, primaries, operator.multiples(data, OFFSETS, OFFSETS, depth_at), 0)
        for depth_at in (lambda x: 28 + 0 * x, lambda x: 27.8 + 0.4 * x / 700, lambda x: 33 + 0 * x)
    )
    assert min(level, tilted) > 17 and wrong < 8


def test_a_blend_takes_each_model_where_it_is_right():
    multiples, primaries = np.random.default_rng(0).standard_normal((2, 20, 600)).astype("f4")
    early = np.arange(600) < 300
    blended = blending.blend(multiples + 0.3 * primaries, multiples * early, multiples * ~early, 4, 0.5)
    away = np.abs(np.arange(600) - 300) > 60
    np.testing.assert_allclose(blended[:, away], multiples[:, away], atol=1e-3)


def test_srme_removes_guided_waves_by_the_greens_function_and_says_so():
    data, primaries = guided()
    found = demultiple.srme(data, dt=DT, near=200, dgroup=12.5)
    assert gain(data, primaries, found.multiples, 0) > 17
    assert found.findings.water_layer == (shallow.GREEN,) and shallow.GREEN in " ".join(found.notes)
    assert found.findings.depths == pytest.approx((28, 28), abs=1)
    assert not found.warnings


@pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")
def test_srme_deconvolves_where_the_sea_floor_was_not_recorded_unless_told_not_to():
    data, primaries, _ = shot(0.09, near=300, samples=400)
    mask = np.arange(400) > np.zeros((48, 1)) + 0.45 / DT + np.arange(48)[:, None] * 2.5
    keys = {"dt": DT, "near": 300, "dgroup": 12.5, "spreading": 0, "tsource": 0.03}
    found, plain = (demultiple.srme(data * mask, **keys, shallow=wanted) for wanted in (None, False))
    assert found.findings.water_layer == (shallow.DECONVOLUTION,) and not plain.findings.water_layer
    assert gain(data, primaries, found.multiples, 1.1) > gain(data, primaries, plain.multiples, 1.1) + 3
