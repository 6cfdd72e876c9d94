"""Reading data and the files that go with them, gather by gather."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from demultiple import params
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader, require_memory
from demultiple.matching.contract import Neighbour
from demultiple.runtime.arrays import Array
from demultiple.stream.models import Model, finite_rows
from demultiple.stream.places import WIDEST, Place, common_time, tiles_of
from demultiple.survey import grouping, navigation, pairing, retiming
from demultiple.survey.geometry import Geometry
from demultiple.survey.index import Index
from demultiple.survey.keys import Keys
from demultiple.transforms.frames.tiles import Tiles

_WORKING_COPIES = 8  # copies of a gather that even the leanest method needs


@dataclass(frozen=True)
class Piece:
    """One gather, or one tile of a wide one, from every input: trace by sample, on the axis `time`.

    Dead traces are zeros. Traces that have no model are protected by `inputs["mask"]`.
    """

    place: Place
    data: Array
    models: list[Array]
    inputs: dict[str, Array]
    offsets: Array
    beside: tuple[Neighbour, ...] = ()

    @property
    def time(self) -> Axis:
        return self.place.time


class Gathers:
    """The gathers of `data`, with `models` brought onto their traces and times, and `inputs` of one block per trace.

    Gathers are those of the RSF axes, or else those of the trace headers `key`; `pair` names the headers that find a
    model's trace. A mask of one gather serves every gather, if they are all of one size. `say` is told of the
    choices that were made. `untouched` marks the traces of SEG-Y or SU data that must come out as they are.
    `keys` are what the user has typed of the geometry.
    """

    def __init__(
        self,
        data: Reader,
        models: Sequence[Reader] = (),
        inputs: Mapping[str, Reader] = {},
        key: str | None = None,
        tiled: bool = True,
        pair: str | None = None,
        say: Callable[[str], None] = lambda message: None,
        index: Index | None = None,
        keys: Keys | None = None,
    ) -> None:
        self._keys = keys
        self.data, self._inputs, self._tiled = data, inputs, tiled
        self.time, self.axes, self._say = data.axes[0], data.axes, say
        self.traces = data.traces
        require_interval(data)
        self.index = index or Index.of(data)
        if key and not self.index:
            raise DemultipleError(f"key={key} needs trace headers, and {data.name} is RSF, whose axes give the gathers")
        self._grouping = grouping.group(self.index, key) if self.index else None
        if self.index and self._grouping:
            self.axes = (self.time, *_axes_across(self.index, self._grouping))
        self._across = (*self.axes, Axis(1))[1]
        self._widths = np.diff(self._grouping.bounds) if self._grouping else np.array([self._across.n])
        self.count = len(self._widths) if self._grouping else self.traces // self._across.n
        widest = self._tiles(int(self._widths.max())).span(0).stop
        require_memory(4 * _WORKING_COPIES * self.time.n * widest, f"a gather of {data.name}")

        for model in models:
            if not (data.headers or model.headers):
                _require_same_sizes(data.axes, model, first=2)
        self._mask_period = self._check_inputs()
        self.models = [Model(data, self.index, model, pair, say) for model in models]
        self._lacking = self._traces_without_model(say)
        self.untouched = None if self.index is None else ~self.index.live
        if self.untouched is not None and self._lacking is not None:
            self.untouched |= self._lacking
        if self._grouping and self._grouping.report:
            say(self._grouping.report)
        if self.index and (others := np.count_nonzero(~self.index.live)):
            doubt = "warning: " if others == self.traces else ""
            say(f"{doubt}{others} of {self.traces} traces are auxiliary or dead, by their trid, and are left out")

    @functools.cached_property
    def geometry(self) -> Geometry:
        """It is read only if it is asked for, which no subtraction does."""
        return navigation.read(self.data, self.index, self._keys, say=self._say)

    @functools.cached_property
    def pieces(self) -> int:
        """The number of pieces: one for each gather, or for each tile of a wide one."""
        widths, counts = np.unique(self._widths, return_counts=True)
        tiles = sum(self._tiles(int(width)).count * int(count) for width, count in zip(widths, counts, strict=True))
        return tiles if self._grouping else tiles * self.count

    @functools.cached_property
    def starts(self) -> Array:
        """The different times at which live traces start."""
        if self.index and self.data.timed and self.index.live.any():
            return np.unique(self.index.starts[self.index.live])
        return np.array([self.time.o])

    def places(self) -> Iterator[Place]:
        for gather, (traces, following) in enumerate(self._members()):
            tiles, (time, delays) = self._tiles(len(traces)), self._time_of(traces)
            for tile in range(tiles.count):
                span, done = tiles.span(tile), tiles.span(tile + 1).start if tile + 1 < tiles.count else len(traces)
                settled = min(following, int(traces[done])) if done < len(traces) else following
                own = np.asarray(traces[span]), time, None if delays is None else delays[span]
                yield Place(gather, tiles, tile, *own, settled)

    def __iter__(self) -> Iterator[Piece]:
        for place in self.places():
            live = np.where(self.index.live[place.traces], place.traces, -1) if self.index else place.traces
            samples = finite_rows(self.data, live, place)
            self.data.release(place.settled)
            panels = [samples, *(model.at(place, samples) for model in self.models)]
            inputs = {name: self._input(name, place) for name in self._inputs}
            if self._lacking is not None and (lacking := self._lacking[place.traces]).any():
                inputs["mask"] = inputs.get("mask", np.ones_like(samples)) * ~lacking[:, None]
            if place.delays is not None:
                panels = [retiming.window(panel, -place.delays, place.time.n) for panel in panels]
                inputs |= (
                    {"mask": retiming.window(inputs["mask"], -place.delays, place.time.n)} if "mask" in inputs else {}
                )
            yield Piece(place, panels[0], panels[1:], inputs, self._offsets(place))

    def on_file_axis(self, place: Place, panel: Array) -> Array:
        """A piece's panel at the times of `time`, for work that lays gathers side by side."""
        if place.time == self.time:
            return panel
        return retiming.resample(panel, *(retiming.Times.along(axis, len(panel)) for axis in (place.time, self.time)))

    def across(self, place: Place) -> Axis:
        """The axis along a piece's traces."""
        return self._across.cut(place.span)

    def require_one_start(self, key: str) -> None:
        """Refuse a file `key` that holds a block for each trace, if any gather needs a longer axis."""
        staggered = (place for place in self.places() if place.delays is not None) if len(self.starts) > 1 else ()
        for place in staggered:
            raise DemultipleError(
                f"the traces of gather {place.gather + 1} start at different times, which {key}= cannot follow; "
                "drop it, or shift them to one start"
            )

    def _members(self) -> Iterator[tuple[Array | range, int]]:
        """The traces of each gather, and the first trace of any gather after it."""
        if self._grouping is None:
            for stop in range(self._across.n, self.traces + 1, self._across.n):
                yield range(stop - self._across.n, stop), stop
            return
        order, bounds = self._grouping.order, self._grouping.bounds
        firsts = np.minimum.accumulate(np.r_[order[bounds[:-1]], self.traces][::-1])[::-1]
        for gather in range(self.count):
            yield order[bounds[gather] : bounds[gather + 1]], int(firsts[gather + 1])

    def _time_of(self, traces: Array | range) -> tuple[Axis, Array | None]:
        """An axis that holds every live trace of a gather, and their delays on it, if they differ."""
        if not (self.index and self.data.timed):
            return self.time, None
        return common_time(self.time, self.index.starts[traces], self.index.intervals[traces], self.index.live[traces])

    def _tiles(self, width: int) -> Tiles:
        return tiles_of(width, self._tiled)

    def _offsets(self, place: Place) -> Array:
        return self.index["offset"][place.traces].astype(float) if self.index else self.across(place).coordinates

    def _check_inputs(self) -> int:
        """Returns the number of traces after which the mask repeats."""
        for name, reader in self._inputs.items():
            if name != "mask":
                self.require_one_start(name)
                if (reader.traces if reader.headers else reader.size) % self.traces:
                    raise DemultipleError(
                        f"{reader.name} has {reader.size} samples; give a block for each of {self.traces} traces"
                    )
        if not (mask := self._inputs.get("mask")):
            return self.traces
        has = mask.traces
        records = set(np.diff([*self._grouping.records, self.traces])) if self._grouping else set()
        repeats = has < self.traces and (has == self._across.n or records == {has})
        if self.data.headers or mask.headers:
            _require_same_sizes([self.time], mask, last=1)
            if not repeats and has != self.traces:
                raise pairing.different_counts(self.traces, has, mask.name)
        else:
            _require_same_sizes(self.axes[:2] if repeats else self.axes, mask)
        return has

    def _input(self, name: str, place: Place) -> Array:
        reader = self._inputs[name]
        if name == "mask" and self._mask_period < self.traces:
            return finite_rows(reader, place.traces % self._mask_period, place)
        block = finite_rows(reader, place.traces, place, reader.size // self.traces)
        reader.release(place.settled, reader.size // self.traces)
        return block

    def _traces_without_model(self, say: Callable[[str], None]) -> Array | None:
        """The live traces that no model has, if there are any."""
        absent = [np.zeros(1, bool) if model.partners is None else model.partners < 0 for model in self.models]
        if not any(marks.any() for marks in absent):
            return None
        live = self.index.live if self.index else np.ones(self.traces, bool)
        lacking = functools.reduce(np.logical_and, absent, live)
        partly = functools.reduce(np.logical_or, absent) & live & ~lacking
        counts = [
            (lacking, "have no model, and pass through unchanged"),
            (partly, "are missing from one of the models"),
        ]
        if facts := [f"{marks.sum()} of {live.sum()} live traces {fate}" for marks, fate in counts if marks.any()]:
            say(f"warning: {'; '.join(facts)} (the first is trace {(lacking | partly).argmax() + 1})")
        return lacking if lacking.any() else None


def require_interval(data: Reader) -> None:
    if data.axes[0].d <= 0:
        raise DemultipleError(f"{data.name} has d1={data.axes[0].d:g}; set the sampling interval, above 0")


def check_times(settings: Any, data: Reader, latest_start: float, say: Callable[[str], None]) -> None:
    """Refuse, or warn of, settings along time that do not suit the data."""
    if not data.timed and (typed := params.typed_times(settings)):
        raise DemultipleError(f"no header of {data.name} gives the sampling interval, which {typed[0]}= needs; set dt=")
    for doubt in params.check_times(settings, replace(data.axes[0], o=latest_start)):
        say(f"warning: {doubt}")


def as_gathers(widths: Array) -> tuple[Axis, ...]:
    """Axes 2 and 3 for several gathers of these widths, or nothing unless they are all of one width."""
    regular = len(widths) > 1 and not np.ptp(widths)
    return (Axis(int(widths[0]), 1, 1, "Trace"), Axis(len(widths), 1, 1, "Gather")) if regular else ()


def _axes_across(index: Index, found: grouping.Grouping) -> tuple[Axis, ...]:
    """The axes after time that an RSF copy of the file would have."""
    in_order = np.array_equal(found.order, np.arange(index.traces))
    for widths in ([np.diff(found.bounds)] if in_order else []) + [np.diff([*found.records, index.traces])]:
        if axes := as_gathers(widths):
            return axes
    if in_order and len(found.bounds) == 2 and 1 < index.traces <= WIDEST:
        offsets = index["offset"].astype(float)
        if len(steps := np.unique(np.diff(offsets))) == 1 and steps[0]:
            return (Axis(index.traces, float(steps[0]), float(offsets[0]), "Offset"),)
    return (Axis(index.traces, 1, 1, "Trace"),)


def _require_same_sizes(axes: Sequence[Axis], other: Reader, first: int = 1, last: float = math.inf) -> None:
    """Compare the axes numbered `first` to `last`."""
    for i, (ours, theirs) in enumerate(itertools.zip_longest(axes, other.axes, fillvalue=Axis(1)), 1):
        if ours.n != theirs.n and first <= i <= last:
            raise DemultipleError(
                f"the data have n{i}={ours.n} but {other.name} has n{i}={theirs.n}; window or resample one to match"
            )
