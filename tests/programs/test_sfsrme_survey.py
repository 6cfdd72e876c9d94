"""sfsrme and sfsrmepred on a small 3-D survey with an exact answer."""

import functools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from surveys import call

import demultiple
from demultiple.prediction.srme.areal import planning
from demultiple.prediction.srme.areal.tile import Tile
from demultiple.prediction.srme.stretch import Stretch
from demultiple.synth import kinds
from support import save_segy

pytestmark = pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")

EARTH = {"kind": "survey", "freq": 9, "d1": 0.012, "n1": 170, "depth": 330, "dip": 7, "diffractors": 0, "strength": 1.6}
SURVEY = EARTH | {"lines": 2, "n3": 14, "d3": 50, "cables": 4, "dcable": 150, "n2": 10, "d2": 50, "near": 150}
QUICK = {"niter": 1, "aperture": 200, "fmax": 13, "spreading": 0.5, "stretch": 10}


@functools.cache
def made(**keys):
    return demultiple.multsynth(**SURVEY | keys)


@functools.cache
def in_tiles():
    return demultiple.srme(made().data, nthreads=1, **QUICK)


def gain(case, primaries):
    data, truth = (some.data.reshape(primaries.shape) for some in (case.data, case.truth))
    times = np.arange(primaries.shape[-1])
    return 10 * np.log10(np.sum(((data - truth) * times) ** 2) / np.sum(((primaries - truth) * times) ** 2))


def typed(keys):
    return [f"{key}={value}" for key, value in keys.items()]


def test_a_survey_in_a_file_for_each_sail_line_is_predicted_over_the_area():
    call("sfmultsynth", *typed(SURVEY), "output=lines/")
    said = call("sfsrme", "input=lines/*.sgy", "output=primaries/", "seafloor=floor.xyz", "wavelet=wavelet.rsf")
    assert "a 3-D survey of 2 sail lines, 4 cables and 2 guns, with 28 shots" in said
    assert sorted(os.listdir("primaries")) == sorted(os.listdir("lines"))
    assert gain(made(), demultiple.read("primaries/*.sgy").data) > 7

    (x, y, depths), earth = np.loadtxt("floor.xyz").T, kinds.sail(kinds.Settings(**SURVEY)).model
    errors = depths - earth.sea_floor(x + 1j * y)  # The wavelength is 150 m.
    assert np.ptp(depths) > 80 and abs(errors.mean()) < 20 and errors.std() < 6
    # The guns' bubbles differ. The modeller's first gun is to port, and so is the second here.
    found, fired = (
        np.abs(np.fft.rfft(demultiple.read("wavelet.rsf").data.squeeze(), 128)),
        np.fft.rfft(earth.wavelets, 128),
    )
    band = slice(8, 19)
    assert np.corrcoef(np.log(found[1] / found[0])[band], np.log(np.abs(fired[0] / fired[1]))[band])[0, 1] > 0.8


def test_a_single_sail_line_does_better_over_the_area_than_cable_by_cable():
    case = made(lines=1, n3=20, cables=3)
    areal, lines = (demultiple.srme(case.data, areal=areal, spreading=0.5) for areal in (None, False))
    assert "a 3-D survey of 1 sail line" in areal.notes[0] and "each done by itself" in lines.notes[0]
    assert gain(case, areal.primaries) > gain(case, lines.primaries) + 3


def test_some_shots_on_two_threads_are_those_of_the_whole_on_one():
    some = demultiple.srme(made().data, shots=(2001, 2003), nthreads=2, **QUICK)
    assert "3 tiles" in some.notes[1] and some.multiples.any()
    assert np.array_equal(some.primaries, in_tiles().primaries.reshape(28, -1)[14:17].reshape(some.primaries.shape))


def test_an_interrupted_survey_resumes_on_a_cluster_with_the_tiles_that_are_left(monkeypatch):
    demultiple.write("survey.sgy", made().data)
    worked, predict = [], Tile.predict

    def once(tile, block):
        if worked:
            raise KeyboardInterrupt
        worked.append(tile)
        return predict(tile, block)

    keys = ["input=survey.sgy", "output=primaries.sgy", "resume=y", *typed(QUICK)]
    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, SystemExit)):
        patch.setattr(Tile, "predict", once)
        call("sfsrme", *keys, "nthreads=1")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster):
        assert "resuming after 1 of 3" in call("sfsrme", *keys, f"scheduler={cluster.scheduler_address}")
    assert np.array_equal(demultiple.read("primaries.sgy").data.ravel(), in_tiles().primaries.ravel())


