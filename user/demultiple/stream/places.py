"""Where a piece of work lies in its file."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.transforms.frames.tiles import Tiles

WIDEST = 1024  # traces; a wider gather goes through a method in overlapping tiles


@dataclass(frozen=True, eq=False)
class Place:
    """Tile `tile` of gather number `gather`, whose rows are the `traces` of the file. All count from 0.

    `time` is the gather's axis. If its traces start at different times, it is longer than they are, and `delays` are
    the samples by which each starts late. No later piece holds a trace before `settled`, so those can be written.
    """

    gather: int
    tiles: Tiles
    tile: int
    traces: Array
    time: Axis
    delays: Array | None
    settled: int

    @property
    def span(self) -> slice:
        """The traces, within the gather."""
        return self.tiles.span(self.tile)

    @property
    def own(self) -> int:
        """How many of the traces come before the next tile."""
        last = self.tile + 1 == self.tiles.count
        return (self.span.stop if last else self.tiles.span(self.tile + 1).start) - self.span.start


def tiles_of(traces: int, tiled: bool = True) -> Tiles:
    return Tiles(traces, WIDEST, WIDEST // 8) if tiled else Tiles(traces, traces, 0)


def common_time(time: Axis, starts: Array, intervals: Array, live: Array) -> tuple[Axis, Array | None]:
    """An axis that holds every live trace of a gather, and their delays on it if those differ.

    `time` is the file's axis. It is in seconds, as `starts` and `intervals` are.
    """
    if not live.any():
        return time, None
    time = replace(time, o=float(starts[live].min()), d=float(np.median(intervals[live])))
    delays = np.where(live, np.rint((starts - time.o) / time.d), 0).astype(int)
    if not 0 < delays.max() < time.n:  # traces with no time in common gain nothing from one axis
        return time, None
    return replace(time, n=time.n + int(delays.max())), delays
