"""Whole files, or gathers of them, as arrays with their axes and headers."""

import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError, warn
from demultiple.files.folder import FolderOutput
from demultiple.files.memory import ArrayReader
from demultiple.files.names import is_folder_name, kind_of
from demultiple.files.opening import open_output
from demultiple.files.reader import Reader
from demultiple.files.rsf.header import Header
from demultiple.files.safe.destination import Outputs, find_datapath
from demultiple.files.segy.named_headers import Headers
from demultiple.files.segy.output import SegyOutput
from demultiple.files.writer import Writer
from demultiple.runtime.arrays import Array

_AT_ONCE = 1024  # traces that are written together


@dataclass(frozen=True)
class Dataset:
    """Samples with their axes. `axes[0]` is RSF's axis 1, which is the last axis of `data`.

    `headers` are the trace headers of SEG-Y or SU. A prediction has `notes`, which say what was chosen in making
    it, and may have `findings`, which are its estimates as typed values.
    """

    data: Array
    axes: tuple[Axis, ...]
    _header: Header = field(default_factory=Header, repr=False)
    headers: Headers | None = None
    notes: tuple[str, ...] = ()
    findings: Any = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)

    @property
    def value_label(self) -> str:
        """What an RSF header calls the samples themselves, by its keys `label` and `unit`."""
        return " ".join(self._header.string(key) or "" for key in ("label", "unit"))

    def like(self, data: Any) -> Self:
        """Other samples for the same traces, under the same axes and headers."""
        samples = np.asarray(data, np.float32)
        if samples.size != self.data.size or samples.shape[-1:] != self.data.shape[-1:]:
            raise DemultipleError(f"shape {samples.shape} does not fit traces of shape {self.data.shape}")
        headers = None if self.headers is None else self.headers._take(slice(None))
        return replace(self, data=samples.reshape(self.data.shape), headers=headers, notes=(), findings=None)

    def select(self, traces: Any) -> Self:
        """Some traces, with their headers: by a slice, by their numbers from 0, or by a mask. Gathers are not kept."""
        rows = self.data.reshape(-1, self.data.shape[-1])
        chosen = np.arange(len(rows))[traces].reshape(-1)
        headers = None if self.headers is None else self.headers._take(chosen)
        return replace(self, data=rows[chosen], axes=(self.axes[0], Axis(len(chosen), 1, 1, "Trace")), headers=headers)


def load(reader: Reader, traces: Array | None = None) -> Dataset:
    """All of an open input, or some of its `traces`."""
    numbers = np.arange(reader.traces) if traces is None and reader.headers else traces
    headers = Headers._of(reader.headers, numbers) if reader.headers and numbers is not None else None
    if traces is None:
        return Dataset(reader.whole(), reader.axes, reader.history, headers)
    return Dataset(reader.take(traces), (reader.axes[0], Axis(len(traces), 1, 1, "Trace")), reader.history, headers)


def reader_of(data: Dataset, name: str) -> Reader:
    """A dataset as an input. With trace headers, its axes are time and trace, as those of SEG-Y are."""
    reader, traces = ArrayReader(data.data, data.axes, name), data.data.size // data.axes[0].n
    if data.headers is not None:
        if traces != len(data.headers._bytes):
            raise DemultipleError(
                f"{name} has {traces} traces but {len(data.headers._bytes)} headers; see Dataset.select"
            )
        headers = data.headers._under(data.axes[0], name)
        reader = ArrayReader(data.data, (headers.time, Axis(traces, 1, 1, "Trace")), name, headers.timed, headers)
    reader.history = data._header
    return reader