def test_a_run_that_began_cable_by_cable_resumes_in_tiles_with_its_wavelets(monkeypatch):
    """Earlier releases worked every survey so. The sail line that was written stays as it is."""
    demultiple.write("survey.sgy", made().data)
    worked, predict = [], Stretch.predict

    def one_sail_line(stretch, block):
        worked.append(block.geometry.sail_lines[0])
        if worked[-1]:
            raise KeyboardInterrupt
        return predict(stretch, block)

    keys = ["input=survey.sgy", "output=primaries.sgy", "wavelet=wavelet.rsf", "resume=y", *typed(QUICK)]
    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, SystemExit)):
        patch.setattr(planning, "plan", lambda *args: "that is all that this release can do")
        patch.setattr(Stretch, "predict", one_sail_line)
        call("sfsrme", *keys)
    call("sfsrme", *keys)
    found, whole = (a.reshape(2, -1) for a in (demultiple.read("primaries.sgy").data, in_tiles().primaries))
    assert np.array_equal(found[1], whole[1]) and not np.array_equal(found[0], whole[0])
    assert np.array_equal(demultiple.read("wavelet.rsf").data, in_tiles().outputs["wavelet"])


def test_the_prediction_alone_survives_gaps_and_dead_traces():
    headers, case = made().data.headers, made()
    lost = (headers["fldr"] == 1007) | (headers["tracf"] > 38) | ((headers["fldr"] == 2004) & (headers["tracf"] <= 10))
    data, truth = (some.select(np.flatnonzero(~lost)) for some in (case.data, case.truth))
    dead = data.headers["tracf"] == 15
    spoilt = replace(data, data=data.data * ~dead[:, None])
    found = demultiple.srmepred(spoilt, aperture=400, spreading=0.5).data
    assert not found[dead].any()
    assert gain(replace(case, data=data, truth=truth), np.where(dead[:, None], truth.data, data.data - found)) > 6


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"depth": 100, "dip": 0}, "too shallow"),
        ({"dcable": 500, "freq": 18, "d1": 0.008, "n1": 140, "dip": 0}, "lie too far apart"),
    ],
)
def test_a_survey_that_does_not_suit_the_area_is_done_cable_by_cable_and_says_why(keys, reason):
    data = made(**{"lines": 1, "cables": 2, "n3": 10, "n1": 100} | keys).data
    data = data.select(np.flatnonzero(data.headers["fldr"] % 2))  # one gun
    notes = demultiple.srme(data, niter=1, spreading=0.5).notes
    assert any("each done by itself as a 2-D line" in note and reason in note for note in notes)


def test_a_shot_that_is_said_to_be_left_as_it_came_is_so_on_every_cable():
    """The multiples are so faint that little bears them out."""
    data = made(strength=0.3).data
    found = demultiple.srme(data, aperture=300, niter=1, spreading=0.5)
    untouched = np.isin(data.headers["fldr"], found.findings.untouched)
    assert found.warnings and untouched.mean() > 0.5 and not found.multiples[untouched].any()


def test_a_table_of_depths_is_refused_if_sail_lines_repeat_their_shot_numbers():
    data, numbers = made().data, made().data.headers["fldr"] % 1000
    save_segy(
        "survey.sgy",
        data.data,
        interval=(12000, 12000),
        fldr=numbers,
        **{k: data.headers[k] // 100 for k in ("sx", "sy", "gx", "gy")},
    )
    Path("floor.txt").write_text("1 300\n14 320\n")
    with pytest.raises(demultiple.DemultipleError, match=r"sail lines of \S+ repeat their numbers"):
        call("sfsrme", "input=survey.sgy", "output=primaries.sgy", "floor=floor.txt")


def test_a_line_cannot_be_forced_over_an_area():
    with pytest.raises(demultiple.DemultipleError, match="areal=y needs cables or sail lines that lie side by side"):
        demultiple.srme(made(lines=1, cables=1).data, areal=True)
