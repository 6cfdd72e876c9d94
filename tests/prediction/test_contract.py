"""The contract of every predictor. A new one joins by being listed in pyproject.toml."""

import functools
import pickle
from pathlib import Path

import numpy as np
import pytest
from surveys import call

import demultiple
import towed
from demultiple import DemultipleError, params
from demultiple.api.session import Session
from demultiple.cli.prediction import Predicting
from demultiple.madagascar.installed import entry_points
from demultiple.runtime import threads
from demultiple.stream.predicting import InputSurvey
from support import snr

pytestmark = pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")
PROGRAMS = [program for point in entry_points().values() if isinstance(program := point.load(), Predicting)]
QUICK = {"niter": 1, "spreading": 0, "fmax": 30, "nq": 24}  # each predictor is given those that it has
SHOTS = 4


@pytest.fixture(params=PROGRAMS, ids=lambda program: program.name)
def program(request):
    return request.param


@functools.cache
def line():
    """Shots 101 to 104. Trace 5 is dead, and trace 30 is an auxiliary one that holds NaN."""
    data = demultiple.read(towed.save("line.sgy", towed.line(SHOTS)[0]))
    number = np.arange(len(data.data))
    data.headers["trid"] = np.where(number == 30, 4, 1)
    data.data[5], data.data[30] = 0, np.nan
    return data


def quick(program):
    return {key: value for key, value in QUICK.items() if key in {p.name for p in program.params}}


def multiples(program, data, **keywords):
    found = getattr(demultiple, program.name.removeprefix("sf"))(data, **quick(program) | keywords)
    return found.multiples if program.removes else found.data


@functools.cache
def _usual(name):
    return multiples(entry_points()[name].load(), line(), nthreads=1)


@pytest.fixture
def usual(program):
    return _usual(program.name)


def test_every_predictor_is_found():
    assert {"sfradonpred", "sfsrme", "sfsrmepred"} <= {program.name for program in PROGRAMS}


def test_only_live_traces_get_multiples(usual):
    assert usual.dtype == np.float32 and usual.shape == line().data.shape and np.isfinite(usual).all()
    assert usual.any() and not usual[[5, 30]].any()


def test_neither_the_scale_nor_the_threads_matter(program, usual):
    scaled = multiples(program, line().like(line().data * np.float32(2.0**-60)), nthreads=2)
    assert snr(usual, scaled * 2.0**60) > 60


def test_the_program_gives_a_range_of_shots_as_the_function_gives_the_whole(program, usual):
    demultiple.write("d.sgy", line())
    keys = [f"{key}={value}" for key, value in quick(program).items()]
    call(program.name, "input=d.sgy", "output=p.sgy", "shots=102,103", *keys, *["mult=m.sgy"] * program.removes)
    chosen = np.isin(line().headers["fldr"], (102, 103))
    written = demultiple.read("m.sgy" if program.removes else "p.sgy")
    assert np.array_equal(written.data, usual[chosen]) and written.headers == line().select(chosen).headers
    if program.removes:
        assert np.array_equal(demultiple.read("p.sgy").data, (line().data - usual)[chosen], equal_nan=True)


def test_what_is_protected_has_no_multiples(program, usual):
    mask, middle = np.ones_like(usual), np.argmax(np.abs(usual).sum(axis=0))
    mask[::2] = 0
    found = multiples(program, line(), mask=mask, tmin=line().axes[0].coordinates[middle])
    assert usual[::2].any() and usual[:, :middle].any()
    assert not found[::2].any() and not found[:, :middle].any() and found.any()


def test_an_empty_line_has_no_multiples(program):
    assert not multiples(program, line().like(np.zeros_like(line().data))).any()


def test_a_bad_sample_is_named_and_leaves_no_file(program):
    bad = line().like(line().data.copy())
    bad.data[3, 7] = np.inf
    demultiple.write("d.sgy", bad)
    with pytest.raises(DemultipleError, match=r"Inf in input=d.sgy at .*trace 4, sample 8"):
        call(program.name, "input=d.sgy", "output=p.sgy")
    assert not list(Path().glob("p.sgy*"))


def test_the_parts_share_no_trace_and_can_be_sent_to_a_cluster(program):
    settings = params.build(program.predictor.settings, quick(program))
    with Session({}) as session, threads.using(1):
        plan = program.predictor.plan(InputSurvey(session.open_data(line()), settings, session), settings)
    wanted = np.concatenate([part.wanted for part in pickle.loads(pickle.dumps(plan.parts))])
    assert len(set(wanted)) == len(wanted) >= len(line().data) - 2
    assert all((np.diff(part.wanted) > 0).all() for part in plan.parts)
    assert plan.outputs.keys() | plan.maps.keys() <= program.predictor.outputs.keys()
