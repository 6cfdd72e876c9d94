"""A prediction as a job for the runner: the survey that its plan looks at, and one task for each part of that plan."""

import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from demultiple import params
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import subset
from demultiple.files.dataset import Dataset
from demultiple.files.reader import Reader
from demultiple.prediction.contract import Block, Common, Part, Predictor, Summary
from demultiple.runtime import limits, threads
from demultiple.runtime.arrays import Array
from demultiple.stream import blocks
from demultiple.stream.blocks import Request, Task
from demultiple.stream.gathers import Gathers, as_gathers, check_times, require_interval
from demultiple.stream.options import Selection, Threads
from demultiple.stream.places import Place, common_time, tiles_of
from demultiple.stream.runner import Job
from demultiple.survey import grouping, navigation, pairing
from demultiple.survey.geometry import Geometry
from demultiple.survey.index import Index
from demultiple.survey.keys import Keys
from demultiple.survey.retiming import Times

_SIDE_BY_SIDE = 2**31  # bytes that the blocks being worked may take together; more keeps more cores busy on long cables
_SHARE_OF_MEMORY = 0.6  # that blocks may take together if their needs are known
_WORKING_COPIES = 5  # of its block, that a predictor is taken to need


class Inputs(Protocol):
    """How a program, or a Python function, opens the inputs that its keys name."""

    values: Mapping[str, Any]

    def beside(self, key: str) -> Reader:
        """An input that goes with the data's traces."""

    def whole(self, key: str) -> Dataset:
        """Any other input."""

    def note(self, message: str) -> None: ...


class InputSurvey:
    """The `Survey` of an open input. `geometry` overrules the input's own."""

    def __init__(self, data: Reader, settings: Common, inputs: Inputs, geometry: Geometry | None = None) -> None:
        require_interval(data)
        self.data, self._inputs, self._tmin = data, inputs, settings.tmin
        self.name, self.axes, self.time, self.timed = data.name, data.axes, data.axes[0], data.timed
        self.given: Mapping[str, Any] = {key: value for key, value in inputs.values.items() if value is not None}
        self.has_headers = data.headers is not None
        self._index, self._key = Index.of(data), inputs.values.get("key")
        keys, key = (settings, self._key) if isinstance(settings, Keys) else (None, None)  # key= may name midpoints
        self.geometry = geometry or navigation.read(data, self._index, keys, key, self.say)
        times = Times.of(data, self._index if data.timed else None)
        self.starts, self.intervals = times.starts, times.intervals
        live_starts = self.starts[self.geometry.live]
        self.one_start = not (live_starts.size and np.ptp(live_starts))
        check_times(settings, data, self.time.o if self.one_start else live_starts.max(), self.say)
        self.selected = self._select(params.build(Selection, inputs.values).shots)
        self.mask = inputs.beside("mask") if "mask" in inputs.values else None
        self._gathers: Gathers | None = None

    def say(self, message: str) -> None:
        self._inputs.note(message)

    def read(self, numbers: Array, time: Axis | None = None) -> Block:
        self.data.keep()
        return self.request(numbers, numbers, time).read(self.data, self.checked_mask).block()

    def gathers(self) -> list[Array]:
        if not self._gathers:
            self._gathers = Gathers(self.data, key=self._key, tiled=False, say=self.say, index=self._index)
        return [place.traces for place in self._gathers.places()]

    def dataset(self, key: str) -> Dataset | None:
        return self._inputs.whole(key) if key in self.given else None

    def paired(self, key: str) -> Array | None:
        if key not in self.given:
            return None
        self.data.keep()
        gathers = Gathers(self.data, [self._inputs.beside(key)], key=self._key, say=self.say, index=self._index)
        rows = np.zeros((self.data.traces, self.time.n), np.float32)
        for piece in gathers:
            rows[piece.place.traces] = gathers.on_file_axis(piece.place, piece.models[0])
        return rows

    def request(self, numbers: Array, wanted: Array, time: Axis | None, gather: int | None = None) -> Request:
        """The block of the traces `numbers`, not yet read."""
        geometry, starts, intervals = self.geometry.take(numbers), self.starts[numbers], self.intervals[numbers]
        delays = protected = None
        if time is not None:
            delays = np.rint((starts - time.in_seconds().o) / time.in_seconds().d).astype(int) * geometry.live
            delays = delays if delays.any() or time.n != self.time.n else None
        elif self._index and self.timed:
            time, delays = common_time(self.time, starts, intervals, geometry.live)
        if self._tmin is not None:
            protected = np.ceil((replace(self.time, o=self._tmin).in_seconds().o - starts) / intervals - 1e-6)
        marks = np.isin(numbers, wanted)
        return Request(numbers, marks, geometry, time or self.time, delays, protected, gather)

    def axes_of_output(self) -> Sequence[Axis]:
        """In RSF, gathers or shot records lie on axis 3 if they are all of one size."""
        if self._gathers:
            return self._gathers.axes
        return (self.time, *as_gathers(self._widths)) if as_gathers(self._widths) else self.axes

    @functools.cached_property
    def checked_mask(self) -> Reader | None:
        """A mask has all the data's traces, or those of one gather or shot record, or is one trace."""
        if mask := self.mask:
            if mask.axes[0].n != self.time.n:
                raise DemultipleError(
                    f"the data have n1={self.time.n} but {mask.name} has n1={mask.axes[0].n}; "
                    "window or resample one to match"
                )
            widths = set(self._widths) if self._index else {(*self.axes, Axis(1))[1].n}
            if mask.traces not in (1, self.data.traces) and widths != {mask.traces}:
                raise pairing.different_counts(self.data.traces, mask.traces, mask.name)
            mask.keep()
        return mask

    @functools.cached_property
    def _widths(self) -> Array:
        """The number of traces in each shot record, as far as trace headers tell."""
        return np.diff([*(grouping.group(self._index, self._key).records if self._index else [0]), self.data.traces])

    def _select(self, shots: tuple[float, ...] | None) -> Array:
        """A dead or auxiliary trace goes by its record number if shots do, and otherwise with the next live trace."""
        if not shots:
            return np.ones(self.data.traces, bool)
        numbers, live = self.geometry.shot_numbers, np.flatnonzero(self.geometry.live)
        if self._index and np.array_equal(self._index["fldr"][live], numbers[live]):
            numbers = self._index["fldr"]
        elif len(live):
            numbers = numbers[live[np.searchsorted(live, np.arange(len(numbers))).clip(max=len(live) - 1)]]
        rounded = np.round(numbers, 6)
        if not (selected := (min(shots) <= rounded) & (rounded <= max(shots))).any():
            typed = ",".join(f"{number:.10g}" for number in shots)
            held = self.geometry.name_shots(live if len(live) else slice(None))
            raise DemultipleError(
                f"shots={typed} selects nothing, as {self.name} holds {held}; give numbers among those"
            )
        return selected


