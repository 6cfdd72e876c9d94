"""Normal moveout by one law for a whole tile, and the scan that finds it.

Down to a period below the sea floor, at the time T, events move at the water's speed c. A later one, at the time t0
at zero offset, arrives at offset h at

    t^2 = t0^2 + (h / c)^2 (deep + (1 - deep) T^2 / t0^2)

This law can be undone in closed form, which `legs.py` does for every leg. It only has to bring neighbouring offsets
into phase, since the volumes change with offset.
"""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.marine import interpolation
from demultiple.runtime.arrays import Array

_DEEP = np.linspace(0.2, 1, 17)  # the values that are scanned: from sediments at 3,350 m/s to water
_SCANNED_GATHERS = 60
_BALANCED = 6  # periods over which amplitudes are balanced in the scan


@dataclass(frozen=True)
class Moveout:
    """Traces are sampled `dt` apart, and their pulses of this `period` peak `delay` late."""

    speed: float
    delay: float
    period: float
    dt: float
    deep: float = 1.0

    def corrected(self, traces: Array, offsets: Array, floors: Array, times: Array) -> Array:
        """The conditioned traces at those `times` at zero offset, with all their spreading taken out.

        Each trace has an offset, and the sea floor's time under its midpoint.
        """
        along, knee = (a.astype(np.float32)[:, None] for a in (offsets / self.speed, floors + self.period))
        times, deep = times.astype(np.float32), np.float32(self.deep)
        arrivals = np.sqrt(times**2 + along**2 * (deep + (1 - deep) * np.minimum(1, (knee / times) ** 2)))
        # Conditioning has already multiplied by the root of time.
        return interpolation.at_times(traces, (arrivals + np.float32(self.delay)) / self.dt) * np.sqrt(arrivals)


def scanned(moveout: Moveout, traces: Array, midpoints: Array, offsets: Array, floors: Array, cell: float) -> Moveout:
    """The law under which the traces of midpoint bins, `cell` metres wide, stack best below the sea floor."""
    _, bins, folds = np.unique(np.round(midpoints / cell), return_inverse=True, return_counts=True)
    full = np.flatnonzero(folds >= np.median(folds))
    some = np.flatnonzero(np.isin(bins, full[:: 1 + len(full) // _SCANNED_GATHERS]))
    some = some[np.argsort(bins[some], kind="stable")]
    firsts = np.flatnonzero(np.diff(bins[some], prepend=-1))
    times = moveout.dt * np.arange(1, traces.shape[1])
    # Wide angles are left out, as a stretch mute would leave them.
    counted = (times > floors[some, None] + 2 * moveout.period) & (offsets[some, None] < 1.5 * moveout.speed * times)
    windows = np.arange(0, len(times), max(1, round(_BALANCED * moveout.period / moveout.dt)))

    def semblance(deep: float) -> float:
        flat = replace(moveout, deep=deep).corrected(traces[some], offsets[some], floors[some], times) * counted
        stacked, each = np.add.reduceat(flat, firsts) ** 2, np.add.reduceat(flat**2, firsts)
        stacked, each = (np.add.reduceat(power.sum(axis=0, dtype=float), windows) for power in (stacked, each))
        return float(np.sum(stacked / (each + 0.1 * each.mean() + 1e-300)))

    return replace(moveout, deep=float(max(_DEEP[::-1], key=semblance)))
