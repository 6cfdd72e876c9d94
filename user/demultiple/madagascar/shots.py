"""What the steps of `recipes` share: reading their keys, and laying the traces of any format out as a cube."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple import params
from demultiple.api.reading import read
from demultiple.axes import Axis
from demultiple.cli import arguments
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, reader_of
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.survey.geometry import Geometry, Kind, groups
from demultiple.survey.keys import Keys

_EMPTIEST = 4  # A grid may have this many places for each one that is filled.


@dataclass(frozen=True)
class Layout:
    """The number of the trace at each place of a grid, or -1 where there is none, and the grid's axes."""

    traces: Array
    axes: tuple[Axis, ...]

    def filled(self, data: Dataset) -> Dataset:
        """The samples of `data` on the grid, with zeros for missing traces."""
        rows = data.data.reshape(-1, data.axes[0].n)
        return Dataset(np.where(self.traces[..., None] < 0, 0, rows[self.traces]), (data.axes[0], *self.axes))


def layout_of(data: Dataset, path: str, keys: Keys) -> Layout:
    """RSF keeps its axes, unless `keys` give others. SEG-Y and SU get those of offset and shot."""
    if data.headers is None and keys == Keys():
        return Layout(np.arange(data.data.size // data.axes[0].n).reshape(data.data.shape[:-1]), data.axes[1:])
    gathers = Gathers(reader_of(data, path), tiled=False, keys=keys)
    if len(gathers.starts) > 1:
        raise DemultipleError(f"the traces of {path} start at different times; shift them to one start")
    geometry = gathers.geometry
    lines = list(geometry.lines())
    if len(lines) != 1:
        raise DemultipleError(f"{path} holds {len(lines)} cables or sail lines, not one; sfsubqc stack= takes a survey")
    if geometry.kind is Kind.SECTION:
        return Layout(lines[0], (Axis(len(lines[0]), 1, 1, "Trace"),))
    if (layout := _on_a_grid(geometry, lines[0])) is None:
        raise DemultipleError(f"the traces of {path} fit no even grid of shots and offsets; sfsubqc stack= needs none")
    return layout


def _on_a_grid(geometry: Geometry, traces: Array) -> Layout | None:
    """In the file's unit of length. Where the file does not give the offsets or the shots' places, they are counted."""
    single, unit = geometry.kind is Kind.GATHER, geometry.unit
    shots, channels = geometry.shots[traces], traces if single else geometry.channels[traces]
    _, places, inline = geometry.inline(traces)
    offsets = geometry.offsets[traces] if single else -inline  # A receiver lies at shot + offset.
    if geometry.offsets_known:
        across = _evenly(offsets / geometry.metres, channels, "Offset", unit)
    else:
        across = _evenly(channels + float(single), channels, "Trace", "")
    if geometry.interval_known:
        along = _evenly(places / geometry.metres, shots, "Shot", unit)
    else:
        along = _evenly(shots + 1.0, shots, "Gather", "")
    found = [across] if single else [across, along]
    cells = tuple(each[0] for each in found[::-1] if each)
    axes = tuple(each[1] for each in found if each)
    if len(axes) < len(found):
        return None
    grid = np.full([axis.n for axis in axes[::-1]], -1)
    grid[cells] = traces
    return Layout(grid, axes) if np.count_nonzero(grid >= 0) == len(traces) else None


def _evenly(values: Array, labels: Array, label: str, unit: str) -> tuple[Array, Axis] | None:
    """An even axis that has a place for each label, in the labels' direction, and the place of each value on it."""
    members = groups(labels)
    centres = np.array([np.median(values[own]) for own in members])
    if len(centres) == 1:
        return np.zeros(len(values), int), Axis(1, 1, float(centres[0]), label, unit)
    order = np.argsort(centres if centres[-1] >= centres[0] else -centres)
    steps = np.diff(centres[order])
    if not (usual := np.quantile(np.abs(steps), 0.5, method="lower")):
        return None
    positions = np.r_[0, np.cumsum(np.rint(np.abs(steps) / usual))].astype(int)
    axis = Axis(int(positions[-1]) + 1, float(steps.sum() / positions[-1]), float(centres[order[0]]), label, unit)
    cells = np.empty(len(values), int)
    for member, position in zip(order, positions, strict=True):
        cells[members[member]] = position
    if axis.n > _EMPTIEST * len(centres) or np.median(np.abs(axis.o + axis.d * cells - values)) > abs(axis.d) / 2:
        return None
    return cells, axis


def read_cube(path: str, keys: Keys, like: str | None = None) -> Dataset:
    """A file on its grid. RSF that was made from the SEG-Y or SU file `like` is laid out by that file's headers."""
    data = read(path)
    if like and data.headers is None and counts_traces(data) and (model := read(like)).headers is not None:
        data = replace(model.like(data.data), axes=(data.axes[0], *model.axes[1:]))
    return layout_of(data, path, keys).filled(data)


def counts_traces(data: Dataset) -> bool:
    """Whether an axis only numbers the traces or gathers, as in the RSF that our programs make from SEG-Y and SU."""
    return len(data.axes) < 2 or any(axis.label in ("Trace", "Gather") for axis in data.axes[1:])


def run(name: str, step: Callable[[Sequence[str], Mapping[str, str]], None], *settings: type) -> None:
    """Give `step` the words and the keys of the command line, and end with one line if they cannot be used."""
    try:
        typed = arguments.parse(sys.argv[1:])
        known = [p.name for each in (*settings, Keys) for p in params.declared(each)]
        for key in sorted(typed.values.keys() - {*known, *arguments.MADAGASCAR_KEYS}):
            print(f"{name}: warning: {params.unknown_key(key, known)} is ignored", file=sys.stderr)
        step(typed.words, typed.values)
    except DemultipleError as error:
        sys.exit(f"{name}: {error}")
