"""The runner, with a predictor whose answer is known."""

import contextlib
import json
import os
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import summing
from summing import MULTIPLES, PREDICTOR, SAMPLES, Found, Verdict, call, interrupt, plan, predict
from surveys import DATA, NT, changed, put, result

import demultiple
from demultiple import Axis, DemultipleError
from demultiple.api.prediction import removal
from demultiple.files.maps import Map
from demultiple.prediction.contract import Common, Part, Plan, Prediction, Predictor, by_gather
from demultiple.runtime import progress, threads
from demultiple.stream import blocks, cluster, tally
from support import pack


@pytest.fixture(autouse=True)
def data(scratch):
    put("d.sgy", DATA)


@pytest.mark.parametrize("nthreads", [1, 2])
def test_blocks_of_any_traces_come_back_in_the_order_of_the_file(nthreads):
    said = call("mult=m.sgy", "total=t.rsf", f"nthreads={nthreads}")
    assert np.array_equal(result("m.sgy")["samples"], MULTIPLES)
    assert np.array_equal(result()["samples"], SAMPLES - MULTIPLES)
    assert np.array_equal(demultiple.read("t.rsf").data, MULTIPLES[[0, 1, 32, 40]])
    lines = ["warning: the first trace is odd", "4 blocks", "warning: shots [101, 102, 103]"]
    assert said.splitlines() == [f"sftest: {line}" for line in lines]


def test_a_map_is_written_as_a_grid_or_a_table_and_an_output_that_the_plan_lacks_is_refused():
    axes = Axis(3, 25, 500_000.5, "x", "m"), Axis(2, 50, 6e6, "y", "m")
    grid = Map(np.array([[1, 2, np.nan], [4, 5, 6.5]]), *axes, "depth")
    mapping = Predictor(Common, lambda *args: replace(plan(*args), maps={"floor": grid}), {"floor": "", "other": ""})
    for name in ("f.rsf", "f.xyz", "f.csv"):
        call(f"floor={name}", predictor=mapping)
    assert demultiple.read("f.rsf").axes == axes and demultiple.read("f.rsf").data.tolist() == [[1, 2, 0], [4, 5, 6.5]]
    assert np.loadtxt("f.xyz")[[1, 4]].tolist() == [[500_025.5, 6e6, 2], [500_050.5, 6_000_050, 6.5]]
    assert Path("f.csv").read_text().splitlines()[:2] == ["x,y,depth", "500000.50,6000000.00,1"]
    with pytest.warns(demultiple.DemultipleWarning):
        outputs = removal("test", mapping, "")("d.sgy").outputs
    assert list(outputs) == ["floor"] and outputs["floor"].axes == axes and np.isnan(outputs["floor"].data[0, 2])
    with pytest.raises(DemultipleError, match="gives nothing for other="):
        call("other=o.rsf", predictor=mapping)


@pytest.mark.parametrize("nthreads", [1, 2])
def test_a_long_part_moves_the_progress_bar_while_it_is_worked(nthreads, monkeypatch):
    steps, parts = [], [Part(np.arange(16), predict), Part(np.arange(16, 48), predict)]
    monkeypatch.setattr(progress, "progress", lambda *args: contextlib.nullcontext(steps.append))
    call(f"nthreads={nthreads}", predictor=Predictor(Common, lambda *args: Plan(parts)))
    assert sorted(steps) == [4, 4, 8, 8, 8, 16]


def test_a_part_that_cannot_fit_in_memory_is_refused():
    greedy = Predictor(Common, lambda *args: Plan([Part(np.arange(48), predict, memory=2**50)]))
    with pytest.raises(DemultipleError, match=r"needs 1.05e\+06 GB"):
        call(predictor=greedy)


def test_a_part_may_give_several_rows_of_an_output(monkeypatch):
    def pair(block):
        return Prediction(block.traces, outputs={"ends": block.traces[[0, -1]]})

    parts, ends = [Part(np.arange(k, k + 16), pair) for k in (0, 16, 32)], ((Axis(NT), Axis(2)), "Block")
    monkeypatch.setattr(
        summing, "PREDICTOR", Predictor(Common, lambda *args: Plan(parts, outputs={"ends": ends}), {"ends": ""})
    )
    interrupt(monkeypatch, 2, "ends=e.rsf")
    call("ends=e.rsf", "resume=y")
    assert np.array_equal(demultiple.read("e.rsf").data, SAMPLES.reshape(3, 16, NT)[:, [0, -1]])


def test_python_gets_the_findings_and_the_chosen_shots():
    with pytest.warns(demultiple.DemultipleWarning, match=r"shots \[103\]"):
        found = removal("test", PREDICTOR, "")("d.sgy", shots=103, outputs=["total"])
    assert found.findings == [103] and found.notes == ("2 blocks",) and found.outputs["total"].shape == (2, NT)
    assert np.array_equal(found.primaries, (SAMPLES - MULTIPLES)[32:])


@pytest.mark.parametrize("after, keys", [(1, []), (2, []), (3, ["output=p.sgy.gz"]), (2, ["shots=102,103"])])
def test_a_resumed_run_writes_and_says_what_an_unbroken_one_does(after, keys, monkeypatch):
    name, keys = "p.sgy.gz" if "gz" in str(keys) else "p.sgy", [*keys, "total=t.rsf"]
    said, whole, totals = call(*keys), Path(name).read_bytes(), demultiple.read("t.rsf").data
    interrupt(monkeypatch, after, *keys)
    first, *others = call(*keys, "resume=y").splitlines()
    assert f"resuming after {after} of 4 blocks" in first and others == said.splitlines()
    assert Path(name).read_bytes() == whole and np.array_equal(demultiple.read("t.rsf").data, totals)


