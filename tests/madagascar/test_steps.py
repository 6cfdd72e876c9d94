"""The programs behind Cut, Difference, Stack and Semblance."""

import numpy as np
import pytest

import demultiple
import towed
from demultiple import Axis, Dataset, DemultipleError
from demultiple.madagascar import cut, moveout
from support import DT

AXES = (towed.TIME, Axis(20, -50, -100, "Offset", "m"), Axis(40, towed.SHOT_STEP, 0, "Shot", "m"))
TIMES, SPEEDS, SIZES = np.transpose(towed.EVENTS)
PICKS = {"tnmo": TIMES, "vnmo": SPEEDS}


def step(job, source, target="out.rsf", **keys):
    if job == "cut":
        cut.main([source, target], keys)
    else:
        moveout.main([job, source, target], keys)
    return demultiple.read(target)


@pytest.fixture
def line():
    samples = towed.line()[1]
    demultiple.write("line.rsf", samples, AXES)
    demultiple.write("line.su", demultiple.read(towed.save("line.sgy", samples)))
    return samples


@pytest.mark.parametrize("name", ["line.rsf", "line.sgy", "line.su"])
def test_every_format_gives_the_modelled_events(line, name):
    stack = step("stack", name, **PICKS)
    midpoints = stack.axes[1].coordinates
    assert (midpoints[0], midpoints[-1]) == (-50, 450)
    floor = stack.data[:, :100].argmax(axis=1) * DT
    np.testing.assert_allclose(floor, 0.3 + 0.012 * np.sin(midpoints / 300), atol=DT)
    np.testing.assert_allclose(stack.data[10, np.rint(TIMES[2:] / DT).astype(int)], SIZES[2:], rtol=0.1)

    part = step("cut", name, take="channel", at=3, min1=0.4, times=2, tpow=1)
    assert part.axes[0].o == pytest.approx(0.4) and part.axes[1].d == towed.SHOT_STEP
    np.testing.assert_allclose(part.data.reshape(40, -1), 2 * part.axes[0].coordinates * line[:, 3, 100:], atol=1e-6)
    assert np.array_equal(step("cut", name, take="offset", at=240).data.reshape(40, -1), line[:, 3])
    assert np.array_equal(step("cut", name, take="shot", at=1, min1=-1).data, line[-1])


def test_rsf_made_from_segy_takes_its_offsets_from_there(line):
    demultiple.write("flat.rsf", line, (towed.TIME, Axis(20, 1, 1, "Trace"), Axis(40, 1, 1, "Gather")))
    with pytest.raises(DemultipleError, match="has no offsets"):
        step("stack", "flat.rsf", **PICKS)
    expected = step("stack", "line.rsf", **PICKS).data
    np.testing.assert_allclose(step("stack", "flat.rsf", like="line.sgy", **PICKS).data, expected, atol=1e-5)
    typed = step("stack", "flat.rsf", near=100, dgroup=50, dshot=25, **PICKS)
    np.testing.assert_allclose(typed.data, expected, atol=1e-5)
    spectrum = step("semblance", "flat.rsf", against="line.sgy")
    assert spectrum.axes[1].coordinates[spectrum.data[:, 185].argmax()] == pytest.approx(2000, rel=0.02)


def test_shots_with_no_coordinates_need_their_interval(line):
    demultiple.write("bare.su", demultiple.read("line.rsf"))
    with pytest.raises(DemultipleError, match="type dshot="):
        step("stack", "bare.su", **PICKS)
    expected = step("stack", "line.rsf", **PICKS).data
    np.testing.assert_allclose(step("stack", "bare.su", dshot=25, **PICKS).data, expected, atol=1e-5)


def test_missing_shots_and_traces_leave_the_rest_in_place(line):
    whole = demultiple.read("line.sgy")
    kept = np.ones((40, 20), bool)
    kept[7:10], kept[20, 5] = False, False
    demultiple.write("gaps.sgy", whole.select(kept.ravel()))
    demultiple.write("zeros.rsf", line * kept[..., None], AXES)
    np.testing.assert_allclose(
        step("stack", "gaps.sgy", **PICKS).data, step("stack", "zeros.rsf", **PICKS).data, atol=1e-5
    )
    section = step("cut", "gaps.sgy", "section.su", take="channel", at=5, min1=0.2)
    assert np.array_equal(section.headers["fldr"], 101 + np.flatnonzero(kept[:, 5]))
    assert np.array_equal(section.data, line[kept[:, 5], 5, 50:]) and section.axes[0].o == pytest.approx(0.2)


def test_a_difference_pairs_traces_by_their_headers_and_keeps_them(line):
    whole = demultiple.read("line.sgy")
    demultiple.write("half.su", whole.like(whole.data / 2).select(np.arange(800).reshape(40, 20).T.ravel()))
    difference = step("cut", "line.sgy", "difference.sgy", minus="half.su")
    assert difference.headers == whole.headers and np.allclose(difference.data, whole.data / 2)


def test_a_fixed_spread_has_its_offsets_on_the_diagonals():
    shots, receivers = np.indices((6, 6))
    axes = Axis(1), Axis(6, 10, 0, "Receiver"), Axis(6, 10, 0, "Shot")
    demultiple.write("spread.rsf", Dataset((receivers - shots)[..., None] * np.ones(4), axes))
    assert np.array_equal(step("cut", "spread.rsf", take="offset", at=20).data.ravel(), np.full(16, 2))


@pytest.mark.parametrize(
    ("job", "keys", "message"),
    [
        ("cut", {"take": "shots"}, "give one of shot"),
        ("cut", {"take": "shot", "at": 12}, "share of the way"),
        ("cut", {"take": "channel", "at": 20}, "past the 20 traces"),
        ("cut", {"min1": 400}, "leave nothing"),
        ("cut", {"tpow": -1}, "time zero"),
        ("stack", {}, "give velocities"),
        ("stack", {"vnmo": "1.5"}, "no seismic velocity"),
        ("semblance", {"vmin": 4000}, "not above"),
    ],
)
def test_bad_keys_are_named(line, job, keys, message):
    with pytest.raises(DemultipleError, match=message):
        step(job, "line.rsf", **keys)
