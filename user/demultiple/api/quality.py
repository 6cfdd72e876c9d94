"""Judging a subtraction."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from demultiple.api import declaring
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Path, Traces
from demultiple.api.result import Result
from demultiple.api.session import KEY, SAMPLING, THREADS, VELOCITY, Session, path_of
from demultiple.files.safe.destination import Outputs
from demultiple.qc import drawing, judgement
from demultiple.qc.report import document, views
from demultiple.qc.report.feed import Feed
from demultiple.runtime.arrays import Array
from demultiple.stream.options import Pairing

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
    """

    figures: dict[str, float]
    doubtful: Sequence[int]
    removed: Array = field(repr=False)
    damage: Array = field(repr=False)
    _found: judgement.Judgement = field(repr=False)
    _about: views.About = field(repr=False)
    _inputs: list[os.stat_result] = field(repr=False)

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
    [*SAMPLING, *declaring.of(judgement.Settings), *KEY, *declaring.of(Pairing), *THREADS], _OTHERS | VELOCITY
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
        line = session.enter_context(Feed(gathers, session.velocities(s), s.tpow, s.gather and s.gather - 1))
        found = judgement.judge(gathers, s, "truth" in values, line, session.nthreads, lambda: None)
        for warning in found.warnings:
            session.warn(warning)
    names = [os.path.basename(path) for path in map(path_of, (data, result)) if path]
    notes = (*result.notes, *result.warnings) if isinstance(result, Result) else ()
    about = found.about(s.title or " → ".join(names) or "Demultiple report", {"Command": _call(names, values)}, notes)
    assert found.views is not None
    inputs = [status for opened in (reader, *others) for status in opened.files]
    removed, damage = found.views.line.curves.values()
    report = Report(found.figures, found.views.doubtful, removed, damage, found, about, inputs)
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
