import os
import signal
import subprocess
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import demultiple
import marine
from marine import gain
from support import BIN, error_line, load_traces, pack, ricker, run, snr, unpack

INNER = slice(8, -3)
QUICK = ["spreading=0.5", "nthreads=1"]
IN_PARTS = ["input=shots.sgy", "stretch=8", *QUICK]


def processed(path, *keys):
    done = run("sfsrme", f"input={path}", "output=primaries.sgy", *keys, *QUICK)
    assert done.returncode == 0, done.stderr.decode()
    return load_traces("primaries.sgy"), done.stderr.decode()


def headers(path, samples):
    raw = np.fromfile(path, np.uint8)
    return raw[:3600].tobytes(), raw[3600:].reshape(-1, 240 + 4 * samples)[:, :240].tobytes()


def test_an_untidy_line_keeps_its_traces_order_and_headers():
    """Channel 1 is the farthest, the file runs against the boat, a shot is missing, and positions wander."""
    kept = np.delete(np.arange(24), 13)[::-1]
    shots, truth = (a[kept, ::-1] for a in marine.line())
    wander = np.random.default_rng(0).normal(0, 0.5, (len(kept), 21))
    offsets = (marine.NEAR + marine.GROUP * np.arange(20))[::-1] + wander[:, 1:]
    marine.save("shots.sgy", shots, marine.STEP * kept + wander[:, 0], offsets)
    found, said = processed("shots.sgy", "mult=removed.sgy", "wavelet=wavelet.rsf")
    assert "(1 missing)" in said and "direct=y" in said
    assert headers("primaries.sgy", 270) == headers("removed.sgy", 270) == headers("shots.sgy", 270)
    assert snr(shots.reshape(found.shape), found + load_traces("removed.sgy")) > 120
    assert gain(shots[3:-8], truth[3:-8], found.reshape(shots.shape)[3:-8]) > 11
    assert np.abs(demultiple.read("wavelet.rsf").data).max() == 1


def test_two_cables_are_done_one_by_one():
    shots, truth = (np.concatenate([a[:14], 2 * a[:14]], axis=1) for a in marine.line())
    channel = np.tile(np.arange(40), 14)
    offsets = marine.NEAR + marine.GROUP * (np.arange(40) % 20)
    marine.save("shots.sgy", shots, offsets=offsets, heading=0.0, gx=4e6 + np.where(channel < 20, -100, 100))
    found, said = processed("shots.sgy")
    found = found.reshape(shots.shape)
    assert "2 cables" in said and snr(2 * found[:, :20], found[:, 20:]) > 60
    assert gain(shots[8:], truth[8:], found[8:]) > 7


def test_rsf_in_km_of_half_offset_gives_the_same_as_metres_and_the_prediction_alone_is_offered():
    shot, truth, _ = marine.flat(150)
    metres, halves = "o2=100 d2=12.5 unit2=m", 'o2=-0.05 d2=-0.00625 unit2=km label2="Half offset"'
    found = [unpack(run("sfsrmepred", *QUICK, stdin=pack(shot, extra=axis)), shot.shape) for axis in (metres, halves)]
    assert snr(*found) > 60 and gain(shot, truth, shot - found[0]) > 14


def test_input_that_srme_cannot_serve_is_told_the_remedy():
    shot, axis = marine.flat(250, 0.08)[0], "o2=100 d2=12.5 unit2=m"
    level = np.tile(sum(ricker(0.004 * np.arange(380) - t) for t in (0.3, 0.55, 0.8)), (56, 1))
    holed = shot.copy()
    holed[3, 7] = np.nan
    for given, fault in (
        (pack(shot), "no geometry"),
        (pack(level, extra=axis), "NMO"),
        (pack(shot[:, 95:], extra=f"{axis} o1=0.38"), "after the sea floor"),
        (pack(holed, extra=axis), "NaN in standard input at trace 4, sample 8"),
    ):
        assert fault in error_line(run("sfsrme", stdin=given))


@pytest.fixture
def whole(scratch):
    marine.save("shots.sgy", marine.line()[0])
    return demultiple.srme(demultiple.read("shots.sgy"), stretch=8, spreading=0.5).primaries.reshape(-1, 270)


def test_stretches_side_by_side_give_the_same_samples(whole):
    assert run("sfsrme", *IN_PARTS, "output=primaries.sgy", "nthreads=2").returncode == 0
    assert np.array_equal(load_traces("primaries.sgy"), whole)


def wait_for(condition, child):
    while child.poll() is None and not condition():
        time.sleep(0.002)


def test_a_killed_run_resumes(whole):
    command = [BIN / "sfsrme", *IN_PARTS, "output=primaries.sgy", "resume=y"]
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait_for(lambda: any(name.endswith(".resume") and os.path.getsize(name) for name in os.listdir()), child)
    child.kill()
    child.wait()
    assert not os.path.exists("primaries.sgy")
    assert b"resuming after" in run(*command).stderr
    assert np.array_equal(load_traces("primaries.sgy"), whole)


def test_two_workers_give_the_same_samples_though_one_is_lost(whole):
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(os.getpid)
        command = [BIN / "sfsrme", *IN_PARTS, "output=primaries.sgy", f"scheduler={client.scheduler.address}"]
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        busy = []
        wait_for(lambda: busy.extend(name for name, tasks in client.processing().items() if tasks) or busy, child)
        os.kill(workers[busy[0]], signal.SIGKILL)
        assert child.wait() == 0
    assert np.array_equal(load_traces("primaries.sgy"), whole)