@pytest.mark.parametrize("lost", [False, True])
def test_results_that_wait_on_disk_are_not_worked_again_unless_that_file_is_lost(lost, monkeypatch):
    interrupt(monkeypatch, 1)
    (waiting,) = Path().glob("p.sgy.waiting.*.part")
    if lost:
        waiting.unlink()
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # this run leaves a new, empty one
            patch.setattr(blocks, "predict", Mock(side_effect=KeyboardInterrupt))
            call("resume=y")
    monkeypatch.setattr(blocks, "predict", worked := Mock(wraps=blocks.predict))
    call("resume=y")
    assert worked.call_count == (4 if lost else 3) and np.array_equal(result()["samples"], SAMPLES - MULTIPLES)
    assert sorted(os.listdir()) == ["d.sgy", "p.sgy"]


def test_findings_that_cannot_be_read_again_are_said_to_be_missing(monkeypatch):
    interrupt(monkeypatch, 2)
    record = Path("p.sgy.resume")
    record.write_text(record.read_text().replace('"Found"', '"predict"'))
    assert "leaves out 2 of 4 blocks" in call("resume=y")
    assert np.array_equal(result()["samples"], SAMPLES - MULTIPLES)


def test_findings_pass_through_json():
    details = (Verdict.GOOD, None, "text", [1, np.inf], np.float32(0.1), Found(np.array([[True], [False]])))
    found = Found(np.array([1 + 2j, np.nan], "c8"), details)
    assert repr(tally.decode(json.loads(json.dumps(tally.encode(found))))) == repr(found)


def test_a_range_of_shots_keeps_its_dead_traces_and_its_place_on_axis_3():
    put("d.sgy", changed(DATA, trid=np.where(np.isin(np.arange(48), (15, 16, 31)), 2, 1)))
    call("shots=102")
    assert result()["tracl"].tolist() == list(range(17, 33))
    put("d.rsf", pack(SAMPLES.reshape(3, 16, NT), extra="label2=Offset d2=25 unit2=m label3=Shot o3=7 d3=2"))
    call("input=d.rsf", "output=p.rsf", "shots=11,9")
    written = demultiple.read("p.rsf")
    assert written.axes[2] == Axis(2, 2, 9, "Shot") and np.array_equal(written.data[1], (SAMPLES - MULTIPLES)[32:])
    with pytest.raises(DemultipleError, match=r"selects nothing, as input=d.sgy holds shots 101 to 103"):
        call("shots=1,3")


def test_a_mask_of_one_shot_and_a_start_time_protect_each_trace_at_its_own_times():
    delays, mask = np.repeat([0, 8, 0], 16), np.linspace(0, 1, 16, dtype="f4")[:, None].repeat(NT, axis=1)
    put("d.sgy", changed(DATA, delrt=delays)), put("mask.rsf", pack(mask))

    def ones(block):
        return Prediction(np.ones_like(block.traces))

    whole = Predictor(Common, lambda survey, settings: Plan([Part(np.arange(48), ones)]))
    call("mask=mask.rsf", "tmin=0.1", predictor=whole, removes=False)
    late = delays[:, None] + 4 * np.arange(NT) >= 100
    assert np.array_equal(result()["samples"], np.tile(mask, (3, 1)) * late)
    put("mask.rsf", pack(mask[:12]))
    with pytest.raises(DemultipleError, match=r"48 traces but mask=mask.rsf has 12"):
        call("mask=mask.rsf")


def test_gathers_with_their_neighbours_stream_from_a_pipe():
    def stack(block, gather):
        return Prediction(block.traces.reshape(-1, 4, NT).sum(axis=0))

    cube, (reading, writing) = SAMPLES.reshape(12, 4, NT), os.pipe()
    os.write(writing, pack(cube)), os.close(writing)
    stacking = Predictor(Common, lambda survey, settings: Plan(by_gather(survey, stack, neighbours=1)))
    call(f"input=/dev/fd/{reading}", "output=p.rsf", predictor=stacking, removes=False)
    os.close(reading)
    assert np.array_equal(demultiple.read("p.rsf").data, [cube[max(0, k - 1) : k + 2].sum(axis=0) for k in range(12)])


@pytest.mark.parametrize("shared", [True, False])
def test_workers_read_their_own_traces_if_they_can_open_the_file(shared, monkeypatch):
    sent, allowed = [], []

    def submit(run, work, task, pure):
        sent.append(isinstance(task.request.samples, np.ndarray))
        if not shared and os.path.exists("d.sgy"):
            os.rename("d.sgy", "elsewhere.sgy")
        future = Future()
        try:
            future.set_result(run(work, task))
        except Exception as error:
            future.set_exception(error)
        return future

    client = SimpleNamespace(submit=submit, nthreads=dict, get_versions=None)
    monkeypatch.setattr(cluster, "connect", lambda *args: contextlib.nullcontext(client))
    monkeypatch.setattr(blocks, "predict", lambda task, do=blocks.predict: allowed.append(threads.count()) or do(task))
    call("scheduler=anywhere", "nthreads=3")
    assert set(allowed) == {3}
    assert np.array_equal(result()["samples"], SAMPLES - MULTIPLES)
    assert sum(sent) == (0 if shared else 4)
