"""Real worker processes, on loopback only."""

import os
import signal
import socket
import subprocess
import time
from concurrent.futures import CancelledError
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster
from surveys import call

import demultiple
from demultiple.stream.cluster import cluster_map
from support import BIN, DT, error_line, pack, run, save, small_gather, unpack

DATA, MODEL = (np.array([small_gather(seed=seed)[k] for seed in range(24)]) for k in (0, 1))


@pytest.fixture(autouse=True)
def files(scratch):
    save("d.rsf", DATA), save("m.rsf", MODEL)


@pytest.fixture
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        yield client


def start(client, sent):
    """A run that has been sent the first gathers, and has results, while the rest of its input is still to come."""
    command = [BIN / "sfwienersub", "model=m.rsf", "output=p.rsf", f"scheduler={client.scheduler.address}"]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
    child.stdin.write(pack(DATA)[: -DATA[sent:].nbytes])
    child.stdin.flush()
    while child.poll() is None and not any(os.path.getsize(name) for name in os.listdir() if name.startswith("p.rsf@")):
        time.sleep(0.02)
    return child


def said_on_threads():
    return call("sfwienersub", "input=d.rsf", "model=m.rsf", "output=threads.rsf").encode()


def test_a_local_cluster_gives_the_threaded_result():
    done = run("sfwienersub", "model=m.rsf", "scheduler=local", "nthreads=2", stdin="d.rsf")
    assert np.array_equal(unpack(done, DATA.shape), demultiple.wiener(DATA, MODEL, dt=DT).primaries)
    assert done.stderr == said_on_threads()


def test_few_items_are_in_flight_a_killed_worker_loses_nothing_and_a_dead_scheduler_is_one_line(client):
    """These share one cluster, because starting one is slow."""
    taken = []
    for k, result in enumerate(cluster_map(client, abs, (taken.append(i) or -i for i in range(30)))):
        assert result == k and len(taken) <= k + 6

    child = start(client, 12)
    for worker in client.run(os.getpid).values():  # both, so that some pending result is surely lost
        os.kill(worker, signal.SIGKILL)
    assert child.communicate(DATA[12:].tobytes())[1] == said_on_threads() and child.returncode == 0
    assert np.array_equal(demultiple.read("p.rsf"), demultiple.wiener(DATA, MODEL, dt=DT).primaries)

    os.remove("p.rsf"), os.remove("p.rsf@")
    child = start(client, 12)
    client.cluster.close()
    *notes, error = child.communicate(DATA[12:].tobytes())[1].splitlines()
    assert child.returncode == 1 and b"cluster failed" in error and set(notes) <= set(said_on_threads().splitlines())
    assert not os.path.exists("p.rsf")


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as reserved:  # bound but not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"cannot reach scheduler={address}" in error_line(
            run("sfwienersub", "model=m.rsf", f"scheduler={address}", stdin="d.rsf")
        )


def test_a_version_mismatch_is_named():
    """The stand-in fails as a scheduler of 2026.11.0 fails a client of 2024.8.0."""

    def submit(*args, **options):
        raise CancelledError("scheduler-connection-lost")

    ours, theirs = ({"packages": {"distributed": version}} for version in ("2024.8.0", "2026.11.0"))
    versions = {"client": ours, "scheduler": theirs, "workers": {}}
    with pytest.raises(demultiple.DemultipleError, match=r"2024\.8\.0 here but 2026\.11\.0 on the scheduler"):
        list(cluster_map(SimpleNamespace(get_versions=lambda: versions, submit=submit), abs, [1]))
