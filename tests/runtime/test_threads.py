import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl

from demultiple.runtime import blas, limits, threads


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("traces", [1, 7, 101])
def test_work_by_traces_equals_work_on_the_whole(traces, count, monkeypatch):
    monkeypatch.setattr(threads, "_CHUNK", 500)
    panels, column = np.random.default_rng(0).standard_normal((2, traces, 53)), np.arange(traces)[:, None]

    def work(parts, factors):
        return np.cumsum(parts[0] * factors + parts[1], axis=1)[:, ::2].astype("f4")

    with threads.using(count):
        found = threads.by_traces(work, panels, column)
    assert found.dtype == "f4" and np.array_equal(found, work(panels, column))


def blas_threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "numpy" in pool["filepath"]}


def test_blas_has_one_thread_until_the_last_of_overlapping_calls_ends():
    if not blas_threads():
        pytest.skip("NumPy has no BLAS of its own here")
    first, second = blas.one_thread(), blas.one_thread()
    with threadpoolctl.threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert blas_threads() == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == {2}


def test_a_blas_on_openmp_is_held_in_every_thread_that_works(monkeypatch):
    own, both = threading.local(), threading.Barrier(2, timeout=30)
    functions = SimpleNamespace(
        omp_get_max_threads=lambda: getattr(own, "count", 8), omp_set_num_threads=lambda n: setattr(own, "count", n)
    )
    found = SimpleNamespace(
        lib_controllers=[SimpleNamespace(internal_api="openblas", threading_layer="openmp", dynlib=functions)]
    )
    monkeypatch.setattr(threadpoolctl.ThreadpoolController, "select", lambda self, user_api: found)
    monkeypatch.setattr(blas, "_setters", blas._setters.__wrapped__)
    with threads.using(2):
        seen = threads.each(lambda _: (both.wait(), functions.omp_get_max_threads())[1], range(2))
    assert seen == [1, 1] and functions.omp_get_max_threads() == 8


@pytest.mark.parametrize("allowed", [0, 3])
def test_work_is_done_on_the_threads_that_can_be_started(allowed, monkeypatch):
    start, starts = threading.Thread.start, itertools.count()

    def refuse(thread):
        if next(starts) >= allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", refuse)
    monkeypatch.setattr(threads, "_pool", threads._pool.__wrapped__)
    with threads.using(5):
        assert threads.each(abs, range(-9, 0)) == [*range(9, 0, -1)]
        with pytest.raises(ZeroDivisionError):
            threads.each(lambda x: 1 / x, range(-9, 9))


def test_a_small_address_space_gets_fewer_threads(monkeypatch):
    monkeypatch.setattr(limits, "address_space", lambda: 550_000 * 1024)
    with threads.using(8):
        assert threads.count() == 1
