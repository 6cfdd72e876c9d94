"""A survey as 2-D lines: for each cable, which trace is which channel of which shot, and where it lies."""

from dataclasses import dataclass

import numpy as np

from demultiple.params import param
from demultiple.runtime.arrays import Array

_REVERSED = {"behind": 1, "ahead": -1}


@dataclass(frozen=True)
class Keys:
    """What the user may say of the geometry. Lengths are in metres, whatever the file's units."""

    near: float | None = param(
        None, "the nearest offset; with dgroup=, channel 1's", unit="m", low=0, auto="the file's"
    )
    dgroup: float | None = param(
        None, "the group interval, negative if channel 1 is the farthest; needs near=", unit="m", auto="the file's"
    )
    dshot: float | None = param(None, "the shot interval", unit="m", above=0, auto="the file's, or found from the data")
    channels: int | None = param(None, "traces a shot, where no header tells shots apart", unit="traces", low=1)
    side: str | None = param(
        None,
        "the cable lies behind the source, towards earlier shots of the file, or ahead",
        choices=tuple(_REVERSED),
        auto="by coordinates, or found from the data",
    )
    units: str | None = param(None, "the file's unit of length", choices=("m", "km", "ft"), auto="its headers'")
    half: bool | None = param(None, "the file's offsets are half offsets", auto="if label2 says so")
    section: bool | None = param(
        None, "one trace for each position, as in a stack or single-channel profile", auto="by the headers"
    )

    def typed_offsets(self, channels: Array) -> Array | None:
        """Those of the `channels`, counted from 0, if the keys give them."""
        if self.dgroup is None:
            return None
        steps = channels if self.dgroup > 0 else channels.max() - channels
        return (self.near or 0.0) + abs(self.dgroup) * steps


@dataclass(frozen=True)
class Cable:
    """`traces` (shot, channel) are places in the file, or -1. Offsets and positions are as `Shots` has them.

    Unless `interval_known`, positions count shots. Unless `side_known`, they may have to be reversed.
    """

    traces: Array
    offsets: Array
    positions: Array
    side_known: bool = True
    interval_known: bool = True

    def rescaled(self, factor: float) -> "Cable":
        """With positions multiplied by `factor`, and rising again."""
        order = slice(None, None, 1 if factor > 0 else -1)
        return Cable(self.traces[order], self.offsets[order], self.positions[order] * factor)

    def __str__(self) -> str:
        (shots, channels), nominal = self.traces.shape, np.median(self.offsets, axis=0)
        if channels == 1:
            return f"a section of {shots} traces at an offset of {abs(nominal[0]):.4g} m"
        apart = np.median(np.diff(nominal))
        spread = f"{channels} live channels {apart:.3g} m apart, from {nominal[0]:.0f} to {nominal[-1]:.0f} m"
        if shots == 1:
            return f"one gather of {spread}"
        steps = np.diff(self.positions)
        step = np.median(steps[steps > 0]) if steps.any() else 0
        missing = int(np.maximum(np.rint(steps / (step or 1)) - 1, 0).sum())
        return f"{shots} shots {step:.3g} m apart" + f" ({missing} missing)" * (missing > 0) + f", {spread}"


def cable_of(
    traces: Array,
    shots: Array,
    places: Array,
    offsets: Array,
    keys: Keys,
    side_known: bool,
    interval_known: bool = True,
) -> Cable:
    """A cable from each trace's shot, its source's place along the line, and its offset.

    If the side is known, a receiver lies at its source's place less its offset.
    """
    if np.median(offsets) < 0:
        offsets, places = -offsets, -places if side_known else places
    if keys.near is not None and keys.dgroup is None:
        offsets = offsets + keys.near - np.abs(offsets).min()
    _, first, shots = np.unique(shots, return_index=True, return_inverse=True)
    positions = np.bincount(shots, places) / np.bincount(shots)
    if keys.side or not side_known:
        sailing = np.sign(positions[traces[first].argmax()] - positions[traces[first].argmin()]) or 1
        positions = positions * sailing * _REVERSED[keys.side or "behind"]
    if keys.dshot and np.ptp(positions):
        steps = np.diff(np.unique(positions))
        positions = positions * keys.dshot / np.median(steps)
    order = np.argsort(positions, kind="stable")
    rows, columns = np.argsort(order)[shots], _channels(shots, offsets)
    table, distances = np.full((len(order), columns.max() + 1), -1), np.full((len(order), columns.max() + 1), np.nan)
    table[rows, columns], distances[rows, columns] = traces, offsets
    distances = np.where(table < 0, np.nanmedian(distances, axis=0), distances)
    alone = len(order) == 1 or table.shape[1] == 1
    known = side_known or keys.side is not None or alone, interval_known or keys.dshot is not None or alone
    return Cable(table, distances, positions[order] - positions.min(), *known)


def section_of(traces: Array, offset: float, keys: Keys) -> Cable:
    offsets = np.full((len(traces), 1), abs(offset) if keys.near is None else keys.near)
    return Cable(traces[:, None], offsets, np.arange(len(traces), dtype=float))


def _channels(shots: Array, offsets: Array) -> Array:
    """Each trace's column: its rank by offset in its shot or, where shots differ, the bin of its offset."""
    order = np.lexsort((offsets, shots))
    counts = np.bincount(shots)
    ranks = np.empty(len(shots), int)
    ranks[order] = np.arange(len(shots)) - np.repeat(np.cumsum(counts) - counts, counts)
    steps = np.diff(offsets[order])[np.diff(shots[order]) == 0]
    if not steps.any():
        return ranks
    step = np.median(steps[steps > 0])
    if not np.ptp(counts) and np.ptp(offsets[ranks == 0]) < 2 * step:
        return ranks
    # Within a shot, bins are counted from trace to trace, so that an error in the step cannot build up.
    nearest = np.rint((offsets[order] - offsets.min()) / step)
    advance = np.r_[0, np.maximum(1, np.rint(np.diff(offsets[order]) / step))]
    climbed, firsts = np.cumsum(advance), np.repeat(np.cumsum(counts) - counts, counts)
    bins = np.empty(len(shots), int)
    bins[order] = np.unique(nearest[firsts] + climbed - climbed[firsts], return_inverse=True)[1]
    return bins if bins.max() < 3 * counts.max() else ranks
