"""What SRME works on, and what the user may say about it."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.params import param
from demultiple.runtime.arrays import Array


@dataclass(frozen=True)
class Settings:
    """Each overrides an estimate. Times are in seconds and lengths in metres, whatever the file's units."""

    vwater: float = param(1500.0, "the speed of sound in the water", unit="m/s", low=1300, high=1700)
    depth: float | None = param(None, "water depth, the same all along the line", unit="m", above=0, auto="picked")
    direct: bool | None = param(None, "the records hold the direct wave", auto="looked for")
    tsource: float | None = param(
        None, "how long after time zero the source's pulse peaks", unit="s", low=-0.1, high=0.5, auto="fitted"
    )
    spreading: float | None = param(
        None,
        "the prediction is made from data gained by time to this power: 0.5 suits raw data, -1.5 data with a t^2 gain",
        low=-4,
        high=3,
        auto="fitted",
    )
    fmin: float | None = param(
        None, "lower frequencies, such as swell, are left alone", unit="Hz", low=0, auto="measured"
    )
    fmax: float | None = param(None, "higher frequencies are left alone", unit="Hz", above=0, auto="measured")
    equalise: bool = param(True, "even out the strengths of shots and channels, and their polarity, for the prediction")
    aperture: float | None = param(
        None, "how far ahead of the source a multiple may bounce", unit="m", low=0, auto="by water depth and cable"
    )
    directivity: float | None = param(
        None,
        "how ghosts and arrays vary with angle: (gun depth^2 + cable depth^2) / 6 without arrays",
        unit="m^2",
        low=-1000,
        high=1000,
        auto="fitted",
    )
    niter: int | None = param(None, "iterations; 1 is one-term SRME", low=1, high=100, auto="until they stop improving")
    stretch: int | None = param(
        None, "shots that are worked at once, under one wavelet", unit="shots", low=8, auto="128, or a cable's length"
    )

    def __post_init__(self) -> None:
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise DemultipleError(f"fmin={self.fmin:g} is not below fmax={self.fmax:g}; swap them")


@dataclass(frozen=True)
class Shots:
    """Consecutive shots into one cable: `traces` (shot, channel, time), `dt` seconds apart from time zero on.

    `positions` rise along the line. A receiver lies at its shot's position less its offset, so `offsets`
    (shot, channel) are positive on the cable's side; they rise with the channel. Lengths are in metres. Dead and
    missing traces are zero. A single shot stands for a flat earth, and a single channel for a section.
    """

    traces: Array
    offsets: Array
    positions: Array
    dt: float

    @property
    def is_section(self) -> bool:
        return self.traces.shape[1] == 1

    @property
    def times(self) -> Array:
        return self.dt * np.arange(self.traces.shape[-1], dtype=np.float32)

    @property
    def live(self) -> Array:
        """(shot, channel)."""
        return np.asarray(self.traces.any(axis=-1))

    @property
    def nominal(self) -> Array:
        """Each channel's usual offset."""
        return np.median(self.offsets, axis=0)

    @property
    def group_interval(self) -> float:
        return float(np.median(np.diff(self.nominal))) if not self.is_section else 1.0

    def nearest_channels(self, count: int) -> Array:
        """The mostly live channels that lie nearest to the source, the nearest first."""
        share = self.live.mean(axis=0)
        usable = np.flatnonzero(share >= 0.5 * share.max())
        return usable[np.argsort(np.abs(self.nominal[usable]), kind="stable")][:count]

    def select(self, shots: Array | slice = slice(None), channels: Array | slice = slice(None)) -> "Shots":
        return Shots(self.traces[shots][:, channels], self.offsets[shots][:, channels], self.positions[shots], self.dt)

    def sailed_backwards(self) -> "Shots":
        """The same records, with the cable on the other side of the source."""
        return replace(self.select(slice(None, None, -1)), positions=-self.positions[::-1])
