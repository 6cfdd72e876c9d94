"""Predict multiples of NMO-corrected gathers by a high-resolution parabolic Radon transform.

Primaries must be flat. Offsets come from axis 2 or from the trace headers. Moveouts are those at each gather's
farthest offset. A gather of fewer than three offsets gets an empty prediction.
"""

import functools

from demultiple.cli import survey
from demultiple.cli.program import Program, Run, options
from demultiple.matching.contract import Result
from demultiple.prediction import moveout
from demultiple.stream.gathers import Piece


def work(settings: moveout.Settings, piece: Piece) -> Result:
    multiples = moveout.predict(piece.data, piece.offsets, piece.time, settings)
    doubt = "every trace has the same offset, so nothing is predicted; set the offset header, or d2="
    return Result(
        piece.data - multiples, multiples, warnings=(doubt,) * bool(piece.offsets.min() == piece.offsets.max())
    )


def predict(run: Run) -> None:
    settings = run.settings(moveout.Settings)
    if gathers := survey.open_gathers(run, settings, tiled=False):
        survey.process(run, gathers, functools.partial(work, settings), "multiples")


main = Program(
    "sfradonpred",
    __doc__,
    "< gathers.rsf [qcut=0.05] [key=value ...] > predicted.rsf",
    options(moveout.Settings, *survey.OPTIONS),
    predict,
)
