"""Judge a subtraction in numbers, a picture, or a report on the whole line.

output=report.html writes one page that works offline, with near traces, a stack, gathers, velocity spectra,
autocorrelations and spectra to flip between before, after and removed, and with doubtful gathers marked.
A .png or .pdf has the main views on one sheet; for a single gather, or with gather=, it shows that gather in detail.
The numbers cover every gather and go to standard error.
format=txt writes the numbers to standard output as key=value lines, and draws nothing.
"""

from dataclasses import dataclass

from demultiple.cli import report, running
from demultiple.cli.program import Program, Run, options
from demultiple.files.segy.layout import Hints
from demultiple.params import FILE, REQUIRED, param
from demultiple.qc import judgement, measures
from demultiple.qc.report import document
from demultiple.qc.report.feed import Feed
from demultiple.stream.options import Grouping, Pairing, Threads

_FORMATS = (*document.FORMATS, "txt")


@dataclass(frozen=True)
class Files:
    result: str = param(REQUIRED, "the primaries to judge", unit=FILE)
    model: tuple[str, ...] | None = param(None, "the predicted multiples; of several, the first is drawn", unit=FILE)
    truth: str | None = param(None, "the true primaries, for the SNR", unit=FILE)
    format: str | None = param(None, "what to write", choices=_FORMATS, auto="the suffix of output=, or png")


def judge(run: Run) -> None:
    files, s, output = run.settings(Files), run.settings(judgement.Settings), run.settings(running.Ends).output
    named = [("result", files.result), *(("model", path) for path in files.model or ())]
    named += [("truth", files.truth)] if files.truth else []
    if not (gathers := running.open_gathers(run, s, named)):
        return
    form = files.format or document.format_of(output, _FORMATS) or "png"
    velocities = report.read_velocities(run, gathers.time)
    alone, line = judgement.is_alone(gathers, s), None
    deliver = run.document(output, binary=form != "txt")
    if form == "html" or not (alone or form == "txt"):
        line = run.files.enter_context(Feed(gathers, velocities, s.tpow, s.gather and s.gather - 1))
    with run.progress(gathers.pieces) as advance:
        found = judgement.judge(gathers, s, bool(files.truth), line, run.settings(Threads).count, advance)
    for warning in found.warnings:
        run.say(f"warning: {warning}")
    words = measures.spell(found.figures)
    if form == "txt":
        deliver("\n".join([*words, ""]).encode())
        return
    run.say(" ".join(words))
    deliver(found.render(found.about(report.title(run, files.result), {"Command": report.command(run)}), form))


main = Program(
    "sfsubqc",
    "\n".join([__doc__, *(f"{key:13}{text}" for key, text in measures.MEANINGS.items())]),
    "input=shots.sgy result=primaries.sgy [model=predicted.sgy] [truth=answer.sgy] output=report.html",
    options(Files, judgement.Settings, running.Ends, Grouping, Pairing, Hints, Threads),
    judge,
)
