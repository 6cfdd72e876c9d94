"""Predicting multiples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from demultiple.api import declaring
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Traces
from demultiple.api.session import KEY, SAMPLING, THREADS, VELOCITY, Session
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset
from demultiple.prediction import moveout
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.stream.radon import RadonWork
from demultiple.stream.spreads import offsets_of
from demultiple.survey.geometry import Geometry

_OFFSETS = Keyword("ArrayLike | None", "of every trace, or of one gather's (default: from the headers, or axis 2)")


@declaring.public([*SAMPLING, *declaring.of(moveout.Settings), *KEY, *THREADS], VELOCITY | {"offsets": _OFFSETS})
def radonpred(data: Traces, values: Values) -> Dataset:
    """Predict the multiples of midpoint gathers by a parabolic Radon transform, as sfradonpred does.

    The prediction has the data's axes and headers. Its `.notes` give any velocities that were picked.
    """
    settings = declaring.build(moveout.Settings, values)
    with Session(values) as session:
        session.open_data(data)
        gathers = session.gathers(settings, tiled=False)
        work = RadonWork.on(gathers, settings, session.velocities(settings))
        if "offsets" in values:
            offsets = _for_every_trace(values["offsets"], gathers)
            work = replace(work, offsets=offsets_of(Geometry.of_offsets(offsets)))
        found = session.run(gathers, work, ["multiples"])
    return session.dressed(found["multiples"])


def _for_every_trace(given: ArrayLike, gathers: Gathers) -> Array:
    offsets = np.asarray(given, float).reshape(-1)
    if gathers.traces not in (offsets.size, offsets.size * gathers.count) or not np.isfinite(offsets).all():
        raise DemultipleError(f"there are {offsets.size} offsets for {gathers.traces} traces; give a number for each")
    return np.resize(offsets, gathers.traces)
