"""Surface multiples of a fixed-spread 2-D line."""

import math
from collections.abc import Sequence

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.prediction import fixed_spread
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import normalise


def require_fixed_spread(axes: Sequence[Axis], name: str) -> None:
    _, receivers, shots, *more = (*axes, Axis(1), Axis(1))
    if any(axis.n > 1 for axis in more) or shots.n == 1:
        fault = "more than three axes" if shots.n > 1 else "one shot"
    elif "offset" in receivers.label.lower():
        fault = f"label2={receivers.label}"
    elif receivers.n != shots.n:
        fault = f"n2={receivers.n} and n3={shots.n}"
    elif not math.isclose(receivers.d, shots.d, rel_tol=1e-4):
        fault = f"d2={receivers.d:g} and d3={shots.d:g}"
    elif abs(receivers.o - shots.o) > 0.01 * abs(shots.d):
        fault = f"o2={receivers.o:g} and o3={shots.o:g}"
    else:
        return
    raise DemultipleError(
        f"{name} has {fault}, but SRME needs a fixed spread: axes time, receiver and shot, with one shot at every "
        "receiver; regularise the line first, filling near offsets by interpolation and the other side by reciprocity"
    )


def predict(data: Array, primaries: Array | None, time: Axis, taper: int) -> Array:
    """The prediction, scaled to the data's RMS: only a matching filter can find its true scale."""
    unit, scale = normalise(data)
    other = unit if primaries is None else normalise(primaries)[0]
    return normalise(fixed_spread.predict(unit, other, taper, round(time.o / time.d)))[0] * np.float32(scale)
