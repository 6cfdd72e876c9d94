"""After any fault the inputs are untouched, an earlier output survives, and nothing passes for complete."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import demultiple
from support import BIN, error_line, run, save, save_segy, shell, small_gather

EARLIER = b"an earlier result"
JOB = ["sfwienersub", "input=d.sgy", "model=m.rsf", "output=p.sgy", "mult=far/x.rsf", "nthreads=1"]


@pytest.fixture(autouse=True)
def survey(scratch):
    """One section of five tiles."""
    data, model, _ = small_gather(4000, 300)
    inputs = {path: path.read_bytes() for path in (save_segy("d.sgy", data), save("m.rsf", model), save("d.rsf", data))}
    Path("p.sgy").write_bytes(EARLIER)
    os.mkdir("far")
    yield
    assert all(path.read_bytes() == held for path, held in inputs.items())


def assert_no_result():
    assert Path("p.sgy").read_bytes() == EARLIER and not Path("far/x.rsf").exists()


def interrupt(number, *args):
    with subprocess.Popen([BIN / JOB[0], *JOB[1:], *args], stderr=subprocess.PIPE) as child:
        while child.poll() is None and not Path("p.sgy.resume").exists():
            time.sleep(0.001)
        child.send_signal(number)
        assert b"Traceback" not in child.stderr.read()
    assert child.returncode == -number
    assert_no_result()


def assert_resumes(*args):
    assert b"resuming after" in run(*JOB, *args, "resume=y", "nthreads=2").stderr
    assert not [*Path().glob("**/*.part"), *Path().glob("*.resume")]
    run(*JOB, *args, "output=whole.sgy", "mult=whole.rsf")
    assert Path("p.sgy").read_bytes() == Path("whole.sgy").read_bytes()
    assert np.array_equal(demultiple.read("far/x.rsf"), demultiple.read("whole.rsf"))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_run_resumes_to_the_same_bytes(number):
    interrupt(number, "niter=4")
    assert_resumes("niter=4")


def test_a_full_disk():
    done = run(*JOB, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000,) * 2))
    assert done.returncode == 1 and done.stderr.decode().splitlines()[-1].endswith("check the disk")
    assert_no_result()
    assert_resumes()
    with open("/dev/full", "wb") as full:
        assert "No space" in error_line(run("sfwienersub", "model=m.rsf", stdin="d.rsf", stdout=full))


def test_resuming_is_refused_after_a_change_and_a_fresh_start_tidies_up():
    interrupt(signal.SIGKILL, "niter=4")
    assert b"niter= changed" in run(*JOB, "niter=5", "resume=y").stderr
    os.utime("m.rsf")
    assert b"an input file changed" in run(*JOB, "niter=4", "resume=y").stderr
    assert_no_result()
    assert run(*JOB).returncode == 0 and not list(Path().glob("**/*.part"))
    assert "output=" in error_line(run("sfwienersub", "model=m.rsf", "resume=y", stdin="d.rsf"))


@pytest.mark.parametrize("upstream", ["head -c 4000000 d.rsf", "false"])
def test_a_truncated_input_or_a_dead_upstream_program(upstream):
    done = shell(f"{upstream} | sfwienersub model=m.rsf output=p.sgy mult=far/x.rsf")
    (line,) = [line for line in done.stderr.splitlines() if b": gather 1: " not in line]  # finished tiles report
    assert done.returncode == 1 and b"failed" in line
    assert_no_result()
    assert not list(Path().glob("**/*.part"))
