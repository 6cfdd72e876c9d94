"""The catalogue of synthetic data, and the settings that choose from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.params import param
from demultiple.runtime.arrays import Array
from demultiple.synth import broadband, events, layered, line, sail_lines, streamer
from demultiple.synth.case import WATER_VELOCITY, Case, Survey, Towing, distort

_MOST_SAMPLES = 2**28
_MOST_TRACES = 2**24  # of a 3-D survey, of which only the positions are held at once
_SURVEY_NOISE = 0.0005
_NOISE_BANDS = 16  # the detail of the data's spectrum that coloured noise follows; more would copy its reverberations
_MARINE = ("shot", "line", "streamer", "broadband", "survey")


class _Kind(NamedTuple):
    make: Callable[[Survey], Case] | None  # None for the 3-D survey, which is made in pieces
    n1: int
    n2: int
    frequency: float


_KINDS = {
    "shot": _Kind(layered.shot, 700, 180, 20),
    "cmp": _Kind(events.midpoint, 600, 60, 28),
    "line": _Kind(line.line, 600, 128, 16),
    "streamer": _Kind(streamer.streamer, 450, 64, 18),
    "broadband": _Kind(broadband.broadband, 600, 64, 35),
    "survey": _Kind(None, 400, 32, 18),
    "lesson": _Kind(events.lesson, 500, 1, 25),
    "crossing": _Kind(events.crossing, 250, 80, 25),
    "pham": _Kind(events.two_templates, 1024, 1, 12),
    "buried": _Kind(events.buried, 704, 1, 15),
    "pham2d": _Kind(events.three_events, 256, 64, 18),
}


@dataclass(frozen=True)
class Settings:
    kind: str = param("shot", "what to make", choices=tuple(_KINDS))
    n1: int | None = param(None, "the number of samples in a trace", low=16, auto="by kind")
    d1: float = param(0.004, "sampling interval", unit="s", low=1e-4, high=0.05)
    n2: int | None = param(None, "traces in a gather or on a cable; kind=line has as many shots", low=1, auto="by kind")
    d2: float | None = param(
        None, "trace spacing", unit="m", low=1, high=500, auto="a fifth of a wavelength in water; 25 in a survey"
    )
    n3: int | None = param(None, "shots along a towed line", low=1, auto="80; 56 on each sail line of a survey")
    d3: float | None = param(
        None, "the shot interval, rounded to any modelling grid", unit="m", above=0, auto="2 d2; d2 in a survey"
    )
    near: float = param(100.0, "the streamer's nearest offset, rounded likewise", unit="m", low=0, high=2000)
    dip: float | None = param(
        None,
        "the sea floor's dip under a towed line or a survey",
        unit="degrees",
        low=0,
        high=15,
        auto="0; 6 in a survey, or less if it is large",
    )
    lines: int = param(5, "sail lines of kind=survey, shot in alternate directions", low=1)
    cables: int = param(4, "cables of kind=survey", low=1, high=32)
    dcable: float = param(100.0, "their separation; the two guns are half as far apart", unit="m", low=5, high=500)
    feather: float = param(6.0, "the most that the cables feather", unit="degrees", low=0, high=30)
    diffractors: float = param(5.0, "point diffractors in each square kilometre of kind=survey", low=0, high=100)
    direct: bool = param(True, "kind=streamer or survey records the direct wave")
    directgain: float = param(1.0, "scales that wave, which real gun arrays make stronger", above=0, high=1000)
    echo: float | None = param(
        None, "each pulse of the gun's bubble, over the one before", low=0, high=0.8, auto="three faint pulses"
    )
    swell: float = param(
        0.0, "how far waves lift and lower the gun and cable of kind=streamer", unit="m", low=0, high=10
    )
    freq: float | None = param(None, "the wavelet's peak frequency", unit="Hz", low=1, auto="by kind")
    depth: float = param(
        300.0, "water depth of a shot or line, or at the centre of a survey", unit="m", low=10, high=10000
    )
    strength: float = param(1.0, "scales the multiples, through the sea floor if there is one", above=0, high=2)
    prediction: str = param(
        "native",
        "native is the kind's own (raw SRME for a shot or line); distorted has smooth errors of time, phase and gain",
        choices=("native", "distorted", "exact"),
    )
    noise: float | None = param(
        None, "standard deviation of added noise; events peak near 1", low=0, auto="0; 0.0005 in a survey"
    )
    white: bool = param(True, "the noise is white; n gives it the spectrum of the data, as recorded noise has")
    seed: int = param(1, "chooses the earth, the prediction's errors and the noise", low=0)


def make(settings: Settings, models: int = 1) -> tuple[Case, Array]:
    """All the `pieces` as one case, and its noise."""
    cases, noises = zip(*pieces(settings, models), strict=True)
    if len(cases) == 1:
        return cases[0], noises[0]
    arrays = zip(*((case.primaries, case.multiples, *case.models) for case in cases), strict=True)
    primaries, multiples, *predictions = map(np.concatenate, arrays)
    headers = {name: np.concatenate([case.headers[name] for case in cases]) for name in cases[0].headers}
    return Case(primaries, multiples, predictions, cases[0].axes, headers=headers), np.concatenate(noises)


def pieces(settings: Settings, models: int = 1) -> Iterator[tuple[Case, Array]]:
    """Cases with at least `models` predictions, and their noise. Only a 3-D survey has more than one case.

    Predictions past the kind's own are distorted ones.
    """
    survey, whole = _survey(settings), _KINDS[settings.kind].make
    deviation = (0 if whole else _SURVEY_NOISE) if settings.noise is None else settings.noise
    rng = survey.random(99)
    for case in [whole(survey)] if whole else sail(settings).pieces():
        predictions = {"native": case.models, "exact": [case.multiples], "distorted": []}[settings.prediction]
        predictions = predictions + [distort(case.multiples, survey, 1 + k) for k in range(len(predictions), models)]
        noise = np.asarray(rng.normal(0, deviation, case.primaries.shape))
        yield replace(case, models=predictions), noise if settings.white else _coloured(noise, case)


def sail(settings: Settings) -> sail_lines.SailLines:
    """The layout and the earth of kind=survey."""
    fleet = sail_lines.Fleet(
        settings.lines, settings.cables, settings.dcable, settings.feather, settings.diffractors, settings.dip
    )
    return sail_lines.sail(_survey(settings), fleet)


def _survey(settings: Settings) -> Survey:
    """The settings with their defaults filled in, and checked against each other."""
    kind, areal = _KINDS[settings.kind], settings.kind == "survey"
    frequency, shots = settings.freq or kind.frequency, settings.n3 or (56 if areal else 80)
    if frequency * settings.d1 > 0.25:
        raise DemultipleError(
            f"freq={frequency:g} is aliased at d1={settings.d1:g}; keep it under {0.25 / settings.d1:g}"
        )
    time, traces = Axis(settings.n1 or kind.n1, settings.d1, 0.0, "Time", "s"), settings.n2 or kind.n2
    gathers = {"line": traces, "streamer": shots, "broadband": shots}.get(settings.kind, 1)
    if (size := time.n * traces * gathers) > _MOST_SAMPLES:
        raise DemultipleError(f"that is {size} samples and the limit is {_MOST_SAMPLES}; lower n1= or n2=")
    if areal and (size := traces * shots * settings.cables * settings.lines) > _MOST_TRACES:
        raise DemultipleError(f"that is {size} traces and the limit is {_MOST_TRACES}; lower lines=, n3= or n2=")
    if settings.kind in _MARINE and 2 * settings.depth / WATER_VELOCITY >= time.end:
        raise DemultipleError(f"the traces end before the sea floor at depth={settings.depth:g}; raise n1= or lower it")
    spacing = settings.d2 or (25.0 if areal else float(np.ceil(WATER_VELOCITY / frequency / 5)))
    towing = Towing(shots, settings.d3 or (spacing if areal else 2 * spacing), settings.near, settings.dip or 0.0)
    towing = replace(towing, direct=settings.direct * settings.directgain, bubble=settings.echo, swell=settings.swell)
    return Survey(time, traces, spacing, frequency, settings.depth, settings.strength, settings.seed, towing)


def _coloured(noise: Array, case: Case) -> Array:
    """The noise, as strong as before, with the data's mean spectrum."""
    nt = noise.shape[-1]
    power = np.mean(np.abs(scipy.fft.rfft((case.primaries + case.multiples).reshape(-1, nt))) ** 2, axis=0)
    power = scipy.ndimage.uniform_filter1d(power, max(1, len(power) // _NOISE_BANDS))
    return scipy.fft.irfft(scipy.fft.rfft(noise) * np.sqrt(np.abs(power) / (power.mean() + 1e-300)), nt)
