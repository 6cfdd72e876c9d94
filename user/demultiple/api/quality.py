"""Judging a subtraction."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from demultiple.api import declaring, display
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Path, Traces
from demultiple.api.result import Result
from demultiple.api.session import KEY, SAMPLING, THREADS, VELOCITY, Session, path_of
from demultiple.files.names import short
from demultiple.files.safe.destination import Outputs
from demultiple.qc import drawing, judgement
from demultiple.qc.report import delivery, document, views
from demultiple.qc.report.feed import Feed
from demultiple.qc.verdict import answers
from demultiple.runtime.arrays import Array
from demultiple.runtime.progress import progress
from demultiple.stream.options import Pairing
from demultiple.survey.keys import Keys

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHERS = {
    "model": Keyword("Traces | Sequence[Traces] | None", "the predicted multiples; of several, the first is drawn"),
    "truth": Keyword("Traces | None", "the true primaries, for the SNR"),
    "output": Keyword("Path | None", "where to save the report: .html, .png or .pdf"),
}


@dataclass(frozen=True)
class Report:
    """The judgement of a subtraction.

    `figures` are the numbers of sfsubqc. `removed` and `damage` are the curves, with a value for each gather.
    `doubtful` lists the gathers with signs of damage, the worst first, as indices into those curves.
    `verdict` says in words whether the multiples went, whether the primaries stayed, and where to look.
    """

    figures: dict[str, float]
    doubtful: Sequence[int]
    removed: Array = field(repr=False)
    damage: Array = field(repr=False)
    _found: judgement.Judgement = field(repr=False)
    _about: views.About = field(repr=False)
    _inputs: list[os.stat_result] = field(repr=False)

    @property
    def verdict(self) -> str:
        return "\n".join(self._about.verdict.lines)

    def _repr_html_(self) -> str:
        """For a notebook: the verdict, which shows even where scripts may not run, and the whole page."""
        said = display.lines(self._about.verdict.lines, self._about.warnings)
        return said + display.framed(self._found.render(self._about, "html"))

    def plot(self) -> Figure:
        """A matplotlib figure: the main views of the line, or one gather in detail."""
        return self._found.draw(self._about, drawing.pyplot_figure)

    def save(self, path: Path) -> None:
        """Write the page (.html), or the figure (.png or .pdf)."""
        form = document.require_format(os.fspath(path), "output")
        with Outputs("python", inputs=self._inputs) as outputs:
            staged = outputs.stage(os.fspath(path))
            staged.file.write(self._found.render(self._about, form))
            staged.commit()


@declaring.public(
    [*SAMPLING, *declaring.of(judgement.Settings, delivery.Wanted, Keys), *KEY, *declaring.of(Pairing), *THREADS],
    _OTHERS | VELOCITY,
)
def subqc(data: Traces, result: Traces | Result, values: Values) -> Report:
    """Judge `result`, the primaries of `data`, as sfsubqc does. Paths are read a gather at a time."""
    s, output = declaring.build(judgement.Settings, values), values.get("output")
    if output:
        document.require_format(os.fspath(output), "output")
    with Session(values) as session:
        reader = session.open_data(data, stream=True)
        others = [session.open_other(result.primaries if isinstance(result, Result) else result, "result")]
        others += session.open_models(values["model"]) if "model" in values else []
        others += [session.open_other(values["truth"], "truth")] if "truth" in values else []
        gathers = session.gathers(s, others)
        show, given = judgement.chosen(gathers, s, session.warn), session.velocities(s)
        wanted = delivery.Wanted(*(path_of(values.get(p.name)) for p in declaring.of(delivery.Wanted)))
        inputs = [status for opened in (reader, *others) for status in opened.files]
        inputs += [os.stat(path)] if (path := path_of(values.get("velocity"))) else []
        deliver = delivery.reserve(session.enter_context(Outputs("python", inputs=inputs, say=session.warn)), wanted)
        line = session.enter_context(Feed(gathers, given, s.tpow, show, stacks=wanted.stacks))
        with progress(gathers.traces, "subqc") as advance:
            found = judgement.judge(gathers, "truth" in values, line, session.nthreads, advance)
        deliver(found.views.stacks, found.views.picks, found.views.missing)
        run = result if isinstance(result, Result) else Result(np.empty(0), np.empty(0))
        said = [*run.notes, *(f"warning: {text}" for text in (*run.warnings, *session.doubts))]
        verdict = answers.verdict(found.views.line, found.figures, run.findings)
        for warning in verdict.warnings:
            session.warn(warning)
    names = [short(path) for path in map(path_of, (data, result)) if path]
    about = document.about(s.title or " → ".join(names) or "Demultiple report", _call(names, values), said, verdict)
    curves = found.views.line
    report = Report(found.figures, curves.doubtful, curves.removed, curves.damage, found, about, inputs)
    if output:
        report.save(output)
    return report


def _call(names: list[str], values: Values) -> str:
    """The call, with dots for arrays."""
    plain = str | int | float | tuple
    words = [
        f"{key}={value!r}" if isinstance(value, plain) and key not in _OTHERS else f"{key}=..."
        for key, value in values.items()
    ]
    return f"demultiple.subqc({', '.join([*(map(repr, names) if len(names) == 2 else ['...']), *words])})"
