"""A 3-D towed-streamer survey over the exact earth of `images`: its sail lines, guns, cables and headers."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array
from demultiple.synth.case import WATER_VELOCITY, Case, Survey
from demultiple.synth.images import Model, Plane
from demultiple.synth.streamer import air_gun

_CENTRE = 500_000 + 6_000_000j  # map coordinates of the usual size
_HEADING = cmath.exp(1j * math.radians(20))  # of the first sail line, anticlockwise from the x axis
_DOWN_DIP = _HEADING * cmath.exp(1j * math.radians(65))  # the sea floor dips mostly across the sail lines
_USUAL_DIP = 6.0  # degrees
_BEDS = 4
_GUN_SPREAD = 0.03  # standard deviation of the shots' strengths
_TRACES_AT_ONCE = 8192


@dataclass(frozen=True)
class Fleet:
    """What a 3-D survey adds to a towed line. The cables are `separation` metres apart."""

    lines: int
    cables: int
    separation: float
    feather: float  # the greatest angle, in degrees
    diffractors: float  # in a square kilometre
    dip: float | None  # in degrees; by default as much as leaves the shallowest water half as deep as the centre


@dataclass(frozen=True, eq=False)
class SailLines:
    """`sources` and `receivers` have the axes (sail line, shot, cable, channel); so do `guns` and `strengths`."""

    model: Model
    sources: Array
    receivers: Array
    guns: Array
    strengths: Array
    direct: float

    @property
    def axes(self) -> list[Axis]:
        labels = ("Channel", "Cable", "Shot", "Sail line")
        return [self.model.time, *(Axis(n, 1, 1, name) for n, name in zip(self.guns.shape[::-1], labels, strict=True))]

    def pieces(self) -> Iterator[Case]:
        """A few shots at a time, in the order of firing, with the axes (shot, cable, channel, time)."""
        lines, shots, cables, channels = self.guns.shape
        step = max(1, _TRACES_AT_ONCE // (cables * channels))
        for line in range(lines):
            for first in range(0, shots, step):
                some = line, slice(first, first + step)
                where, strengths = (self.sources[some], self.receivers[some], self.guns[some]), self.strengths[some]
                data, primaries = (self.model.record(*where, self.direct, multiples) for multiples in (True, False))
                data, primaries = data * strengths[..., None], primaries * strengths[..., None]
                yield Case(primaries, data - primaries, [], self.axes, headers=self._headers(*some), sail_line=line)

    def _headers(self, line: int, some: slice) -> dict[str, Array]:
        """Shots are numbered from 1001 on the first line, 2001 on the second, and so on. Lengths are centimetres."""
        sources, receivers = self.sources[line, some].ravel(), self.receivers[line, some].ravel()
        shots, channels = self.guns.shape[1], math.prod(self.guns.shape[2:])
        shot, channel = np.divmod(some.start * channels + np.arange(len(sources)), channels)
        record = (line + 1) * 10 ** max(3, len(str(shots))) + shot + 1
        numbers = {"tracl": (line * shots + shot) * channels + channel + 1, "fldr": record, "tracf": channel + 1}
        lengths = {"sx": sources.real, "sy": sources.imag, "gx": receivers.real, "gy": receivers.imag}
        lengths |= {"sdepth": np.array(self.model.gun_depth), "gelev": np.array(-self.model.cable_depth)}
        fields = numbers | {name: np.rint(100 * metres) for name, metres in lengths.items()}
        fields |= {"ep": record, "offset": np.rint(np.abs(receivers - sources))}
        fields |= {"scalco": np.array(-100), "scalel": np.array(-100), "counit": np.array(1)}
        return {name: np.broadcast_to(values, shot.shape) for name, values in fields.items()}


def sail(survey: Survey, fleet: Fleet) -> SailLines:
    """The survey, whose traces are modelled only when they are asked for."""
    sources, receivers = (np.round(_CENTRE + _HEADING * places, 2) for places in _navigate(survey, fleet))
    reach = max(np.abs(places - _CENTRE).max() for places in (sources, receivers))
    shots = sources.shape[:2]
    guns = (np.arange(shots[1]) % 2)[:, None, None]
    strengths = survey.random(2).normal(1, _GUN_SPREAD, (*shots, 1, 1)).astype(np.float32)
    sources, receivers, *firing = np.broadcast_arrays(sources, receivers, guns, strengths)
    return SailLines(_model(survey, fleet, reach), sources, receivers, firing[0], firing[1], survey.towing.direct)


def _navigate(survey: Survey, fleet: Fleet) -> tuple[Array, Array]:
    """Guns and hydrophones, with x along the sail lines. The lines' midpoints lie side by side without gaps."""
    rng, towing = survey.random(5), survey.towing
    line, shot, cable, channel = np.ogrid[: fleet.lines, : towing.shots, : fleet.cables, : survey.traces]
    way, sailed = (-1.0) ** line, towing.interval * (shot - (towing.shots - 1) / 2)
    lead = (towing.near + survey.spacing * (survey.traces - 1) / 2) / 2  # so that both directions cover one area
    across = fleet.separation * fleet.cables / 2 * (line - (fleet.lines - 1) / 2)
    wander = 0.05 * fleet.separation * np.sin(sailed / 300 + rng.uniform(0, 2 * np.pi, line.shape))
    boat = way * (sailed + lead) + 1j * (across + wander)
    current = 2 * rng.uniform(-1, 1, line.shape) + np.sin(sailed / 400 + rng.uniform(0, 2 * np.pi, line.shape))
    behind = towing.near + survey.spacing * channel * np.exp(1j * np.radians(fleet.feather) * current / 3)
    aside = fleet.separation * (cable - (fleet.cables - 1) / 2)
    return boat + way * 0.25j * fleet.separation * (-1.0) ** shot, boat + way * (1j * aside - behind)


