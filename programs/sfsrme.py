"""Remove surface multiples from raw marine shots, with no parameters to set.

It finds the geometry, the sea floor and the wavelet, predicts the multiples by iterated SRME and subtracts them.
The output has the input's traces, order, gain and headers. RSF axes are time, offset and shot. One gather is
treated as a flat earth, and a stack or single-channel section trace by trace. Every key overrides an estimate.
"""

from dataclasses import dataclass

from demultiple.cli import line, report, survey
from demultiple.cli.program import Program, Run, options
from demultiple.params import FILE, param


@dataclass(frozen=True)
class Settings:
    mult: str | None = param(None, "output: the multiples that were removed", unit=FILE)
    wavelet: str | None = param(None, "output: the source's wavelet with its ghosts, one for each stretch", unit=FILE)


def remove(run: Run) -> None:
    s, ends = run.settings(Settings), run.settings(survey.Ends)
    data = run.read(ends.input, "input")
    if run.dry:
        run.end_dry_run(data.axes, data)
        return
    paths = {"primaries": ends.output} | ({"multiples": s.mult} if s.mult else {})
    line.process(run, data, run.settings(line.Ending).method, paths, s.wavelet)


main = Program(
    "sfsrme",
    __doc__,
    "input=shots.sgy output=primaries.sgy [mult=removed.sgy] [report=report.html] [key=value ...]",
    options(Settings, line.Ending, *line.OPTIONS, *report.OPTIONS),
    remove,
)
