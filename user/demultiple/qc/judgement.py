"""One pass over data and a result: the numbers, one gather for a picture, and the views of the line."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from demultiple.errors import DemultipleError
from demultiple.params import param
from demultiple.qc import drawing, measures, sheet
from demultiple.qc.panels import Panel
from demultiple.qc.report import document, feed, overview, settings
from demultiple.qc.report.views import About, Views
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.workers import on_threads


@dataclass(frozen=True)
class Settings(settings.Settings):
    gather: int | None = param(
        None, "a gather, counting from 1, to draw alone or to add to the page", low=1, auto="the whole line"
    )


@dataclass(frozen=True)
class Judgement:
    """`views` are missing if nobody asked for them. A picture shows one gather if it is `alone`."""

    figures: dict[str, float]
    views: Views | None
    data: Panel
    result: Array
    model: Array | None
    alone: bool

    @property
    def warnings(self) -> list[str]:
        over = measures.over_subtraction(self.figures)
        return ([over] if over else []) + ([self.views.verdict] if self.views and self.views.doubtful else [])

    def about(self, title: str, facts: dict[str, str], notes: Sequence[str] = ()) -> About:
        return document.about(title, facts | measures.facts(self.figures), notes)

    def draw(self, about: About, new: drawing.Maker = drawing.new_figure) -> Any:
        """The sheet of the line, or of one gather."""
        if self.views and not self.alone:
            return overview.draw(self.views, about, new)
        lines = [about.title, *(about.facts[key] for key in ("Numbers", "Warning") if key in about.facts)]
        return sheet.draw(self.data.samples, self.model, self.result, self.data.time, self.data.across, lines, new)

    def render(self, about: About, form: str) -> bytes:
        if form == "html" and self.views:
            return document.render(self.views, about, form)
        return drawing.render(self.draw(about), form)


def is_alone(gathers: Gathers, s: Settings) -> bool:
    """Whether a picture shows one gather and not the line."""
    if (s.gather or 1) > gathers.count:
        raise DemultipleError(f"gather={s.gather} but the data hold {gathers.count}; count from 1")
    return s.gather is not None or gathers.count == 1


def judge(
    gathers: Gathers, s: Settings, truth: bool, line: feed.Feed | None, nthreads: int, advance: Callable[[], object]
) -> Judgement:
    """The models of `gathers` are the result, any predictions, and last the `truth`, if there is one."""

    def work(piece: Piece) -> tuple[Piece, Counter[str]]:
        data, result, *models = (panel[: piece.place.own] for panel in (piece.data, *piece.models))
        answer = models.pop() if truth else None
        return piece, measures.gather_sums(data, models, result, answer, piece.time)

    alone, total = is_alone(gathers, s), Counter[str]()
    with threads.using(nthreads):
        for piece, sums in on_threads(work, gathers, gathers.pieces, nthreads):
            total.update(sums)
            if line:
                line.add(piece.place, piece.data, piece.models[0])
            if (piece.place.gather, piece.place.tile) == ((s.gather or 1) - 1, 0):
                shown = piece
            advance()
        views = line.finish() if line else None
    data = Panel(shown.data, shown.time, gathers.across(shown.place))
    model = shown.models[1] if len(shown.models) > 1 + truth else None
    return Judgement(measures.summarise(total), views, data, shown.models[0], model, alone)
