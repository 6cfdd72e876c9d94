"""When the first multiple can arrive. Nothing is removed before it."""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.amplitude import has_samples

_FAINT = 3e-4  # of a trace's energy comes before its onset; more would cut weak multiples, less would admit precursors
_RAMP = 0.5  # periods over which subtraction sets in; fewer leave a step, more reach into the primaries
_LEAD = 0.25  # periods; it is complete this long before the onset, for a model that is locally late


def onsets(traces: Array, share: float = _FAINT) -> Array:
    """For each trace, the first sample by which `share` of its energy has arrived; 0 for a dead one."""
    rows = np.ascontiguousarray(traces).reshape(-1, traces.shape[-1])
    first = np.zeros(len(rows), np.int64)
    threads.over_range(_onsets, len(rows), rows, share, first)
    return first.reshape(traces.shape[:-1])


def after_onset(models: Array, period: float, slack: float = 0.0) -> Array:
    """0 before the earliest of the `models` starts and 1 after, with `slack` samples to spare."""
    nt = models.shape[-1]
    first = np.where(has_samples(models), onsets(models), nt).min(axis=0)
    start = np.where(first < nt, first, first.min()) - (_LEAD + _RAMP) * period - slack
    times, slope = np.broadcast_to(np.arange(nt, dtype=np.float32), models.shape[1:]), np.float32(1 / (_RAMP * period))
    return threads.by_traces(lambda t, t0: np.clip((t - t0) * slope, 0, 1), times, start.astype(np.float32)[:, None])


@kernel
def _onsets(start: int, stop: int, traces: Array, share: float, first: Array) -> None:
    for x in range(start, stop):
        total = arrived = 0.0
        for t in range(traces.shape[1]):
            total += np.float64(traces[x, t]) ** 2
        for t in range(traces.shape[1]):
            arrived += np.float64(traces[x, t]) ** 2
            if arrived > share * total:
                first[x] = t
                break
