"""The steps of SRME, each against a plain loop or a closed form."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from adjoints import dot_test
from demultiple.marine.band import Band
from demultiple.marine.water import Water
from demultiple.prediction.srme import alignment, dips, iteration
from demultiple.prediction.srme.grid import Grid
from demultiple.prediction.srme.operators.flat_earth import FlatEarth
from demultiple.prediction.srme.operators.line import Line
from demultiple.prediction.srme.operators.obliquity import by_directivity, obliquity
from demultiple.prediction.srme.problem import Problem
from support import DT, ricker, snr

WATER = Water(1500.0, 0.0, 0.04, np.zeros(1), np.array([0.4]))
BAND = Band(4, 25, 40, 60)
TIMES = DT * np.arange(300)
GRID = Grid(12.5, 60, slice(0, 50), DT, 300, 600, 150)


def wavefield(*events):
    """From the times (shot, offset) and strengths of events."""
    return GRID.spectra(np.float32(sum(size * ricker(TIMES - at[..., None], 20) for at, size in events))).copy()


@pytest.mark.parametrize("count, shots", [(17, 61), (23, 7)])
def test_the_banded_product_is_the_plain_sum_over_bounces(count, shots):
    grid, ahead, directivity = Grid(10.0, count, slice(0, count - 5), DT, 4, 8, 3), 6, 20.0
    left, right = np.random.default_rng(0).standard_normal((2, 3, shots, count, 2), np.float32).view("c8")[..., 0]
    found = Line(10.0 * np.arange(shots), grid, WATER, 10.0 * ahead).convolve(left, right, directivity)
    size = scipy.fft.next_fast_len(ahead + count + 80)
    bounce = np.fft.ifft(obliquity(grid.frequencies[:, None], size, 10.0, 1500, directivity))

    def between(field, a, b):
        """By reciprocity, with the line's last shots repeated beyond its ends."""
        return field[:, np.clip(max(a, b), 0, shots - 1), abs(a - b)] * grid.fade[abs(a - b)]

    plain = np.zeros_like(found)
    for s in range(shots):
        places = range(s - count + 1, s + ahead + 1)
        arriving = {k: np.cos(np.pi / 2 * max(0, k - s) / (ahead + 1)) ** 2 * between(left, s, k) for k in places}
        for k in places:
            leaving = sum(bounce[:, m - k] * arriving[m] for m in places)
            for j in range(min(count, s - k + count)):
                plain[:, s, j] += leaving * between(right, k, s - j)
    assert snr(plain.view("f4"), found.view("f4")) > 100


def test_the_obliquity_is_the_secant_of_the_angle_under_a_gaussian():
    frequency, wavenumber = 30.0, 2 * np.pi * np.fft.fftfreq(64, 10.0)[:9]
    secant = 1 / np.sqrt(1 - (wavenumber * 1500 / (2 * np.pi * frequency)) ** 2)
    found = obliquity(np.array([frequency]), 64, 10.0, 1500, 25.0)[:9]
    assert found == pytest.approx(secant * np.exp(-25 * wavenumber**2), rel=0.03)


def test_the_obliquity_is_its_formula_for_evanescent_waves_too():
    frequency, squared = np.linspace(0, 90, 13)[:, None], (2 * np.pi * np.fft.fftfreq(45, 6.0)) ** 2
    k = (2 * np.pi * frequency * (1 - 0.005j) - 2j) / 1500
    plain = 1j * k / np.sqrt(squared - k**2) * np.exp(9 * np.minimum(squared, k.real**2))
    assert obliquity(frequency, 45, 6.0, 1500, -9.0) == pytest.approx(plain, rel=1e-4)


def test_the_derivative_by_directivity_matches_a_finite_difference_and_is_its_own_adjoint():
    shot = wavefield((np.hypot(0.3, GRID.offsets[None] / 1500), 1))
    less, product, more = (FlatEarth(GRID, WATER).convolve(shot, shot, b) for b in (9.0, 10.0, 11.0))
    true, found = (GRID.traces(a)[0, 8:40] for a in ((more - less) / 2, by_directivity(product, GRID, 1500)))
    assert snr(true, found) > 20
    derivative = lambda field: by_directivity(field, GRID, 1500)  # noqa: E731
    dot_test(derivative, derivative, (150, 2, 60), "c8")


