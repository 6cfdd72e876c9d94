"""Reading a line of any format as a cube, for the steps of `recipes`."""

import sys
from collections.abc import Callable

import numpy as np

from demultiple.api.reading import read
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, reader_of
from demultiple.stream.gathers import Gathers


def read_cube(path: str) -> Dataset:
    """RSF keeps its axes. SEG-Y and SU get those of time, offset and, if there are several, shot, in metres."""
    data = read(path)
    if data.headers is None:
        return data
    gathers = Gathers(reader_of(data, path), tiled=False)
    geometry, members = gathers.geometry, [place.traces for place in gathers.places()]
    if len({len(traces) for traces in members}) > 1 or len(list(geometry.lines())) != 1:
        raise DemultipleError(f"{path} is not one line of gathers of one size; sfsubqc stack= takes any geometry")
    traces = np.array(members)
    _, places, inline = geometry.inline(traces.ravel())
    offsets = -np.median(inline.reshape(traces.shape), axis=0)  # a receiver lies at shot + offset
    shots = np.median(places.reshape(traces.shape), axis=1)
    axes = data.axes[0], _even(offsets, "Offset"), _even(shots - shots[0], "Shot")
    return Dataset(data.data[traces], axes) if len(traces) > 1 else Dataset(data.data[traces[0]], axes[:2])


def _even(places: np.ndarray, label: str) -> Axis:
    step = (places[-1] - places[0]) / (len(places) - 1) if len(places) > 1 else 1
    return Axis(len(places), float(step), float(places[0]), label, "m")


def run(step: Callable[..., None], name: str) -> None:
    """Give `step` the arguments of the command line, and end with one line if they cannot be used."""
    try:
        step(*sys.argv[1:])
    except DemultipleError as error:
        sys.exit(f"{name}: {error}")
