"""Velocities as a text table: read as people type or save one, and written so that it reads back."""

import re
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import tables
from demultiple.runtime.arrays import Array
from demultiple.survey.velocities.field import FASTEST_KM, FOOT, Velocities, is_feet

_MOST_ROWS, _MOST_PLACES = 15_000, 50  # of a table that is written, which must fit in a report too
_LATEST = 30  # s. Later times in a table are milliseconds, unless the record is as long.
_UNITS = (("kft", 1000 * FOOT), ("ft|feet|fps", FOOT), ("km", 1000.0), (r"m ?/ ?s|mps|m_s|m s-1", 1.0))
# Patterns for the headings of a table.
_SPEED, _TIME = r"^v|vel|speed|rms|/ ?s", r"^t|time|twt|\b(m?s|sec)\b"
_MIDPOINT, _PLACE = "cdp|cmp|midpoint", r"line|shot|ffid|^sp\b|^x\b|place|loc|pos|station|dist"
_OTHER = r"v_?int|interval|^int\b|depth|one.way|owt"  # things that would be taken for stacking velocities or times


def table(found: Velocities, label: str, numbers: Array, metres: float) -> str:
    """The text that `velocity=` reads back. It spans the line's `numbers`, which `label` names."""
    found = _thinned(found)
    first, last, count = numbers[0], numbers[-1], len(found.values)
    places = np.arange(count) if found.places is None else found.places
    if not found.numbered and count > 1:
        places = first + (last - first) * (places - places[0]) / np.ptp(places)
    unit, size = ("ft/s", FOOT) if is_feet(metres) else ("m/s", 1)
    lines = ["\t".join([label] * (count > 1) + ["Time (s)", f"Velocity ({unit})"])]
    functions = dict(zip(np.round(places, 6).tolist(), found.values * found.factor(metres) / size, strict=True))
    ends = {min(first, last): functions[min(functions)], max(first, last): functions[max(functions)]}
    for place, speeds in sorted((functions if count == 1 else _widened(functions, ends)).items()):
        start = f"{place:.10g}\t" * (count > 1)
        lines += [f"{start}{time:.6g}\t{speed:.6g}" for time, speed in zip(found.times, speeds, strict=True)]
    return "\n".join([*lines, ""])


def _thinned(found: Velocities) -> Velocities:
    """A dense field from the user keeps evenly spaced functions and times. Our own picks are never so many."""
    if found.values.size <= _MOST_ROWS:
        return found
    count, length = found.values.shape
    rows = np.linspace(0, count - 1, min(count, _MOST_PLACES)).astype(int)
    times = np.linspace(0, length - 1, min(length, _MOST_ROWS // len(rows))).astype(int)
    places = rows if found.places is None else found.places[rows]
    return replace(found, times=found.times[times], values=found.values[np.ix_(rows, times)], places=places)


def _widened(functions: dict[float, Array], ends: dict[float, Array]) -> dict[float, Array]:
    return functions | {
        place: speeds for place, speeds in ends.items() if not min(functions) <= place <= max(functions)
    }


def of_table(table: tables.Table, time: Axis) -> Velocities:
    """Each place may have its own times. An empty cell among the places repeats the one above it."""
    place, when, speed = _columns(table)
    headings = table.headings or ("",) * table.values.shape[1]
    places = np.zeros(len(table.values)) if place is None else table.values[:, place]
    places = places[np.maximum.accumulate(np.where(np.isnan(places), 0, np.arange(len(places))))]
    rows = np.c_[places, table.values[:, [when, speed]]]
    rows = rows[~np.isnan(rows[:, 1:]).all(axis=1)]
    if np.isnan(rows).any():
        row = np.isnan(rows).any(axis=1).argmax() + 1
        raise DemultipleError(f"row {row} of the numbers in velocity= has an empty cell; fill it, or drop the row")
    places, times, speeds = np.unique(rows, axis=0).T
    stated = re.search(r"(?<![a-z])(ms|msec|millisec\w*|s|secs?|seconds?)(?![a-z])", headings[when])
    milliseconds = stated[1].startswith("m") if stated else times.max() > max(_LATEST, 2 * time.end)
    unit = next((size for pattern, size in _UNITS if re.search(pattern, headings[speed])), None)
    if milliseconds and not table.headings and speeds.max() < FASTEST_KM:
        raise DemultipleError("velocity= seems to have velocities before times; swap the columns, or head them")
    times = times / 1000 if milliseconds else times
    if times.max() > max(_LATEST, 2 * time.end) or (
        milliseconds and 0 < 1000 * times.max() < min(_LATEST, 10_000 * time.d)
    ):
        raise DemultipleError(f"the times of velocity= end at {times.max():g} s by their heading; correct its unit")
    if (twice := np.flatnonzero((np.diff(places) == 0) & (np.diff(times) == 0))).size:
        raise DemultipleError(f"velocity= has two velocities at {times[twice[0]]:g} s; drop one, or add a CDP column")
    every, each = np.unique(times), np.unique(places)
    values = np.array([np.interp(every, times[places == one], speeds[places == one]) for one in each])
    numbered = place is not None and (not table.headings or bool(re.search(_MIDPOINT, headings[place])))
    return Velocities(every, values, each, numbered, unit)


def _columns(table: tables.Table) -> tuple[int | None, int, int]:
    """Those of the place, if there is one, the time and the velocity."""
    width, columns = table.values.shape[1], list(enumerate(table.headings))
    if other := next((heading for _, heading in columns if re.search(_OTHER, heading)), None):
        columns = [(k, heading) for k, heading in columns if not re.search(_OTHER, heading)]
    speed = next((k for k, heading in columns if re.search(_SPEED, heading)), None)
    when = next((k for k, heading in columns if k != speed and re.search(_TIME, heading)), None)
    if speed is None or when is None:
        if other or width not in (2, 3):
            has = f"a column headed {other}" if other else f"{width} column{'s' * (width > 1)}"
            raise DemultipleError(
                f"velocity= has {has}; give stacking velocities under the headings [CDP,] time, velocity"
            )
        rest = [k for k in range(width) if k not in (speed, when)]
        speed = rest.pop() if speed is None else speed
        when = rest.pop() if when is None else when
        for k, heading in columns:
            if k in (when, speed) and re.search(f"{_MIDPOINT}|{_PLACE}", heading):
                raise DemultipleError(f"velocity= lacks times or velocities; it has {', '.join(table.headings)}")
        return rest[0] if rest else None, when, speed
    varying = [(k, heading) for k, heading in columns if np.nanmax(table.values[:, k]) > np.nanmin(table.values[:, k])]
    rest = [k for pattern in (_MIDPOINT, _PLACE) for k, heading in varying if re.search(pattern, heading)]
    rest = [k for k in rest if k not in (speed, when)]
    if not rest and len(np.unique(table.values[:, when])) < len(table.values):
        rest = [k for k, _ in varying if k not in (speed, when)]
    if sum(bool(re.search("line", heading)) for _, heading in varying) > 1:
        raise DemultipleError("velocity= varies with both inline and crossline; give the functions of one inline")
    return rest[0] if rest else None, when, speed
