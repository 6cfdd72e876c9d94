"""Tables of numbers as figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from demultiple.qc import drawing
from demultiple.runtime.arrays import Array


@drawing.plain_text
def draw(title: str, rows: Sequence[str], columns: Sequence[str], values: Array) -> Any:
    """Cells are darker the nearer they come to the greatest of their row, which is bold."""
    width = 0.25 + 0.075 * max(4, *(len(line) for column in columns for line in column.splitlines()))
    figure = drawing.new_figure(max(6, 1.6 + width * len(columns)), 1.3 + 0.36 * len(rows))
    plot = figure.add_subplot()
    shade = (values - values.min(axis=1, keepdims=True)) / (np.ptp(values, axis=1, keepdims=True) + 1e-9)
    plot.imshow(shade, cmap="Blues", vmin=0, vmax=2, aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        plot.text(
            j,
            i,
            f"{value:.1f}",
            ha="center",
            va="center",
            fontsize=9,
            weight="bold" if value == values[i].max() else None,
        )
    plot.set_xticks(range(len(columns)), columns)
    plot.set_yticks(range(len(rows)), rows)
    plot.xaxis.tick_top()
    drawing.name(plot, title)
    return figure
