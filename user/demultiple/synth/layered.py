"""A marine shot over flat acoustic layers, by the reflectivity method.

With R the earth's response to a plane wave and S the ghosted source, the primaries are S R and the data
S R / (1 + R). "Primaries" include internal multiples, as they do after any surface-multiple removal.
"""

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.synth.case import WATER_DENSITY, WATER_VELOCITY, Case, Survey

_WRAPPED = 1e-3  # how much of an event survives one trip round the periodic time axis


def shot(survey: Survey) -> Case:
    """A split-spread shot. Its prediction is raw one-term SRME: the data convolved with themselves."""
    time, spacing = survey.time, survey.spacing
    nt = scipy.fft.next_fast_len(2 * time.n, real=True)
    nx = scipy.fft.next_fast_len(2 * survey.traces + int(4500 * time.end / spacing))
    damping = -np.log(_WRAPPED) / (nt * time.d)
    frequency = scipy.fft.rfftfreq(nt, time.d)
    omega = 2 * np.pi * frequency[frequency < 4 * survey.frequency] - 1j * damping
    wavenumber = 2 * np.pi * scipy.fft.fftfreq(nx, spacing)[:, None]

    def vertical(velocity: float) -> Array:
        return -1j * np.sqrt(wavenumber**2 - (omega / velocity) ** 2)

    velocity, density, thickness = _earth(survey)
    response, below = np.zeros((nx, len(omega)), complex), vertical(velocity[-1])
    for i in reversed(range(len(thickness))):
        above = vertical(velocity[i])
        r = (density[i + 1] * above - density[i] * below) / (density[i + 1] * above + density[i] * below)
        response, below = (r + response) / (1 + r * response) * np.exp(-2j * above * thickness[i]), above

    ratio = omega / (2 * np.pi * survey.frequency)
    ghosts = np.sin(below * 0.1 * WATER_VELOCITY / survey.frequency) ** 2
    unaliased = np.cos(np.pi / 2 * np.clip(np.abs(wavenumber) * spacing / np.pi * 5 - 4, 0, 1)) ** 2
    source = ratio**2 * np.exp(-1.2 * ratio**2) * ghosts / (1j * below) * unaliased
    offsets = np.arange(survey.traces) - survey.traces // 2

    def record(spectrum: Array) -> Array:
        return scipy.fft.irfft(scipy.fft.ifft(spectrum, axis=0)[offsets], nt)[:, : time.n] * np.exp(
            damping * survey.times
        )

    total = source * response / (1 + response)
    data, primaries, model = record(total), record(source * response), record(-total * total)
    peak = np.abs(data).max()
    axes = [time, Axis(survey.traces, spacing, offsets[0] * spacing, "Offset", "m")]
    return Case(primaries / peak, (data - primaries) / peak, [model / np.abs(model).max()], axes)


def _earth(survey: Survey) -> tuple[Array, Array, Array]:
    """Water over sediments that harden with depth, with one fast layer among them."""
    rng, count = survey.random(), 16
    velocity = np.linspace(1700, 3000, count) * rng.uniform(0.93, 1.07, count)
    sea_bed = WATER_VELOCITY * WATER_DENSITY * (1 + survey.sea_floor) / (1 - survey.sea_floor) / velocity[0]
    density = sea_bed * np.linspace(1, 1.2, count) * np.r_[1, rng.uniform(0.92, 1.08, count - 1)]
    velocity[rng.integers(3, 8)] *= rng.uniform(1.2, 1.7)
    two_way = rng.uniform(0.3, 1.7, count - 1) * 0.8 * survey.time.end / count
    return (
        np.r_[WATER_VELOCITY, velocity],
        np.r_[WATER_DENSITY, density],
        np.r_[survey.depth, two_way * velocity[:-1] / 2],
    )
