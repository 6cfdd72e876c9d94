"""Reading data and the files that go with them, gather by gather."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import trace_headers
from demultiple.files.rsf_input import require_memory
from demultiple.files.segy_input import SegyInput, Source
from demultiple.matching.contract import require_finite
from demultiple.runtime.arrays import Array
from demultiple.stream import sections
from demultiple.survey import grouping
from demultiple.transforms.tiles import Tiles

_WORKING_COPIES = 8  # no method gets by with less


@dataclass(frozen=True)
class Place:
    """Tile `tile` of gather number `gather`, which starts at trace `first` of the file. All count from 0."""

    gather: int
    first: int
    tiles: Tiles
    tile: int

    @property
    def span(self) -> slice:
        """The traces, within the gather."""
        return self.tiles.span(self.tile)


@dataclass(frozen=True)
class Piece:
    """One gather, or one tile of a wide one, from every input: trace by sample."""

    place: Place
    data: Array
    models: list[Array]
    inputs: dict[str, Array]
    offsets: Array


class Gathers:
    """The gathers of `data`, with `models` of the same size and `inputs` that hold one block per trace.

    Gathers are those of the RSF axes, or else the runs of the trace header `key`. A mask of one gather serves
    every gather, if they are all of one size. `report` says how traces were grouped, where that was our choice.
    """

    def __init__(
        self,
        data: Source,
        models: Sequence[Source] = (),
        inputs: Mapping[str, Source] = {},
        key: str | None = None,
        tiled: bool = True,
    ) -> None:
        self.data, self._models, self._inputs, self._tiled = data, models, inputs, tiled
        self.time, self.axes, self.report = data.axes[0], data.axes, ""
        self.traces = data.size // self.time.n
        if self.time.d <= 0:
            raise DemultipleError(f"{data.name} has d1={self.time.d:g}; set the sampling interval, above 0")
        self._widths: list[int] | None = None  # None if all are axes[1].n wide
        if isinstance(data, SegyInput):
            key = self._group(data, key)
        elif key:
            raise DemultipleError(f"key={key} needs trace headers, and {data.name} is RSF, whose axes give the gathers")
        self._across = (*self.axes, Axis(1))[1]
        self.count = len(self._widths) if self._widths else self.traces // self._across.n
        widest = max(self._widths or [self._across.n])
        require_memory(4 * _WORKING_COPIES * self.time.n * self._tiles(widest).span(0).stop, f"a gather of {data.name}")

        for model in models:
            _require_same_traces(data, model, key)
        self._one_mask = "mask" in inputs and inputs["mask"].size == self.time.n * self._across.n and self.count > 1
        self._one_mask &= not self._widths
        for name, source in inputs.items():
            if name == "mask":
                _require_same_sizes(self.axes[:2] if self._one_mask else data.axes, data, source)
            elif source.size % self.traces:
                raise DemultipleError(
                    f"{source.name} has {source.size} samples; give a block for each of {self.traces} traces"
                )

    def _group(self, data: SegyInput, typed: str | None) -> str | None:
        key = grouping.guess_key(data) if typed is None else None if typed.lower() == "none" else typed
        widths = grouping.gather_widths(data, key) if key else [data.traces]
        if len(set(widths)) > 1:
            self._widths = widths
        elif len(widths) > 1:
            self.axes = (self.time, Axis(widths[0], 1, 1, "Trace"), Axis(len(widths), 1, 1, "Gather"))
        elif 1 < data.traces <= sections.WIDEST:
            offsets = trace_headers.get(data.headers(0, data.traces), trace_headers.OFFSET, data.layout.order)
            if len(steps := np.unique(np.diff(offsets))) == 1 and steps[0]:
                self.axes = (self.time, Axis(data.traces, float(steps[0]), float(offsets[0]), "Offset"))
        if typed is None:
            sizes = " to ".join(map(str, sorted({min(widths), max(widths)})))
            self.report = f"key={key} gives {len(widths)} gathers of {sizes} traces"
            self.report = self.report if key else f"no likely key= groups the {sizes} traces, so they go as one"
        return key

    def _tiles(self, width: int) -> Tiles:
        return sections.tiles_of(width) if self._tiled else Tiles(width, width, 0)

    def places(self) -> Iterator[Place]:
        first = 0
        for gather, width in enumerate(self._widths or itertools.repeat(self._across.n, self.count)):
            tiles = self._tiles(width)
            yield from (Place(gather, first, tiles, tile) for tile in range(tiles.count))
            first += width

    @functools.cached_property
    def pieces(self) -> int:
        """How many there are."""
        if self._widths:
            return sum(self._tiles(width).count for width in self._widths)
        return self.count * self._tiles(self._across.n).count

    def __iter__(self) -> Iterator[Piece]:
        inputs = dict(self._inputs)
        mask = inputs.pop("mask") if self._one_mask else None
        shared = _Rows(mask, self.time.n).at(Place(0, 0, Tiles(self._across.n, self._across.n, 0), 0)) if mask else None
        data, *models = (_Rows(source, self.time.n) for source in (self.data, *self._models))
        others = {name: _Rows(source, source.size // self.traces) for name, source in inputs.items()}
        for place in self.places():
            samples = data.at(place), [model.at(place) for model in models]
            rows = {name: other.at(place) for name, other in others.items()}
            yield Piece(
                place, *samples, rows | ({} if shared is None else {"mask": shared[place.span]}), self._offsets(place)
            )

    def read_all(self) -> list[Array]:
        """The data and each model as (gather, trace, time). Gathers must be of one size."""
        whole = [np.empty((self.count, self._across.n, self.time.n), np.float32) for _ in range(1 + len(self._models))]
        for piece in self:
            for array, rows in zip(whole, (piece.data, *piece.models), strict=True):
                array[piece.place.gather, piece.place.span] = rows
        return whole

    def headers(self, place: Place) -> Array | None:
        """The data's trace headers, if they have any."""
        if isinstance(self.data, SegyInput):
            return self.data.headers(place.first + place.span.start, place.first + place.span.stop)
        return None

    def across(self, place: Place) -> Axis:
        """The axis along a piece's traces."""
        return self._across.cut(place.span)

    def _offsets(self, place: Place) -> Array:
        if isinstance(self.data, SegyInput) and (headers := self.headers(place)) is not None:
            return trace_headers.get(headers, trace_headers.OFFSET, self.data.layout.order).astype(float)
        return self.across(place).coordinates


