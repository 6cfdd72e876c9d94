"""Predict multiples of midpoint gathers by a high-resolution parabolic Radon transform.

Multiples are what still curves down once the primaries are flat. A gather that is not NMO-corrected is corrected
with vnmo= or velocity=, or else with velocities picked from it, and its prediction is put back at the recorded times.
Offsets come from axis 2 or from the trace headers. Moveouts are those at each gather's farthest offset.
A gather of fewer than three offsets gets an empty prediction.
"""

import functools

from demultiple.axes import Axis
from demultiple.cli import report, survey
from demultiple.cli.program import Program, Run, options
from demultiple.matching.contract import Result
from demultiple.prediction import moveout
from demultiple.stream.gathers import Piece
from demultiple.survey.velocities import Velocities


def work(time: Axis, settings: moveout.Settings, given: Velocities | None, count: int, piece: Piece) -> Result:
    return moveout.predict(piece.data, piece.spread, time, settings, given, piece.place.gather / max(1, count - 1))


def predict(run: Run) -> None:
    settings = run.settings(moveout.Settings)
    if gathers := survey.open_gathers(run, settings, tiled=False):
        given = report.read_velocities(run, gathers.time)
        survey.process(run, gathers, functools.partial(work, gathers.time, settings, given, gathers.count), "multiples")


main = Program(
    "sfradonpred",
    __doc__,
    "< gathers.rsf [qcut=0.05] [key=value ...] > predicted.rsf",
    options(moveout.Settings, *survey.OPTIONS),
    predict,
)
