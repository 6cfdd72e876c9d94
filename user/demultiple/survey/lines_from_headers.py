"""The lines of a SEG-Y or SU file: from its coordinates, else from its offsets, else from keys."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array
from demultiple.survey import cables as cable_ends
from demultiple.survey import lines, spread
from demultiple.survey.index import Index, typed_names
from demultiple.survey.lines import Cable, Keys

_DEGREE = 111_195.0  # metres of latitude
_FEWEST = 3  # traces in an average shot, for a field to be believed
_BREAK = 40  # shot intervals; a longer step begins a new sail line
_SHORTEST_LINE = 4  # shots, on average; shorter runs mean that the shots are merely out of order


def cables(index: Index, keys: Keys, key: str | None, say: Callable[[str], None]) -> list[Cable]:
    """One for each cable, kind of sensor and sail line. Only live traces are in any. `key` tells shots apart."""
    live = np.flatnonzero(index.live)
    if not len(live):
        return []
    metres = spread.METRES[keys.units or index.unit or "m"]
    stated = index["offset"][live] * metres * (2 if keys.half else 1)
    sources, receivers = _map_places(index, live, stated, metres, say)
    mapped = bool(keys.dgroup is None and receivers.any() and np.ptp(np.abs(sources - receivers).round()))
    distances = np.abs(sources - receivers) if mapped else np.abs(stated)
    numbers = _shot_numbers(index, live, sources, keys, key)
    shots = np.unique(numbers, return_inverse=True)[1]
    if keys.section or (keys.section is None and _is_section(index, live, shots, distances, keys)):
        return [lines.section_of(live, float(np.median(distances)), keys)]
    if keys.dgroup is None and not np.ptp(distances):
        raise DemultipleError(
            f"{index.name} has no geometry: neither coordinates nor offsets tell its channels apart; "
            "type near= and dgroup=, or section=y for a stack or single-channel profile"
        )
    if shots.max() >= len(live) / _FEWEST:  # a midpoint gather, whose traces all come from different shots
        shots = np.zeros_like(shots)
    channels = _channel_order(index, live, shots)
    offsets = keys.typed_offsets(channels)
    offsets = stated if offsets is None else offsets
    placed = bool(shots.any() and (np.ptp(sources.real) or np.ptp(sources.imag)))
    if not shots.any() and not index.is_set("fldr") and not sources.any() and _repeats(distances) and not keys.channels:
        raise DemultipleError(f"no header of {index.name} tells its shots apart; type channels= or key=")

    parts = _parts(index.sensors[live], shots, channels, offsets, receivers * mapped)
    runs = _sail_lines(sources, shots) if placed else np.zeros_like(shots)
    found = []
    for own in _groups(parts * (runs.max() + 1) + runs):
        places, signed = numbers[own].astype(float), offsets[own]
        if placed or mapped:
            heading = _heading(sources[own] if placed else receivers[own])
            places = (sources[own] / heading).real
            signed = np.copysign(distances[own], places - (receivers[own] / heading).real) if mapped else signed
        found.append(lines.cable_of(live[own], shots[own], _counted(places, placed), signed, keys, mapped, placed))
    return found


def _map_places(
    index: Index, live: Array, stated: Array, metres: float, say: Callable[[str], None]
) -> tuple[Array, Array]:
    """Sources and receivers as x + iy in metres."""
    sources, receivers = (index[x][live] + 1j * index[y][live] for x, y in (("sx", "sy"), ("gx", "gy")))
    angle = {2: 1 / 3600, 3: 1.0}.get(int(np.median(index["counit"][live])))
    if angle and max(np.abs(sources.real).max(), 2 * np.abs(sources.imag).max()) * angle <= 360:
        east = np.cos(np.radians(angle * np.median(sources.imag)))
        sources, receivers = (_DEGREE * angle * (east * z.real + 1j * z.imag) for z in (sources, receivers))
    else:
        sources, receivers = sources * metres, receivers * metres
    both = (stated != 0) & (receivers != 0) & (sources != receivers)
    if both.any() and (decades := round(np.log10(np.median(np.abs(sources - receivers)[both] / np.abs(stated[both]))))):
        if not sources.any() or abs(decades) > 4:
            return sources, np.zeros_like(receivers)
        say(f"warning: coordinates and offsets disagree, so the coordinates are divided by {10.0**decades:g}")
        return sources / 10.0**decades, receivers / 10.0**decades
    return sources, receivers


def _shot_numbers(index: Index, live: Array, sources: Array, keys: Keys, key: str | None) -> Array:
    """A number for each trace's shot, which rises as they were fired and skips those that are missing."""
    if keys.channels:
        return live // keys.channels
    typed = (
        [name for name in typed_names(key, "key", ("none", "cable", "sensor")) if name not in ("cable", "sensor")]
        if key
        else []
    )
    if typed == ["none"]:
        return np.zeros(len(live), int)
    if len(typed) == 1:
        return index[typed[0]][live]
    named = [index[name][live] for name in ("fldr", "ep")]
    placed = _in_order_of_appearance(np.array([index[name][live] for name in typed]).T if typed else sources)
    numbers = named[0] if np.ptp(named[0]) else named[1]
    finer = numbers.size and len(np.unique(numbers)) < placed.max() + 1 <= len(live) / _FEWEST
    return (
        placed if typed or not np.ptp(numbers) or (finer and placed.max() > 1.5 * len(np.unique(numbers))) else numbers
    )


