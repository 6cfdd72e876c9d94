"""One call of a Python function: its inputs, opened as a program's would be, and what it has to say."""

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from demultiple import params
from demultiple.api import declaring
from demultiple.api.declaring import Values
from demultiple.axes import Axis
from demultiple.cli import survey
from demultiple.cli.program import Threads
from demultiple.errors import DemultipleError, DemultipleWarning
from demultiple.files.dataset import Dataset, load, reader_of
from demultiple.files.memory import ArrayReader, ArrayWriter
from demultiple.files.opening import open_input
from demultiple.files.reader import Reader
from demultiple.matching.contract import Result
from demultiple.params import Param
from demultiple.runtime.arrays import Array
from demultiple.stream.assembly import Assembler
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.neighbours import with_neighbours
from demultiple.stream.ordered import ordered_map
from demultiple.survey import velocities

SAMPLING = (
    Param("dt", float, False, None, "the sampling interval; taken from `data` if that came from a file", above=0),
    Param("t0", float, False, None, "the time of the first sample; likewise, or else 0"),
)
KEY = declaring.of(survey.Ends, without=("input", "output"))
THREADS = declaring.of(Threads)
VELOCITY = {"velocity": declaring.Keyword("Dataset | Path | None", declaring.of(velocities.Settings)[-1].help)}


