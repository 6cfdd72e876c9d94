"""What a predictor of multiples declares, and what the runner gives it.

A predictor first makes a `Plan`. It looks at the whole `Survey`, estimates what holds throughout, and cuts the work
into parts. The runner then reads each `Part` as a `Block` and has it predicted, on a thread, in another process or on
another machine. The runner protects what `mask=` and `tmin=` protect, puts the traces back in the order of the file,
and at the end hands the findings of all blocks to the plan's `summarise`.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from demultiple.axes import Axis
from demultiple.files.dataset import Dataset
from demultiple.files.maps import Map
from demultiple.params import INSTANT, param
from demultiple.runtime.arrays import Array
from demultiple.runtime.progress import unheard
from demultiple.survey.geometry import Geometry

MASK_HELP = "1 where multiples may be removed, 0 where the data are protected"


@dataclass(frozen=True)
class Common:
    """The settings that every predictor has. If a predictor's settings also extend `Keys`, the geometry obeys them."""

    tmin: float | None = param(None, "start time: earlier samples are protected", unit=INSTANT)


S = TypeVar("S", bound=Common)


@dataclass(frozen=True)
class Block:
    """Finite float32 `traces` (trace, time) on the axis `time`, in the order of the file. Dead traces are zero.

    `numbers` are their places in the file. Multiples are predicted for the `wanted` traces; the others only lend
    their aperture. `mask` is None if nothing is protected. Otherwise it has the shape of `traces`, and is 0 where the
    data are protected and 1 where multiples may be removed. A long prediction calls `progress` now and then, from any
    thread, with the share of its work that is done, from 0 to 1.
    """

    traces: Array
    geometry: Geometry
    time: Axis
    numbers: Array
    wanted: Array
    mask: Array | None = None
    progress: Callable[[float], object] = unheard


@dataclass(frozen=True)
class Prediction:
    """The `multiples` (wanted trace, time) of one block, on the block's time axis.

    `findings` are kept for `Plan.summarise`, also across a resumed run. They must therefore be numbers, strings, None,
    arrays, enums, or tuples and dataclasses of those. `outputs` has an array for each of `Plan.outputs`. `notes` report
    choices, and `warnings` report doubts.
    """

    multiples: Array
    findings: Any = None
    outputs: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Summary:
    """What is said at the end of a run. `findings` become those of the result in Python."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    findings: Any = None


@dataclass(frozen=True, eq=False)
class Part:
    """The traces `wanted`, by their rising numbers in the file, and the other traces that they need, the `aperture`.

    No trace is wanted by two parts, and a trace that none wants has no multiples. `predict` may be sent to another
    machine, so it must be a module's function or a `functools.partial` of one. The traces are laid on the axis `time`;
    by default that is the file's, lengthened if they start at different times. A part that is one gather gives its
    number from 0 as `gather`, by which messages then name it. `memory` is the most bytes that the part needs, its
    block included; by default that is five times the block.
    """

    wanted: Array
    predict: Callable[[Block], Prediction]
    aperture: Array = field(default_factory=lambda: np.empty(0, int))
    time: Axis | None = None
    gather: int | None = None
    memory: int | None = None


@dataclass(frozen=True)
class Plan:
    """`summarise` is called once, in the main process, with the findings of every block that had any.

    `outputs` describes each optional output by the axis of what one part gives, or by its axes with the fastest first,
    and by the label under which the parts are counted, in the order of their first traces. `maps` are optional outputs
    too, but they are known before any part is worked. A user who asks for an output that is in neither is told that
    this input does not give it.
    """

    parts: Sequence[Part]
    summarise: Callable[[list[Any]], Summary] = lambda findings: Summary()
    outputs: Mapping[str, tuple[Axis | tuple[Axis, ...], str]] = field(default_factory=dict)
    maps: Mapping[str, Map] = field(default_factory=dict)


class Survey(Protocol):
    """The whole input, while a plan is made.

    `axes` are the file's, and `time` is the first of them. `timed` is false if nothing gives the sampling interval.
    `starts` and `intervals` are each trace's, in seconds. `selected` marks the traces that will be written. The plan
    must not depend on it, or a part of a line would differ from the whole; it is there for the summary. `given` holds
    every key that the user gave, as given.
    """

    name: str
    axes: tuple[Axis, ...]
    time: Axis
    timed: bool
    has_headers: bool
    geometry: Geometry
    starts: Array
    intervals: Array
    selected: Array
    given: Mapping[str, Any]

    def read(self, numbers: Array, time: Axis | None = None) -> Block:
        """Any traces, by their rising numbers, as a `Part` would have them."""

    def gathers(self) -> list[Array]:
        """The traces of each gather, as `key=` or the axes group them."""

    def dataset(self, key: str) -> Dataset | None:
        """The whole of the file that a setting names, if it was given."""

    def paired(self, key: str) -> Array | None:
        """Likewise, but brought onto the data's traces and times, as (trace, time)."""

    def say(self, message: str) -> None:
        """Tell the user of a choice or, after "warning: ", of a doubt."""


@dataclass(frozen=True)
class Predictor(Generic[S]):
    """A way to predict multiples. `outputs` gives the help text of each optional output."""

    settings: type[S]
    plan: Callable[[Survey, S], Plan]
    outputs: Mapping[str, str] = field(default_factory=dict)


def by_gather(survey: Survey, predict: Callable[[Block, int], Prediction], neighbours: int = 0) -> list[Part]:
    """A part for each gather, with so many gathers on each side as its aperture. `predict` also gets its number."""
    gathers = survey.gathers()

    def part(k: int) -> Part:
        beside = [*gathers[max(0, k - neighbours) : k], *gathers[k + 1 : k + 1 + neighbours]]
        aperture = np.concatenate([np.empty(0, int), *beside])
        return Part(gathers[k], functools.partial(_of_gather, predict, k), aperture, gather=k)

    return [part(k) for k in range(len(gathers))]


def _of_gather(predict: Callable[[Block, int], Prediction], gather: int, block: Block) -> Prediction:
    return predict(block, gather)
