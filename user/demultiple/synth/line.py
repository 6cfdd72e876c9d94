"""A fixed-spread marine line over salt, by finite differences, with and without the free surface."""

import math

import numpy as np

from demultiple.axes import Axis
from demultiple.prediction.fixed_spread import predict
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.synth.acoustic import COURANT, propagate
from demultiple.synth.case import WATER_DENSITY, WATER_VELOCITY, Case, Survey, ricker
from demultiple.synth.earth import SALT_VELOCITY, salt_basin

_MARGIN = 20  # cells of earth beyond each end of the spread


def line(survey: Survey) -> Case:
    """One shot at every receiver, direct wave removed. The prediction is raw one-term SRME."""
    time, count = survey.time, survey.traces
    fine = math.ceil(survey.spacing / (WATER_VELOCITY / (9 * survey.frequency)))
    cell = survey.spacing / fine
    every = math.ceil(time.d * SALT_VELOCITY / (COURANT * cell))
    lead = math.ceil(1.3 / survey.frequency / time.d)  # samples before the wavelet's peak
    t = (np.arange((time.n + lead) * every) + 0.5) * time.d / every - lead * time.d
    wavelet = np.cumsum(ricker(t, survey.frequency))
    velocity, density = salt_basin(survey, cell, (count - 1) * fine + 1 + 2 * _MARGIN)
    columns = _MARGIN + fine * np.arange(count)

    def shoot(v: Array, rho: Array, column: int, surface: bool) -> Array:
        return propagate(v, rho, time.d / every / cell, wavelet, column, 1, every, surface)[columns, lead:]

    def reflections(surface: bool) -> Array:
        water = (np.full_like(velocity, WATER_VELOCITY), np.full_like(density, WATER_DENSITY))
        direct = shoot(*water, _MARGIN, surface)[np.abs(np.subtract.outer(np.arange(count), np.arange(count)))]
        return (
            np.array(threads.each(lambda column: shoot(velocity, density, column, surface), columns.tolist())) - direct
        )

    data, primaries = reflections(True), reflections(False)
    peak = np.abs(data).max()
    data, primaries = data / peak, primaries / peak
    axes = [time, *(Axis(count, survey.spacing, 0.0, label, "m") for label in ("Receiver", "Shot"))]
    earth = [
        Axis(len(velocity), cell, 0.0, "Depth", "m"),
        Axis(velocity.shape[1], cell, -_MARGIN * cell, "Distance", "m"),
    ]
    return Case(primaries, data - primaries, [predict(data, data)], axes, {"velocity": (velocity.T, earth)})
