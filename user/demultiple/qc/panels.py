"""Figures of several panels at one clip: images, wiggles and overlays."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.params import INSTANT, WINDOW, param
from demultiple.qc import drawing
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import smooth

_COLOURS = ("black", "tab:red", "tab:blue", "tab:green", "tab:orange", "tab:purple")
_MOST_WIGGLES = 48


@dataclass(frozen=True)
class Style:
    kind: str = param(
        "image",
        "variable density, wiggles, graphs of the first trace, or colours from zero up, as for semblance",
        choices=("image", "wiggle", "graph", "heat"),
    )
    overlay: int = param(1, "wiggles and graphs: how many panels in a row share a frame", low=1, high=len(_COLOURS))
    titles: tuple[str, ...] | None = param(None, "a title for each panel, with commas")
    title: str | None = param(None, "the figure's title")
    columns: int | None = param(None, "frames in a row", low=1, auto="all, or one for graphs")
    min1: float | None = param(None, "the first time shown", unit=INSTANT)
    max1: float | None = param(None, "the last time shown")
    min2: float | None = param(None, "the least coordinate shown on axis 2")
    max2: float | None = param(None, "the greatest")
    clip: float | None = param(None, "the amplitude that saturates", above=0, auto="from pclip")
    pclip: float | None = param(
        None, "or its percentile in the first panel", above=0, high=100, auto="98; for graphs 100"
    )
    balance: tuple[int, ...] | None = param(
        None, "panels, counting from 1, to scale to the first one's RMS, as a raw prediction needs", low=1
    )
    tpow: float = param(0.0, "gain by this power of time", low=0, high=10)
    agc: float | None = param(
        None, "window of an automatic gain, found on the first panel and applied to all", unit=WINDOW, above=0
    )


@dataclass(frozen=True)
class Panel:
    samples: Array
    time: Axis
    across: Axis


@drawing.plain_text
def draw(panels: Sequence[Panel], style: Style, new: drawing.Maker = drawing.new_figure) -> Any:
    titles = [*map(drawing.legible, style.titles or ()), *[""] * len(panels)]
    if len(titles) > 2 * len(panels) or max(style.balance or [1]) > len(panels):
        raise DemultipleError(
            f"there are {len(panels)} panels, and titles= or balance= names more; a comma starts a title"
        )
    if style.overlay > 1 and style.kind in ("image", "heat"):
        raise DemultipleError("images cannot be overlaid; add kind=wiggle or kind=graph")
    panels = [_zoom(panel, style) for panel in _gained(panels, style)]
    graphs = style.kind == "graph"
    judged = [panel.samples[:1] for panel in panels] if graphs else [panels[0].samples]
    clip = style.clip or drawing.clip_of(judged, style.pclip or (100 if graphs else 98))

    count = math.ceil(len(panels) / style.overlay)
    columns = min(count, style.columns or (1 if graphs else count))
    rows = math.ceil(count / columns)
    width, height = (10 / columns, 1.5) if graphs else (max(3.2, 7 / columns), 5.2 if rows == 1 else 4.4)
    figure = new(min(60, width * columns), min(60, height * rows + 0.5))
    drawing.headline(figure, style.title or "")
    for k in range(count):
        plot, own = figure.add_subplot(rows, columns, k + 1), slice(k * style.overlay, (k + 1) * style.overlay)
        lines = [
            _PAINTERS[style.kind](plot, panel, clip, colour, style.overlay == 1)
            for panel, colour in zip(panels[own], _COLOURS, strict=False)
        ]
        if style.overlay > 1 and any(titles[own]):
            for text in plot.legend(lines, titles[own][: len(lines)], fontsize=8, loc="upper right").get_texts():
                text.set_parse_math(False)
        letter = f"({string.ascii_lowercase[k % 26]}) " * (count > 1)
        along, across = drawing.caption(panels[own][0].time, "Time"), drawing.caption(panels[own][0].across, "Trace")
        labels = (along * (k >= count - columns), "Amplitude") if graphs else (across, along * (k % columns == 0))
        drawing.name(plot, letter + " and ".join(filter(None, titles[own][: len(lines)])), *labels)
    return figure


def _gained(panels: Sequence[Panel], style: Style) -> list[Panel]:
    first, out = panels[0].samples.astype(float), []
    gain: Any = 1.0
    if style.agc:
        power = smooth(first**2, 15, style.agc / abs(panels[0].time.d))
        gain = 1 / np.sqrt(power + 1e-3 * power.mean() + 1e-300)
    for number, panel in enumerate(panels, 1):
        samples = panel.samples.astype(float)
        if style.agc and samples.shape != first.shape:
            raise DemultipleError(f"agc= needs panels of one size, and panel {number} differs from the first")
        if number in (style.balance or ()) and samples.any():
            samples *= np.sqrt(np.mean(first**2) / np.mean(samples**2))
        out.append(Panel(samples * gain * np.abs(panel.time.coordinates) ** style.tpow, panel.time, panel.across))
    return out


def _zoom(panel: Panel, style: Style) -> Panel:
    def part(axis: Axis, low: float | None, high: float | None, i: int) -> slice:
        at, slack = axis.coordinates, 1e-3 * abs(axis.d)
        inside = np.flatnonzero(
            (at >= (-np.inf if low is None else low - slack)) & (at <= (np.inf if high is None else high + slack))
        )
        if not inside.size:
            raise DemultipleError(f"min{i}= and max{i}= leave nothing of an axis from {axis.o:g} to {axis.end:g}")
        return slice(int(inside[0]), int(inside[-1]) + 1)

    along, across = part(panel.time, style.min1, style.max1, 1), part(panel.across, style.min2, style.max2, 2)
    return Panel(panel.samples[across, along], panel.time.cut(along), panel.across.cut(across))


def _image(plot: Any, panel: Panel, clip: float, colour: str, alone: bool) -> Any:
    return drawing.image(plot, panel.samples, panel.time, panel.across, -clip, clip)


def _heat(plot: Any, panel: Panel, clip: float, colour: str, alone: bool) -> Any:
    return drawing.image(plot, panel.samples, panel.time, panel.across, 0, clip, "YlGnBu")


def _wiggle(plot: Any, panel: Panel, clip: float, colour: str, alone: bool) -> Any:
    every, t = math.ceil(panel.across.n / _MOST_WIGGLES), panel.time.coordinates
    for x, trace in zip(panel.across.coordinates[::every], panel.samples[::every], strict=True):
        swing = x + 0.8 * every * (panel.across.d or 1) * np.clip(trace / clip, -2, 2)
        (line,) = plot.plot(swing, t, color=colour, linewidth=0.5 if alone else 0.8)
        if alone:
            plot.fill_betweenx(t, x, swing, where=trace > 0, color=colour, linewidth=0, interpolate=True)
    plot.set(xlim=drawing.limits(panel.across, 1.5 * every), ylim=drawing.limits(panel.time)[::-1])
    return line


def _graph(plot: Any, panel: Panel, clip: float, colour: str, alone: bool) -> Any:
    plot.set(xlim=drawing.limits(panel.time), ylim=(-1.1 * clip, 1.1 * clip))
    return plot.plot(panel.time.coordinates, panel.samples[0], color=colour, linewidth=0.9)[0]


_PAINTERS = {"image": _image, "wiggle": _wiggle, "graph": _graph, "heat": _heat}
