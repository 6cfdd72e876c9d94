"""The contract of every subtracting program. A new program joins by being listed in pyproject.toml."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import demultiple
from demultiple.cli.subtraction import Subtraction
from demultiple.madagascar.installed import entry_points
from support import BIN, DT, error_line, pack, run, save, small_gather, snr, unpack

pytestmark = pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")
PROGRAMS = [program for point in entry_points().values() if isinstance(program := point.load(), Subtraction)]
DATA, MODEL, TRUTH = small_gather()


@pytest.fixture(params=PROGRAMS, ids=lambda program: program.name)
def program(request):
    save("d.rsf", DATA)
    save("m.rsf", MODEL)
    return request.param


@pytest.fixture
def function(program):
    method = getattr(demultiple, program.method.fit.__module__.rpartition(".")[2])
    return lambda data, model, **keywords: method(data, model, **{"dt": DT} | keywords)


def test_multiples_go_and_the_parts_add_up(function):
    result = function(DATA, MODEL)
    assert result.primaries.dtype == np.float32
    assert snr(TRUTH, result.primaries) > snr(TRUTH, DATA) + 8
    np.testing.assert_allclose(result.primaries + result.multiples, DATA, atol=1e-6)


def test_files_pipes_threads_neighbours_and_python_agree(program, function):
    other = small_gather(seed=1)
    data, model = np.array([[DATA, 5 * other[0]]] * 2), np.array([[MODEL, other[1]]] * 2)
    save("m4.rsf", model)
    piped = unpack(run(program.name, "model=m4.rsf", "nthreads=1", stdin=pack(data)), data.shape)
    run(program.name, "model=m.rsf", "mult=x.rsf", "nthreads=3", stdin="d.rsf", stdout="p.rsf")
    assert 'data_format="native_float"' in Path("p.rsf").read_text()
    assert np.array_equal(demultiple.read("p.rsf"), piped[1, 0])
    np.testing.assert_allclose(demultiple.read("x.rsf").data + piped[0, 0], DATA, atol=1e-6)
    assert np.array_equal(function(data, model, nthreads=2).primaries, piped)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_scale_changes_nothing_else(function, scale):
    plain = function(DATA, MODEL).primaries
    assert snr(plain, function(DATA * np.float32(scale), MODEL).primaries / np.float32(scale)) > 45
    assert snr(plain, function(DATA, MODEL * np.float32(-scale)).primaries) > 45


def test_an_empty_model_returns_the_data(program, function):
    result = function(DATA, 0 * MODEL, outputs=list(program.method.outputs))
    assert result.primaries.tobytes() == DATA.tobytes() and not result.multiples.any()
    assert not function(0 * DATA, MODEL).primaries.any()
    assert snr(TRUTH, function(DATA, [0 * MODEL, MODEL]).primaries) > snr(TRUTH, DATA) + 8


def test_mutes_and_dead_traces_stay_zero_and_out_of_the_fit(function):
    live = np.ones_like(DATA)
    live[3::4] = live[:, :70] = 0
    result = function(DATA * live, MODEL)
    assert not result.primaries[live == 0].any() and not result.multiples[live == 0].any()
    assert snr(TRUTH * live, result.primaries) > snr(TRUTH * live, function(DATA, MODEL).primaries * live) - 5
    assert snr(TRUTH * live, result.primaries) > snr(TRUTH * live, DATA * live) + 7


def test_protected_samples_are_untouched_and_have_no_say(function):
    mask = np.ones_like(DATA)
    mask[:, :100] = 0
    masked = function(DATA, MODEL, mask=mask)
    assert np.array_equal(masked.primaries[:, :100], DATA[:, :100]) and masked.multiples.any()
    assert np.array_equal(function(DATA + 50 * (1 - mask), MODEL, tmin=100 * DT).multiples, masked.multiples)


def test_several_models_are_fitted_together(function):
    early = np.arange(DATA.shape[1]) < 137
    both = function(DATA, [MODEL * early, -300 * MODEL * ~early]).primaries
    assert snr(TRUTH, both) > max(snr(TRUTH, DATA) + 8, snr(TRUTH, function(DATA, MODEL * early).primaries) + 2)


def test_wx_1_treats_traces_alone(function):
    together = function(DATA[20:23], MODEL[20:23], wx=1).primaries
    alone = function(DATA[21], MODEL[21], wx=1).primaries
    assert np.array_equal(together[1], alone)
    assert snr(TRUTH[21], function(DATA[21], MODEL[21]).primaries) > snr(TRUTH[21], DATA[21]) + 3


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (37, 2), (3, 17), (5, 131)])
def test_any_shape(program, function, shape):
    data, model = np.random.default_rng(0).standard_normal((2, *shape))
    result = function(data, model, outputs=list(program.method.outputs))
    np.testing.assert_allclose(result.primaries + result.multiples, data, atol=1e-4)
    assert np.sum(result.primaries**2) <= 1.2 * np.sum(data**2)
    assert all(np.isfinite(values).all() for values in result.outputs.values())


def test_defaults_follow_the_bandwidth_not_the_unit(function):
    assert snr(function(DATA, MODEL).primaries, function(DATA, MODEL, dt=4.0).primaries) > 60
    data, model, truth = small_gather(nt=771, dt=DT / 3)
    assert snr(truth, function(data, model, dt=DT / 3).primaries) > snr(truth, data) + 8


def test_optional_outputs_have_the_declared_axes(program, function):
    names = list(program.method.outputs)
    run(program.name, "model=m.rsf", *(f"{name}={name}.rsf" for name in names), stdin="d.rsf", stdout="p.rsf")
    result = function(DATA, MODEL, outputs=names)
    assert np.array_equal(demultiple.read("p.rsf"), function(DATA, MODEL).primaries)
    for name in names:
        assert name == "delay" or result.outputs[name].any()
        assert np.array_equal(demultiple.read(f"{name}.rsf"), result.outputs[name])


def test_self_doc_and_signature_follow_the_declaration(program):
    manual = run(program.name).stdout.decode()
    assert manual == run(program.name, "--help").stdout.decode()
    assert all(p.help and f"{p.name}=" in manual for p in program.params)


def test_an_unknown_key_warns_and_a_bad_value_fails(program):
    save("zero.rsf", 0 * MODEL)
    done = run(program.name, "model=zero.rsf", "tmn=1", stdin="d.rsf")
    assert done.returncode == 0 and b"tmn=" in done.stderr and b"tmin=" in done.stderr
    assert "wx=wide" in error_line(run(program.name, "model=m.rsf", "wx=wide", stdin="d.rsf"))
    assert "model=" in error_line(run(program.name, "wx=3", stdin="d.rsf"))


def test_bad_input_is_named_and_leaves_no_result(program):
    bad = np.array([DATA, DATA])
    bad[1, 4, 9] = np.nan
    save("m2.rsf", [MODEL, MODEL])
    line = error_line(run(program.name, "model=m2.rsf", "mult=x.rsf", stdin=pack(bad), stdout="p.rsf"))
    assert "NaN" in line and "gather 2, trace 5, sample 10" in line
    assert sorted(os.listdir()) == ["d.rsf", "m.rsf", "m2.rsf", "p.rsf"] and not os.path.getsize("p.rsf")
    line = error_line(run(program.name, "model=m.rsf", stdin=pack(DATA[:20])))
    assert "n2=20" in line and "n2=31" in line
    line = error_line(run(program.name, "model=m.rsf", stdin=pack(DATA, d1=4)))
    assert "d1=4 " in line and "d1=0.004" in line


def test_no_output_overwrites_an_input(program):
    demultiple.write("m.rsf", MODEL, [demultiple.Axis(1, DT)])
    os.link("d.rsf", "alias.rsf")
    for argument in ("mult=m.rsf", "mult=alias.rsf", "out=m.rsf@"):
        assert "overwrite" in error_line(run(program.name, "model=m.rsf", argument, stdin="d.rsf", stdout="p.rsf"))
    assert np.array_equal(demultiple.read("m.rsf"), MODEL) and Path("d.rsf").read_bytes() == pack(DATA)


def test_gathers_stream_and_an_interrupt_leaves_no_result(program):
    count = 12
    save("m.rsf", [MODEL] * count)
    command = [BIN / program.name, "model=m.rsf", "mult=x.rsf", "nthreads=1"]
    with open("p.rsf", "wb") as out, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out) as child:
        child.stdin.write(pack([DATA] * count)[: -DATA.nbytes])
        child.stdin.flush()
        while child.poll() is None and not any(path.stat().st_size for path in Path().glob("p.rsf@*")):
            time.sleep(0.02)  # results appear although the input has not ended
        child.send_signal(signal.SIGINT)
        assert child.wait() == -signal.SIGINT
    assert sorted(os.listdir()) == ["d.rsf", "m.rsf", "p.rsf"] and not os.path.getsize("p.rsf")