def _in_order_of_appearance(values: Array) -> Array:
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True, axis=0 if values.ndim > 1 else None)
    return np.argsort(np.argsort(first))[inverse.ravel()]


def _is_section(index: Index, live: Array, shots: Array, distances: Array, keys: Keys) -> bool:
    """One offset throughout, and a header that moves on with every trace."""
    if keys.dgroup is not None or np.ptp(distances) > 0.2 * np.median(distances):
        return False
    each_its_own = shots.max() + 1 > len(live) / 2 or (
        not shots.any() and len(np.unique(index["cdp"][live])) > len(live) / 2
    )
    return bool(each_its_own)


def _repeats(distances: Array) -> bool:
    return len(np.unique(distances)) < len(distances) / _FEWEST


def _groups(labels: Array) -> Iterator[Array]:
    """The places of each label, in their order."""
    order = np.argsort(labels, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _channel_order(index: Index, live: Array, shots: Array) -> Array:
    """Each trace's channel from 0: by its header where that is unique in its shot, and else by its place there."""
    numbers, channels = index["tracf"][live], np.empty(len(live), int)
    for own in _groups(shots):
        unique = len(np.unique(numbers[own])) == len(own) and np.ptp(numbers) < 4 * len(own)
        channels[own] = numbers[own] - numbers.min() if unique else live[own] - live[own[0]]
    return channels


def _parts(sensors: Array, shots: Array, channels: Array, offsets: Array, receivers: Array) -> Array:
    """A label for each trace's kind of sensor and cable."""
    kinds = np.unique(sensors, return_inverse=True)[1]
    parts = np.zeros(len(shots), int)
    for own in _groups(shots * (kinds.max() + 1) + kinds):
        own = own[np.argsort(channels[own], kind="stable")]
        bounds = [0, *cable_ends.ends(offsets[own], receivers[own], channels[own]), len(own)]
        for cable, (first, stop) in enumerate(itertools.pairwise(bounds)):
            parts[own[first:stop]] = cable
    return parts * (kinds.max() + 1) + kinds


def _sail_lines(sources: Array, shots: Array) -> Array:
    """A label for each trace's run of shots, which ends where the boat leaps or turns back."""
    track = sources[np.unique(shots, return_index=True)[1]]
    steps = np.diff(track)
    usual = np.median(np.abs(steps))
    breaks = np.abs(steps) > _BREAK * usual
    run, along = np.zeros(len(track), int), 0j
    for k, step in enumerate(steps):
        turned = k + 2 < len(steps) and all((s * along.conjugate()).real < 0 for s in steps[k : k + 3])
        along = 0j if breaks[k] or turned else 0.7 * along + step
        run[k + 1] = run[k] + (breaks[k] or turned)
    return run[shots] if run[-1] < len(track) / _SHORTEST_LINE else np.zeros_like(shots)


def _heading(places: Array) -> complex:
    """The unit vector along which the places spread."""
    return complex(np.exp(0.5j * np.angle(np.sum((places - places.mean()) ** 2))))


def _counted(places: Array, placed: bool) -> Array:
    """Shot numbers in steps of one, unless they are true places."""
    steps = np.diff(np.unique(places))
    return places if placed or not len(steps) else (places - places.min()) / np.median(steps)
