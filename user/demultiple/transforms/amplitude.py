"""Normalising amplitudes, and finding mutes and first arrivals."""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_NEGLIGIBLE = 1e-12  # of the RMS; smaller samples become zero, because their products would be subnormal and slow
_GLANCE = 8  # samples of a trace that are looked at first; it changes only the speed


def energy(samples: Array) -> float:
    """The sum of squares, in double precision."""
    return float(sum(threads.in_chunks(_energy, np.ascontiguousarray(samples))))


def continuity(panel: Array) -> float:
    """The correlation of each trace with the next."""
    return float(np.einsum("xt,xt->x", panel[1:], panel[:-1]).sum(dtype=float) / (energy(panel) + 1e-30))


def normalise(samples: Array, out: Array | None = None) -> tuple[Array, float]:
    """Float32 samples of unit RMS, and the scale that restores them (1 if all are zero)."""
    scale = float(np.sqrt(energy(samples) / samples.size)) or 1.0
    out = np.empty(samples.shape, np.float32) if out is None else out
    threads.in_chunks(lambda part, to: _divide(part, scale, to), np.ascontiguousarray(samples), out)
    return out, scale


def live_samples(traces: Array) -> Array:
    """1 on recorded samples and 0 on mutes: runs of two or more exact zeros, or a zero at either end."""

    def live(block: Array) -> Array:
        zero = block == 0
        beside = np.ones_like(zero)
        beside[..., 1:-1] = zero[..., :-2] | zero[..., 2:]
        return (~(zero & beside)).astype(np.float32)

    return threads.by_traces(live, traces) if traces.ndim > 1 else live(traces)


def has_samples(traces: Array) -> Array:
    """Whether each trace is other than zero. Most show it in a few samples, which spares a pass over the rest."""
    found = np.array(traces[..., :: 1 + traces.shape[-1] // _GLANCE].any(axis=-1))
    if not found.all():
        found[~found] = traces[~found].any(axis=-1)
    return found


def onsets(traces: Array, share: float) -> Array:
    """For each trace, the first sample by which `share` of its energy has arrived; 0 for a dead one."""
    rows = np.ascontiguousarray(traces).reshape(-1, traces.shape[-1])
    first = np.zeros(len(rows), np.int64)
    threads.over_range(_onsets, len(rows), rows, share, first)
    return first.reshape(traces.shape[:-1])


@kernel
def _energy(samples: Array) -> float:
    total = 0.0
    for i in range(len(samples)):
        total += np.float64(samples[i]) * np.float64(samples[i])
    return total


@kernel
def _divide(samples: Array, scale: float, out: Array) -> None:
    inverse = 1 / scale
    for i in range(len(samples)):
        value = samples[i] * inverse
        out[i] = value if abs(value) > _NEGLIGIBLE else 0.0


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
