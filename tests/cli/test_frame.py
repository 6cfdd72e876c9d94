"""What the frame does for every program, shown on one of them."""

import os
import pty
import re
import subprocess
import termios
import time
from pathlib import Path

import numpy as np
import pytest

import demultiple
from support import BIN, error_line, pack, run, save, shell, small_gather, unpack


@pytest.fixture(autouse=True)
def files(scratch):
    data, model, _ = small_gather()
    save("d.rsf", data, extra='label1="Two-way time" survey="North Sea"')
    save("m.rsf", model)


def subtract(*args, **options):
    return run("sfwienersub", "model=m.rsf", *args, **{"stdin": "d.rsf"} | options)


def binary_of(header):
    return Path(header).read_text().rpartition('in="')[2].partition('"')[0]


def test_history_labels_and_unknown_keys_are_carried_on():
    text = subtract().stdout.partition(b"\f\f\x04")[0].decode()
    assert 'label1="Two-way time" survey="North Sea"' in text and "\tsfwienersub\t" in text


def test_datapath_order_and_binary_names(monkeypatch):
    for folder in ("env", "dot", "typed", "far"):
        os.mkdir(folder)
    monkeypatch.setenv("DATAPATH", "env/")
    subtract("mult=x.rsf", stdout="p.rsf")
    assert (binary_of("p.rsf"), binary_of("x.rsf")) == ("env/p.rsf@", "env/x.rsf@")
    Path(".datapath").write_text("datapath=dot/\n")
    subtract(stdout="p.rsf")
    assert binary_of("p.rsf") == "dot/p.rsf@"
    subtract("datapath=typed/", stdout="far/p.rsf")
    assert Path(binary_of("far/p.rsf")).match("typed/sfwienersub??????")
    subtract("--out=mine.bin", stdout="p.rsf")
    assert binary_of("p.rsf") == "mine.bin"
    subtract("out=stdout", stdout="packed.rsf")
    assert np.array_equal(demultiple.read("packed.rsf"), demultiple.read("p.rsf"))


def test_par_files_are_read_in_place():
    Path("a.par").write_bytes("\ufefflocal=n\r\n# a remark\r\nmisfit=l1\r\n".encode("utf-16-le"))
    assert np.array_equal(unpack(subtract("par=a.par", "misfit=l2")), unpack(subtract("local=false", "misfit=l2")))
    Path("a.par").write_text("wt = 0.5\n")
    assert "wt=value" in error_line(subtract("par=a.par"))


def test_a_dry_run_writes_only_a_header():
    done = subtract("--dryrun=y", "model=absent.rsf", "nonsense=1")
    assert done.returncode == 0 and done.stdout.endswith(b"\f\f\x04") and not done.stderr


def test_a_closed_pipe_is_quiet():
    save("big.rsf", np.ones((400, 500)))
    assert shell("sfwienersub < big.rsf model=big.rsf | head -c 10").stderr == b""


@pytest.mark.parametrize(
    "argument, remedy",
    [
        ("wt=500", "0.5"),
        ("lag=12", "0.012"),
        ("tmin=700", "0.7"),
        ("wt=0,5", "decimal point"),
        ("wt=0.001", "two samples"),
        ("passes=2.5", "whole number"),
        ("shared=maybe", "y or n"),
        ("misfit=l3", "robust, l1, l2"),
        ("model=absent.rsf", "check the path"),
        ("mult=nowhere/m.rsf", "check the folder"),
    ],
)
def test_mistakes_lead_to_the_remedy(argument, remedy):
    assert remedy in error_line(subtract(argument))


def test_swapped_data_and_model_are_warned_of():
    assert b"swapped" in subtract("model=d.rsf", stdin="m.rsf").stderr and b"warning" not in subtract().stderr


def test_a_truncated_pipe_leaves_no_result():
    three = np.tile(small_gather()[0], (3, 1, 1))
    save("m.rsf", three)
    assert "truncated" in error_line(subtract("mult=x.rsf", stdin=pack(three)[:-100], stdout="p.rsf"))
    assert sorted(os.listdir()) == ["d.rsf", "m.rsf", "p.rsf"] and not os.path.getsize("p.rsf")


def test_a_long_run_shows_progress_on_a_terminal():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    many = pack([small_gather()[0]] * 12)
    Path("m.rsf").write_bytes(many)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": terminal}
    with subprocess.Popen([BIN / "sfwienersub", "model=m.rsf"], **pipes) as child:
        child.stdin.write(many[:-10])
        time.sleep(1.5)  # the bar waits a second
        child.communicate(many[-10:])
    os.write(terminal, b"\n")
    assert re.search(rb"\d+/372 traces, [\d:]+ so far, [\d:]+ left", os.read(screen, 4096))


def test_a_terminal_gets_no_samples():
    _, terminal = pty.openpty()
    with open("d.rsf") as data:
        done = subprocess.run([BIN / "sfwienersub", "model=m.rsf"], stdin=data, stdout=terminal, stderr=subprocess.PIPE)
    assert "terminal" in error_line(done)
