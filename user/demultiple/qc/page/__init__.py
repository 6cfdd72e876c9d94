"""A report as one web page that needs nothing else.

The page draws with short scripts of its own. A plotting library would take a third of the room that the samples
have, and would still need a script to flip panels in place.
"""

import base64
import hashlib
import json
import math
from importlib import resources
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.qc import drawing
from demultiple.qc.report import views
from demultiple.qc.report.views import About, Graph, Panel, Views
from demultiple.qc.verdict import answers, damage, numbers
from demultiple.runtime.arrays import Array

_KNEE = 1 / 16  # of the clip: below it a byte's steps are even, and above it they grow with the amplitude
_HEADROOM = 100  # times the clip, where samples saturate
_MOST_POINTS = 10_000  # of a curve
_ORDER = ("fall", *numbers.OF_SRME, *numbers.FIGURES)
_SCRIPTS = ("state", "samples", "axes", "gathers", "pictures", "words", "taking", "controls")  # in the order they run


def render(found: Views, about: About) -> bytes:
    """The page. Users' words reach it only as JSON, which the script shows as text."""
    shown = [
        {"name": name, "caption": found.captions[name], "panels": [_panel(panel) for panel in panels]}
        for name, panels in found.panels.items()
    ]
    spectra = {"title": views.SPECTRA, "graph": _graph(found.spectra)}
    shown.append({"name": views.SPECTRA, "caption": found.captions[views.SPECTRA], "panels": [spectra]})
    points = _points(found)
    if found.maps:
        maps = [_map(one, points) for one in found.maps.maps]
        shown.insert(0, {"name": views.MAPS, "caption": found.captions[views.MAPS], "panels": maps})
    gained = (panel.amplitude for panels in found.panels.values() for panel in panels)
    ungain = next((each / each[-1] for each in gained if each is not None and len(each) > 1), np.ones(1))
    content = _words(about) | {
        "missing": [f"{name}: left out, because {why}." for name, why in found.missing.items()],
        "layers": views.LAYERS,
        "knee": _KNEE,
        "headroom": _HEADROOM,
        "ungain": _rounded(ungain),
        "views": shown,
        "line": _line(found, points),
        "map": found.maps and _places(found.maps, points),
        "picks": found.picks,
    }
    script = "\n".join(['"use strict";', *(_text(f"{name}.js") for name in _SCRIPTS)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    payload = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = _text("page.html").replace("@DIGEST@", digest).replace("@STYLE@", _text("page.css"))
    return page.replace("@SCRIPT@", script).replace("@CONTENT@", payload).encode()


def _text(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _words(about: About) -> dict[str, Any]:
    figures = {key: about.verdict.figures[key] for key in _ORDER if key in about.verdict.figures}
    return {
        "title": drawing.legible(about.title),
        "answers": [
            {"question": question, "word": answer.word, "text": answer.text, "good": answer.good}
            for question, answer in zip(answers.QUESTIONS, about.verdict.answers, strict=True)
        ],
        "figures": [
            {"said": f"{key} {value:z.0f}" if abs(value) >= 100 else f"{key} {round(value, 2):zg}"}
            | {"text": numbers.MEANINGS[key].text, "good": numbers.MEANINGS[key].good}
            | {"bad": numbers.is_bad(key, figures)}
            for key, value in figures.items()
        ],
        "facts": [[label, drawing.legible(text)] for label, text in about.facts.items()],
        "notes": [drawing.legible(note) for note in about.notes],
        "warnings": [drawing.legible(warning) for warning in about.warnings],
    }


def _points(found: Views) -> Array:
    """The gathers that the curves and maps hold: evenly spaced ones, the most doubtful, and those that are shown."""
    count = len(found.line.damage)
    shown = [panel.gather for panels in found.panels.values() for panel in panels if panel.gather is not None]
    evenly = np.arange(0, count, -(-count // _MOST_POINTS))
    return np.union1d(evenly, [*shown, *found.line.doubtful[: _MOST_POINTS // 5]]).astype(int)


def _line(found: Views, points: Array) -> dict[str, Any]:
    line, names, along = found.line, found.line.names, found.along
    curves = {"removed": line.removed, "fall": line.fall, "damage": line.damage}
    labels = {"places": along.places, "numbers": names.numbers, "cables": names.cables, "sailLines": names.sail_lines}
    return (
        {"gathers": points.tolist(), "noun": names.noun, "label": along.label, "counted": along.counted}
        | {key: None if values is None else _rounded(values[points], 10) for key, values in labels.items()}
        | {key: _rounded(values[points], 3) for key, values in curves.items()}
        | {"alarm": damage.ALARM}
    )


def _places(maps: views.Maps, points: Array) -> dict[str, Any]:
    places = maps.places[points]
    sections = [
        {"title": title, "xs": _rounded(ends.real, 7), "ys": _rounded(ends.imag, 7)}
        for title, ends in maps.sections.items()
    ]
    return {
        "east": _rounded(places.real, 7),
        "north": _rounded(places.imag, 7),
        "unit": maps.unit,
        "sections": sections,
    }


def _map(one: views.Map, points: Array) -> dict[str, Any]:
    colours = {"low": float(one.low), "high": float(one.high), "alarms": one.alarms}
    return {"title": one.title, "label": one.label, "values": _rounded(one.values[points], 3)} | colours


def _panel(panel: Panel) -> dict[str, Any]:
    stored = panel.layers[1:] if panel.kind == "traces" else panel.layers  # the script adds up the first
    return {
        "title": drawing.legible(panel.title),
        "kind": panel.kind,
        "gather": panel.gather,
        "cable": panel.cable,
        "x": _axis(panel.across),
        "y": _axis(panel.down),
        "picks": None if panel.picks is None else _rounded(panel.picks),
        "clip": panel.clip,
        "amplitude": None if panel.amplitude is None else float(panel.amplitude[-1]),
        "gained": panel.amplitude is not None and len(panel.amplitude) > 1,
        "layers": [_bytes(layer.T / (_KNEE * panel.clip)) for layer in stored],
    }


def _bytes(values: Array) -> dict[str, Any]:
    """Each value as one signed byte b, which stands for sinh(b * step)."""
    levels = np.arcsinh(np.clip(values, -_HEADROOM / _KNEE, _HEADROOM / _KNEE))
    step = float(np.abs(levels).max()) / 127 or 1.0
    return {"step": step, "bytes": base64.b64encode(np.rint(levels / step).astype(np.int8).tobytes()).decode()}


def _axis(axis: Axis) -> dict[str, Any]:
    return {"n": axis.n, "d": float(axis.d), "o": float(axis.o), "label": drawing.legible(drawing.caption(axis, ""))}


def _graph(graph: Graph) -> dict[str, Any]:
    curves = [{"name": name, "y": _rounded(values)} for name, values in graph.curves.items()]
    return {"x": _rounded(graph.x, 6), "label": graph.label, "curves": curves}


def _rounded(values: Array, digits: int = 4) -> list[float | None]:
    """JSON has no NaN, and writes whole numbers more briefly as such."""
    near = (float(f"{value:.{digits}g}") for value in values)
    return [None if math.isnan(value) else int(value) if value.is_integer() else value for value in near]
