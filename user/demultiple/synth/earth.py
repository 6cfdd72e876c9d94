"""The earth under a modelled line."""

import numpy as np
import scipy

from demultiple.runtime.arrays import Array
from demultiple.synth.case import WATER_DENSITY, WATER_VELOCITY, Survey

SALT_VELOCITY = 4200.0


def salt_basin(survey: Survey, cell: float, nx: int) -> tuple[Array, Array]:
    """Velocity and density (z, x): an uneven sea floor, folded sediments and a lens of salt."""
    rng, floor = survey.random(), survey.depth
    thickness = max(20 * cell, 0.75 * (survey.time.end - 2 * floor / WATER_VELOCITY) * 1100)
    x = np.linspace(0, 1, nx)
    tilt = np.tan(np.radians(survey.towing.dip)) * cell * np.arange(nx)
    z = np.arange(int((floor + thickness + tilt[-1]) / cell))[:, None] * cell - tilt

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
    return velocity + salt * (SALT_VELOCITY - velocity), density + salt * (1.05 * sea_bed - density)
