"""One call of a Python function: its inputs, opened as a program's would be, and what it has to say."""

import contextlib
import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from demultiple.api import declaring, labelled
from demultiple.api.declaring import Values
from demultiple.axes import Axis
from demultiple.errors import DemultipleError, DemultipleWarning
from demultiple.files.dataset import Dataset, load, reader_of
from demultiple.files.memory import ArrayReader, ArrayWriter
from demultiple.files.opening import open_input
from demultiple.files.reader import Reader
from demultiple.params import Param
from demultiple.runtime.arrays import Array
from demultiple.runtime.progress import progress
from demultiple.stream.gathers import Gathers, check_times
from demultiple.stream.options import Grouping, Threads
from demultiple.stream.runner import Job, Runner
from demultiple.stream.tally import Tally
from demultiple.survey import velocities
from demultiple.survey.keys import Keys

SAMPLING = (
    Param("dt", float, False, None, "the sampling interval; taken from `data` if that brings its own", above=0),
    Param("t0", float, False, None, "the time of the first sample; likewise, or else 0"),
)
KEY = declaring.of(Grouping)
THREADS = declaring.of(Threads)
VELOCITY = {"velocity": declaring.Keyword("Dataset | Path | None", declaring.of(velocities.Settings)[-1].help)}


class Session(contextlib.ExitStack):
    """Use it in a `with` block, at the end of which files are closed and doubts are issued as warnings."""

    def __init__(self, values: Values) -> None:
        super().__init__()
        self.values: Mapping[str, Any] = values
        self.nthreads = declaring.build(Threads, values).count
        self.data: Dataset | None = None
        self.form = labelled.Form()
        self.reader: Reader
        self.notes: dict[str, None] = {}
        self.doubts: dict[str, None] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        super().__exit__(*failure)
        for doubt in () if failure[0] else self.doubts:
            warnings.warn(doubt, DemultipleWarning, stacklevel=4)

    def note(self, message: str) -> None:
        (self.doubts if message.startswith("warning: ") else self.notes)[message.removeprefix("warning: ")] = None

    def warn(self, message: str) -> None:
        self.doubts[message] = None

    def dataset(self, given: Any, name: str, like_data: bool = True) -> Dataset:
        """Anything that holds traces, as float32. A bare array has no axes.

        If it is `like_data`, its axes may be in the order in which the caller holds those of the data.
        """
        if path := paths_of(given):
            with open_input(path, say=self.warn) as reader:
                return load(reader)
        given = self.form.inward(given, name) if like_data else given
        given, form = labelled.unwrap(given, name, "dt" in self.values, self.warn)
        self.form = form if name == "data" else self.form
        if name != "data" and isinstance(given, Dataset) and given.axes and not given.axes[0].d:
            given = given.data  # it has no times of its own
        samples = np.asarray(given)
        if samples.dtype.kind not in "fiub" or not samples.ndim or not samples.size:
            raise DemultipleError(f"{name} has shape {samples.shape} and type {samples.dtype}; give real traces")
        with np.errstate(over="ignore"):
            samples = np.ascontiguousarray(samples, np.float32)
        return replace(given, data=samples) if isinstance(given, Dataset) else Dataset(samples, ())

    def open_data(self, given: Any, stream: bool = False) -> Reader:
        """The data, which become `self.data`. With `stream`, a file is left on its disk, and `self.data` is None."""
        dt, t0 = self.values.get("dt"), self.values.get("t0")
        if stream and (path := paths_of(given)) and dt is None and t0 is None:
            self.data, self.reader = None, self.enter_context(open_input(path, "data", say=self.warn))
            self._stated: Axis | None = self.reader.axes[0]
            return self.reader
        data = self.dataset(given, "data")
        self._stated = data.axes[0] if data.axes and data.axes[0].d else None
        if not (dt or (self._stated and self._stated.d > 0)):
            raise DemultipleError("dt= is missing; give the sampling interval")
        time = data.axes[0] if data.axes else Axis(1)
        time = replace(time, d=dt or time.d, o=time.o if t0 is None else t0)
        time = replace(time, label="Time", unit="s") if dt and time.label == "Sample" else time
        self.data = replace(data, axes=_sized((time, *data.axes[1:]), data.data))
        self.reader = reader_of(self.data, "data")
        return self.reader

    def open_other(self, given: Any, name: str) -> Reader:
        """Traces that go with the data. A bare array is taken to be at their places and times."""
        if self.data is None and (path := paths_of(given)):
            return self.enter_context(open_input(path, name, say=self.warn, data=self.reader))
        other, time = self.dataset(given, name), self.reader.axes[0]
        shape = tuple(axis.n for axis in reversed(self.reader.axes))
        if not other.axes:
            regrouped = (other.data.size, other.data.shape[-1]) == (self.reader.size, time.n) and 2 in (
                len(shape),
                other.data.ndim,
            )
            if _squeezed(other.data.shape) != _squeezed(shape) and not regrouped:
                raise DemultipleError(f"data has shape {shape} but {name} has {other.data.shape}; give the same traces")
            return ArrayReader(other.data, self.reader.axes, name, self.reader.timed)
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
            return not plain or bool(paths_of(item)) or np.size(item) == self.reader.size

        several = isinstance(given, list | tuple) and len(given) > 0 and is_whole(given[0])
        return [self.open_other(item, "model") for item in (given if several else [given])]

    def gathers(
        self, settings: Any, others: Sequence[Reader] = (), inputs: Mapping[str, Reader] = {}, tiled: bool = True
    ) -> Gathers:
        key, pair, keys = self.values.get("key"), self.values.get("pair"), declaring.build(Keys, self.values)
        found = Gathers(self.reader, others, inputs, key, tiled, pair, self.note, keys=keys)
        check_times(settings, self.reader, float(found.starts.max()), self.note)
        return found

    def beside(self, key: str) -> Reader:
        """The traces that a keyword gives. A mask of one trace, or of one gather, serves them all."""
        return self.blocks(key) if key == "mask" else self.open_other(self.values[key], key)

    def blocks(self, key: str) -> Reader:
        """An optional input that has one block of samples for each trace."""
        values, data = self.dataset(self.values[key], key).data, self.reader
        time, traces = data.axes[0], data.traces
        if key == "mask" and values.shape[-1] == time.n:
            if values.size == time.n:
                values = np.tile(values, traces)
            for axes in (data.axes, data.axes[:2]):
                if values.size == math.prod(axis.n for axis in axes):
                    return ArrayReader(values, axes, key)
            if data.headers:  # the sizes of its gathers are checked later
                return ArrayReader(values, (time, Axis(values.size // time.n)), key)
        if key == "mask" or values.size % traces:
            raise DemultipleError(f"{key} has shape {values.shape}, which does not fit {traces} traces of {time.n}")
        return ArrayReader(values, (Axis(values.size // traces), Axis(traces)), key)

    def whole(self, key: str) -> Dataset:
        """What a keyword gives. A bare array is taken to be at the data's times."""
        found = self.dataset(self.values[key], key, like_data=False)
        return found if found.axes else Dataset(found.data, _sized(self.reader.axes[:1], found.data))

    def velocities(self, settings: velocities.Settings) -> velocities.Velocities | None:
        file = velocities.read(self.values.get("velocity"), lambda: self.whole("velocity"))
        return velocities.given(settings, self.reader.axes[0], file)

    def run(self, job: Job, names: Iterable[str]) -> tuple[dict[str, Any], Any]:
        """The arrays `names`, each with a row for every trace or task, and the job's findings."""
        writers = {
            name: ArrayWriter(max(1, job.count) if name in job.per_task else job.data.traces, job.data)
            for name in names
        }
        runner = Runner(job, writers, Tally(self.note, brief=False))
        with progress(runner.traces(), "demultiple", slow=job.at_once is not None) as advance:
            findings = runner.run(self.nthreads, advance=advance)
        return {name: writer.rows for name, writer in writers.items()}, findings


def path_of(given: Any) -> str | None:
    """The name of a file, if that is what was given. m8r misreads several formats, so its files give only a name."""
    if type(given).__module__.rpartition(".")[2] in ("m8r", "api") and hasattr(given, "tag"):
        return str(given.tag)
    return os.fsdecode(given) if isinstance(given, str | os.PathLike) else None


def paths_of(given: Any) -> str | list[str] | None:
    """Likewise, but a list of names is accepted too, for files that are to be read as one."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], str | os.PathLike):
        return list(map(os.fsdecode, given))
    return path_of(given)


def _sized(axes: Sequence[Axis], samples: Array) -> tuple[Axis, ...]:
    return tuple(replace(axes[i], n=n) if i < len(axes) else Axis(n) for i, n in enumerate(samples.shape[::-1]))


def _squeezed(shape: Sequence[int]) -> list[int]:
    return [n for n in shape if n > 1]
