"""Judge a subtraction in numbers and one picture.

The numbers cover every gather and go to standard error; the picture shows one gather.
format=txt writes the numbers to standard output as key=value lines, and draws nothing.
"""

from collections import Counter
from dataclasses import dataclass

from demultiple.cli import survey
from demultiple.cli.program import Program, Run, Threads, options
from demultiple.errors import DemultipleError
from demultiple.files.segy_layout import Hints
from demultiple.params import FILE, REQUIRED, param
from demultiple.qc import drawing, measures, sheet
from demultiple.stream.gathers import Piece
from demultiple.stream.ordered import ordered_map

_FORMATS = (*drawing.FORMATS, "txt")


@dataclass(frozen=True)
class Settings:
    model: tuple[str, ...] = param(REQUIRED, "the predicted multiples; of several, the first is drawn", unit=FILE)
    result: str = param(REQUIRED, "the primaries to judge", unit=FILE)
    truth: str | None = param(None, "the true primaries, for the SNR", unit=FILE)
    gather: int = param(1, "the gather to draw, counting from 1", low=1)
    format: str | None = param(None, "what to write", choices=_FORMATS, auto="the suffix of output=, or png")


def judge(run: Run) -> None:
    s, output = run.settings(Settings), run.settings(survey.Ends).output
    named = [("result", s.result), *(("model", path) for path in s.model), *([("truth", s.truth)] if s.truth else [])]
    if not (gathers := survey.open_gathers(run, s, named)):
        return
    if s.gather > gathers.count:
        raise DemultipleError(f"gather={s.gather} but the data hold {gathers.count}; count from 1")
    form = s.format or next((form for form in _FORMATS if (output or "").lower().endswith(f".{form}")), "png")
    deliver, time = run.document(output, binary=form != "txt"), gathers.time

    def work(piece: Piece) -> tuple[Piece, Counter[str]]:
        place = piece.place
        fresh = place.tiles.span(place.tile - 1).stop - place.span.start if place.tile else 0  # count each trace once
        data, result, *models = (panel[fresh:] for panel in (piece.data, *piece.models))
        truth = models.pop() if s.truth else None
        return piece, measures.gather_sums(data, models, result, truth, time)

    total: Counter[str] = Counter()
    with run.progress(gathers.pieces) as advance:
        for piece, sums in ordered_map(work, gathers, gathers.pieces, run.settings(Threads).count):
            total.update(sums)
            advance()
            if (piece.place.gather, piece.place.tile) == (s.gather - 1, 0):
                shown = piece
    figures = measures.summarise(total)
    words = [f"{key}={value:.{2 if 'snr' in key else 4}f}" for key, value in figures.items()]
    warning = measures.over_subtraction(figures)
    if warning:
        run.say(f"warning: {warning}")
    if form == "txt":
        deliver("\n".join([*words, ""]).encode())
        return
    run.say(" ".join(words))
    headline = ["   ".join(words), *([warning] if warning else [])]
    figure = sheet.draw(
        shown.data, shown.models[1], shown.models[0], gathers.time, gathers.across(shown.place), headline
    )
    deliver(drawing.render(figure, form))


main = Program(
    "sfsubqc",
    "\n".join([__doc__, *(f"{key:13}{text}" for key, text in measures.MEANINGS.items())]),
    "< data.rsf model=predicted.rsf result=primaries.rsf [truth=answer.rsf] > qc.png",
    options(Settings, survey.Ends, Hints, Threads),
    judge,
)
