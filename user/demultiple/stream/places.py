"""Where a piece of work lies in its file."""

from dataclasses import dataclass

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.transforms.frames.tiles import Tiles


@dataclass(frozen=True, eq=False)
class Place:
    """Tile `tile` of gather number `gather`, whose rows are the `traces` of the file. All count from 0.

    `time` is the gather's axis. If its traces start at different times, it is longer than they are, and `delays` are
    the samples by which each starts late. No later piece holds a trace before `settled`. `boundary` says that no
    finished trace lies beyond that either, so that a run can be resumed from here.
    """

    gather: int
    tiles: Tiles
    tile: int
    traces: Array
    time: Axis
    delays: Array | None
    settled: int
    boundary: bool

    @property
    def span(self) -> slice:
        """The traces, within the gather."""
        return self.tiles.span(self.tile)