def _model(survey: Survey, fleet: Fleet, reach: float) -> Model:
    """The second gun is weaker and of a higher pitch, with its own bubble. The sea floor's reflection peaks near 1."""
    pitches = (survey, replace(survey, frequency=1.08 * survey.frequency, seed=survey.seed + 1))
    wavelets = np.array([air_gun(one, 1) for one in pitches]) * [[1], [0.85]]
    planes = _planes(survey, fleet, reach)
    model = Model(survey.time, planes, _diffractors(survey, fleet, planes[0], reach), wavelets, _CENTRE, reach)
    peak = np.abs(model.record(np.array(_CENTRE), np.array(_CENTRE), multiples=False)).max()
    return replace(model, wavelets=wavelets / peak)


def _planes(survey: Survey, fleet: Fleet, reach: float) -> tuple[Plane, ...]:
    """The sea floor, and beds of other dips and strikes. None of them cuts the one above it within the survey."""
    usual = min(math.tan(math.radians(_USUAL_DIP)), survey.depth / 2 / reach)
    slope = usual if fleet.dip is None else math.tan(math.radians(fleet.dip))
    if survey.depth - slope * reach < 30:
        raise DemultipleError(
            f"the water would be under 30 m deep at the edge of the survey, {reach:.0f} m from its centre; "
            "raise depth= or lower dip="
        )
    rng, planes = survey.random(0), [Plane(survey.depth, slope * _DOWN_DIP, survey.sea_floor)]
    room = max(WATER_VELOCITY * survey.time.end / 2 - survey.depth, survey.depth)
    for bed in range(_BEDS):
        thickness = room / (_BEDS + 0.5) * rng.uniform(0.7, 1.3)
        tilt = min(0.12, 0.9 * thickness / reach) * np.exp(2j * np.pi * rng.random())
        coefficient = (-1) ** (bed // 2) * rng.uniform(0.08, 0.16)
        planes.append(Plane(planes[-1].depth + thickness, planes[-1].slope + tilt, coefficient))
    return tuple(planes)


def _diffractors(survey: Survey, fleet: Fleet, floor: Plane, reach: float) -> Array:
    """They are scattered under the whole survey, most of them just below the sea floor."""
    rng, count = survey.random(6), math.ceil(fleet.diffractors * np.pi * reach**2 / 1e6)
    places = reach * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    depths = floor.depth + (places * np.conj(floor.slope)).real + rng.exponential(0.3 * survey.depth, count)
    lengths = 0.03 * survey.strength * depths * rng.uniform(0.5, 1, count) * rng.choice([-1, 1], count)
    return np.stack([places.real, places.imag, depths, lengths], axis=1)
