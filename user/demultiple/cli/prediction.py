"""The frame of every program that predicts multiples, and of those that also remove them."""

from dataclasses import dataclass
from typing import Any

from demultiple.cli import report, running
from demultiple.cli.program import Program, Run, options
from demultiple.errors import DemultipleError
from demultiple.params import FILE, Param, param
from demultiple.prediction.contract import MASK_HELP, Predictor
from demultiple.stream.options import Selection
from demultiple.stream.predicting import InputSurvey, PredictionJob


@dataclass(frozen=True)
class Protection:
    mask: str | None = param(None, MASK_HELP + "; the size of the data or of one gather", unit=FILE)


@dataclass(frozen=True)
class Removal:
    mult: str | None = param(None, "output: the multiples that were removed", unit=FILE)


@dataclass(frozen=True)
class Predicting(Program):
    """A program that keeps the contract of predictors. If it `removes` the multiples, it writes the primaries."""

    predictor: Predictor[Any]
    removes: bool


def prediction(name: str, predictor: Predictor[Any], doc: str, usage: str, removes: bool = False) -> Predicting:
    """The program that streams a file through `predictor`."""
    outputs = [Param(key, str, False, None, f"output: {text}", FILE) for key, text in predictor.outputs.items()]
    shared = options(predictor.settings, Protection, Selection, *running.OPTIONS)
    declared = [*options(Removal), *outputs, *shared, *options(*report.OPTIONS)] if removes else [*outputs, *shared]
    return Predicting(name, doc, usage, declared, lambda run: _predict(run, predictor, removes), predictor, removes)


def _predict(run: Run, predictor: Predictor[Any], removes: bool) -> None:
    if not (data := running.open_data(run)):
        return
    output, settings = run.settings(running.Ends).output, run.settings(predictor.settings)
    paths = {"primaries" if removes else "multiples": output}
    if removes and (multiples := run.settings(Removal).mult):
        paths["multiples"] = multiples
    wanted = [*paths, *(key for key in predictor.outputs if key in run.values)]
    survey = InputSurvey(data, settings, run)
    job = PredictionJob(survey, predictor, settings, wanted)
    for key in (key for key in wanted[len(paths) :] if key not in job.outputs and key not in job.maps):
        raise DemultipleError(f"{data.name} gives nothing for {key}= ({predictor.outputs[key]}); drop it")
    reporter = report.reporter(run, job.data, survey.geometry.take(job.numbers)) if removes else None
    running.process(run, job, paths, reporter)
