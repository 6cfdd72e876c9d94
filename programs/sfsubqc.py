"""Judge a subtraction in numbers, a picture, or a report on the whole line.

output=report.html writes one page that works offline. It says whether the multiples went, whether the primaries
stayed, and where to look. It has near traces, a stack, shots, velocity spectra, autocorrelations and spectra to flip
between before, after and removed; a 3-D survey also gets maps and time slices. A .png or .pdf has the main views on
one sheet; for a single gather, or with shot=, it shows that gather in detail.
stack=, rawstack= and picks= write the stacks after and before, and their velocities.
The numbers cover every gather and go to standard error, with a warning if the run looks bad.
format=txt writes the numbers to standard output as key=value lines, and draws nothing.
"""

import os
from dataclasses import dataclass

from demultiple.cli import report, running
from demultiple.cli.program import Program, Run, options
from demultiple.files.segy.layout import Hints
from demultiple.params import FILE, REQUIRED, param
from demultiple.qc import judgement
from demultiple.qc.report import delivery, document
from demultiple.qc.report.feed import Feed
from demultiple.qc.verdict import answers, numbers
from demultiple.stream.options import Grouping, Pairing, Threads
from demultiple.survey.keys import Keys

_FORMATS = (*document.FORMATS, "txt")


@dataclass(frozen=True)
class Files:
    result: str = param(REQUIRED, "the primaries to judge", unit=FILE)
    model: tuple[str, ...] | None = param(None, "the predicted multiples; of several, the first is drawn", unit=FILE)
    truth: str | None = param(None, "the true primaries, for the SNR", unit=FILE)
    output: str | None = param(None, "the report: .html, .png, .pdf or .txt", unit=FILE, auto="standard output")
    format: str | None = param(None, "what to write", choices=_FORMATS, auto="the suffix of output=, or png")


def judge(run: Run) -> None:
    files, s = run.settings(Files), run.settings(judgement.Settings)
    output = files.output
    named = [("result", files.result), *(("model", path) for path in files.model or ())]
    named += [("truth", files.truth)] if files.truth else []
    if not (gathers := running.open_gathers(run, s, named, keys=run.settings(Keys))):
        return
    # Someone who asks only for stacks, at a terminal, gets the numbers there.
    only_stacks = run.settings(delivery.Wanted) != delivery.Wanted() and not output and os.isatty(1)
    form = files.format or document.format_of(output, _FORMATS) or ("txt" if only_stacks else "png")
    velocities = report.read_velocities(run, gathers.time)
    show, wanted = judgement.chosen(gathers, s, run.note), run.settings(delivery.Wanted)
    deliver, deliver_stacks = run.document(output, binary=form != "txt"), delivery.reserve(run.outputs, wanted)
    alone = show or gathers.count == 1
    pictures = form == "html" or not (alone or form == "txt") or wanted != delivery.Wanted()
    line = run.files.enter_context(Feed(gathers, velocities, s.tpow, show, pictures, wanted.stacks))
    with run.progress(gathers.traces) as advance:
        found = judgement.judge(gathers, bool(files.truth), line, run.settings(Threads).count, advance)
    deliver_stacks(found.views.stacks, found.views.picks, found.views.missing)
    verdict, words = answers.verdict(found.views.line, found.figures), numbers.spell(found.figures)
    about = document.about(report.title(run, files.result), report.command(run), run.said, verdict)
    for warning in verdict.warnings:
        run.say(f"warning: {warning}")
    if form == "txt":
        deliver("\n".join([*words, ""]).encode())
        return
    run.say(" ".join(words))
    deliver(found.render(about, form))


main = Program(
    "sfsubqc",
    "\n".join([__doc__, *(f"{key:13}{one.text}; {one.good}" for key, one in numbers.FIGURES.items())]),
    "input=shots.sgy result=primaries.sgy [model=predicted.sgy] [truth=answer.sgy] output=report.html",
    options(Files, delivery.Wanted, judgement.Settings, Keys, running.Input, Grouping, Pairing, Hints, Threads),
    judge,
)
