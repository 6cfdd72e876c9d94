"""The steps of 3-D SRME, each against a closed form, a plain loop or a dot test."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy

from adjoints import dot_test
from demultiple.marine.band import Band
from demultiple.marine.conditioning import Conditioning
from demultiple.prediction.srme.areal import bounces, floor_map, guns, layout, tiling
from demultiple.prediction.srme.areal.apertures import Apertures, Rule
from demultiple.prediction.srme.areal.interpolation import coverage, legs, moveout, volumes
from support import ricker, snr

SPEED, DT, FREQUENCY, CELL = 1500.0, 0.008, 12.0, 30.0
TIMES = DT * np.arange(110)
DOWN_DIP, SINE = np.exp(1.2j), 0.35  # a plane that dips by 20 degrees, mostly across the sail lines


def normal_time(places):
    return 2 * (330 + SINE * (places * DOWN_DIP.conjugate()).real) / SPEED


def plane_times(midpoints, offsets):
    """Levin's (1971) times for a dipping plane."""
    squared = np.abs(offsets) ** 2 - (SINE * (offsets * DOWN_DIP.conjugate()).real) ** 2
    return np.sqrt(normal_time(midpoints) ** 2 + squared / SPEED**2)


def plane_map():
    places = (np.arange(-700, 701, 50) + 1j * np.arange(-500, 501, 50)[:, None]).ravel()
    return floor_map.fit(places, normal_time(places), np.ones(len(places)), 60.0, 100.0, 1 / FREQUENCY)


@pytest.fixture(scope="module")
def plane_legs():
    """Legs from traces that were all recorded along x, and at no offset under 120 m."""
    places = (np.arange(-450, 451, 20) + 1j * np.arange(-300, 301, 25)[:, None]).ravel()
    midpoints, offsets = (a.ravel() for a in np.broadcast_arrays(places[:, None], np.arange(120, 521, 80) + 0j))
    traces = np.float32(ricker(TIMES - plane_times(midpoints, offsets)[:, None], FREQUENCY) / np.sqrt(TIMES + 1e-9))
    law, floor = moveout.Moveout(SPEED, 0.0, 1 / FREQUENCY, DT), plane_map()
    fitted = volumes.fit(traces, midpoints, offsets, floor.at(midpoints), law, CELL)
    covered = coverage.of(midpoints, np.abs(offsets), floor, -750 - 600j, 750 + 600j, CELL)
    return legs.of(fitted, law, covered, len(TIMES), reach=900.0, across=900.0)


@pytest.mark.parametrize(
    ("midpoint", "offset"),
    [(20 + 10j, 450 * DOWN_DIP), (-60 + 30j, 400j * DOWN_DIP), (100 - 40j, 10j), (430j, 200 + 0j)],
    ids=["down the dip", "along the strike", "in the near gap", "beside the survey"],
)
def test_a_leg_has_the_time_of_a_dipping_plane_at_an_azimuth_that_was_not_sailed(plane_legs, midpoint, offset):
    ends = np.array([midpoint - offset / 2]), np.array([midpoint + offset / 2])
    leg = plane_legs.between(*ends, np.ones(len(TIMES), np.float32), len(TIMES))[0, 0]
    assert snr(ricker(TIMES - plane_times(midpoint, offset), FREQUENCY), leg) > 12
    back = plane_legs.between(*ends[::-1], np.ones(len(TIMES), np.float32), len(TIMES))[0, 0]
    assert snr(leg, back) > 80


def test_normal_moveout_alone_would_miss_that_time():
    """Without this, the test above could not fail for want of dip moveout."""
    wanted, recorded = (ricker(TIMES - plane_times(20 + 10j, 450 * way), FREQUENCY) for way in (DOWN_DIP, 1))
    assert snr(wanted, recorded) < 5


def test_the_volumes_operator_passes_the_dot_test():
    rng = np.random.default_rng(0)
    nodes, offsets = rng.uniform(2, 7, 40) + 1j * rng.uniform(2, 5, 40), rng.normal(0, 90, (40, 2)) @ [1, 1j]
    empty = volumes.Volumes(np.zeros((int(np.abs(offsets).max() / 100) + 2, 8, 10, 3)), 0j, CELL, 100.0, 0.1, 0.01, 64)
    problem = volumes.Problem(empty, nodes, offsets, 1.0)
    turns = problem.turns(empty.frequencies)
    dot_test(lambda x: problem.forward(x, turns), lambda y: problem.adjoint(y, turns), empty.spectra.shape, "c8")


