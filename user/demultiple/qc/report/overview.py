"""The main views of a report on one sheet."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from demultiple.qc import drawing
from demultiple.qc.report import views
from demultiple.qc.report.views import About, Panel, Views
from demultiple.qc.verdict import damage, numbers

_COLOURS = ("black", "tab:blue", "tab:orange")
_MOST_WARNINGS = 4
_LINE_LENGTH, _MOST_LINES = 230, 12  # of the text under the views


@drawing.plain_text
def draw(found: Views, about: About, new: drawing.Maker = drawing.new_figure) -> Any:
    """A column for each view, with before, after and removed under each other; then the curves, and the facts."""
    columns = [(name, _choose(panels, found)) for name, panels in found.panels.items()]
    lines = [f"{label}: {text}" for label, text in about.facts.items()]
    lines += ["  ".join(numbers.spell(about.verdict.figures))]
    lines += [f"{name}: left out, because {why}." for name, why in found.missing.items()] + list(about.notes)
    lines = [part for line in lines for part in textwrap.wrap(drawing.legible(line), _LINE_LENGTH)]
    lines = lines[:_MOST_LINES] + ["..."] * (len(lines) > _MOST_LINES)

    figure = new(18, 13)
    drawing.headline(figure, "\n".join([about.title, *headline(about)]))
    pictures, graphs, words = figure.subfigures(3, height_ratios=(10, 2, 0.2 + 0.17 * len(lines)))
    if columns:
        widths = [2 if name in (views.NEAR, views.STACK) else 1 for name, _ in columns]
        plots = pictures.subplots(3, len(columns), width_ratios=widths, squeeze=False)
        for column, (_, panel) in zip(plots.T, columns, strict=True):
            _column(column, panel)
    maps = found.maps.maps if found.maps else []
    along, spectra, *plots = graphs.subplots(1, 2 + len(maps), width_ratios=(5, 2, *[2] * len(maps)))
    for plot, one in zip(plots, maps, strict=True):
        places = found.maps.places if found.maps else np.empty(0)
        graphs.colorbar(plot.scatter(places.real, places.imag, 4, one.values, vmin=one.low, vmax=one.high))
        plot.set(aspect="equal", xticks=[], yticks=[])
        drawing.name(plot, one.title, one.label)
    _line(along, found)
    for (name, levels), colour in zip(found.spectra.curves.items(), _COLOURS, strict=True):
        spectra.plot(found.spectra.x, levels, color=colour, label=name, linewidth=1)
    spectra.set_ylim(-70, 5)
    spectra.legend(fontsize=8)
    drawing.name(spectra, views.SPECTRA, found.spectra.label, "dB")
    words.text(0.005, 0.98, "\n".join(lines), va="top", fontsize=9, parse_math=False)
    return figure


def headline(about: About) -> list[str]:
    """The answers and the first warnings, in lines that fit a sheet."""
    more = [f"and {len(about.warnings) - _MOST_WARNINGS} more"] * (len(about.warnings) > _MOST_WARNINGS)
    warnings = [f"Warning: {text}" for text in (*about.warnings[:_MOST_WARNINGS], *more)]
    return [part for line in (*about.verdict.lines, *warnings) for part in textwrap.wrap(line, 170)]


def _choose(panels: Sequence[Panel], found: Views) -> Panel:
    """The most doubtful gather, or else the middle panel."""
    worst_first = found.line.doubtful
    worst = [panel for panel in panels if panel.gather in worst_first[:1]]
    return worst[0] if worst else panels[len(panels) // 2]


def _column(plots: Any, panel: Panel) -> None:
    low, colours = (0, "YlGnBu") if panel.kind == "semblance" else (-panel.clip, "gray")
    title = panel.title.replace(" (", "\n(")
    for k, (plot, layer) in enumerate(zip(plots, panel.layers, strict=True)):
        drawing.image(plot, layer, panel.down, panel.across, low, panel.clip, colours)
        if panel.picks is not None:
            plot.plot(panel.picks, panel.down.coordinates, color="tab:red", linewidth=1, scalex=False, scaley=False)
        heading = f"{title}\n{views.LAYERS[0]}" if k == 0 else views.LAYERS[k]
        drawing.name(plot, heading, drawing.caption(panel.across, "") * (k == 2), drawing.caption(panel.down, ""))


def _line(plot: Any, found: Views) -> None:
    line, x = found.line, found.along.places
    style, marked = "." if len(x) == 1 or line.names.cables is not None else "-", list(line.doubtful)
    plot.plot(x, line.fall, style, color="tab:blue", linewidth=1, markersize=2)
    plot.axhline(0, color="tab:blue", linewidth=0.4)
    drawing.name(
        plot,
        "Multiples removed (blue) and signs of damage (red, marked above the dashes)",
        found.along.label,
        "Fall in energy (dB)",
    )
    twin = plot.twinx()
    twin.plot(x, line.damage, style, color="tab:red", linewidth=1, markersize=2)
    twin.plot(x[marked], line.damage[marked], "s", color="tab:red", markersize=4)
    twin.axhline(damage.ALARM, color="tab:red", linestyle="--", linewidth=0.6)
    twin.set_ylim(0, max(3 * damage.ALARM, 1.1 * line.damage.max()))
    drawing.name(twin, y="Damage")