class Session(contextlib.ExitStack):
    """Use it in a `with` block, at the end of which files are closed and doubts are issued as warnings."""

    def __init__(self, values: Values) -> None:
        super().__init__()
        self.values = values
        self.nthreads = declaring.build(Threads, values).count
        self.data: Dataset | None = None
        self.source: Reader
        self.notes: dict[str, None] = {}
        self.doubts: dict[str, None] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        super().__exit__(*failure)
        for doubt in () if failure[0] else self.doubts:
            warnings.warn(doubt, DemultipleWarning, stacklevel=4)

    def say(self, message: str) -> None:
        (self.doubts if message.startswith("warning: ") else self.notes)[message.removeprefix("warning: ")] = None

    def warn(self, message: str) -> None:
        self.doubts[message] = None

    def dataset(self, given: Any, name: str) -> Dataset:
        """Anything that holds traces, as float32. A bare array has no axes."""
        if path := path_of(given):
            with open_input(path, say=self.warn) as source:
                return load(source)
        samples = np.asarray(given)
        if samples.dtype.kind not in "fiub" or not samples.ndim or not samples.size:
            raise DemultipleError(f"{name} has shape {samples.shape} and type {samples.dtype}; give real traces")
        with np.errstate(over="ignore"):
            samples = np.ascontiguousarray(samples, np.float32)
        return replace(given, data=samples) if isinstance(given, Dataset) else Dataset(samples, ())

    def open_data(self, given: Any, stream: bool = False) -> Reader:
        """The data, which become `self.data`. With `stream`, a file is left on its disk, and `self.data` is None."""
        dt, t0 = self.values.get("dt"), self.values.get("t0")
        if stream and (path := path_of(given)) and dt is None and t0 is None:
            self.data, self.source = None, self.enter_context(open_input(path, "data", say=self.warn))
            self._stated: Axis | None = self.source.axes[0]
            return self.source
        data = self.dataset(given, "data")
        self._stated = data.axes[0] if data.axes else None
        if not (dt or (self._stated and self._stated.d > 0)):
            raise DemultipleError("dt= is missing; give the sampling interval")
        time = self._stated or Axis(1)
        time = replace(time, d=dt or time.d, o=time.o if t0 is None else t0)
        time = replace(time, label="Time", unit="s") if dt and time.label == "Sample" else time
        self.data = replace(data, axes=_sized((time, *data.axes[1:]), data.data))
        self.source = reader_of(self.data, "data")
        return self.source

    def open_other(self, given: Any, name: str) -> Reader:
        """Traces that go with the data. A bare array is taken to be at their places and times."""
        if self.data is None and (path := path_of(given)):
            return self.enter_context(open_input(path, name, say=self.warn, data=self.source))
        other, time = self.dataset(given, name), self.source.axes[0]
        shape = tuple(axis.n for axis in reversed(self.source.axes))
        if not other.axes:
            regrouped = (other.data.size, other.data.shape[-1]) == (self.source.size, time.n) and 2 in (
                len(shape),
                other.data.ndim,
            )
            if _squeezed(other.data.shape) != _squeezed(shape) and not regrouped:
                raise DemultipleError(f"data has shape {shape} but {name} has {other.data.shape}; give the same traces")
            return ArrayReader(other.data, self.source.axes, name, self.source.timed)
        own = other.axes[0]
        if self._stated is None:  # of bare data, only what the caller gave is known
            own = replace(own, unit="", o=own.o if "t0" in self.values else time.o)
        elif math.isclose(own.d, self._stated.d) and own.o == self._stated.o:  # `dt` and `t0` correct both
            own = time
        return reader_of(replace(other, axes=_sized((own, *other.axes[1:]), other.data)), name)

    def open_models(self, given: Any) -> list[Reader]:
        """One prediction, or a list of them."""

        def is_whole(item: Any) -> bool:
            plain = isinstance(item, np.ndarray | list | tuple | int | float | np.number)
            return not plain or np.size(item) == self.source.size

        several = isinstance(given, list | tuple) and len(given) > 0 and is_whole(given[0])
        return [self.open_other(item, "model") for item in (given if several else [given])]

    def gathers(
        self, settings: Any, others: Sequence[Reader] = (), inputs: Mapping[str, Reader] = {}, tiled: bool = True
    ) -> Gathers:
        found = Gathers(self.source, others, inputs, self.values.get("key"), tiled, self.values.get("pair"), self.say)
        if not self.source.timed and (typed := params.typed_times(settings)):
            raise DemultipleError(
                f"no header of the data gives the sampling interval, which {typed[0]}= needs; set dt="
            )
        for doubt in params.check_times(settings, replace(found.time, o=float(found.starts.max()))):
            self.warn(doubt)
        return found

    def velocities(self, settings: velocities.Settings) -> velocities.Velocities | None:
        file = self.dataset(self.values["velocity"], "velocity") if "velocity" in self.values else None
        if file is not None and not file.axes:  # a bare array is at the data's times
            file = Dataset(file.data, _sized(self.source.axes[:1], file.data))
        return velocities.given(settings, self.source.axes[0], file)

    def run(
        self, gathers: Gathers, work: Callable[[Piece], Result], names: Sequence[str], neighbours: int = 0
    ) -> dict[str, Array]:
        """The arrays `names` of every piece's result, put together in the shape of the data."""
        sinks = {name: ArrayWriter(gathers.traces, gathers.data) for name in names}
        assembler = Assembler(gathers, sinks)
        results = ordered_map(work, with_neighbours(gathers, neighbours), gathers.pieces, self.nthreads)
        for place, result in zip(gathers.places(), results, strict=True):
            assembler.add(place, result.arrays)
            self.notes |= dict.fromkeys(result.notes)
            self.doubts |= dict.fromkeys(result.warnings)
        assert self.data is not None
        return {
            name: sink.rows.reshape(*self.data.data.shape[:-1], *sink.rows.shape[1:]) for name, sink in sinks.items()
        }

    def dressed(self, samples: Array) -> Dataset:
        """Samples under the data's axes and headers, with what was noted."""
        assert self.data is not None
        return replace(self.data.like(samples), notes=tuple(self.notes))


def path_of(given: Any) -> str | None:
    """The name of a file, if that is what was given. m8r misreads several formats, so its files give only a name."""
    if type(given).__module__.rpartition(".")[2] in ("m8r", "api") and hasattr(given, "tag"):
        return str(given.tag)
    return os.fsdecode(given) if isinstance(given, str | os.PathLike) else None


def _sized(axes: Sequence[Axis], samples: Array) -> tuple[Axis, ...]:
    return tuple(replace(axes[i], n=n) if i < len(axes) else Axis(n) for i, n in enumerate(samples.shape[::-1]))


def _squeezed(shape: Sequence[int]) -> list[int]:
    return [n for n in shape if n > 1]
