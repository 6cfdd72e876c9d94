"""Whole files as arrays."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.destination import Outputs, find_datapath
from demultiple.files.header import Header
from demultiple.files.rsf_output import RsfOutput
from demultiple.files.segy_input import open_input, read_whole
from demultiple.files.segy_layout import kind_of
from demultiple.files.segy_output import SegyOutput
from demultiple.runtime.arrays import Array


@dataclass(frozen=True)
class Dataset:
    """Samples with their axes. `axes[0]` is RSF's axis 1, which is the last axis of `data`."""

    data: Array
    axes: tuple[Axis, ...]
    _header: Header = field(default_factory=Header, repr=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)


def read(path: str | os.PathLike[str]) -> Dataset:
    """Read an RSF, SEG-Y or SU file as float32."""
    with open_input(os.fspath(path)) as source:
        return Dataset(read_whole(source), source.axes, source.header)


def write(path: str | os.PathLike[str], data: Any, axes: Sequence[Axis] | Dataset = ()) -> None:
    """Write an array, or a `Dataset`, as RSF or, by the suffix, as SEG-Y or SU with new headers.

    `axes` lists the axes, time first, or is a `Dataset` whose axes and history to take. Sizes always come from
    `data`. The binary goes to Madagascar's datapath if one is set, and otherwise beside the header.
    """
    like = data if isinstance(data, Dataset) and not axes else axes
    described, header = (like.axes, like._header) if isinstance(like, Dataset) else (tuple(like), None)
    samples = np.atleast_1d(np.asarray(data))
    if samples.dtype.kind not in "fiub" or not samples.size:
        raise DemultipleError(f"cannot write {samples.size} samples of type {samples.dtype}; give real numbers")
    sized = [replace(described[i], n=n) if i < len(described) else Axis(n) for i, n in enumerate(samples.shape[::-1])]
    binary = None if find_datapath(None) else os.path.abspath(path) + "@"
    with Outputs("python") as outputs:
        name = os.fspath(path)
        kind = kind_of(name) or "rsf"
        output = (
            RsfOutput(outputs, name, sized, header, binary) if kind == "rsf" else SegyOutput(outputs, name, kind, sized)
        )
        output.write(samples.reshape(-1, sized[0].n))
        output.commit()
