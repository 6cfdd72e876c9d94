"""Gathers in worker processes."""

import contextlib
import fcntl
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from demultiple import DemultipleError
from demultiple.errors import WorkerError
from demultiple.stream import forked, workers
from support import run, save, small_gather, unpack

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems use threads")


def mapped(work, items=range(12)):
    with contextlib.closing(workers.on_this_machine(work, iter(items), len(items), 2, True)) as results:
        return list(results)


@pytest.mark.parametrize("shared", [2**20, 200])
def test_arrays_of_any_size_and_layout_go_there_and_back_in_order(shared, monkeypatch):
    monkeypatch.setattr(forked, "_SHARED", shared)
    items = [np.arange(6.0 * k).reshape(k, 6)[:, :: 1 + k % 2].T for k in range(12)]
    processes, doubled, same = zip(*mapped(lambda item: (os.getpid(), 2 * item, item), items), strict=True)
    assert all(np.array_equal(a, 2 * b) and np.array_equal(b, c) for a, b, c in zip(doubled, items, same, strict=True))
    assert os.getpid() not in processes[1:]
    with pytest.raises(ProcessLookupError):
        os.kill(processes[-1], 0)


def test_an_error_and_a_death_reach_the_parent():
    def refuse(item):
        if item == 7:
            raise DemultipleError("not seven")

    with pytest.raises(DemultipleError) as raised:
        mapped(refuse)
    assert str(raised.value) == "not seven"
    with pytest.raises(WorkerError, match="killed"):
        mapped(lambda item: item == 7 and os.kill(os.getpid(), signal.SIGKILL))


def test_where_no_process_can_be_made_threads_serve(monkeypatch):
    def refused():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refused)
    assert mapped(lambda item: -item) == [-k for k in range(12)]


def test_a_killed_run_leaves_no_lock_held_and_no_worker():
    code = """
import fcntl, os, time
from demultiple.stream.workers import on_this_machine
fcntl.flock(lock := open("lock", "w"), fcntl.LOCK_EX)
for k, _ in enumerate(on_this_machine(time.sleep, iter([0.01] * 5 + [600] * 9), 14, 2, True)):
    if k == 4:
        time.sleep(0.1)  # so that both workers are in the middle of a long task
        os.kill(os.getpid(), 9)
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as parent, open("lock", "w") as lock:
        assert parent.wait() == -9
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert parent.communicate(timeout=60)[1] == b""  # the pipe ends when the last worker does


def test_a_program_gives_the_same_samples_and_messages_as_on_one_thread():
    data, model, _ = np.swapaxes([small_gather(12, 128, seed) for seed in range(10)], 0, 1)
    save("d.rsf", data), save("m.rsf", model)
    one, two = (run("sfwienersub", "model=m.rsf", f"nthreads={count}", stdin="d.rsf") for count in (1, 2))
    assert np.array_equal(unpack(one), unpack(two)) and one.stderr == two.stderr
