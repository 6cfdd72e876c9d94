"""A broadband streamer line over finely layered, gently folded sediments, which finite differences could not afford.

Each reflector has the response that it would have in a flat earth, delayed by its fold beneath the midpoint. That
gives the primaries X between all points of the surface. The data P then follow, at each frequency, from the free
surface's feedback P = X - X P. There are no internal multiples, and dips must be small.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.errors import DemultipleError
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.synth.case import WATER_DENSITY, WATER_VELOCITY, Case, Survey
from demultiple.synth.streamer import towed_axes

_MARGIN = 40  # groups of surface beyond the line's ends, over which the feedback fades; fewer leaves edge waves
_MOST_POINTS = 1500  # on the surface; the work grows with their cube
_PADDING, _WRAPPED = 1.25, 1e-2  # the periodic time axis in records, and what survives one trip round it
_BEDS = 1.5  # reflectors in a period of the central frequency
_CONTRAST = 0.035  # the typical reflection coefficient of a bed
_QUALITY = 150.0  # the sediments' Q
_FOLDS = (5000.0, 2300.0, 1100.0)  # m: wavelengths of the structure
_FLOOR_SLOPE, _DEEP_SLOPE = 0.008, 0.08  # of each of them, at the sea floor and at the end of the record
_BAND = (0.25, 2.0)  # the source's corners, against its central frequency
_HIGHEST = 2.65  # likewise, where it has fallen by 80 dB


@dataclass(frozen=True)
class _Strata:
    """Layers, water first; and for the base of each, its delay and relative strength at every midpoint."""

    velocity: Array
    density: Array
    thickness: Array
    delay: Array
    strength: Array


def broadband(survey: Survey) -> Case:
    """Shots (shot, offset, time) as they are ready for SRME: zero phase, with no ghost notch and no direct wave.

    The spreading is that of a line source. The prediction is raw one-term SRME from the whole surface.
    """
    time, towing, spacing = survey.time, survey.towing, survey.spacing
    step, near = max(1, round(towing.interval / spacing)), round(towing.near / spacing)
    cable = near + np.arange(survey.traces)
    guns = _MARGIN + cable[-1] + step * np.arange(towing.shots)
    points = np.arange(guns[-1] + _MARGIN + 1)
    if len(points) > _MOST_POINTS:
        raise DemultipleError(f"the line is {len(points)} groups long and the limit is {_MOST_POINTS}; lower n3=")
    strata = _strata(survey, spacing * (np.arange(2 * len(points) - 1) / 2 - guns[0]))
    offsets, midpoints = np.abs(np.subtract.outer(points, points)), np.add.outer(points, points)
    fade = np.float32(np.sin(np.pi / 2 * np.minimum(np.minimum(points, points[::-1]) / _MARGIN, 1)) ** 2)
    recorded = guns[:, None] - cable, np.arange(towing.shots)[:, None]

    nt = scipy.fft.next_fast_len(round(_PADDING * time.n), real=True)
    damping, frequencies = -np.log(_WRAPPED) / (nt * time.d), scipy.fft.rfftfreq(nt, time.d)
    omegas = 2 * np.pi * frequencies[frequencies < _HIGHEST * survey.frequency] - 1j * damping

    def at(omega: complex) -> Array:
        folded = (strata.strength * np.exp(-1j * omega * strata.delay)).astype(np.complex64)
        earth = (_flat_responses(strata, omega, spacing, len(points)).T @ folded)[offsets, midpoints]
        total = scipy.linalg.solve(np.eye(len(points), dtype=np.complex64) + earth * fade, earth, check_finite=False)
        source = _source(omega / (2 * np.pi * survey.frequency))
        model = -source * (total * fade) @ total[:, guns]
        return source * np.array([total[:, guns][recorded], earth[:, guns][recorded], model[recorded]])

    spectra = np.stack([np.complex64(found) for found in threads.each(at, omegas.tolist())], axis=-1)
    undamp = np.float32(np.exp(damping * survey.times))
    data, primaries, model = (scipy.fft.irfft(spectrum, nt)[..., : time.n] * undamp for spectrum in spectra)
    peak, axes = np.abs(data).max(), towed_axes(survey, near * spacing, step * spacing)
    return Case(primaries / peak, (data - primaries) / peak, [model / np.abs(model).max()], axes)


def _source(ratio: complex) -> complex:
    """A flat band. It is an analytic function, as damped frequencies need."""
    return complex((1 - np.exp(-((ratio / _BAND[0]) ** 2))) ** 2 * np.exp(-((ratio / _BAND[1]) ** 8)))


def _flat_responses(strata: _Strata, omega: complex, spacing: float, count: int) -> Array:
    """The primary of each reflector at `count` offsets, summed from plane waves."""
    size = scipy.fft.next_fast_len(count + math.ceil(strata.thickness.sum() / spacing))
    wavenumber = np.pi / spacing * np.arange(size + 1) / size
    wavenumber = wavenumber[wavenumber <= omega.real / WATER_VELOCITY]
    slowness = (1j * omega / 200) ** (-1 / (np.pi * _QUALITY)) / strata.velocity  # constant Q
    slowness[0] = 1 / WATER_VELOCITY
    vertical = -1j * np.sqrt(wavenumber**2 - (omega * slowness[:, None]) ** 2)
    admittance = vertical / strata.density[:, None]
    reflection = (admittance[:-1] - admittance[1:]) / (admittance[:-1] + admittance[1:])
    down_and_up = np.exp(-2j * vertical[:-1] * strata.thickness[:, None])
    down_and_up[1:] *= 1 - reflection[:-1] ** 2
    # Like an array of hydrophones, this dims grazing and aliased waves.
    edge = np.maximum(wavenumber * WATER_VELOCITY / abs(omega), wavenumber * spacing / np.pi)
    waves = reflection * np.cumprod(down_and_up, axis=0) * np.cos(np.pi / 2 * np.clip((edge - 0.7) / 0.3, 0, 1)) ** 2
    return scipy.fft.idct(waves.astype(np.complex64), 1, size + 1)[:, :count]


def _strata(survey: Survey, x: Array) -> _Strata:
    """The earth beneath midpoints `x`, which count from the first shot."""
    rng, span = survey.random(), survey.time.end - 2 * survey.depth / WATER_VELOCITY
    count = max(2, round(_BEDS * survey.frequency * span))
    level = np.r_[0, np.sort(rng.random(count - 1))]  # each reflector's share of the time below the sea floor
    contrast = np.r_[survey.sea_floor, rng.laplace(0, _CONTRAST / np.sqrt(2), count - 1)]
    velocity = np.r_[WATER_VELOCITY, 1650 + 600 * span * level]
    impedance = WATER_VELOCITY * WATER_DENSITY * np.cumprod(np.r_[1, (1 + contrast) / (1 - contrast)])
    thickness = np.r_[survey.depth, np.diff(level) * span * velocity[1:-1] / 2]

    def folds() -> Array:
        """Of slope 1 at each wavelength."""
        return np.sum([w / (2 * np.pi) * np.sin(2 * np.pi * (x / w + rng.random())) for w in _FOLDS], axis=0)

    floor = _FLOOR_SLOPE * folds() + np.tan(np.radians(survey.towing.dip)) * x
    upper, lower = np.minimum(2 * level, 1), np.maximum(2 * level - 1, 0)  # two phases of folding
    deeper = _DEEP_SLOPE * (np.outer(upper, folds()) + np.outer(lower, folds())) / np.sqrt(2)
    delay = 2 * floor / WATER_VELOCITY + 2 * deeper / velocity[:-1, None]
    strength = 1 + 0.4 * np.sin(2 * np.pi * (x / _FOLDS[1] + rng.random((count, 1)))) * (level[:, None] > 0)
    return _Strata(velocity, impedance / velocity, thickness, delay, strength)