class PredictionJob(Job):
    """`wanted` names the outputs. With `shots=`, only the parts that hold those shots are worked, each as a whole."""

    def __init__(
        self, survey: InputSurvey, predictor: Predictor[Any], settings: Common, wanted: Collection[str]
    ) -> None:
        self._survey, self._mask, self.work, self.one_start = (
            survey,
            survey.checked_mask,
            blocks.predict,
            survey.one_start,
        )
        if "primaries" in wanted:  # which the assembler makes from the data
            survey.data.keep()
        with threads.using(params.build(Threads, survey.given).count):
            plan, selected = predictor.plan(survey, settings), survey.selected
        self._summarise: Callable[[list[Any]], Summary] = plan.summarise
        parts = [part for part in plan.parts if selected[part.wanted].any()]
        self._parts = sorted(parts, key=lambda part: part.wanted[selected[part.wanted]][0])
        self.numbers = np.flatnonzero(selected)  # of the traces that are written
        self.data, self.count = survey.data, len(parts)
        if not selected.all():
            self.data = subset.Subset(self.data, self.numbers)
        self.outputs = {
            name: [*(row if isinstance(row, tuple) else [row]), Axis(max(1, self.count), 1, 1, label)]
            for name, (row, label) in plan.outputs.items()
            if name in wanted
        }
        self.per_task = frozenset(self.outputs)
        self.maps = {name: grid for name, grid in plan.maps.items() if name in wanted}
        if any(part.gather is None for part in parts):
            self.at_once = self._side_by_side(parts)

    @property
    def axes(self) -> Sequence[Axis]:
        whole = self._survey.axes_of_output()
        return whole if self._survey.selected.all() else subset.axes_of(whole, self.numbers)

    def _side_by_side(self, parts: Sequence[Part]) -> int:
        """How many parts fit in memory together. If they state their needs, one that cannot fit is refused."""
        survey, room = self._survey, limits.memory()
        if not (stated := max(part.memory or 0 for part in parts)):
            samples = max(len(_numbers(part)) * (part.time or survey.time).n for part in parts)
            return min(_SIDE_BY_SIDE, room // 2) // (4 * _WORKING_COPIES * samples)
        if stated > room and "scheduler" not in survey.given:
            raise DemultipleError(
                f"a block of {survey.name} needs {stated / 2**30:.3g} GB of memory and this process may use "
                f"{room / 2**30:.3g} GB; lower stretch=, fmax= or aperture=, or use a larger machine"
            )
        return int(_SHARE_OF_MEMORY * room) // stated

    def places(self) -> Iterator[Place]:
        """Their traces are numbered as the output has them."""

        def written(part: Part) -> Array:
            return np.searchsorted(self.numbers, part.wanted[self._survey.selected[part.wanted]])

        for k, part in enumerate(self._parts):
            traces = written(part)
            settled = int(written(self._parts[k + 1])[0]) if k + 1 < self.count else len(self.numbers)
            yield Place(k, tiles_of(len(traces), False), 0, traces, self._survey.time, None, settled)

    def tasks(self, first: int, remote: bool) -> Iterator[Task]:
        survey, mask, parts = self._survey, self._mask, self._parts[first:]
        remote = remote and survey.data.address is not None and (mask is None or mask.address is not None)
        earliest = [min(part.wanted[0], part.aperture.min(initial=part.wanted[0])) for part in parts]
        for part, needed in zip(parts, np.minimum.accumulate(earliest[::-1])[::-1], strict=True):
            request = survey.request(_numbers(part), part.wanted, part.time, part.gather)
            task = Task(request, part.predict, survey.selected[part.wanted], survey.time.n)
            if remote:
                addresses = replace(request, samples=survey.data.address, mask=mask.address if mask else None)
                yield replace(task, request=addresses)
            else:
                survey.data.release(int(needed))
                yield self.with_samples(task)

    def with_samples(self, task: Task) -> Task:
        return replace(task, request=task.request.read(self._survey.data, self._mask))

    def summarise(self, findings: list[Any]) -> Summary:
        return self._summarise(findings)


def _numbers(part: Part) -> Array:
    return np.union1d(part.wanted, part.aperture) if len(part.aperture) else part.wanted
