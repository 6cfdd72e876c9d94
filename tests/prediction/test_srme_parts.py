"""The steps of SRME, each against a plain loop or a closed form."""

import numpy as np
import pytest
import scipy

from demultiple.prediction.srme import adaptation, ends, interpolation, iteration, leftovers
from demultiple.prediction.srme.convolution import Surface
from demultiple.prediction.srme.domain import Band, Domain
from demultiple.prediction.srme.regular import Grid
from demultiple.prediction.srme.water import Water
from support import DT, ricker, snr

WATER = Water(1500.0, 0.0, 0.04, np.zeros(1), np.array([0.4]))
TIMES = DT * np.arange(300)


def fields(*shape):
    noise = np.random.default_rng(0).standard_normal((2, *shape, 2), np.float32)
    return noise.view(np.complex64)[..., 0]


@pytest.mark.parametrize("count, shots", [(17, 61), (23, 7)])
def test_the_banded_product_is_the_plain_sum_over_bounces(count, shots, monkeypatch):
    monkeypatch.setattr(Surface, "_obliquity", lambda self, frequency, size: np.ones((len(frequency), size), "c8"))
    grid, ahead = Grid(10.0, count, slice(0, count - 5), DT, 4, 4, 3), 6
    left, right = fields(grid.bins, shots, count)
    found = Surface(10.0 * np.arange(shots), grid, WATER, 10.0 * ahead).convolve(left, right)

    def between(field, a, b):
        """By reciprocity, with the line's last shots repeated beyond its ends."""
        return field[:, np.clip(max(a, b), 0, shots - 1), abs(a - b)] * grid.fade[abs(a - b)]

    plain = np.zeros_like(found)
    for s, j in np.ndindex(shots, count):
        for k in range(s - count + 1, min(s + ahead, s - j + count - 1) + 1):
            taper = np.cos(np.pi / 2 * max(0, k - s) / (ahead + 1)) ** 2
            plain[:, s, j] += taper * between(left, s, k) * between(right, k, s - j)
    assert snr(plain.view("f4"), found.view("f4")) > 100


def test_a_line_of_equal_shots_is_a_flat_earth():
    offsets = 12.5 * np.arange(50)
    grid = Grid(12.5, 50, slice(0, 40), DT, 300, 600, 150)
    shot = grid.spectra(np.float32(ricker(TIMES - np.hypot(0.3, offsets[:, None] / 1500), 20)))[:, None].copy()
    line = np.repeat(shot, 30, axis=1)
    surfaces = Surface(np.zeros(1), grid, WATER, 600), Surface(25.0 * np.arange(30), grid, WATER, 600)
    for surface in surfaces:
        surface.directivity = 30.0
    alone, among = (grid.traces(s.convolve(f, f)[:, -1])[:, :200] for s, f in zip(surfaces, (shot, line), strict=True))
    assert snr(alone[8:30], among[8:30]) > 25
    assert np.abs(alone[20]).argmax() * DT == pytest.approx(np.hypot(0.6, offsets[20] / 1500), abs=0.012)


def test_the_first_shots_tell_how_the_sea_floor_dips_before_the_line():
    """A plane floor meets the surface at x = 0, so each bounce turns the source about that point by twice the dip."""
    dip, positions = np.radians(5), 2500 + 25.0 * np.arange(30)
    grid = Grid(12.5, 60, slice(0, 50), DT, 300, 600, 150)

    def arrival(order):
        return np.abs(positions[:, None] * np.exp(2j * order * dip) - (positions[:, None] - grid.offsets)) / 1500

    data = grid.spectra(np.float32(sum(ricker(TIMES - arrival(n)[..., None], 20) * (-0.5) ** n for n in (1, 2)))).copy()
    # Far along the line the floor rises again, so that no steady dip can be carried on.
    water = Water(1500.0, 0.0, 0.04, np.r_[positions, 9000], np.r_[arrival(1)[:, 0], 0.1])
    surface = Surface(positions, grid, water, 300, ends.steady_dips(water))
    posed = iteration.Problem(data, positions, range(30), grid, surface, water, Band(4, 25, 40, 60))

    def lateness(problem):
        first = grid.traces(problem.surface.convolve(data, data)[:, 0, 45])[:220]
        return np.abs(scipy.signal.hilbert(first)).argmax() * DT - arrival(2)[0, 45]

    assert abs(lateness(ends.with_best_start(posed, 300))) < 0.005 < 0.015 < lateness(posed)


