"""A fixed-spread marine line over salt, by finite differences, with and without the free surface."""

import math

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.prediction.fixed_spread import predict
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.synth.acoustic import COURANT, propagate
from demultiple.synth.case import WATER_DENSITY, WATER_VELOCITY, Case, Survey, ricker

_SALT_VELOCITY = 4200.0
_MARGIN = 20  # cells of earth beyond each end of the spread


def line(survey: Survey) -> Case:
    """One shot at every receiver, direct wave removed. The prediction is raw one-term SRME."""
    time, count = survey.time, survey.traces
    fine = math.ceil(survey.spacing / (WATER_VELOCITY / (9 * survey.frequency)))
    cell = survey.spacing / fine
    every = math.ceil(time.d * _SALT_VELOCITY / (COURANT * cell))
    lead = math.ceil(1.3 / survey.frequency / time.d)  # samples before the wavelet's peak
    t = (np.arange((time.n + lead) * every) + 0.5) * time.d / every - lead * time.d
    wavelet = np.cumsum(ricker(t, survey.frequency))
    velocity, density = _earth(survey, cell, (count - 1) * fine + 1 + 2 * _MARGIN)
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


def _earth(survey: Survey, cell: float, nx: int) -> tuple[Array, Array]:
    """Velocity and density (z, x): an uneven sea floor, folded sediments and a lens of salt."""
    rng, floor = survey.random(), survey.depth
    thickness = max(20 * cell, 0.75 * (survey.time.end - 2 * floor / WATER_VELOCITY) * 1100)
    x = np.linspace(0, 1, nx)
    z = np.arange(int((floor + thickness) / cell))[:, None] * cell

    def folds(size: float) -> Array:
        return size * np.sum(
            [np.sin(2 * np.pi * (k * rng.uniform(0.6, 1) * x + rng.random())) / k for k in (1, 2, 3)], axis=0
        )

    def under(boundary: Array) -> Array:
        """The part of each cell that lies below a boundary, which spares it the staircase."""
        return scipy.special.ndtr((z - boundary) / (0.45 * cell))

    sea_bed = WATER_VELOCITY * WATER_DENSITY * (1 + survey.sea_floor) / (1 - survey.sea_floor) / 1750
    layers = [(floor + folds(0.06 * floor), 1750.0, sea_bed)]
    shared = folds(0.03 * thickness)
    for level in (np.arange(1, 11) + rng.uniform(-0.3, 0.3, 10)) / 11:
        boundary = np.maximum(floor + level * thickness + 2 * level * shared + folds(0.006 * thickness), layers[0][0])
        layers.append(
            (
                boundary,
                (1750 + 1200 * level) * rng.uniform(0.95, 1.05),
                sea_bed * (1 + 0.2 * level) * rng.uniform(0.92, 1.08),
            )
        )
    velocity, density = np.full((len(z), nx), WATER_VELOCITY), np.full((len(z), nx), WATER_DENSITY)
    for boundary, v, rho in layers:
        velocity += under(boundary) * (v - velocity)
        density += under(boundary) * (rho - density)
    base = floor + thickness * rng.uniform(0.45, 0.6) + folds(0.015 * thickness)
    height = thickness * (0.05 + 0.17 * np.exp(-(((x - rng.uniform(0.35, 0.65)) / 0.3) ** 2)))
    salt = under(base - height) - under(base)
    return velocity + salt * (_SALT_VELOCITY - velocity), density + salt * (1.05 * sea_bed - density)
