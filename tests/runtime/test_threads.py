import numpy as np
import pytest

from demultiple.runtime import threads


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
