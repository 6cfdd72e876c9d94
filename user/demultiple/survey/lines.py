"""A survey as 2-D lines: for each cable, which trace is which channel of which shot, and where it lies."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Geometry, Kind

_MOST_PLACES = 20  # in a cable's table of shots and channels, for each trace that it holds


@dataclass(frozen=True)
class Cable:
    """One cable along one sail line. `traces` (shot, channel) are places in the file, or -1 where there is no trace.

    The shots' `positions` rise along the line, and a receiver lies at its shot's position less its offset. Unless
    `interval_known`, positions only count shots. Unless `side_known`, they may have to be reversed.
    """

    traces: Array
    offsets: Array
    positions: Array
    shot_numbers: Array  # as the headers number the shots
    side_known: bool = True
    interval_known: bool = True
    depths: Array | None = None  # of the water at each shot, by the headers; NaN where they give none

    @property
    def kind(self) -> Kind:
        """What this cable is by itself, whatever the survey around it."""
        shots, channels = self.traces.shape
        return Kind.SECTION if channels == 1 else Kind.GATHER if shots == 1 else Kind.LINE

    @property
    def numbers(self) -> Array:
        """The rising places of its traces in the file."""
        return np.sort(self.traces[self.traces >= 0])

    def take(self, shots: Array | slice) -> "Cable":
        by_shot: dict[str, Any] = {key: a[shots] for key, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **by_shot)

    def rescaled(self, factor: float) -> "Cable":
        """With positions multiplied by `factor`, and rising again."""
        order = slice(None, None, 1 if factor > 0 else -1)
        depths = None if self.depths is None else self.depths[order]
        layout = self.traces[order], self.offsets[order], self.positions[order] * factor
        return Cable(*layout, self.shot_numbers[order], depths=depths)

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


def project(geometry: Geometry) -> list[Cable]:
    """A `Cable` for each cable, kind of sensor and sail line. Only live traces are in any."""
    if geometry.fault:
        raise DemultipleError(geometry.fault)
    as_cable = _section if geometry.kind is Kind.SECTION else _cable
    return [as_cable(geometry, traces) for traces in geometry.lines()]


def _section(geometry: Geometry, traces: Array) -> Cable:
    offset = np.median(np.abs(geometry.offsets[traces])) if geometry.offsets_known else 0.0
    layout = traces[:, None], np.full((len(traces), 1), offset), np.arange(len(traces), dtype=float)
    return Cable(*layout, geometry.shot_numbers[traces], depths=_depths(geometry, traces))


def _cable(geometry: Geometry, traces: Array) -> Cable:
    _, places, offsets = geometry.inline(traces)
    _, first, shots = np.unique(geometry.shots[traces], return_index=True, return_inverse=True)
    positions = np.bincount(shots, places) / np.bincount(shots)
    order = np.argsort(positions, kind="stable")
    rows, columns = np.argsort(order)[shots], _channels(shots, offsets)
    if len(order) * (int(columns.max()) + 1) > _MOST_PLACES * len(traces) + 10**5:
        raise DemultipleError(
            f"the shots differ too much in size to form a line: {len(order)} shots hold {len(traces)} traces, and the "
            f"largest has {columns.max() + 1} channels; check the header fldr, or type key= or channels="
        )
    table, distances = np.full((len(order), columns.max() + 1), -1), np.full((len(order), columns.max() + 1), np.nan)
    table[rows, columns], distances[rows, columns] = traces, offsets
    distances = np.where(table < 0, np.nanmedian(distances, axis=0), distances)
    alone = len(order) == 1 or table.shape[1] == 1
    known = geometry.side_known or alone, geometry.interval_known or alone
    numbers, depths = geometry.shot_numbers[traces[first[order]]], _depths(geometry, traces[first[order]])
    return Cable(table, distances, positions[order] - positions.min(), numbers, *known, depths)


def _depths(geometry: Geometry, traces: Array) -> Array | None:
    """The water's depth under the source or, where that is unset, under the receiver."""
    if geometry.water_depths is None:
        return None
    at_source, at_receiver = geometry.water_depths[traces].T
    return np.where(np.isnan(at_source), at_receiver, at_source)


def _channels(shots: Array, offsets: Array) -> Array:
    """Each trace's column in the table: its rank by offset in its shot or, where shots differ, its offset's bin."""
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
