"""Judge a subtraction in numbers and one picture.

The numbers cover every gather and go to standard error; the picture shows one gather.
format=txt writes the numbers to standard output as key=value lines, and draws nothing.
"""

from collections import Counter
from dataclasses import dataclass

from demultiple.cli.program import Program, Run, Threads, options
from demultiple.errors import DemultipleError
from demultiple.params import FILE, REQUIRED, param
from demultiple.qc import drawing, measures, sheet
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.ordered import ordered_map


@dataclass(frozen=True)
class Settings:
    model: tuple[str, ...] = param(REQUIRED, "the predicted multiples; of several, the first is drawn", unit=FILE)
    result: str = param(REQUIRED, "the primaries to judge", unit=FILE)
    truth: str | None = param(None, "the true primaries, for the SNR", unit=FILE)
    gather: int = param(1, "the gather to draw, counting from 1", low=1)
    format: str = param("png", "what to write", choices=(*drawing.FORMATS, "txt"))


def judge(run: Run) -> None:
    s = run.settings(Settings)
    data = run.read()
    named = [("result", s.result), *(("model", path) for path in s.model), *([("truth", s.truth)] if s.truth else [])]
    gathers = Gathers(data, [run.read(path, key) for key, path in named])
    if s.gather > gathers.count:
        raise DemultipleError(f"gather={s.gather} but the data hold {gathers.count}; count from 1")
    deliver = run.document(None, binary=s.format != "txt")

    def work(piece: Piece) -> tuple[Piece, Counter[str]]:
        result, *models = piece.models
        truth = models.pop() if s.truth else None
        return piece, measures.gather_sums(piece.data, models, result, truth, gathers.time)

    total: Counter[str] = Counter()
    with run.progress(gathers.traces, "trace") as advance:
        for piece, sums in ordered_map(work, gathers, gathers.count, run.settings(Threads).count):
            total.update(sums)
            advance(len(piece.data))
            if piece.index == s.gather - 1:
                shown = piece
    figures = measures.summarise(total)
    words = [f"{key}={value:.{2 if 'snr' in key else 4}f}" for key, value in figures.items()]
    warning = measures.over_subtraction(figures)
    if warning:
        run.say(f"warning: {warning}")
    if s.format == "txt":
        deliver("\n".join([*words, ""]).encode())
        return
    run.say(" ".join(words))
    headline = ["   ".join(words), *([warning] if warning else [])]
    figure = sheet.draw(shown.data, shown.models[1], shown.models[0], gathers.time, gathers.across(shown), headline)
    deliver(drawing.render(figure, s.format))


main = Program(
    "sfsubqc",
    "\n".join([__doc__, *(f"{key:13}{text}" for key, text in measures.MEANINGS.items())]),
    "< data.rsf model=predicted.rsf result=primaries.rsf [truth=answer.rsf] > qc.png",
    options(Settings, Threads),
    judge,
)