def test_interpolation_follows_a_smooth_signal_across_uneven_places():
    known = np.delete(np.arange(40.0) + np.random.default_rng(1).normal(0, 0.05, 40), 20)
    wanted = np.linspace(3, 36, 100)
    assert snr(np.sin(0.7 * wanted), interpolation.along_line(known, wanted).apply(np.sin(0.7 * known))) > 30


def test_aliased_channels_are_interpolated_along_the_sea_floor():
    known, wanted = 300 + 50.0 * np.arange(12), 425 + 50.0 * np.arange(6)
    recorded, true = (np.float32(ricker(TIMES - np.hypot(0.4, h[:, None] / 1500))) for h in (known, wanted))
    assert snr(true, interpolation.along_cable(recorded, known, wanted, 50, WATER, 0, DT)) > 25


def test_spiking_removes_a_bubble_and_is_undone():
    rng = np.random.default_rng(2)
    events = rng.uniform(0.1, 0.8, (60, 3, 1)), rng.normal(size=(60, 3, 1))
    clean, bubble = (np.sum(events[1] * ricker(TIMES - events[0] - lag), axis=1) for lag in (0, 0.12))
    records = np.float32(clean + 0.3 * bubble)
    domain = Domain(Band(3, 27, 50, 70), 300, DT, 1, 0).spiked_for(records)
    spiked = domain.forward(np.float32(ricker(TIMES - 0.3) + 0.3 * ricker(TIMES - 0.42)))
    assert np.abs(spiked[round(0.4 / domain.dt) :]).max() < 0.08 * np.abs(spiked).max()
    assert snr(records, domain.backward(domain.forward(records))) > 30


def crossing_events():
    """(primaries, multiples), each (shot, channel, time)."""
    x = np.arange(48)[:, None]
    primaries = sum(ricker(TIMES - at + 0 * x) for at in (0.31, 0.66, 0.93))
    multiples = sum(ricker(TIMES - at - 0.003 * x) for at in np.arange(0.25, 1.0, 0.11))
    noise = np.random.default_rng(3).normal(0, 0.01, (12, *multiples.shape))
    return np.float32(primaries + noise), np.float32(multiples + 0 * noise)


@pytest.mark.parametrize("scale, delay, least", [(1, 0, 35), (0.8, 1, 22)])
def test_adaptation_corrects_a_flawed_prediction_and_leaves_a_right_one(scale, delay, least):
    primaries, multiples = crossing_events()
    predicted = np.float32(scale * np.roll(multiples, delay, -1) + scale * multiples) / 2
    adaptation.adapt(primaries + multiples, predicted, np.ones(multiples.shape[:2], bool), 10)
    assert snr(multiples, predicted) > least


def test_a_prediction_that_does_not_fit_a_shot_is_withheld_there_alone():
    primaries, multiples = crossing_events()
    predicted = multiples.copy()
    predicted[0] *= -1
    adaptation.withhold(primaries + multiples, predicted, np.ones(multiples.shape[:2], bool), 10)
    assert not predicted[0].any() and np.array_equal(predicted[1:], multiples[1:])


def test_leftovers_are_multiples_and_not_primaries():
    primaries, multiples = crossing_events()
    errors = np.float32(0.15 * np.roll(multiples, 3, -1))
    predicted, usable = multiples - errors, np.ones(multiples.shape[:2], bool)
    leftovers.add_leftovers(primaries + multiples, predicted, usable, 10, 100)
    assert snr(multiples, predicted) > snr(multiples, multiples - errors) + 3
    assert np.vdot(predicted - multiples + errors, primaries) < 0.02 * np.vdot(primaries, primaries)


def test_a_faint_primary_with_the_multiples_dip_stays_if_nothing_was_left_of_them():
    def events(*times):
        shot = sum(ricker(TIMES - t - 0.002 * np.arange(48)[:, None], 25) for t in times)
        return np.tile(np.float32(shot), (3, 1, 1))

    primaries, multiples = 0.15 * events(0.28, 0.5, 0.69, 0.88), events(0.2, 0.41, 0.6, 0.8, 0.97)
    predicted = multiples.copy()
    leftovers.add_leftovers(primaries + multiples, predicted, np.ones((3, 48), bool), 10, 100)
    assert snr(primaries, primaries + multiples - predicted) > 30