def test_the_scan_finds_the_law_of_the_beds():
    offsets, knee = np.tile(np.arange(100, 1000, 60.0), 4), 0.2 + 1 / 25
    traces = sum(
        ricker(
            0.004 * np.arange(300) - np.sqrt(t0**2 + (offsets / SPEED) ** 2 * (0.5 + 0.5 * (knee / t0) ** 2))[:, None]
        )
        for t0 in (0.55, 0.8)
    )
    midpoints, law = np.repeat(200.0 * np.arange(4), 15) + 0j, moveout.Moveout(SPEED, 0.0, 1 / 25, 0.004)
    assert moveout.scanned(law, np.float32(traces), midpoints, offsets, np.full(60, 0.2), 50).deep == pytest.approx(0.5)


def test_the_sum_by_patches_is_the_plain_sum_over_the_aperture(monkeypatch):
    monkeypatch.setattr(bounces, "_LEAST_WEIGHT", 1e-12)
    sampling = bounces.Sampling(40, 0.02, 25.0, 0.0, 0, 0.0)

    def between(ends, others, gain, size):
        """Any function will do that is the same both ways."""
        arrivals = 0.15 + np.abs(ends[:, None] - others) / 3000 + 4e-5 * (ends[:, None] + others).imag
        return np.float32(
            np.pad(ricker(0.02 * np.arange(40) - arrivals[..., None], 6) * gain, [(0, 0), (0, 0), (0, size - 40)])
        )

    sources, receivers = np.array([10 + 20j, 330 - 45j]), np.array([-200 + 50j, 500 + 100j])
    apertures = Apertures(np.array([-200 + 20j, 330 - 45j]), np.array([10 + 50j, 500 + 100j]), np.array([160.0, 200.0]))
    grid, stand_in = (
        bounces.BounceGrid(sources, apertures, 50.0, sampling),
        SimpleNamespace(between=between, reach=99, cell=50),
    )
    found = grid.recorded(
        grid.bounced(grid.radiated(stand_in), stand_in, lambda share: None), np.arange(2), receivers, 500, 1500
    )

    nodes, times = 50 * (np.arange(-12, 18) + 1j * np.arange(-8, 10)[:, None]).ravel(), 0.02 * np.arange(sampling.size)
    gain = np.exp(-sampling.damping * times[:40]) / np.maximum(times[:40], 0.04)
    for shot, (source, receiver) in enumerate(zip(sources, receivers, strict=True)):
        first, second = (
            np.fft.rfft(between(np.array([end]), nodes, gain, sampling.size)[0]) for end in (source, receiver)
        )
        spectrum = apertures.weights(np.array([shot]), nodes)[0] @ (first * second) * 50**2
        wanted = np.fft.irfft(2j * np.pi * np.fft.rfftfreq(sampling.size, 0.02) * spectrum, sampling.size)
        assert snr(wanted * np.exp(sampling.damping * times) * np.sqrt(times), found[shot]) > 45


def test_the_map_ignores_a_subline_on_the_wrong_event_and_gives_vertical_depths():
    places = np.arange(-500, 501, 25) + 1j * np.arange(-300, 301, 25)[:, None]
    times = normal_time(places)
    times[9] += 0.3
    floor = floor_map.fit(places.ravel(), times.ravel(), np.ones(places.size), 50.0, 300.0, 0.05)
    assert np.abs(floor.at(places) - normal_time(places)).max() < 0.004
    assert floor.at(np.array([500j])) == pytest.approx(normal_time(500j), abs=0.005)
    frame = layout.Frame(4e5 + 6e6j, np.exp(0.7j))
    depths = floor.depths(frame, SPEED)
    nodes = frame.local(depths.x.coordinates + 1j * depths.y.coordinates[:, None])
    assert np.nanmax(np.abs(depths.values - normal_time(nodes) * SPEED / 2 / np.sqrt(1 - SINE**2))) < 5
    assert (
        np.isnan(depths.values[np.abs(nodes.imag) > 550]).all()
        and np.isfinite(depths.values[np.abs(nodes) < 300]).all()
    )


