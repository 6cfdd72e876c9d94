"""Draw seismic panels side by side at one clip, as images, wiggles or graphs.

The first panel is standard input. With overlay=2, panels are drawn two to a frame, in black and red.
"""

import itertools
from dataclasses import dataclass

from demultiple import params
from demultiple.cli.program import Program, Run, options
from demultiple.errors import DemultipleError
from demultiple.params import FILE, param
from demultiple.qc import drawing
from demultiple.qc.panels import Panel, Style, draw
from demultiple.stream.gathers import Gathers


@dataclass(frozen=True)
class Files:
    panels: tuple[str, ...] | None = param(None, "the other panels, with commas", unit=FILE)
    gather: int = param(1, "the gather to draw, counting from 1", low=1)
    format: str = param("png", "what to write", choices=drawing.FORMATS)


def figure(run: Run) -> None:
    files, style, panels = run.settings(Files), run.settings(Style), []
    for source in (run.read(), *(run.read(path, "panels") for path in files.panels or ())):
        gathers = Gathers(source, tiled=False)
        if files.gather > gathers.count:
            raise DemultipleError(f"gather={files.gather} but {source.name} holds {gathers.count}; count from 1")
        piece = next(itertools.islice(gathers, files.gather - 1, None))
        panels.append(Panel(piece.data, piece.time, gathers.across(piece.place)))
    params.check_times(style, panels[0].time)
    run.document(None)(drawing.render(draw(panels, style), files.format))


main = Program(
    "sfsubfig", __doc__, "< a.rsf [panels=b.rsf,c.rsf] [titles=A,B,C] > figure.png", options(Files, Style), figure
)
