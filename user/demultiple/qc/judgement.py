"""One pass over data and a result: the numbers, one gather for a picture, and the views of the line."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from demultiple.errors import DemultipleError
from demultiple.params import param
from demultiple.qc import drawing, measures, sheet
from demultiple.qc.panels import Panel
from demultiple.qc.report import document, feed, overview, settings
from demultiple.qc.report.views import About, Views
from demultiple.qc.verdict import numbers
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.workers import on_threads


@dataclass(frozen=True)
class Settings(settings.Settings):
    shot: float | None = param(
        None, "a shot or CDP, by the number in its headers, to draw alone or to add to the page", auto="the whole line"
    )
    gather: int | None = param(
        None, "the same, but counting from 1; a number past the last gather is taken for shot=", low=1
    )


@dataclass(frozen=True)
class Judgement:
    """A picture shows one gather if it is `alone`: its `data`, `result` and any `model`."""

    figures: dict[str, float]
    views: Views
    data: Panel
    result: Array
    model: Array | None
    alone: bool

    def draw(self, about: About, new: drawing.Maker = drawing.new_figure) -> Any:
        """The sheet of the line, or of one gather."""
        if not self.alone:
            return overview.draw(self.views, about, new)
        lines = [about.title, *overview.headline(about), "  ".join(numbers.spell(self.figures))]
        return sheet.draw(self.data.samples, self.model, self.result, self.data.time, self.data.across, lines, new)

    def render(self, about: About, form: str) -> bytes:
        return document.render(self.views, about, form) if form == "html" else drawing.render(self.draw(about), form)


def chosen(gathers: Gathers, s: Settings, say: Callable[[str], None]) -> list[int]:
    """The gathers that `shot=` or `gather=` names, counting from 0. A shot has one for each cable."""
    if s.shot is not None and s.gather:
        raise DemultipleError("shot= and gather= both name a gather; drop one")
    if (number := s.gather or s.shot) is None:
        return []
    found = feed.numbered(gathers, [round(number, 6)])
    if s.gather and s.gather <= gathers.count:
        if found and s.gather - 1 not in found:
            say(
                f"gather={s.gather} counts from 1; for the one that the headers number {s.gather}, type shot={s.gather}"
            )
        return [s.gather - 1]
    if not found:
        typed, held = f"{'gather' if s.gather else 'shot'}={number:.10g}", gathers.geometry.name_shots(slice(None))
        raise DemultipleError(
            f"{typed} names none of the {gathers.count} gathers, which hold {held}; give one of those"
        )
    return found


def judge(gathers: Gathers, truth: bool, line: feed.Feed, nthreads: int, advance: Callable[[int], object]) -> Judgement:
    """The models of `gathers` are the result, any predictions, and last the `truth`, if there is one."""

    def work(piece: Piece) -> tuple[Piece, Counter[str]]:
        data, result, *models = (panel[: piece.place.own] for panel in (piece.data, *piece.models))
        answer = models.pop() if truth else None
        return piece, measures.gather_sums(data, models, result, answer, piece.time)

    total = Counter[str]()
    with threads.using(nthreads):
        for piece, sums in on_threads(work, gathers, gathers.pieces, nthreads):
            total.update(sums)
            line.add(piece.place, piece.data, piece.models[0])
            if (piece.place.gather, piece.place.tile) == (min(line.show, default=0), 0):
                shown = piece
            advance(piece.place.own)
        views = line.finish()
    data = Panel(shown.data, shown.time, gathers.across(shown.place))
    model = shown.models[1] if len(shown.models) > 1 + truth else None
    figures, alone = measures.summarise(total) | views.line.figures, bool(line.show) or gathers.count == 1
    return Judgement(figures, views, data, shown.models[0], model, alone)
