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
from demultiple.files.destination import Outputs, find_datapath
from demultiple.files.header import Header
from demultiple.files.held import HeldSegy
from demultiple.files.named_headers import Headers
from demultiple.files.rsf_output import RsfOutput
from demultiple.files.segy_input import SegyInput, Source, read_whole
from demultiple.files.segy_layout import kind_of
from demultiple.files.segy_output import SegyOutput
from demultiple.runtime.arrays import Array

_AT_ONCE = 1024  # traces that are written together


@dataclass(frozen=True)
class Dataset:
    """Samples with their axes. `axes[0]` is RSF's axis 1, which is the last axis of `data`.

    `headers` are the trace headers of SEG-Y or SU. `notes` say what was chosen in making a prediction.
    """

    data: Array
    axes: tuple[Axis, ...]
    _header: Header = field(default_factory=Header, repr=False)
    headers: Headers | None = None
    notes: tuple[str, ...] = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)

    def like(self, data: Any) -> Self:
        """Other samples for the same traces, under the same axes and headers."""
        samples = np.asarray(data, np.float32)
        if samples.size != self.data.size or samples.shape[-1:] != self.data.shape[-1:]:
            raise DemultipleError(f"shape {samples.shape} does not fit traces of shape {self.data.shape}")
        headers = None if self.headers is None else self.headers._take(slice(None))
        return replace(self, data=samples.reshape(self.data.shape), headers=headers, notes=())

    def select(self, traces: Any) -> Self:
        """Some traces, with their headers: by a slice, by their numbers from 0, or by a mask. Gathers are not kept."""
        rows = self.data.reshape(-1, self.data.shape[-1])
        chosen = np.arange(len(rows))[traces].reshape(-1)
        headers = None if self.headers is None else self.headers._take(chosen)
        return replace(self, data=rows[chosen], axes=(self.axes[0], Axis(len(chosen), 1, 1, "Trace")), headers=headers)


def load(source: Source) -> Dataset:
    """All of an open file."""
    samples = read_whole(source)
    headers = Headers.of(source, np.arange(source.traces)) if isinstance(source, SegyInput) else None
    return Dataset(samples, source.axes, source.header, headers)


def write(path: str | os.PathLike[str], data: Any, axes: Sequence[Axis] | Dataset = ()) -> None:
    """Write an array, a `Dataset`, or an iterator of gathers as RSF or, by the suffix, as SEG-Y or SU.

    `axes` lists the axes, time first, or is a `Dataset` whose axes, history and headers to take. Headers go back byte
    for byte; without any, SEG-Y and SU get new ones. Sizes always come from `data`. The binary of RSF goes to
    Madagascar's datapath if one is set, and otherwise beside the header.
    """
    name = os.fspath(path)
    kind = kind_of(name) or "rsf"
    several = isinstance(data, Iterator) or (isinstance(data, list | tuple) and data and isinstance(data[0], Dataset))
    parts = (_described(part, axes) for part in (data if several else [data]))
    if (first := next(parts, None)) is None:
        raise DemultipleError(f"there is nothing to write to {name}; give at least one gather")
    with Outputs("python") as outputs:
        if kind != "rsf" and first.headers is not None:
            _write_with_headers(outputs, name, kind, first, _alike(first, parts))
        elif several:
            _write_joined(outputs, name, kind, first, _alike(first, parts))
        else:
            output = _open(outputs, name, kind, first.axes, first._header)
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


def _open(outputs: Outputs, name: str, kind: str, axes: Sequence[Axis], header: Header) -> RsfOutput | SegyOutput:
    if kind != "rsf":
        return SegyOutput(outputs, name, kind, axes)
    return RsfOutput(outputs, name, axes, header, None if find_datapath(None) else os.path.abspath(name) + "@")


def _write_with_headers(outputs: Outputs, name: str, kind: str, first: Dataset, parts: Iterable[Dataset]) -> None:
    assert first.headers is not None
    time = first.axes[0]
    held = HeldSegy(first.data.reshape(-1, time.n), first.headers, time, name)
    output = SegyOutput(outputs, name, kind, held.axes, held)
    for part in parts:
        assert part.headers is not None
        rows, done = part.data.reshape(-1, time.n), output.traces
        held.hold(rows, part.headers, done)
        for start in range(0, len(rows), _AT_ONCE):
            block = rows[start : start + _AT_ONCE]
            output.write(block, held.headers(done + start, done + start + len(block)))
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
        output = _open(outputs, name, kind, axes, first._header)
        waiting.seek(0)
        while block := waiting.read(4 * time.n * _AT_ONCE):
            output.write(np.frombuffer(block, np.float32).reshape(-1, time.n))
        output.commit()
