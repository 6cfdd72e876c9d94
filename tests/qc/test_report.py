import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import demultiple
import towed
from demultiple import Axis
from demultiple.qc.report import areal, collector, document, midpoints, views
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities
from support import DT, ricker, shifted, snr
from towed import EVENTS, OFFSETS, TIME, collect

DATA, TRUTH = towed.line()
GOOD = TRUTH + np.float32(0.1) * (DATA - TRUTH)
T = TIME.coordinates
SPOILERS = {
    "weakened": lambda k: 0.8 * GOOD[k],
    "one event gone": lambda k: GOOD[k] * (np.abs(T - np.hypot(0.74, OFFSETS[:, None] / 2000)) > 0.03),
    "halved at depth": lambda k: GOOD[k] * np.where(T > 0.65, 0.5, 1),
    "too much taken": lambda k: DATA[k] - 1.6 * (DATA[k] - TRUTH[k]),
    "greedy filters": lambda k: (
        demultiple.wiener(DATA[k], DATA[k] - TRUTH[k], dt=DT, wx=1, wt=0.1, lag=0.03, damp=0, passes=1).primaries
    ),
}


def no_geometry(shot):
    return Spread()


@pytest.fixture(scope="module")
def report():
    return collect(DATA, GOOD, tpow=0)


@pytest.mark.parametrize("spoil", SPOILERS)
@pytest.mark.parametrize("shots", [(0, 9, 17, 30, 39), (21, 22, 23, 24, 25)])
def test_five_spoilt_shots_are_marked_and_shown(spoil, shots):
    result = GOOD.copy()
    result[list(shots)] = [SPOILERS[spoil](k) for k in shots]
    found = collect(DATA, result, no_geometry)
    assert sorted(found.line.doubtful) == list(shots)
    assert {panel.gather for panel in found.panels["Gathers"]} >= set(shots)
    assert all(str(k + 1) in towed.about(found).verdict.warnings[0] for k in shots)


def test_sound_results_are_not_marked(report):
    assert not report.line.doubtful
    patchy = GOOD.copy()
    patchy[[3, 20]] = DATA[[3, 20]]  # multiples left in are no damage
    assert not any(collect(DATA, result, no_geometry).line.doubtful for result in (TRUTH, DATA, patchy))


def test_a_multiple_close_behind_the_sea_floor_is_no_damage():
    floor = np.broadcast_to(ricker(T - np.hypot(0.1, OFFSETS[:, None] / 6000)), DATA.shape)
    data = sum((-0.5) ** n * shifted(floor, 14 * n) for n in range(5))
    assert not collect(np.float32(data), np.float32(floor), no_geometry).line.doubtful


def test_damage_to_every_shot_is_marked_too():
    assert len(collect(DATA, 0.85 * GOOD, no_geometry).line.doubtful) == len(DATA)


def test_sections_hold_the_right_traces_on_real_axes(report):
    (near,) = report.panels[views.NEAR]
    assert (near.across.o, near.across.d, near.across.n, near.down.d) == (101, 1, 40, DT)
    gain = np.linalg.norm(near.layers[0]) / np.linalg.norm(DATA[:, 0])
    assert snr(gain * np.array([DATA, GOOD, DATA - GOOD])[:, :, 0], near.layers) > 100
    shot = report.panels["Shots"][1]
    assert shot.across == Axis(20, 50, -1050, "Offset", "m") and shot.title == f"Shot {101 + shot.gather}"
    assert snr(gain * GOOD[shot.gather, ::-1], shot.layers[1]) > 100
    removed = np.sum((DATA - GOOD) ** 2, axis=(1, 2)) / np.sum(DATA**2, axis=(1, 2))
    np.testing.assert_allclose(report.line.removed, removed, rtol=1e-4)
    assert report.spectra.x[report.spectra.curves["After"].argmax()] == pytest.approx(25, abs=4)
    before, after, _ = report.panels[views.AUTOCORRELATION][0].layers[:, 20, 65:85]
    assert before.min() < -0.25 and np.abs(after).max() < 0.12  # the water's period


def test_velocities_are_picked_from_the_result_and_stack_it(report):
    for panel in report.panels[views.VELOCITY]:
        np.testing.assert_allclose([panel.picks[round(t / DT)] for t, *_ in EVENTS], [e[1] for e in EVENTS], rtol=0.03)
        before, after, removed = panel.layers[:, np.abs(panel.across.coordinates - 1500).argmin(), 215:235].max(axis=1)
        assert min(before, removed) > 4 * after  # the second multiple
    assert len({panel.across for panel in report.panels[views.VELOCITY]}) == 1
    (stack,) = report.panels[views.STACK]
    assert stack.across.d == pytest.approx(25) and stack.across.n == 59
    floor = T[stack.layers[1, 20:50].argmax(axis=1)]
    midpoint = stack.across.coordinates[20:50] - OFFSETS[-1] / 2
    np.testing.assert_allclose(floor, 0.3 + 0.012 * np.sin(midpoint / 300), atol=1.5 * DT)
    assert stack.layers[1, 30, 185] / stack.layers[1, 30, 125] == pytest.approx(-1, abs=0.15)


