"""The catalogue of synthetic data, and the settings that choose from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.params import param
from demultiple.runtime.arrays import Array
from demultiple.synth import broadband, events, layered, line, streamer
from demultiple.synth.case import WATER_VELOCITY, Case, Survey, Towing, distort

_MOST_SAMPLES = 2**28
_NOISE_BANDS = 16  # the detail of the data's spectrum that coloured noise follows; more would copy its reverberations
_MARINE = ("shot", "line", "streamer", "broadband")


class _Kind(NamedTuple):
    make: Callable[[Survey], Case]
    n1: int
    n2: int
    frequency: float


_KINDS = {
    "shot": _Kind(layered.shot, 700, 180, 20),
    "cmp": _Kind(events.midpoint, 600, 60, 28),
    "line": _Kind(line.line, 600, 128, 16),
    "streamer": _Kind(streamer.streamer, 450, 64, 18),
    "broadband": _Kind(broadband.broadband, 600, 64, 35),
    "lesson": _Kind(events.lesson, 500, 1, 25),
    "crossing": _Kind(events.crossing, 250, 80, 25),
    "pham": _Kind(events.two_templates, 1024, 1, 12),
    "buried": _Kind(events.buried, 704, 1, 15),
    "pham2d": _Kind(events.three_events, 256, 64, 18),
}


@dataclass(frozen=True)
class Settings:
    kind: str = param("shot", "what to make", choices=tuple(_KINDS))
    n1: int | None = param(None, "samples a trace", low=16, auto="by kind")
    d1: float = param(0.004, "sampling interval", unit="s", low=1e-4, high=0.05)
    n2: int | None = param(None, "traces a gather; a line has as many shots", low=1, auto="by kind")
    d2: float | None = param(None, "trace spacing", unit="m", low=1, high=500, auto="a fifth of a wavelength in water")
    n3: int = param(80, "shots of kind=streamer or broadband", low=1)
    d3: float | None = param(None, "their spacing, rounded to the modelling grid", unit="m", above=0, auto="2 d2")
    near: float = param(100.0, "the streamer's nearest offset, rounded likewise", unit="m", low=0, high=2000)
    dip: float = param(0.0, "how steeply the earth under a streamer deepens", unit="degrees", low=0, high=15)
    direct: bool = param(True, "kind=streamer records the direct wave")
    directgain: float = param(1.0, "scales that wave, which real gun arrays make stronger", above=0, high=1000)
    echo: float | None = param(
        None, "each pulse of its gun's bubble, over the one before", low=0, high=0.8, auto="three faint pulses"
    )
    swell: float = param(0.0, "how far waves lift and lower its gun and cable", unit="m", low=0, high=10)
    freq: float | None = param(None, "the wavelet's peak frequency", unit="Hz", low=1, auto="by kind")
    depth: float = param(300.0, "water depth of a shot or line", unit="m", low=10, high=10000)
    strength: float = param(1.0, "scales the multiples, through the sea floor if there is one", above=0, high=2)
    prediction: str = param(
        "native",
        "native is the kind's own (raw SRME for a shot or line); distorted has smooth errors of time, phase and gain",
        choices=("native", "distorted", "exact"),
    )
    noise: float = param(0.0, "standard deviation of added noise; events peak near 1", low=0)
    white: bool = param(True, "the noise is white; n gives it the spectrum of the data, as recorded noise has")
    seed: int = param(1, "chooses the earth, the prediction's errors and the noise", low=0)


def make(settings: Settings, models: int = 1) -> tuple[Case, Array]:
    """A case with at least `models` predictions, and its noise. Predictions past the kind's own are distorted ones."""
    kind = _KINDS[settings.kind]
    frequency = settings.freq or kind.frequency
    if frequency * settings.d1 > 0.25:
        raise DemultipleError(
            f"freq={frequency:g} is aliased at d1={settings.d1:g}; keep it under {0.25 / settings.d1:g}"
        )
    time, traces = Axis(settings.n1 or kind.n1, settings.d1, 0.0, "Time", "s"), settings.n2 or kind.n2
    gathers = {"line": traces, "streamer": settings.n3, "broadband": settings.n3}.get(settings.kind, 1)
    if (size := time.n * traces * gathers) > _MOST_SAMPLES:
        raise DemultipleError(f"that is {size} samples and the limit is {_MOST_SAMPLES}; lower n1= or n2=")
    if settings.kind in _MARINE and 2 * settings.depth / WATER_VELOCITY >= time.end:
        raise DemultipleError(f"the traces end before the sea floor at depth={settings.depth:g}; raise n1= or lower it")
    spacing = settings.d2 or float(np.ceil(WATER_VELOCITY / frequency / 5))
    towing = Towing(settings.n3, settings.d3 or 2 * spacing, settings.near, settings.dip)
    towing = replace(towing, direct=settings.direct * settings.directgain, bubble=settings.echo, swell=settings.swell)
    survey = Survey(time, traces, spacing, frequency, settings.depth, settings.strength, settings.seed, towing)
    case = kind.make(survey)
    predictions = {"native": case.models, "exact": [case.multiples], "distorted": []}[settings.prediction]
    predictions = predictions + [distort(case.multiples, survey, 1 + k) for k in range(len(predictions), models)]
    noise = np.asarray(survey.random(99).normal(0, settings.noise, case.primaries.shape))
    return replace(case, models=predictions), noise if settings.white else _coloured(noise, case)


def _coloured(noise: Array, case: Case) -> Array:
    """The noise, as strong as before, with the data's mean spectrum."""
    nt = noise.shape[-1]
    power = np.mean(np.abs(scipy.fft.rfft((case.primaries + case.multiples).reshape(-1, nt))) ** 2, axis=0)
    power = scipy.ndimage.uniform_filter1d(power, max(1, len(power) // _NOISE_BANDS))
    return scipy.fft.irfft(scipy.fft.rfft(noise) * np.sqrt(np.abs(power) / (power.mean() + 1e-300)), nt)
