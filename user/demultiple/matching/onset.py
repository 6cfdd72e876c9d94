"""When the first multiple can arrive. Nothing is removed before it."""

import numpy as np

from demultiple.runtime.arrays import Array

_FAINT = 3e-4  # of a trace's energy comes before its onset; more would cut weak multiples, less would admit precursors
_RAMP = 0.5  # periods over which subtraction sets in
_LEAD = 0.25  # periods; it is complete this long before the onset, for a model that is locally late


def onsets(traces: Array, share: float = _FAINT) -> Array:
    """For each trace, the first sample by which `share` of its energy has arrived; 0 for a dead one."""
    arrived = np.cumsum(traces * traces, axis=-1)
    return np.argmax(arrived > share * arrived[..., -1:], axis=-1)


def after_onset(models: Array, period: float, slack: float = 0.0) -> Array:
    """0 before the earliest of the `models` starts and 1 after, with `slack` samples to spare."""
    nt = models.shape[-1]
    first = np.where(models.any(axis=-1), onsets(models), nt).min(axis=0)
    start = np.where(first < nt, first, first.min()) - (_LEAD + _RAMP) * period - slack
    ramp = np.arange(nt, dtype=np.float32) - start.astype(np.float32)[:, None]
    ramp *= np.float32(1 / (_RAMP * period))
    return np.clip(ramp, 0, 1, out=ramp)
