"""Where one cable, or receiver line, of a record ends and the next begins.

Along a cable the receivers advance in small steps, and the offset rises, falls, or falls and then rises. Gaps, a
split spread and single bad headers do not end it.
"""

from collections.abc import Callable

import numpy as np

from demultiple.runtime.arrays import Array

_JUMP = 2.5  # group intervals that a move backwards must exceed to end a cable; two swapped channels stay within it
_SIDESTEP = 1.5  # the same for a move across the cable's direction
_FEWEST = 4  # traces in a cable
_ORDERLY = 0.85  # the share of traces that must lie in cables, and of steps there that must not turn back
_TREND = 5  # steps that give the direction on either side of a jump
_PROMINENCE = 0.25  # of the range of offsets, by which they must rise and fall again to show a turn


def ends(offsets: Array, receivers: Array, channels: Array) -> list[int]:
    """The traces at which a new cable begins. `receivers` are complex, x + iy; an unset field is constant."""
    if len(offsets) < 2 * _FEWEST:
        return []
    tracks: list[tuple[Array, Callable[[Array], list[int]]]] = [(receivers, _jumps)]
    if np.ptp(offsets):
        distances = np.abs(offsets.astype(float))
        tracks += [(distances, _jumps), (distances, _turns)]
    elif (receivers == receivers[0]).all():
        tracks += [(channels.astype(float), _jumps)]
    for places, find in tracks:
        smooth = _smoothed(places)
        if (found := find(smooth)) and (found := _believed(found, smooth)):
            return found
    return []


def _usual_step(places: Array) -> float:
    """The median step, or infinity if most places are the same as the one before."""
    steps = np.abs(np.diff(places))
    return float(np.median(steps[steps > 0])) if 2 * np.count_nonzero(steps) > len(steps) else np.inf


def _smoothed(places: Array) -> Array:
    """Replace each lone value that is far from both of its neighbours while they are near each other."""
    steps, across = np.abs(np.diff(places)), np.abs(places[2:] - places[:-2])
    lone = np.minimum(steps[:-1], steps[1:]) > np.maximum(across, 1.25 * _usual_step(places))
    places = places.copy()
    places[1:-1][lone] = (places[2:] + places[:-2])[lone] / 2
    return places


def _jumps(places: Array) -> list[int]:
    """The traces after long steps that follow neither the direction of the traces before nor of those after."""
    steps, usual = np.diff(places), _usual_step(places)
    found = []
    for at in np.flatnonzero(np.abs(steps) > _SIDESTEP * usual).tolist():
        sides = steps[max(0, at - _TREND) : at], steps[at + 1 : at + 1 + _TREND]
        if all(len(side) and _leaves(steps[at], side, usual) for side in sides):
            found.append(at + 1)
    return found


def _leaves(step: complex, trend: Array, usual: float) -> bool:
    """Whether a step goes back or aside from the direction of the steps in `trend`."""
    heading = complex(np.median(trend.real), np.median(trend.imag))
    if not heading:
        return abs(step) > _JUMP * usual
    relative = step * heading.conjugate() / abs(heading)
    return relative.real < -_JUMP * usual or abs(relative.imag) > max(_SIDESTEP * usual, relative.real)


def _turns(distances: Array) -> list[int]:
    """Cables that are numbered out and back, or lines that pass the source, meet where the offset peaks."""
    rise = max(_PROMINENCE * float(np.ptp(distances)), _JUMP * _usual_step(distances))
    before, after = np.minimum.accumulate(distances), np.minimum.accumulate(distances[::-1])[::-1]
    if not np.any(distances - np.maximum(before, after) > rise):
        return []
    from scipy.signal import find_peaks

    steps = np.abs(np.diff(distances))
    found = []
    for peak in find_peaks(distances, prominence=rise)[0].tolist():
        # The peak belongs to the side whose steps it continues.
        outer = steps[max(0, peak - 2)], steps[min(peak + 1, len(steps) - 1)]
        found.append(peak + int(abs(steps[peak - 1] - outer[0]) <= abs(steps[peak] - outer[1])))
    # A dip is usually a split spread, but not if the first cable begins at the near end and the others are as long.
    if found and not distances[: found[0]].argmin() and not any(at % found[0] for at in (*found, len(distances))):
        return list(range(found[0], len(distances), found[0]))
    return found


def _believed(found: list[int], places: Array) -> list[int]:
    """Keep the ends only if the traces between them look like cables. Unsorted traces jump and turn all the time."""
    lengths = np.diff([0, *found, len(places)])
    long = lengths >= _FEWEST
    steps = np.diff(places)
    steps[np.array(found) - 1] = np.nan
    bends = (steps[1:] * steps[:-1].conj()).real
    if lengths[long].sum() < _ORDERLY * len(places) or np.sum(bends >= 0) < _ORDERLY * np.isfinite(bends).sum():
        return []
    return [at for k, at in enumerate(found) if long[k + 1] and long[: k + 1].any()]
