"""Stacks and velocities as files, of a line and of a 3-D survey."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import demultiple
import towed
from demultiple import DemultipleError
from demultiple.synth.kinds import Settings, sail
from support import DT, load_traces, snr

DATA, TRUTH = towed.line(24)
VELOCITIES = {"tnmo": [event[0] for event in towed.EVENTS], "vnmo": [event[1] for event in towed.EVENTS]}


def field(path, name):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(getattr(segyio.su, name))[:]


def test_the_stack_is_the_mean_along_hyperbolas_under_proper_headers():
    demultiple.subqc(towed.save("d.sgy", DATA), TRUTH, stack="s.sgy", rawstack="raw.su", **VELOCITIES)
    midpoints = 5000 + towed.SHOT_STEP * np.arange(24)[:, None] - towed.OFFSETS / 2
    places, folds = np.unique(midpoints, return_counts=True)
    assert np.array_equal(field("s.sgy", "cdpx"), 100 * places) and set(field("s.sgy", "scalco")) == {-100}
    assert np.array_equal(field("s.sgy", "nhs"), folds) and np.array_equal(field("s.sgy", "cdp"), np.arange(43) + 1)
    with segyio.open("s.sgy", ignore_geometry=True) as file:
        assert (file.bin[segyio.su.hdt], file.bin[segyio.su.tsort], file.bin[segyio.su.mfeet]) == (4000, 4, 1)

    t = towed.TIME.coordinates
    speeds, deep = np.interp(t, *VELOCITIES.values()), slice(150, 280)  # where nothing is muted
    for stack, shots in ((load_traces("s.sgy"), TRUTH), (demultiple.read("raw.su").data, DATA)):
        gather = zip(shots[midpoints == places[20]], towed.OFFSETS[np.nonzero(midpoints == places[20])[1]], strict=True)
        expected = np.mean([np.interp(np.hypot(t, x / speeds), t, trace) for trace, x in gather], axis=0)
        assert snr(expected[deep], stack[20, deep]) > 80


def test_the_picks_read_back_and_give_the_same_stack():
    demultiple.subqc(towed.save("d.sgy", DATA), TRUTH, stack="a.rsf", picks="v.txt")
    demultiple.subqc("d.sgy", TRUTH, stack="b.rsf", velocity="v.txt")
    first, second = map(demultiple.read, ("a.rsf", "b.rsf"))
    assert snr(first.data, second.data) > 80 and first.axes[1] == demultiple.Axis(43, 25, 0, "Midpoint", "m")
    _, times, speeds = np.loadtxt("v.txt", skiprows=1).T
    assert np.median(speeds[np.abs(times - 0.74) < 0.025]) == pytest.approx(2000, rel=0.04)
    with pytest.raises(DemultipleError, match="overwrite an input"):
        demultiple.subqc("d.sgy", TRUTH, picks="v.txt", velocity="v.txt")


def test_typed_geometry_gives_a_stack_and_no_geometry_gives_a_reason():
    with pytest.raises(DemultipleError, match="no offsets"):
        demultiple.subqc(DATA[:4], TRUTH[:4], dt=DT, stack="s.sgy", picks="v.txt")
    assert not [*Path().iterdir()]
    demultiple.subqc(DATA[:6], TRUTH[:6], dt=DT, near=100, dgroup=50, dshot=25, side="behind", stack="s.sgy", vnmo=1500)
    assert field("s.sgy", "nhs").sum() == 120 and load_traces("s.sgy").shape == (25, 320)


def test_a_survey_has_its_own_views_and_a_cube():
    data, truth, depths = towed.survey("d.sgy")
    result = truth.copy()
    result[12, 1] *= 0.6
    with pytest.warns(demultiple.DemultipleWarning, match="1 of 54 gathers, the worst first: shot 2004 cable 2$"):
        demultiple.subqc("d.sgy", result.reshape(-1, data.shape[-1]), output="r.html", stack="s.sgy", vnmo=1500)
    page = towed.content("r.html")
    titles = {view["name"]: [panel["title"] for panel in view["panels"]] for view in page["views"]}
    assert titles["Near traces"] == [f"Near traces, cable {k}" for k in (1, 2, 3)] and titles["Time slices"]
    assert [title.split()[1] for title in titles["Stack"]] == ["inline", "crossline"]
    floor, _, doubt = (panel["values"] for panel in page["views"][0]["panels"])
    np.testing.assert_allclose(floor, depths.ravel(), atol=4)
    assert np.argmax(doubt) == 12 * 3 + 1 and "Shot 2004 cable 2" in titles["Shots"]

    with segyio.open("s.sgy") as cube:
        assert len(cube.ilines) == 9  # 50 m apart, with three empty ones between the sail lines
    folds, north = field("s.sgy", "nhs"), field("s.sgy", "cdpy") / 100
    assert folds.sum() == data[..., 0].size and np.array_equal(field("s.sgy", "trid") == 2, folds == 0)
    times = load_traces("s.sgy")[folds > 2, :110].argmax(axis=1) * DT
    np.testing.assert_allclose(times, 0.3 + 2e-4 * north[folds > 2], atol=1.5 * DT)


@pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")  # so few events give no fair verdict
def test_the_map_of_the_sea_floor_leaves_out_the_delay_of_the_source():
    size = {"kind": "survey", "lines": 2, "n3": 6, "cables": 2, "n2": 6, "n1": 260}
    made = demultiple.multsynth(**size)
    demultiple.subqc(made.data, made.truth, output="r.html", picks="v.txt")  # so short a spread looks flat, but is not
    assert "Velocity" in Path("v.txt").read_text()
    page = towed.content("r.html")
    places = np.array(page["map"]["east"]) + 1j * np.array(page["map"]["north"])
    true = sail(Settings(**size)).model.sea_floor(places)
    np.testing.assert_allclose(page["views"][0]["panels"][0]["values"], true, atol=10)
    assert [section["title"].split()[0] for section in page["map"]["sections"]] == ["Inline", "Crossline"]
