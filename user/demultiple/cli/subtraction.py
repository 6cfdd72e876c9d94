"""The frame of every subtracting program: declare, stream, call, write."""

from dataclasses import dataclass
from typing import Any

from demultiple import params
from demultiple.axes import Axis
from demultiple.cli.program import Program, Run, Threads, options
from demultiple.methods.contract import MASK_HELP, Method, Result
from demultiple.params import FILE, REQUIRED, Param, param
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.ordered import ordered_map

_USAGE = "< data.rsf model=predicted.rsf [mult=matched.rsf] [key=value ...] > primaries.rsf"
_MOST_MESSAGES = 10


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
    declared = [*options(Files, method.settings), *extra, *options(Threads)]
    return Subtraction(name, doc, _USAGE, declared, lambda run: _subtract(run, method), method)


def _subtract(run: Run, method: Method[Any]) -> None:
    files, settings = run.settings(Files), run.settings(method.settings)
    data = run.read()
    if run.dry:  # sfomp passes no usable model to its dry run
        run.write(None, data.axes, data.header).commit_header()
        return
    models = [run.read(path, "model") for path in files.model]
    inputs = {key: run.read(run.values[key], key) for key in ("mask", *method.inputs) if key in run.values}
    gathers = Gathers(data, models, inputs)
    for warning in params.check_times(settings, gathers.time):
        run.say(f"warning: {warning}")

    primaries = run.write(None, data.axes, data.header)
    multiples = run.write(files.mult, data.axes, data.header) if files.mult else None
    extras = {}
    for key in method.outputs.keys() & run.values.keys():
        block = method.outputs[key].axes(settings, gathers.time, len(models))
        extras[key] = run.write(run.values[key], [*block, *(data.axes[1:] or [Axis(1)])], data.header)

    def work(piece: Piece) -> Result:
        return method.apply(piece.data, piece.models, gathers.time, settings, piece.inputs, frozenset(extras))

    said = 0
    with run.progress(gathers.traces, "trace") as advance:
        for index, result in enumerate(ordered_map(work, gathers, gathers.count, run.settings(Threads).count)):
            for message in (*(f"warning: {text}" for text in result.warnings), *result.notes):
                said += 1
                if said <= _MOST_MESSAGES:
                    run.say(f"gather {index + 1}: {message}")
            primaries.write(result.primaries)
            if multiples:
                multiples.write(result.multiples)
            for key, output in extras.items():
                output.write(result.outputs[key])
            advance(len(result.primaries))
    if said > _MOST_MESSAGES:
        run.say(f"and {said - _MOST_MESSAGES} more such messages")
    for finished in filter(None, (*extras.values(), multiples, primaries)):
        finished.commit()
