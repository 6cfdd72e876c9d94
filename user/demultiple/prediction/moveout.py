"""Multiples of an NMO-corrected gather: whatever still curves down."""

from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.params import INSTANT, LAG, param
from demultiple.runtime.arrays import Array
from demultiple.transforms import radon
from demultiple.transforms.amplitude import live_samples, normalise
from demultiple.transforms.spectrum import measure_band

_MOST_MOVEOUTS = 2000


@dataclass(frozen=True)
class Settings:
    qmin: float | None = param(None, "the least moveout at the far offset", unit=LAG, high=0, auto="-qmax / 4")
    qmax: float | None = param(
        None,
        "the greatest moveout at the far offset",
        unit=LAG,
        above=0,
        auto="30 dominant periods, or a third of the trace",
    )
    qcut: float | None = param(None, "events of more moveout are multiples", unit=LAG, auto="1.5 dominant periods")
    nq: int | None = param(None, "moveouts", low=2, high=_MOST_MOVEOUTS, auto="as the bandwidth needs")
    tmin: float | None = param(None, "start time: nothing earlier is predicted", unit=INSTANT)
    eps: float = param(0.01, "white noise, as a fraction of the normal equations' diagonal", above=0)
    niter: int = param(3, "passes; 1 is least squares and more sharpen the transform", low=1, high=100)


def predict(data: Array, offsets: Array, time: Axis, s: Settings) -> Array:
    """The predicted multiples of one gather. Mutes and dead traces stay zero."""
    out, alive = np.zeros_like(data), data.any(axis=1)
    if len(np.unique(np.abs(offsets[alive]))) < 3:  # too few to show a curve
        return out
    unit, scale = normalise(data[alive])
    band = measure_band(unit, unit[None])
    greatest = min(30 * band.period, time.n / 3) if s.qmax is None else s.qmax / time.d
    least = -greatest / 4 if s.qmin is None else s.qmin / time.d
    cut = min(1.5 * band.period, greatest / 2) if s.qcut is None else s.qcut / time.d
    if not least <= cut < greatest:
        raise DemultipleError(
            f"qcut={cut * time.d:g} is outside qmin={least * time.d:g} to qmax={greatest * time.d:g}; move one"
        )
    moveouts = np.linspace(least, greatest, s.nq or min(int(1.3 * (greatest - least) * band.high) + 2, _MOST_MOVEOUTS))
    share = np.clip((moveouts - cut) / (0.5 * band.period) + 0.5, 0, 1)
    out[alive] = scale * radon.predict(unit, offsets[alive], moveouts, share, min(0.5, 1.1 * band.high), s.eps, s.niter)
    out[:, : time.before(s.tmin)] = 0
    return out * live_samples(data)