def test_an_aperture_reaches_further_up_the_dip_than_down_it():
    ends = np.zeros(2, int), np.zeros(2, complex), np.array([-100, -300 + 0j]), plane_map()
    weights = (
        Rule(SPEED, 100.0, CELL, None).apertures(*ends).weights(np.zeros(1, int), -150 + 580 * np.array([-1j, 1j]))
    )
    assert weights[0, 0] > 0.5 and weights[0, 1] == 0
    typed = Rule(SPEED, 100.0, CELL, 200.0).apertures(*ends)
    assert typed.corners == (-500 - 200j, 200 + 200j)


def test_two_guns_are_given_one_wavelet():
    conditioning = Conditioning(Band(3, 20, 30, 40), 256, 0.004, 1.0, 0.0)

    def fired(late, bubble, strength):
        spikes = np.zeros(256)
        spikes[[40 + late, 40 + late + bubble]] = strength, 0.3 * strength
        return scipy.signal.sosfilt(scipy.signal.butter(3, [8, 35], "bandpass", fs=250, output="sos"), spikes)

    def sound(trace):
        trace = conditioning.forward(trace)
        return guns.Sound(np.abs(np.fft.rfft(trace, 2 * len(trace))) ** 2, trace)

    one, other = fired(0, 22, 1.0), fired(3, 30, 0.7)
    alike = guns.alike(conditioning, sound(other), sound(one))
    assert snr(conditioning.forward(one), conditioning.forward(other)) < 1
    assert snr(conditioning.forward(one), alike.forward(other)) > 20 and alike.advance == pytest.approx(
        0.012, abs=0.001
    )
    assert snr(conditioning.backward(conditioning.forward(other)), alike.backward(alike.forward(other))) > 25


@pytest.mark.parametrize("bubble", [0.0, 0.4])
def test_far_taps_undo_a_bubble_but_take_no_primary(bubble):
    """One primary follows the first multiple on every trace, where a free filter would reach it."""
    rng, times = np.random.default_rng(0), np.arange(200) * 0.01
    starts = rng.uniform(0.2, 0.25, (30, 1))
    products = sum(size * ricker(times - starts - t, 12) for t, size in ((0, 1), (0.62, -0.8), (0.98, 0.7), (1.3, 0.6)))
    multiples = -0.5 * (products + bubble * np.roll(products, 24, axis=1))
    data = multiples + 0.2 * ricker(times - starts - 0.33, 12) + rng.normal(0, 0.05, products.shape)
    lags, usable = np.arange(-8, 42), np.float32(np.broadcast_to((times > 0.1) & (times < 1.9), data.shape))
    taps = guns.Filters(lags, np.zeros(len(lags)), 8.0, 0.0).fit(np.float32(data), np.float32(products), usable)
    assert snr(multiples, guns.filtered(np.float32(products), taps)) > 20


@pytest.mark.parametrize("count", [1, 2, 3])
def test_guns_are_told_apart_though_the_cable_drifts(count):
    shots, rng = np.arange(120), np.random.default_rng(0)
    across = 25 * (shots % count) + 30 * np.sin(shots / 40) + rng.normal(0, 1, len(shots))
    assert np.array_equal(layout.guns_of(across), shots % count)


@pytest.mark.parametrize("most", [None, 100])
def test_tiles_share_out_the_shots_and_do_not_grow_with_the_survey(most):
    def tiles(side):
        sources = (50 * np.arange(12 * side) + 200j * np.arange(3 * side)[:, None]).ravel()
        apertures = Apertures(sources - 400 - 100j, sources + 100j, np.full(len(sources), 200.0))
        sizes = tiling.Sizes(
            np.full(len(sources), 20), 200, 400.0, CELL, bounces.Sampling(100, 0.01, 40.0, 0.0, 0, 0.3)
        )
        found = tiling.tiles(sources, apertures, sizes, most)
        assert np.array_equal(np.sort(np.concatenate([own for own, _ in found])), np.arange(len(sources)))
        assert all(set(own) < set(read) for own, read in found)
        return max(len(read) for _, read in found)

    assert tiles(24) < 1.2 * tiles(12)
