"""Turning the coordinates and offsets of trace headers into metres.

Headers often misstate how they hold coordinates. So each way of reading them is tried on a sample of the traces, and
is judged by the `offset` header or, without one, by whether the lengths are those of a seismic survey.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from demultiple.files.segy import sample_formats, trace_headers
from demultiple.runtime.arrays import Array
from demultiple.survey import units
from demultiple.survey.index import COORDINATES, Index
from demultiple.survey.keys import Keys

_LENGTHS, _SECONDS, _DEGREES, _DMS = "lengths", "arc seconds", "degrees", "degrees, minutes and seconds"
_COUNIT = {2: _SECONDS, 3: _DEGREES, 4: _DMS}
_INTEGERS, _FLOATS, _SWAPPED, _IBM = "", "floats", "floats of the other byte order", "IBM floats"
_EQUATOR, _ECCENTRICITY2 = 6_378_137.0, 6.69438e-3  # the radius in metres, and the squared eccentricity, of WGS 84
_DEGREE = 111_200.0  # metres
_ORIGIN = 5e5 + 5e6j  # of the map that angles are drawn on, so that zero can still mean "unset"
_SAMPLE = 32, 128  # runs of consecutive traces on which readings are tried, and their length
_AGREEING = 0.6  # the share of traces whose offsets a reading must explain
_NEARLY = 0.1  # of the usual offset, by which binned or nominal offsets may differ from the coordinates
_USUAL_STEPS = 0.2, 110.0  # metres between the channels of real surveys
_LONGEST = 30e3  # metres: the longest usual offset


@dataclass(frozen=True)
class Lengths:
    """In metres, for each live trace. Unset values are zero. `resolution` is the step in which positions are stored.

    `agree` says whether the offsets mostly equal the distances from source to receiver, and `scatter` is their usual
    difference. That is large if the offsets were binned.
    """

    sources: Array
    receivers: Array
    offsets: Array
    resolution: float
    unit: str
    unit_known: bool
    agree: bool = False
    scatter: float = 0.0


@dataclass(frozen=True)
class _Reading:
    """One way to read coordinates: how the numbers are `stored`, and what they `measure`."""

    stored: str
    measure: str

    def numbers(self, index: Index, name: str, traces: Array) -> Array:
        if self.stored == _INTEGERS:
            return index[name][traces]
        words = index.stored(name)[traces].astype("<i4" if self.stored == _SWAPPED else ">i4")
        with np.errstate(invalid="ignore", over="ignore"):
            code = sample_formats.IBM if self.stored == _IBM else sample_formats.IEEE
            values = sample_formats.decode(words.view(np.uint8)[None], code, ">")[0].astype(float)
            return np.where((np.abs(values) > 1e-6) & (np.abs(values) < 1e10), values, 0.0)

    def places(self, index: Index, traces: Array) -> tuple[Array, Array, float] | None:
        """Sources, receivers and their resolution: in metres if they are angles. None if they cannot be so read."""
        sources, receivers = (
            self.numbers(index, x, traces) + 1j * self.numbers(index, y, traces)
            for x, y in (COORDINATES[:2], COORDINATES[2:])
        )
        known = np.concatenate([z[:: 1 + len(z) // 5000] for z in (sources, receivers)])
        if not len(known := known[known != 0]):
            return None
        step = self._step(index, traces, known)
        if self.measure == _LENGTHS:
            return sources, receivers, step
        degrees = _in_degrees(known, self.measure)
        if np.mean((np.abs(degrees.real) <= 360) & (np.abs(degrees.imag) <= 90)) < _AGREEING:
            return None
        centre = degrees[np.argsort(degrees.imag)[len(degrees) // 2]]
        sources, receivers = (_on_map(_in_degrees(z, self.measure), centre) for z in (sources, receivers))
        return sources, receivers, step * _DEGREE / (1 if self.measure == _DEGREES else 3600)

    def _step(self, index: Index, traces: Array, known: Array) -> float:
        """The step between the numbers that can be stored. Angles are often padded with zeros, which do not count."""
        if self.stored != _INTEGERS:
            return float(np.spacing(np.float32(np.median(np.abs(known))))) * (4 if self.stored == _IBM else 1)
        step = float(trace_headers.scaled(np.ones(1), np.median(index["scalco"][traces]))[0])
        counts = np.r_[known.real, known.imag] / step
        if np.mean(np.abs(counts - np.rint(counts)) > 1e-3) > 0.25:  # these are revision 2's exact coordinates
            return 0.0
        padding = (10**k for k in (3, 2, 1) if self.measure != _LENGTHS and not np.any(np.rint(counts) % 10**k))
        return step * next(padding, 1)


def read(index: Index, live: Array, keys: Keys, say: Callable[[str], None]) -> Lengths:
    """The lengths of the traces `live`. `say` is told where the headers were not taken at their word."""
    unit = keys.units or index.unit or "m"
    metres, nowhere = units.METRES[unit], np.zeros(len(live), complex)
    offsets = index["offset"][live] * (2.0 if keys.half else 1.0)
    unplaced = Lengths(nowhere, nowhere, offsets * metres, 0.0, unit, bool(keys.units or index.unit))
    if not any(map(index.is_set, COORDINATES)):
        return unplaced
    starts = np.linspace(0, max(0, len(live) - _SAMPLE[1]), _SAMPLE[0]).astype(int)
    sample = np.unique(np.minimum(starts[:, None] + np.arange(_SAMPLE[1]), len(live) - 1))
    stated = _Reading(_INTEGERS, _COUNIT.get(int(np.median(index["counit"][live[sample]])), _LENGTHS))
    trials = {reading: places for reading in _readings(stated) if (places := reading.places(index, live[sample]))}

    reading, ratio = _confirmed(trials, np.abs(offsets[sample]), keys) or (_likeliest(trials, metres), 0.0)
    if reading is None or not (places := reading.places(index, live)):
        say("warning: the coordinates (sx, sy, gx, gy) make no sense, so they are ignored")
        return unplaced
    if reading != stated:
        how = " stored as ".join(filter(None, [reading.measure, reading.stored]))
        say(f"the coordinates are read as {how}, although the headers do not say so")
    angles = reading.measure != _LENGTHS
    scale, offset_scale = 1.0 if angles and not (ratio and keys.units) else metres, metres
    if ratio:
        scale, offset_scale, unit = _scales(ratio, angles, np.abs(offsets[sample]), keys, unit, say)
    sources, receivers, resolution = places
    known = unplaced.unit_known or angles or unit != unplaced.unit
    found = Lengths(sources * scale, receivers * scale, offsets * offset_scale, resolution * scale, unit, known)
    differences = np.abs(found.sources[sample] - found.receivers[sample]) - np.abs(found.offsets[sample])
    stated_too = (found.offsets[sample] != 0) & (found.receivers[sample] != 0)
    found = replace(found, scatter=float(np.median(np.abs(differences[stated_too]))) if stated_too.any() else 0.0)
    return replace(found, agree=True) if ratio else _without_agreement(found, sample, say)


def _readings(stated: _Reading) -> Iterator[_Reading]:
    """Every way to read coordinates, the likeliest first."""
    for stored in (_INTEGERS, _FLOATS, _SWAPPED, _IBM):
        for measure in dict.fromkeys((stated.measure, _LENGTHS, _SECONDS, _DEGREES, _DMS)):
            yield _Reading(stored, measure)


def _in_degrees(numbers: Array, measure: str) -> Array:
    """Longitude + i latitude. Numbers that are not degrees, minutes and seconds, if that is asked for, become 1000."""
    if measure != _DMS:
        return numbers / (3600 if measure == _SECONDS else 1)

    def unpacked(packed: Array) -> Array:
        degrees, rest = np.divmod(np.abs(packed), 10_000)
        minutes, seconds = np.divmod(rest, 100)
        angle = np.copysign(degrees + minutes / 60 + seconds / 3600, packed)
        return np.where((minutes <= 60) & (seconds <= 60), angle, 1000.0)

    return unpacked(numbers.real) + 1j * unpacked(numbers.imag)


def _on_map(degrees: Array, centre: complex) -> Array:
    """East + i north in metres, on the plane that touches the earth at `centre`. The date line is no edge here."""

    def in_space(latitude: Array, longitude: Array) -> tuple[Array, Array, Array]:
        radius = _EQUATOR / np.sqrt(1 - _ECCENTRICITY2 * np.sin(latitude) ** 2)
        from_axis = radius * np.cos(latitude)
        north = radius * (1 - _ECCENTRICITY2) * np.sin(latitude)
        return from_axis * np.cos(longitude), from_axis * np.sin(longitude), north

    x, east, z = in_space(np.radians(degrees.imag), np.radians(degrees.real - centre.real))
    tilt = np.radians(centre.imag)
    x0, _, z0 = in_space(np.array(tilt), np.zeros(1))
    return np.where(degrees == 0, 0, _ORIGIN + east + 1j * ((z - z0) * np.cos(tilt) - (x - x0) * np.sin(tilt)))


def _confirmed(
    trials: dict[_Reading, tuple[Array, Array, float]], offsets: Array, keys: Keys
) -> tuple[_Reading, float] | None:
    """The reading that best explains the offsets, and the ratio of its distances to them."""
    ratios = [1.0, units.FOOT, 1 / units.FOOT, *[2.0] * (keys.half is None), *(10.0**k for k in range(-8, 9) if k)]
    best, least = None, _AGREEING
    for reading, (sources, receivers, resolution) in trials.items():
        both = (offsets != 0) & (receivers != 0) & ((sources != 0) | (np.mean(sources == 0) > 0.9))
        distances, stated = np.abs(sources - receivers)[both], offsets[both]
        if both.sum() < 0.1 * len(both) or not np.median(distances):
            continue
        ratio = min(ratios, key=lambda r: abs(np.log(np.median(distances / stated) / r)))
        error = 1.5 * resolution / ratio
        share = np.mean(np.abs(distances / ratio - stated) <= 1 + error + 0.02 * stated)
        share *= 1 if ratio == 1 else 0.9  # of two explanations, the simpler is likelier
        if share > least and error < np.median(stated):
            best, least = (reading, ratio), share + 0.02
    return best


def _likeliest(trials: dict[_Reading, tuple[Array, Array, float]], metres: float) -> _Reading | None:
    """The first reading that gives usual lengths or, failing that, the one that the headers state."""
    for reading, (sources, receivers, resolution) in trials.items():
        scale = metres if reading.measure == _LENGTHS else 1
        places = (receivers if receivers.any() else sources) * scale
        steps = np.abs(np.diff(places[places != 0]))
        both = (sources != 0) & (receivers != 0)
        reach = np.median(np.abs(sources - receivers)[both]) * scale if both.any() else 0
        # Floats that are taken for integers lie between 2^29.7 and 2^30.3, or have the sign bit added to that.
        like_floats = reading.stored == _INTEGERS and np.median(np.abs(places)) > 8.5e8 * resolution * scale > 0
        like_floats &= _Reading(_FLOATS, _LENGTHS) in trials and resolution * scale >= 1
        usual = not steps.any() or _USUAL_STEPS[0] <= np.median(steps[steps > 0]) <= 10 * _USUAL_STEPS[1]
        if usual and reach < _LONGEST and not like_floats:
            return reading
    return next((reading for reading in trials if reading.stored == _INTEGERS), None)


def _scales(
    ratio: float, angles: bool, offsets: Array, keys: Keys, unit: str, say: Callable[[str], None]
) -> tuple[float, float, str]:
    """The metres in one unit of the coordinates and in one of the offsets, given their ratio; and the file's unit."""
    metres = units.METRES[unit]
    if not keys.units and (ratio in (units.FOOT, 1 / units.FOOT) or (angles and ratio == 1)):
        found = "ft" if ratio == units.FOOT else "m"
        if found != unit or not angles:
            others = "" if angles else f", and the coordinates in {'metres' if found == 'ft' else 'feet'}"
            say(f"the coordinates show that the offsets are in {'feet' if found == 'ft' else 'metres'}{others}")
        return units.METRES[found] / ratio, units.METRES[found], found
    steps = np.abs(np.diff(offsets))
    too_long = offsets.max() * metres > _LONGEST or (steps.any() and np.median(steps) * metres > _USUAL_STEPS[1])
    if ratio == 2:
        say("the coordinates show that the offset header holds half offsets (half=)")
    elif ratio < 0.2 and too_long and np.median(steps) * metres * ratio >= 10 * _USUAL_STEPS[0]:
        say(f"warning: coordinates and offsets disagree, so the offsets are divided by {1 / ratio:g}")
    else:
        if ratio != 1:
            say(f"warning: coordinates and offsets disagree, so the coordinates are divided by {ratio:g}")
        return metres / ratio, metres, unit
    return metres, metres * ratio, unit


def _without_agreement(found: Lengths, sample: Array, say: Callable[[str], None]) -> Lengths:
    """If both are set and they differ, keep the coordinates, unless only the offsets look like those of a survey."""
    sources, receivers, offsets = found.sources[sample], found.receivers[sample], np.abs(found.offsets[sample])
    distances = np.abs(sources - receivers)
    if len(np.unique(offsets)) < 3 or not receivers.any() or found.scatter < _NEARLY * np.median(offsets):
        return found

    def roughness(values: Array) -> float:
        return float(np.median(np.abs(np.diff(values, 2))) / (np.median(np.abs(np.diff(values))) + 1e-9))

    ratio = np.median(distances) / (np.median(offsets) + 1e-9)
    usual = [0 < np.median(lengths) < _LONGEST and roughness(lengths) < 0.5 for lengths in (distances, offsets)]
    if sources.any() and (usual[0] or (0.5 < ratio < 2 and not usual[1])):
        say("warning: the offset header disagrees with the coordinates, and is ignored; near= overrules both")
        return found
    if sources.any() and distances.any():  # after sorting, both are often set to the midpoint
        say("warning: the receiver coordinates (gx, gy) disagree with the offset header, and are ignored")
    return replace(found, receivers=np.zeros_like(found.receivers))
