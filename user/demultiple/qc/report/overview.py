"""The main views of a report on one sheet."""

import textwrap
from collections.abc import Sequence
from typing import Any

from demultiple.qc import drawing
from demultiple.qc.report import damage, views
from demultiple.qc.report.views import About, Panel, Views

_COLOURS = ("black", "tab:blue", "tab:orange")
_LINE_LENGTH, _MOST_LINES = 230, 12  # of the text under the views


@drawing.plain_text
def draw(found: Views, about: About, new: drawing.Maker = drawing.new_figure) -> Any:
    """A column for each view, with before, after and removed under each other; then the curves, and the facts."""
    columns = [(name, _choose(panels, found)) for name, panels in found.panels.items()]
    lines = [f"{label}: {text}" for label, text in about.facts.items()]
    lines += [f"{name}: left out, because {why}." for name, why in found.missing.items()] + list(about.notes)
    lines = [part for line in lines for part in textwrap.wrap(drawing.legible(line), _LINE_LENGTH)]
    lines = lines[:_MOST_LINES] + ["..."] * (len(lines) > _MOST_LINES)

    figure = new(18, 13)
    drawing.headline(figure, f"{about.title}\n{found.verdict}")
    pictures, graphs, words = figure.subfigures(3, height_ratios=(10, 2, 0.2 + 0.17 * len(lines)))
    if columns:
        widths = [2 if name in (views.NEAR, views.STACK) else 1 for name, _ in columns]
        plots = pictures.subplots(3, len(columns), width_ratios=widths, squeeze=False)
        for column, (name, panel) in zip(plots.T, columns, strict=True):
            _column(column, name, panel)
    along, spectra = graphs.subplots(1, 2, width_ratios=(5, 2))
    _line(along, found)
    for (name, levels), colour in zip(found.spectra.curves.items(), _COLOURS, strict=True):
        spectra.plot(found.spectra.x, levels, color=colour, label=name, linewidth=1)
    spectra.set_ylim(-70, 5)
    spectra.legend(fontsize=8)
    drawing.name(spectra, views.SPECTRA, found.spectra.label, "dB")
    words.text(0.005, 0.98, "\n".join(lines), va="top", fontsize=9, parse_math=False)
    return figure


def _choose(panels: Sequence[Panel], found: Views) -> Panel:
    """The most doubtful gather, or else the middle panel."""
    worst = [panel for panel in panels if panel.gather in found.doubtful[:1]]
    return worst[0] if worst else panels[len(panels) // 2]


def _column(plots: Any, name: str, panel: Panel) -> None:
    low, colours = (0, "YlGnBu") if panel.kind == "semblance" else (-panel.clip, "gray")
    title = panel.title if panel.kind == "traces" else f"{name},\n{panel.title}"
    for k, (plot, layer) in enumerate(zip(plots, panel.layers, strict=True)):
        drawing.image(plot, layer, panel.down, panel.across, low, panel.clip, colours)
        if panel.picks is not None:
            plot.plot(panel.picks, panel.down.coordinates, color="tab:red", linewidth=1, scalex=False, scaley=False)
        heading = f"{title}: {views.LAYERS[0].lower()}" if k == 0 else views.LAYERS[k]
        drawing.name(plot, heading, drawing.caption(panel.across, "") * (k == 2), drawing.caption(panel.down, ""))


def _line(plot: Any, found: Views) -> None:
    x, marked = found.line.x, list(found.doubtful)
    for (name, values), colour in zip(found.line.curves.items(), ("tab:blue", "tab:red"), strict=True):
        plot.plot(x, values, "." if len(x) == 1 else "-", color=colour, label=name, linewidth=1)
    plot.plot(x[marked], values[marked], "s", color="tab:red", markersize=4)
    plot.axhline(damage.ALARM, color="tab:red", linestyle="--", linewidth=0.6)
    plot.set_ylim(bottom=0)
    plot.legend(fontsize=8)
    drawing.name(plot, "Along the line", found.line.label, "Fraction")
