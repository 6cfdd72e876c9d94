"""Maps: one value at each node of a regular grid, written as RSF or as a text table."""

import io
import os
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array

_SEPARATORS = {".txt": " ", ".xyz": " ", ".csv": ","}


@dataclass(frozen=True)
class Map:
    """`values` (y, x) are NaN where they are unknown. `label` names them in one word, such as "depth"."""

    values: Array
    x: Axis
    y: Axis
    label: str


def is_table_name(path: str) -> bool:
    return os.path.splitext(path)[1].lower() in _SEPARATORS


def as_table(grid: Map, path: str) -> bytes:
    """A line of x, y and the value for each node that has one, under a heading. That is a comment, except in CSV."""
    separator = _SEPARATORS[os.path.splitext(path)[1].lower()]
    rows, columns = np.nonzero(np.isfinite(grid.values))
    nodes = np.stack([grid.x.coordinates[columns], grid.y.coordinates[rows], grid.values[rows, columns]], axis=1)
    heading, text = separator.join(["x", "y", grid.label]), io.BytesIO()
    np.savetxt(text, nodes, ["%.2f", "%.2f", "%.6g"], separator, header=heading, comments="# " * (separator == " "))
    return text.getvalue()
