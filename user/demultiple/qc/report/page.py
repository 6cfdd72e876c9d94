"""A report as one web page that needs nothing else.

The page draws with a short script of its own. A plotting library would take a third of the room that the samples
have, and would still need a script to flip panels in place.
"""

import base64
import hashlib
import json
from importlib import resources
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.qc import drawing
from demultiple.qc.report import damage, views
from demultiple.qc.report.views import About, Graph, Panel, Views
from demultiple.runtime.arrays import Array

_KNEE = 1 / 16  # of the clip: below it a byte's steps are even, and above it they grow with the amplitude
_HEADROOM = 100  # times the clip, where samples saturate
_MOST_POINTS = 10_000  # of a curve


def render(found: Views, about: About) -> bytes:
    """The page. Users' words reach it only as JSON, which the script shows as text."""
    shown = [
        {"name": name, "caption": found.captions[name], "panels": [_panel(panel) for panel in panels]}
        for name, panels in found.panels.items()
    ]
    spectra = {"title": views.SPECTRA, "graph": _graph(found.spectra, np.arange(len(found.spectra.x)))}
    shown.append({"name": views.SPECTRA, "caption": found.captions[views.SPECTRA], "panels": [spectra]})
    doubtful = list(found.doubtful[:_MOST_POINTS])
    points = np.union1d(np.arange(0, len(found.line.x), -(-len(found.line.x) // _MOST_POINTS)), doubtful).astype(int)
    content = {
        "title": drawing.legible(about.title),
        "facts": [[label, drawing.legible(text)] for label, text in about.facts.items()],
        "notes": [drawing.legible(note) for note in about.notes],
        "missing": [f"{name}: left out, because {why}." for name, why in found.missing.items()],
        "verdict": found.verdict,
        "layers": views.LAYERS,
        "views": shown,
        "line": _graph(found.line, points) | {"gathers": points.tolist(), "alarm": damage.ALARM},
        "doubtful": doubtful,
    }
    page, script = (resources.files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    payload = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return page.replace("@DIGEST@", digest).replace("@SCRIPT@", script).replace("@CONTENT@", payload).encode()


def _panel(panel: Panel) -> dict[str, Any]:
    stored = panel.layers[1:] if panel.kind == "traces" else panel.layers  # the script adds up the first
    return {
        "title": drawing.legible(panel.title),
        "kind": panel.kind,
        "gather": panel.gather,
        "x": _axis(panel.across),
        "y": _axis(panel.down),
        "picks": None if panel.picks is None else _rounded(panel.picks),
        "knee": _KNEE,
        "layers": [_bytes(layer.T / (_KNEE * panel.clip)) for layer in stored],
    }


def _bytes(values: Array) -> dict[str, Any]:
    """Each value as one signed byte b, which stands for sinh(b * step)."""
    levels = np.arcsinh(np.clip(values, -_HEADROOM / _KNEE, _HEADROOM / _KNEE))
    step = float(np.abs(levels).max()) / 127 or 1.0
    return {"step": step, "bytes": base64.b64encode(np.rint(levels / step).astype(np.int8).tobytes()).decode()}


def _axis(axis: Axis) -> dict[str, Any]:
    return {"n": axis.n, "d": float(axis.d), "o": float(axis.o), "label": drawing.legible(drawing.caption(axis, ""))}


def _graph(graph: Graph, points: Array) -> dict[str, Any]:
    curves = [{"name": name, "y": _rounded(values[points])} for name, values in graph.curves.items()]
    return {"x": _rounded(graph.x[points], 10), "label": graph.label, "curves": curves}


def _rounded(values: Array, digits: int = 4) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]