class _Rows:
    """A source's traces for one place after another. Those that two tiles share are read once."""

    def __init__(self, source: Source, length: int) -> None:
        self._source, self._length = source, length
        self._last = np.empty((0, length), np.float32)

    def at(self, place: Place) -> Array:
        own = place.span
        start = place.tiles.span(place.tile - 1).stop if place.tile else 0
        rows = self._source.read((own.stop - start) * self._length).reshape(-1, self._length)
        require_finite(rows, self._source.name, place.gather, start)
        self._last = np.concatenate([self._last[own.start - start :], rows]) if start > own.start else rows
        return self._last


def _refusal(other: Source, key: str, ours: float, theirs: float) -> DemultipleError:
    return DemultipleError(
        f"the data have {key}={ours:.10g} but {other.name} has {key}={theirs:.10g}; window or resample one to match"
    )


def _require_same_traces(data: Source, other: Source, key: str | None) -> None:
    if isinstance(data, SegyInput) and isinstance(other, SegyInput):
        grouping.require_same_traces(data, other, key)
    _require_same_sizes(data.axes, data, other)
    a, b = data.axes[0], other.axes[0]
    if data.timed and other.timed:
        if not math.isclose(a.d, b.d, rel_tol=1e-4):
            raise _refusal(other, "d1", a.d, b.d)
        # Converters often drop the start time, so it counts only between files of one kind.
        if type(data) is type(other) and not math.isclose(a.o, b.o, rel_tol=1e-5, abs_tol=0.01 * a.d):
            raise _refusal(other, "o1", a.o, b.o)


def _require_same_sizes(axes: Sequence[Axis], data: Source, other: Source) -> None:
    """RSF files agree on every axis. SEG-Y and SU have none beyond time, so there the traces are counted."""
    counted = isinstance(data, SegyInput) or isinstance(other, SegyInput)
    for i, (ours, theirs) in enumerate(itertools.zip_longest(axes, other.axes, fillvalue=Axis(1)), 1):
        if ours.n != theirs.n and (i == 1 or not counted):
            raise _refusal(other, f"n{i}", ours.n, theirs.n)
    have, has = (math.prod(axis.n for axis in these[1:]) for these in (axes, other.axes))
    if have != has:
        raise DemultipleError(
            f"trace {min(have, has) + 1} is in one file only: the data have {have} traces but {other.name} has {has}; "
            "select both files alike"
        )
