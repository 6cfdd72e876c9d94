"""A survey in several files, with the predictor of known answer that tests the runner."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import surveys
from summing import MULTIPLES, SAMPLES, call, interrupt
from surveys import DATA, MODEL, changed, put, result, segy, with_samples

import demultiple
from demultiple import DemultipleError
from demultiple.files.opening import open_input
from demultiple.survey import navigation
from demultiple.survey.index import Index
from support import pack

NAMES = ["line2.sgy", "line9.sgy", "line10.sgy"]
KEYS = ["input=lines/*.sgy", "output=out/"]


def split(folder, traces, names=NAMES):
    """A file for each shot, each with a job number of its own in its file header."""
    os.makedirs(folder, exist_ok=True)
    for k, name in enumerate(names):
        put(f"{folder}/{name}", segy(traces[16 * k : 16 * k + 16], {3201: ("I", k + 1)}))


def samples(folder, names=NAMES):
    return np.concatenate([result(f"{folder}/{name}")["samples"] for name in names])


@pytest.fixture(autouse=True)
def lines(scratch):
    split("lines", DATA)


@pytest.mark.parametrize("given", ["lines/*.sgy", "lines", "lines/line2.sgy,lines/line9.sgy, lines/*0.sgy"])
def test_each_file_comes_out_under_its_own_name_and_headers(given):
    Path("lines/notes.txt").write_text("not a sail line")
    call(f"input={given}", "output=out/", "mult=removed")
    assert np.array_equal(samples("out"), SAMPLES - MULTIPLES) and np.array_equal(samples("removed"), MULTIPLES)
    assert sorted(os.listdir("out")) == sorted(NAMES)
    for name in NAMES:
        assert Path("out", name).read_bytes()[:3840] == Path("lines", name).read_bytes()[:3840]


def test_outputs_may_be_one_file_another_format_or_some_shots_and_inputs_may_differ_in_sample_format():
    put("lines/line9.sgy", segy(with_samples(DATA[16:32], SAMPLES[16:32], form="f8"), {3225: 6}))
    call("input=lines", "output=all.sgy", "mult=su/", "outtype=su", "shots=102,103")
    assert np.array_equal(result("all.sgy")["samples"], (SAMPLES - MULTIPLES)[16:])
    assert sorted(os.listdir("su")) == ["line10.su", "line9.su"]
    assert np.array_equal(demultiple.read("su").data, MULTIPLES[16:])
    call(*KEYS)
    assert np.array_equal(result("out/line9.sgy", form="f8")["samples"], (SAMPLES - MULTIPLES)[16:32])
    put("d.sgy", DATA), call("output=one/")
    assert np.array_equal(result("one/d.sgy")["samples"], SAMPLES - MULTIPLES)


def test_files_of_one_name_keep_their_folders():
    for name in NAMES:
        os.renames(f"lines/{name}", f"lines/{name[:-4]}/shots.sgy")
    call("input=lines/*/shots.sgy", "output=out/")
    assert np.array_equal(samples("out", [f"{name[:-4]}/shots.sgy" for name in NAMES]), SAMPLES - MULTIPLES)


@pytest.mark.parametrize("after", [1, 3])
def test_a_run_into_a_folder_is_resumed(after, monkeypatch):
    interrupt(monkeypatch, after, *KEYS)
    assert not list(Path("out").glob("*.sgy"))
    assert f"resuming after {after} of 4" in call(*KEYS, "resume=y")
    assert np.array_equal(samples("out"), SAMPLES - MULTIPLES) and sorted(os.listdir("out")) == sorted(NAMES)


def test_a_worker_opens_only_the_files_that_it_reads():
    with open_input("lines") as data:
        address = pickle.dumps(data.address)
    os.remove("lines/line9.sgy")
    with pickle.loads(address).open() as data:
        assert np.array_equal(data.take(np.array([3, 4, 9, 40])), SAMPLES[[3, 4, 9, 40]])


@pytest.mark.parametrize("key", [None, "fldr"])
def test_shot_numbers_may_repeat_between_files(key):
    size = {"lines": 3, "n3": 8, "cables": 2, "n2": 6, "n1": 110}
    surveys.call("sfmultsynth", "kind=survey", *(f"{k}={v}" for k, v in size.items()), "output=survey/")
    data = demultiple.read("survey")
    line, shot = np.divmod(data.headers["fldr"], 1000)
    data.headers["fldr"] = data.headers["ep"] = np.where(line % 2, shot, 9 - shot)  # they count down on the way back
    demultiple.write("again/", data)
    assert sorted(os.listdir("again")) == ["line1.sgy", "line2.sgy", "line3.sgy"]
    with open_input("again") as reader:
        geometry = navigation.read(reader, Index(reader), key=key)
    assert np.array_equal(geometry.shots, np.arange(24).repeat(12)) and np.array_equal(geometry.sail_lines, line - 1)
    assert len(list(demultiple.gathers("again", key=key and "fldr,cable"))) == 48


def test_files_with_no_positions_are_one_line_only_if_their_shot_numbers_go_on():
    shot, channel = np.divmod(np.arange(48), 4)
    split("lines", changed(DATA, sx=0, gx=0, fldr=101 + shot % 8, tracf=1 + channel, offset=100 + 25 * channel))
    with open_input("lines") as reader:
        assert navigation.read(reader, Index(reader)).sail_lines[::16].tolist() == [0, 0, 1]


def test_subtractions_and_the_report_take_folders_and_python_takes_lists():
    split("model", MODEL, NAMES[::-1])  # in another order, so the traces are paired by their headers
    surveys.call("sfwienersub", *KEYS, "model=model/")
    assert np.array_equal(samples("out"), surveys.expected())
    surveys.call("sfsubqc", "input=lines", "result=out/", "truth=out/*.sgy", "output=figures.txt")
    assert "removed=" in Path("figures.txt").read_text()
    paths = [Path("lines", name) for name in NAMES]
    assert np.array_equal(demultiple.wiener(paths, "model/*.sgy").primaries, surveys.expected())
    put("model/line9.sgy", with_samples(MODEL[16:32], MODEL["samples"][16:32] + np.inf))
    with pytest.raises(DemultipleError, match=r"Inf in model=model/line9.sgy at trace 1,"):
        surveys.call("sfwienersub", *KEYS, "model=model/")


@pytest.mark.parametrize(
    "odd, keys, message",
    [
        (None, ["input=lines/*.segy"], r"no file matches input=lines/\*.segy"),
        (None, ["input=."], "input=. is a folder with no .sgy"),
        (None, ["input=lines,lines/line9.sgy"], "are the same file"),
        (None, ["output=lines/"], "would overwrite the input lines/line2.sgy"),
        (None, ["mult=out/"], "two outputs would both be written"),
        (None, ["output=lines/line2.sgy/"], "it is a file"),
        (None, ["outtype=rsf"], "would lose their trace headers"),
        (changed(DATA[:16], dt=2000), [], "line2.sgy has a sampling interval of 0.004 s but .*line9.sgy has .* 0.002"),
        (with_samples(DATA[:16], SAMPLES[:16, :100]), [], "128 samples in a trace but .*line9.sgy has 100"),
        (segy(with_samples(DATA[:16], SAMPLES[:16], "<"), order="<"), [], "line9.sgy has little-endian"),
        (with_samples(DATA[:16], SAMPLES[:16] * np.nan), [], "NaN in input=lines/line9.sgy at trace 1,"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_and_leaves_nothing(odd, keys, message):
    if odd is not None:
        put("lines/line9.sgy", odd)
    with pytest.raises(DemultipleError, match=message):
        call(*KEYS, *keys)
    assert os.listdir() == ["lines"] and sorted(os.listdir("lines")) == sorted(NAMES)


def test_rsf_files_are_not_joined():
    put("a.rsf", pack(SAMPLES)), put("b.rsf", pack(SAMPLES))
    with pytest.raises(DemultipleError, match="join RSF files with sfcat"):
        demultiple.read("*.rsf")