def test_given_velocities_serve_both_stacks():
    found = collect(DATA, TRUTH, velocities=Velocities(np.zeros(1), np.array([[1.5]])), tpow=0)
    before, after, _ = np.abs(found.panels[views.STACK][0].layers[:, 30])
    assert before[215:235].max() > 5 * after[215:235].max() and after[255:265].max() < 0.3 * before[215:235].max()
    assert np.all(found.panels[views.VELOCITY][0].picks == 1500) and "as given" in found.captions[views.STACK]


def test_midpoint_gathers_stack_and_corrected_ones_are_not_corrected_again():
    def cmp(k):
        cmps = np.full(20, 500.0 + 2 * k)
        return Spread(OFFSETS / 1000, cmps, along="CDP", number=cmps[0], likely_unit="km", noun="CDP", cmps=cmps)

    found = collect(DATA[:6], GOOD[:6], cmp)
    assert found.panels[views.STACK][0].across.coordinates.tolist() == list(range(500, 512, 2))
    assert found.panels[views.VELOCITY][0].picks[185] == pytest.approx(2.0, rel=0.03)
    flat = np.repeat(DATA[:6, :1], 20, axis=1)
    found = collect(flat, flat, cmp)
    assert "NMO-corrected" in found.missing[views.VELOCITY]
    assert snr(found.panels[views.NEAR][0].layers[0, :, :-1], found.panels[views.STACK][0].layers[0, :, :-1]) > 50


def test_what_cannot_be_shown_is_explained():
    found = collect(DATA[:8, ::-1], GOOD[:8, ::-1], no_geometry, tpow=0)
    assert set(found.missing) == {views.STACK, views.VELOCITY} and "no offsets" in found.missing[views.STACK]
    assert found.panels[views.NEAR][0].layers[0, 0].argmax() < 85  # the near end is told by its early arrivals
    found = collect(DATA[:8], GOOD[:8], lambda shot: Spread(OFFSETS))
    assert set(found.missing) == {views.STACK} and "no midpoints" in found.missing[views.STACK]


def test_a_missing_shot_leaves_a_gap():
    kept = np.delete(np.arange(12), 4)
    found = collect(DATA[kept], GOOD[kept], lambda k: Spread(number=101 + kept[k]))
    assert found.panels[views.NEAR][0].layers[0].any(axis=1).tolist() == [k != 4 for k in range(12)]


@pytest.mark.parametrize(
    "data",
    [
        0 * DATA[:3],
        DATA[:1],
        DATA[:4, :1],
        DATA[:3, :, 80:81],
        1e20 * DATA[:3],
        DATA[:4] * [[[0]], [[1]], [[0]], [[1]]],
    ],
    ids=["zeros", "one gather", "one trace", "one sample", "huge", "dead shots"],
)
@pytest.mark.filterwarnings("error")
def test_awkward_lines_give_a_page(data):
    time = replace(TIME, n=data.shape[2])
    found = collect(np.float32(data), np.float32(data), lambda k: towed.spread(k).take(slice(data.shape[1])), time)
    assert not found.line.doubtful and b"</html>" in document.render(found, towed.about(found), "html")


def test_dropping_midpoints_keeps_whole_gathers_and_reuses_their_room():
    store = midpoints.Midpoints(TIME.n, 16)
    for shot in range(40):
        store.add(np.array([DATA[shot], GOOD[shot]]), OFFSETS, shot - np.arange(20))
    pair, offsets = store.gather(8)
    assert store.bins == list(range(-16, 40, 4)) and offsets.tolist() == OFFSETS.tolist()
    assert snr(GOOD[8 + np.arange(20), np.arange(20)], pair[1]) > 60
    assert store._used < 0.4 * 40 * 20
    store.close()


def test_memory_does_not_follow_the_line(monkeypatch):
    monkeypatch.setattr(collector, "_SECTION", 10_000)

    def held(count):
        tracemalloc.start()
        with collector.Collector(TIME, count) as line:
            for shot in range(count):
                line.add(DATA[shot % 40], GOOD[shot % 40], towed.spread(shot))
            gc.collect()
            # Only arrays count. Python's own tables grow by leaps, whichever test happens to fill them.
            arrays = tracemalloc.take_snapshot().filter_traces(
                [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
            )
            size = sum(trace.size for trace in arrays.traces)
        tracemalloc.stop()
        return size

    held(2)
    assert held(160) - held(40) < 5 * DATA[0].nbytes  # and not the 240 that passed


def test_the_fullest_page_is_under_15_mb():
    """Every view has a budget of samples, whatever the line."""
    samples = 2 * (2 * collector._SECTION + collector._ALL_GATHERS) + 3 * collector._AUTOCORRELATIONS
    assert 4 / 3 * (samples + 2 * areal._SLICES * areal._CELLS) < 13e6
    rng = np.random.default_rng(0)
    wide = rng.standard_normal((2, 900, 3001), np.float32)
    found = collect(wide, wide, no_geometry, Axis(3001, 0.002))
    assert sum(panel.layers[0].size for panel in found.panels["Gathers"]) <= collector._ALL_GATHERS
    assert found.panels["Gathers"][0].down.d == 0.004
