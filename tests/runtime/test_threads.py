import numpy as np
import pytest
import threadpoolctl

from demultiple.runtime import blas, threads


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


def test_blas_has_one_thread_until_the_last_of_overlapping_calls_ends():
    def counts():
        return [pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "numpy" in pool["filepath"]]

    if not counts():
        pytest.skip("NumPy has no BLAS of its own here")
    with threadpoolctl.threadpool_limits(2, "blas"):
        first, second = blas.one_thread(), blas.one_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert counts() == [1]
        second.__exit__(None, None, None)
        assert counts() == [2]