@pytest.mark.parametrize("dip", [0, 6e-5])
def test_a_line_of_equal_shots_is_a_flat_earth_with_their_dip(dip):
    positions, water = 25.0 * np.arange(-40, 20), replace(WATER, dips=(dip, dip))
    line = wavefield((np.hypot(0.3, GRID.offsets / 1500) + dip * (positions[:, None] - GRID.offsets / 2), 1))
    alone = FlatEarth(GRID, water).convolve(line, line, 30.0, np.array([40]))
    among = Line(positions, GRID, water, 600).convolve(line, line, 30.0, np.array([40]))
    alone, among = (GRID.traces(product[:, 0])[:, :200] for product in (alone, among))
    assert snr(alone[8:30], among[8:30]) > 25
    expected = np.hypot(0.6, GRID.offsets[20] / 1500) - dip * GRID.offsets[20]
    assert np.abs(alone[20]).argmax() * DT == pytest.approx(expected, abs=0.012)


def test_the_first_shots_tell_how_the_sea_floor_dips_before_the_line():
    """A plane floor meets the surface at x = 0, so each bounce turns the source about that point by twice the dip."""
    dip, positions = np.radians(5), 2500 + 25.0 * np.arange(30)

    def arrival(order):
        return np.abs(positions[:, None] * np.exp(2j * order * dip) - (positions[:, None] - GRID.offsets)) / 1500

    data, water = wavefield((arrival(1), -0.5), (arrival(2), 0.25)), Water(1500, 0, 0.04, positions, arrival(1)[:, 0])
    posed = Problem(data, positions, range(30), GRID, Line(positions, GRID, water, 300), water, BAND)

    def lateness(problem):
        first = GRID.traces(problem.operator.convolve(data, data, 0.0)[:, 0, 45])[:220]
        return np.abs(scipy.signal.hilbert(first)).argmax() * DT - arrival(2)[0, 45]

    assert abs(lateness(dips.before_line(posed, 300))) < 0.005 < 0.015 < lateness(posed)


def lone(data):
    water = replace(WATER, floor=np.array([0.3]))
    return Problem(data, np.zeros(1), range(1), GRID, FlatEarth(GRID, water), water, BAND)


def test_the_delay_and_the_dip_of_a_lone_shot_are_found_from_its_multiple():
    delay, dip = 0.03, 5e-5
    # The bounces lie a half, and a quarter and three quarters, of the way to the receiver.
    times = [delay + np.hypot(0.3 * n - n * dip * GRID.offsets / 2, GRID.offsets / 1500)[None] for n in (1, 2)]
    problem = lone(wavefield((times[0], 0.5), (times[1], -0.25)))
    found = dips.of_gather(problem, 0, 0.06)
    assert found.water.dips[0] == pytest.approx(dip, abs=1.7e-5)  # the step of the scan
    assert alignment.Correlation(found, np.arange(1)).best_lead(0, 0.06) == pytest.approx(delay, abs=0.006)


def test_delays_by_offset_follow_a_bend_and_are_none_where_the_timing_is_right():
    bend, events = 0.02 * np.sin(GRID.offsets[:50] / 200), np.array([0.63, 0.8, 0.91, 1.05])[:, None, None, None]
    predicted, data = (np.float32(ricker(TIMES - events - late[:, None], 25).sum(axis=0)) for late in (0 * bend, bend))
    problem = lone(None)
    assert alignment.delays_by_offset(problem, data, predicted)[5:45] == pytest.approx(bend[5:45], abs=0.003)
    assert alignment.delays_by_offset(problem, predicted, predicted) is None


@pytest.mark.parametrize("gain", [-0.4, 0.4])
def test_the_spreading_step_undoes_a_gain(gain):
    """The data hold the multiples of a sea floor and a bed, as the operator itself makes them."""
    primaries = wavefield(
        (np.hypot(0.2, GRID.offsets[None] / 1500), 1), (np.hypot(0.55, GRID.offsets[None] / 1900), 0.7)
    )
    problem, data = lone(primaries), primaries
    problem = replace(problem, water=replace(problem.water, floor=np.array([0.2])))
    for _ in range(6):
        multiples = GRID.traces(problem.operator.convolve(primaries, data, 0.0))[..., :300]
        data = primaries - GRID.spectra(np.float32(0.012) * multiples * problem.may_hold_multiples(slice(None)))
    log_time = np.log(TIMES + 0.01, dtype="f4")
    problem = replace(problem, data=GRID.spectra(GRID.traces(data)[..., :300] * np.exp(gain * log_time)).copy())
    step, error = iteration.spreading_step(problem, iteration.solve(problem, 6, 0.0), log_time)
    assert step == pytest.approx(-gain, abs=0.15) and error < 0.15
