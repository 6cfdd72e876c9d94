"""Seismic panels on matplotlib figures, which need no display."""

import functools
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeAlias

import numpy as np

from demultiple.axes import Axis
from demultiple.files.rsf.header import recode
from demultiple.runtime.arrays import Array

FORMATS = ("png", "pdf")

P = ParamSpec("P")
Maker: TypeAlias = Callable[[float, float], Any]  # gives an empty figure of a width and a height


def legible(text: str) -> str:
    """Text that any font and encoder takes. Bytes that were not UTF-8 are read as Latin-1; controls become blanks."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", recode(text))


def plain_text(draw: Callable[P, Any]) -> Callable[P, Any]:
    """Keep the words of a figure away from LaTeX, whatever the user's matplotlibrc says."""

    @functools.wraps(draw)
    def wrapped(*args: P.args, **keywords: P.kwargs) -> Any:
        import matplotlib

        with matplotlib.rc_context({"text.usetex": False}):
            return draw(*args, **keywords)

    return wrapped


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def pyplot_figure(width: float, height: float) -> Any:
    """One that a notebook shows, and `pyplot.show` too."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


@plain_text
def render(figure: Any, form: str, dpi: int = 110) -> bytes:
    """The figure as a file's bytes, the same on every run."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=form, dpi=dpi, metadata={"CreationDate": None} if form == "pdf" else None)
    return buffer.getvalue()


def clip_of(panels: Sequence[Array], percentile: float = 99.0) -> float:
    """A percentile of the size of the samples that are not zero."""
    sizes = np.concatenate([np.abs(panel[panel != 0]) for panel in panels])
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def caption(axis: Axis, fallback: str) -> str:
    return (axis.label or fallback) + (f" ({axis.unit})" if axis.unit else "")


def name(plot: Any, title: str = "", x: str = "", y: str = "") -> None:
    """Title and labels. Users' words are never read as TeX."""
    plot.set_title(legible(title), fontsize=10, parse_math=False)
    plot.set_xlabel(legible(x), fontsize=9, parse_math=False)
    plot.set_ylabel(legible(y), fontsize=9, parse_math=False)
    plot.tick_params(labelsize=8)


def headline(figure: Any, text: str) -> None:
    figure.suptitle(legible(text), fontsize=11, parse_math=False)


def limits(axis: Axis, margin: float = 0.5) -> tuple[float, float]:
    step = axis.d or 1
    return axis.o - margin * step, axis.o + (axis.n - 1 + margin) * step


def image(plot: Any, panel: Array, time: Axis, across: Axis, low: float, high: float, colours: str = "gray") -> Any:
    """Variable density, with time running down."""
    plot.locator_params(axis="x", nbins=4)
    extent = (*limits(across), *limits(time)[::-1])
    return plot.imshow(panel.T, cmap=colours, vmin=low, vmax=high, aspect="auto", extent=extent)
