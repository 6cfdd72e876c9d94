"""The frame of every subtracting program: declare, stream, call, write."""

from dataclasses import dataclass
from typing import Any

from demultiple.cli import report, running
from demultiple.cli.program import Program, Run, options
from demultiple.matching.contract import MASK_HELP, Method
from demultiple.params import FILE, REQUIRED, Param, param
from demultiple.stream.options import Pairing
from demultiple.stream.subtracting import SubtractionJob

_USAGE = "< data.rsf model=predicted.rsf [mult=matched.rsf] [key=value ...] > primaries.rsf"


@dataclass(frozen=True)
class Files:
    model: tuple[str, ...] = param(
        REQUIRED, "the predicted multiples; several, with commas, are fitted together", unit=FILE
    )
    mult: str | None = param(None, "output: the matched multiples", unit=FILE)
    mask: str | None = param(None, MASK_HELP + "; the size of the data or of one gather", unit=FILE)


@dataclass(frozen=True)
class Subtraction(Program):
    """A program that keeps the contract of subtracting programs."""

    method: Method[Any]


def subtraction(name: str, method: Method[Any], doc: str) -> Subtraction:
    """The program that streams files through `method`."""
    helps = dict(method.inputs) | {key: f"output: {output.help}" for key, output in method.outputs.items()}
    extra = [Param(key, str, False, None, text, FILE) for key, text in helps.items()]
    declared = [*options(Files, method.settings), *extra, *options(Pairing, *running.OPTIONS, *report.OPTIONS)]
    return Subtraction(name, doc, _USAGE, declared, lambda run: _subtract(run, method), method)


def _subtract(run: Run, method: Method[Any]) -> None:
    files, settings = run.settings(Files), run.settings(method.settings)
    models = [("model", path) for path in files.model]
    if gathers := running.open_gathers(run, settings, models, ("mask", *method.inputs)):
        paths = {"primaries": run.settings(running.Ends).output} | ({"multiples": files.mult} if files.mult else {})
        reporter = report.reporter(run, gathers)
        wanted = [*paths, *(key for key in method.outputs if key in run.values), *(["data"] if reporter else [])]
        running.process(run, SubtractionJob(gathers, method, settings, wanted), paths, reporter)