def write(path: str | os.PathLike[str], data: Any, axes: Sequence[Axis] | Dataset = ()) -> None:
    """Write an array, a `Dataset`, or an iterator of gathers as RSF or, by the suffix, as SEG-Y or SU.

    `axes` lists the axes, time first, or is a `Dataset` whose axes, history and headers to take. Headers go back byte
    for byte; without any, SEG-Y and SU get new ones. Sizes always come from `data`. The binary of RSF goes to
    Madagascar's datapath if one is set, and otherwise beside the header. If the traces were read from several files,
    `path` may be a folder, and each trace then goes back to a file of the name that it came from.
    """
    name = os.fspath(path)
    kind = kind_of(name) or "rsf"
    several = isinstance(data, Iterator) or (isinstance(data, list | tuple) and data and isinstance(data[0], Dataset))
    parts = (_described(part, axes) for part in (data if several else [data]))
    if (first := next(parts, None)) is None:
        raise DemultipleError(f"there is nothing to write to {name}; give at least one gather")
    with Outputs("python") as outputs:
        if is_folder_name(name):
            if several:
                raise DemultipleError(f"{name} is a folder, which takes one whole Dataset; write gathers to a file")
            like = reader_of(first, name)
            folder = FolderOutput(outputs, name, like)
            folder.write_all_of(like)
            folder.commit()
        elif kind != "rsf" and first.headers is not None:
            _write_with_headers(outputs, name, kind, first, _alike(first, parts), bool(several))
        elif several:
            _write_joined(outputs, name, kind, first, _alike(first, parts))
        else:
            output = _open(outputs, name, kind, first.axes, first)
            output.write(first.data.reshape(-1, first.axes[0].n))
            output.commit()


def _described(data: Any, axes: Sequence[Axis] | Dataset) -> Dataset:
    like = data if isinstance(data, Dataset) and not axes else axes
    samples = np.atleast_1d(np.asarray(data))
    if samples.dtype.kind not in "fiub" or not samples.size:
        raise DemultipleError(f"cannot write {samples.size} samples of type {samples.dtype}; give real numbers")
    if not isinstance(like, Dataset):
        like = Dataset(samples, tuple(like), headers=data.headers if isinstance(data, Dataset) else None)
    known, headers, traces = like.axes, like.headers, samples.size // samples.shape[-1]
    if headers is not None and len(headers._bytes) != traces:
        warn(f"{traces} traces cannot take the headers of {len(headers._bytes)}, which are dropped; see Dataset.select")
        headers = None
    sized = tuple(replace(known[i], n=n) if i < len(known) else Axis(n) for i, n in enumerate(samples.shape[::-1]))
    return Dataset(samples, sized, like._header, headers)


def _alike(first: Dataset, others: Iterable[Dataset]) -> Iterator[Dataset]:
    """All the gathers, which must be able to share a file."""

    def form(part: Dataset) -> tuple[object, ...]:
        layout = None if part.headers is None else part.headers._layout
        return part.axes[0].n, part.axes[0].d, layout and (layout.kind, layout.order, layout.extra)

    for number, part in enumerate(itertools.chain([first], others), 1):
        if form(part) != form(first):
            raise DemultipleError(f"gather {number} differs from the first in its sampling or its kind of headers")
        yield part


def _open(outputs: Outputs, name: str, kind: str, axes: Sequence[Axis], first: Dataset) -> Writer:
    binary = None if find_datapath(None) else os.path.abspath(name) + "@"
    return open_output(outputs, name, kind, axes, reader_of(replace(first, headers=None), name), binary)


def _write_with_headers(
    outputs: Outputs, name: str, kind: str, first: Dataset, parts: Iterable[Dataset], several: bool
) -> None:
    like = reader_of(first, name)
    output = SegyOutput(outputs, name, kind, (like.axes[0], Axis(0)) if several else like.axes, like)  # 0 is unknown
    for part in parts:
        output.write_all_of(reader_of(part, name))
    output.commit()


def _write_joined(outputs: Outputs, name: str, kind: str, first: Dataset, parts: Iterable[Dataset]) -> None:
    """Axes are written before samples but known after them, so the samples wait in a temporary file."""
    time, shapes = first.axes[0], []
    with tempfile.TemporaryFile() as waiting:
        for part in parts:
            waiting.write(np.ascontiguousarray(part.data, np.float32).data)
            shapes.append(part.data.shape)
        axes: tuple[Axis, ...] = (time, Axis(waiting.tell() // (4 * time.n), 1, 1, "Trace"))
        if len(set(shapes)) == 1:
            along = first.axes[2] if len(first.axes) == 3 and first.axes[2].n == 1 else None
            axes = (*first.axes[:2], replace(along, n=len(shapes))) if along else (*first.axes, Axis(len(shapes)))
        output = _open(outputs, name, kind, axes, first)
        waiting.seek(0)
        while block := waiting.read(4 * time.n * _AT_ONCE):
            output.write(np.frombuffer(block, np.float32).reshape(-1, time.n))
        output.commit()
