"""Reading files, whole or a gather at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from demultiple.api import declaring
from demultiple.api.declaring import Values
from demultiple.api.kinds import Path
from demultiple.api.session import KEY, Session, paths_of
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, load
from demultiple.files.opening import open_input
from demultiple.files.reader import Reader
from demultiple.files.segy.layout import Hints
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers


@declaring.public(declaring.of(Hints))
def read(path: Path | Sequence[Path], values: Values) -> Dataset:
    """Read an RSF, SEG-Y or SU file as float32. SEG-Y and SU come as (trace, time), with their `.headers`.

    A pattern, a folder or a list of paths gives several SEG-Y or SU files, whose traces come as one survey.
    """
    with open_input(_named(path), hints=declaring.build(Hints, values)) as reader:
        return load(reader)


@declaring.public([*KEY, *declaring.of(Hints)])
def gathers(path: Path | Sequence[Path] | Dataset, values: Values) -> Iterator[Dataset]:
    """The gathers of a file of any size, or of a `Dataset`, one at a time and grouped as the programs group them.

    Every trace comes once, as it is in the file: auxiliary ones with the gather that follows them.
    """
    with Session(values) as session:
        if isinstance(path, Dataset):
            reader = session.open_data(path)
        else:
            reader = session.enter_context(open_input(_named(path), hints=declaring.build(Hints, values)))
        found = Gathers(reader, key=values.get("key"), tiled=False, say=session.note)
        if not reader.headers:
            yield from _of_axes(reader, found.count)
            return
        for traces in _members(found):
            yield load(reader, traces)


def _named(given: Path | Sequence[Path]) -> str | list[str]:
    if not (names := paths_of(given)):
        raise DemultipleError(f"cannot read {given!r:.60}; give a path, a pattern or a list of paths")
    return names


def _of_axes(reader: Reader, count: int) -> Iterator[Dataset]:
    """Axis 3, cut to one sample, tells each gather's place."""
    time, across, *more = (*reader.axes, Axis(1)) if len(reader.axes) == 1 else reader.axes
    for gather in range(count):
        along = [axis.cut(slice(gather % axis.n, gather % axis.n + 1)) for axis in more[:1]]
        samples = reader.take(gather * across.n + np.arange(across.n))
        reader.release((gather + 1) * across.n)
        yield Dataset(samples, (time, across, *along), reader.history)


def _members(found: Gathers) -> list[Array]:
    """The traces of each gather, with those that belong to none added to the next."""
    owners = np.full(found.traces, -1)
    for place in found.places():
        owners[place.traces] = place.gather
    owned = np.flatnonzero(owners >= 0)
    owners = owners[owned[np.minimum(np.searchsorted(owned, np.arange(found.traces)), len(owned) - 1)]]
    return np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
