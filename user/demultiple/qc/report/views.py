"""What a report holds, ready to draw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from demultiple.axes import Axis
from demultiple.qc.report.delivery import Stacks
from demultiple.qc.verdict.answers import Verdict
from demultiple.qc.verdict.watch import Line
from demultiple.runtime.arrays import Array

LAYERS = ("Before", "After", "Removed")
NEAR, STACK, SLICES, MAPS = "Near traces", "Stack", "Time slices", "Maps"
VELOCITY, AUTOCORRELATION, SPECTRA = "Velocity spectra", "Autocorrelations", "Amplitude spectra"
_EMPTIEST = 3  # places for each trace; coordinates that need more are too uneven to be an axis


@dataclass(frozen=True)
class Panel:
    """The three `LAYERS` as (layer, across, down), at one gain.

    `kind` is "traces", whose first layer is the sum of the others; "correlation"; or "semblance", which is positive.
    """

    title: str
    layers: Array
    across: Axis
    down: Axis
    clip: float
    kind: str = "traces"
    picks: Array | None = None  # a coordinate across for each sample down
    gather: int | None = None  # which one it shows, counting from 0
    cable: int | None = None  # whose near traces it shows, counting from 1
    amplitude: Array | None = None  # of the file, for a value of 1: one number, or one for each sample down


@dataclass(frozen=True)
class Graph:
    """Named curves over the coordinates `x`."""

    x: Array
    label: str
    curves: Mapping[str, Array]


@dataclass(frozen=True)
class Along:
    """The place of each gather on an axis. Places are the headers' numbers, unless they had to be `counted`."""

    places: Array
    label: str
    counted: bool


@dataclass(frozen=True)
class Map:
    """A value for each gather, coloured from `low` to `high`. If it `alarms`, high values are bad."""

    title: str
    values: Array
    label: str
    low: float
    high: float
    alarms: bool = False


@dataclass(frozen=True)
class Maps:
    """`places` are x + iy for each gather, in `unit`. They are NaN for a dead one.

    `sections` gives the two ends of each stacked section, by its name.
    """

    places: Array
    unit: str
    maps: Sequence[Map]
    sections: Mapping[str, Array]


@dataclass(frozen=True)
class Views:
    """`panels` and `captions` go by the view's name, and `missing` says why a view is left out.

    `picks` are the stacking velocities as a text table. There are `stacks` only if they were asked for.
    """

    line: Line
    along: Along
    spectra: Graph
    panels: Mapping[str, Sequence[Panel]] = field(default_factory=dict)
    captions: Mapping[str, str] = field(default_factory=dict)
    missing: Mapping[str, str] = field(default_factory=dict)
    maps: Maps | None = None
    picks: str = ""
    stacks: Stacks | None = None


@dataclass(frozen=True)
class About:
    """The words of a report. `facts` are labelled lines, and `notes` and `warnings` are what the run said."""

    title: str
    verdict: Verdict
    facts: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def layers_of(pair: Array) -> Array:
    """Before, after and removed from before and after."""
    return np.stack([pair[0], pair[1], pair[0] - pair[1]])


def evenly(few: int, count: int) -> list[int]:
    """Up to `few` indices spread over `count`, clear of the ends."""
    return sorted({(2 * k + 1) * count // (2 * few) for k in range(few)})


def even_axis(places: Array, label: str, unit: str = "") -> Axis | None:
    """A rising axis that has room for traces at `places`, unless they coincide or are very uneven."""
    steps = np.diff(np.sort(places))
    if not steps.size or np.median(steps) <= 0:
        return None
    usual = steps[np.abs(steps - np.median(steps)) <= np.median(steps) / 2]
    count = round(np.ptp(places) / (usual.mean() if usual.size else np.median(steps))) + 1
    if count > _EMPTIEST * len(places):
        return None
    return Axis(count, float(np.ptp(places)) / (count - 1), float(places.min()), label, unit)


def arrange(layers: Array, places: Array | None, label: str, unit: str, most: int) -> tuple[Array, Axis]:
    """Traces on an even axis of at most `most` places, each with the nearest trace or, in a gap, with none."""
    axis = None if places is None else even_axis(places, label, unit)
    if places is None or axis is None:
        axis = Axis(layers.shape[1], 1, 1, "Trace")
        places = axis.coordinates
    every = math.ceil(axis.n / max(most, 1))
    axis = Axis(math.ceil(axis.n / every), axis.d * every, axis.o, axis.label, axis.unit)
    order = np.argsort(places, kind="stable")
    nearest = order[np.rint(np.interp(axis.coordinates, places[order], np.arange(len(order)))).astype(int)]
    present = np.abs(places[nearest] - axis.coordinates) <= 0.75 * axis.d
    return layers[:, nearest] * present[:, None], axis
