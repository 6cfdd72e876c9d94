"""Marine shots into one cable, as arrays."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Kind
from demultiple.transforms.amplitude import has_samples


@dataclass(frozen=True)
class Shots:
    """Consecutive shots into one cable: `traces` (shot, channel, time), `dt` seconds apart from time zero on.

    `positions` rise along the line. A receiver lies at its shot's position less its offset, so `offsets`
    (shot, channel) are positive on the cable's side; they rise with the channel. Lengths are in metres. Dead and
    missing traces are zero. A section has one channel, and a gather is one shot.

    `mask` is like the traces, and zero where the user protects the data. `header_depths` and `typed_depths` give the
    water depth under each source as the headers and the user have it.
    """

    traces: Array
    offsets: Array
    positions: Array
    dt: float
    kind: Kind = Kind.LINE
    mask: Array | None = None
    header_depths: Array | None = None
    typed_depths: Array | None = None

    @property
    def is_section(self) -> bool:
        return self.kind is Kind.SECTION

    @property
    def times(self) -> Array:
        return self.dt * np.arange(self.traces.shape[-1], dtype=np.float32)

    @property
    def live(self) -> Array:
        """(shot, channel)."""
        return has_samples(self.traces)

    @functools.cached_property
    def nominal(self) -> Array:
        """Each channel's usual offset."""
        return np.median(self.offsets, axis=0)

    @functools.cached_property
    def group_interval(self) -> float:
        return float(np.median(np.diff(self.nominal))) if not self.is_section else 1.0

    def nearest_channels(self, count: int) -> Array:
        """The mostly live channels that lie nearest to the source, the nearest first."""
        share = self.live.mean(axis=0)
        usable = np.flatnonzero(share >= 0.5 * share.max())
        return usable[np.argsort(np.abs(self.nominal[usable]), kind="stable")][:count]

    def near_channels(self, reach: float, fewest: int = 3) -> Array:
        """The mostly live channels within `reach` times the near offset, the nearest first."""
        channels = self.nearest_channels(self.traces.shape[1])
        offsets = np.abs(self.nominal[channels])
        return channels[: max(fewest, np.sum(offsets <= reach * offsets[0]))]

    def select(self, shots: Array | slice = slice(None), channels: Array | slice = slice(None)) -> "Shots":
        by_trace = {name: getattr(self, name) for name in ("traces", "offsets", "mask")}
        by_shot = {name: getattr(self, name) for name in ("positions", "header_depths", "typed_depths")}
        chosen = {name: array[shots][:, channels] for name, array in by_trace.items() if array is not None}
        return replace(self, **chosen, **{name: array[shots] for name, array in by_shot.items() if array is not None})

    def some(self, count: int) -> "Shots":
        """At most `count` of the shots, spread evenly along the line."""
        return self.select(slice(None, None, -(-len(self.positions) // count)))

    def sailed_backwards(self) -> "Shots":
        """The same records, with the cable on the other side of the source."""
        return replace(self.select(slice(None, None, -1)), positions=-self.positions[::-1])
