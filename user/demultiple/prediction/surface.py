"""The predictor of sfsrmepred: a plain convolution for a fixed spread, and iterated SRME for any other data."""

import functools
from dataclasses import dataclass, fields

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.reader import require_memory
from demultiple.params import FILE, param
from demultiple.prediction import fixed_spread
from demultiple.prediction.contract import Block, Common, Part, Plan, Prediction, Predictor, Survey
from demultiple.prediction.srme import predictor
from demultiple.prediction.srme.settings import LineSettings
from demultiple.runtime.arrays import Array

_WORKING_COPIES = 10  # of a fixed spread, that must fit in memory


@dataclass(frozen=True)
class Settings(LineSettings):
    fade: int = param(8, "a fixed spread's sum fades out over this much of each end", unit="traces", low=0)
    primaries: str | None = param(None, "an estimate of a fixed spread's primaries", unit=FILE, auto="the data")


def plan(survey: Survey, s: Settings) -> Plan:
    other_layout = s.dgroup is not None or s.channels or s.section
    if not survey.has_headers and fixed_spread.is_one(survey.axes) and not other_layout:
        return _plan_convolution(survey, s)
    if "primaries" in survey.given:
        raise DemultipleError(
            f"primaries= serves only a fixed spread, with one shot at every receiver, and {survey.name} is not one; "
            "drop it, as other lines are iterated anyway"
        )
    return predictor.plan(survey, s, None)


PREDICTOR = Predictor(Settings, plan, predictor.PREDICTOR.outputs)


def _plan_convolution(survey: Survey, s: Settings) -> Plan:
    traces = len(survey.geometry)
    require_memory(4 * _WORKING_COPIES * traces * survey.time.n, survey.name)
    of_lines = {field.name for field in fields(LineSettings)} - {field.name for field in fields(Common)}
    if unused := [f"{key}=" for key in survey.given if key in of_lines]:
        survey.say(
            f"warning: {survey.name} has as many shots as receivers, so it is convolved as a fixed spread, which "
            f"has no use for {', '.join(unused)}; for a towed cable, type near= and dgroup=, or set label2=Offset"
        )
    convolve = functools.partial(_convolve, survey.axes[1].n, survey.paired("primaries"), s.fade)
    return Plan([Part(np.arange(traces), convolve)])


def _convolve(count: int, primaries: Array | None, fade: int, block: Block) -> Prediction:
    shots = block.traces.reshape(count, count, -1)
    estimate = None if primaries is None else primaries.reshape(shots.shape)
    return Prediction(fixed_spread.at_data_level(shots, estimate, block.time, fade).reshape(block.traces.shape))
