"""The geometry of a SEG-Y or SU file: from its coordinates, else from its offsets, else from keys."""

import itertools
from collections.abc import Callable

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey import cables as cable_ends
from demultiple.survey import units
from demultiple.survey.geometry import Geometry, Kind, groups
from demultiple.survey.index import Index, typed_names
from demultiple.survey.keys import Keys
from demultiple.survey.navigation import typed as typed_keys

_DEGREE = 111_195.0  # metres of latitude
_FEWEST = 3  # traces in an average shot, for a field to be believed
_BREAK = 40  # shot intervals; a longer step begins a new sail line
_SHORTEST_LINE = 4  # shots, on average; shorter runs mean that the shots are merely out of order


def read(index: Index, keys: Keys, key: str | None, say: Callable[[str], None]) -> Geometry:
    """`key` names the headers that tell shots apart."""
    live = np.flatnonzero(index.live) if index.live.any() else np.arange(index.traces)
    unit = keys.units or index.unit or "m"
    metres = units.METRES[unit]
    stated = index["offset"][live] * metres * (2 if keys.half else 1)
    sources, receivers = _map_places(index, live, stated, metres, say)
    mapped = bool(keys.dgroup is None and receivers.any() and np.ptp(np.abs(sources - receivers).round()))
    offsets = np.copysign(np.abs(sources - receivers), stated) if mapped else stated
    distances, fault = np.abs(offsets), ""
    numbers = _shot_numbers(index, live, sources, keys, key)
    shots = np.unique(numbers, return_inverse=True)[1]
    section = keys.section or (keys.section is None and _is_section(index, live, shots, distances, keys))
    if shots.max() >= len(live) / _FEWEST:  # a midpoint gather, whose traces all come from different shots
        shots = np.zeros_like(shots)
    if keys.dgroup is None and not np.ptp(distances):
        fault = (
            f"{index.name} has no geometry: neither coordinates nor offsets tell its channels apart; "
            "type near= and dgroup=, or section=y for a stack or single-channel profile"
        )
    elif not (shots.any() or index.is_set("fldr") or sources.any() or keys.channels) and _repeats(distances):
        fault = f"no header of {index.name} tells its shots apart; type channels= or key="
    channels = _channel_order(index, live, shots)
    offsets = offsets if keys.dgroup is None else typed_keys.offsets(keys, channels)
    placed = bool(shots.any() and (np.ptp(sources.real) or np.ptp(sources.imag)))
    parts = runs = np.zeros_like(shots)
    if section:
        kind, shots, fault = Kind.SECTION, np.arange(len(live)), ""
    else:
        parts = _parts(index.sensors[live], shots, channels, offsets, receivers * mapped)
        runs = _sail_lines(sources, shots) if placed else runs
        areal = mapped and (runs.any() or parts.max() >= len(np.unique(index.sensors[live])))
        kind = Kind.GATHER if not shots.any() else Kind.SURVEY if areal else Kind.LINE
    if not (placed or mapped):
        sources = _counted(numbers.astype(float)) * shots.any() + 0j

    def everywhere(values: Array) -> Array:
        return values[np.maximum(0, np.searchsorted(live, np.arange(index.traces), "right") - 1)]

    return Geometry(
        kind,
        everywhere(sources),
        everywhere(receivers if mapped else sources - offsets),
        np.where(index.live, everywhere(offsets), index["offset"] * metres),
        np.where(index.live, everywhere(shots), -1),
        index["fldr" if index.is_set("fldr") else "ep"],
        everywhere(channels + 1),
        everywhere(parts),
        everywhere(runs),
        cmps=index["cdp"] if index.is_set("cdp") else None,
        unit=unit,
        unit_known=bool(keys.units or index.unit),
        offsets_known=bool(offsets.any()),
        side_known=mapped,
        interval_known=placed,
        fault=fault * bool(index.live.any()),
    )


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


def _channel_order(index: Index, live: Array, shots: Array) -> Array:
    """Each trace's channel from 0: by its header where that is unique in its shot, and else by its place there."""
    numbers, channels = index["tracf"][live], np.empty(len(live), int)
    for own in groups(shots):
        unique = len(np.unique(numbers[own])) == len(own) and np.ptp(numbers) < 4 * len(own)
        channels[own] = numbers[own] - numbers.min() if unique else live[own] - live[own[0]]
    return channels


def _parts(sensors: Array, shots: Array, channels: Array, offsets: Array, receivers: Array) -> Array:
    """A label for each trace's kind of sensor and cable."""
    kinds = np.unique(sensors, return_inverse=True)[1]
    parts = np.zeros(len(shots), int)
    for own in groups(shots * (kinds.max() + 1) + kinds):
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


def _counted(numbers: Array) -> Array:
    """Shot numbers in steps of one."""
    steps = np.diff(np.unique(numbers))
    return (numbers - numbers.min()) / (np.median(steps) if len(steps) else 1)
