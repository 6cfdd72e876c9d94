"""Draw seismic panels side by side at one clip, as images, wiggles or graphs.

The first panel is standard input. With overlay=2, panels are drawn two to a frame, in black and red.
A SEG-Y or SU panel of the same survey shows the first one's traces, whatever its own order.
"""

import contextlib
import itertools
from dataclasses import dataclass

from demultiple import params
from demultiple.cli import running
from demultiple.cli.program import Program, Run, options
from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader
from demultiple.files.segy.layout import Hints
from demultiple.params import FILE, param
from demultiple.qc import drawing
from demultiple.qc.panels import Panel, Style, draw
from demultiple.qc.report import document
from demultiple.stream.gathers import Gathers
from demultiple.stream.options import Grouping


@dataclass(frozen=True)
class Files:
    panels: tuple[str, ...] | None = param(None, "the other panels, with commas", unit=FILE)
    gather: int = param(1, "the gather to draw, counting from 1", low=1)
    format: str | None = param(None, "what to write", choices=drawing.FORMATS, auto="the suffix of output=, or png")


def figure(run: Run) -> None:
    files, style, ends = run.settings(Files), run.settings(Style), run.settings(running.Ends)
    first, key = run.read(ends.input, "input"), run.settings(Grouping).key
    panels = [_panel(Gathers(first, key=key, tiled=False, say=run.note), files.gather)]
    panels += [_panel(_beside(first, run.read(path, "panels"), key), files.gather) for path in files.panels or ()]
    params.check_times(style, panels[0].time)
    form = files.format or document.format_of(ends.output, drawing.FORMATS) or "png"
    run.document(ends.output)(drawing.render(draw(panels, style), form))


def _beside(first: Reader, other: Reader, key: str | None) -> Gathers:
    """`other` as a model of `first` if their trace headers pair them, and else by itself."""
    if first.headers and other.headers:
        with contextlib.suppress(DemultipleError):
            return Gathers(first, [other], key=key, tiled=False)
    return Gathers(other, key=key if other.headers else None, tiled=False)


def _panel(gathers: Gathers, number: int) -> Panel:
    if number > gathers.count:
        raise DemultipleError(f"gather={number} but {gathers.data.name} holds {gathers.count}; count from 1")
    piece = next(itertools.islice(gathers, number - 1, None))
    return Panel(piece.models[0] if piece.models else piece.data, piece.time, gathers.across(piece.place))


main = Program(
    "sfsubfig",
    __doc__,
    "< a.rsf [panels=b.rsf,c.rsf] [titles=A,B,C] > figure.png",
    options(Files, Style, running.Ends, Grouping, Hints),
    figure,
)
