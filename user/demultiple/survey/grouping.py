"""Finding the gathers of a SEG-Y or SU file.

A record is a run of traces with one value of the key. It gives a gather for each kind of sensor and each cable.
Auxiliary traces are in no gather. A dead trace is in one if it stands for a channel of its spread.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array
from demultiple.survey import cables
from demultiple.survey.index import Index, typed_names

_SHOT_KEYS = (("fldr",), ("ep",), ("sx", "sy"))
_OTHER_KEYS = (("cdp",), ("iline",), ("xline",), ("offset",), ("gx", "gy"))
_SENSOR, _CABLE = "sensor", "cable"  # keys that no field holds
_FEWEST = 3  # traces in an average gather, for a key to be believed
_REVISITS = 2  # runs of traces for each value of a typed key, beyond which the file is not sorted by it


@dataclass(frozen=True)
class Grouping:
    """Gather `g` is the traces `order[bounds[g] : bounds[g + 1]]`. `records` are the first traces of the records."""

    order: Array
    bounds: Array
    records: Array
    report: str


def group(index: Index, typed: str | None) -> Grouping:
    """The gathers by the `typed` key, or by a likely one, and what the user should know of that choice."""
    names = _guess(index) if typed is None else typed_names(typed, "key", ("none", _SENSOR, _CABLE))
    fields = [name for name in names if name not in ("none", _SENSOR, _CABLE)]
    records = _records(index, fields, forgiving=typed is None)
    splitter = _Splitter(index, records)
    by_sensor, by_cable = _SENSOR in names, _CABLE in names
    if typed is None:
        by_sensor, by_cable = True, not set(fields) & set(itertools.chain(*_OTHER_KEYS))
    gathers = list(splitter.gathers(by_sensor, by_cable)) or [np.arange(1)]
    widths = [len(gather) for gather in gathers]
    sizes = " to ".join(map(str, sorted({min(widths), max(widths)})))
    report = ""
    if typed is None and (key := ",".join([*fields, *splitter.used])):
        report = f"key={key} gives {len(widths)} gathers of {sizes} traces"
    elif typed is None:
        report = f"no likely key= groups the {sizes} traces, so they go as one"
    elif fields and np.mean(widths) < _FEWEST and len(records) > _REVISITS * _distinct(index, fields, records):
        raise DemultipleError(
            f"key={typed} gives {len(widths)} gathers of {sizes} trace{'s' * (max(widths) > 1)}, because {index.name} "
            f"is not in that order; sort it by {typed} first, or drop key="
        )
    elif fields == names and set(fields) <= set(itertools.chain(*_SHOT_KEYS)):
        finer = sum(1 for _ in splitter.gathers(True, True)) > len(gathers)
        report = f"warning: key={typed} joins several gathers; try key={','.join([typed, *splitter.used])}" * finer
    return Grouping(np.concatenate(gathers), np.cumsum([0, *widths]), records, report)


def _distinct(index: Index, names: Sequence[str], traces: Array) -> int:
    """How many different values of a key those traces have."""
    return len(np.unique(np.stack([index[name][traces] for name in names], axis=1), axis=0))


def _changes(index: Index, names: Sequence[str], among: Array | slice, forgiving: bool = False) -> Array:
    """Whether each trace after the first differs from the one before.

    If `forgiving`, a lone value in the middle of a run of equal ones is a bad header, and is no change.
    """
    changed = np.zeros(len(index.live[among][1:]), bool)
    for name in names:
        values = index[name][among]
        steps = np.diff(values) != 0
        if forgiving:
            lone = (values[1:-3] == values[3:-1]) & ~steps[:-3] & ~steps[3:]
            steps[1:-2] &= ~lone
            steps[2:-1] &= ~lone
        changed |= steps
    return changed


def _guess(index: Index) -> list[str]:
    """The headers that most likely mark the gathers: they change now and then, but not at nearly every trace."""

    def changes(names: Sequence[str]) -> int:
        count = np.count_nonzero(_changes(index, names, index.live, forgiving=True))
        return int(count) if count < np.count_nonzero(index.live) / _FEWEST else 0

    shots: list[str] = []
    for key in _SHOT_KEYS:  # a record number may be shared by several shots, or be missing
        names = [name for name in key if index.is_set(name)]
        if changes([*shots, *names]) > changes(shots):
            shots += names
    others = ([name for name in key if index.is_set(name)] for key in _OTHER_KEYS)
    other = next((names for names in others if changes(names)), [])
    # In midpoint order, a source may stay the same for a few traces.
    in_midpoint_order = other == ["cdp"] and not {"fldr", "ep"} & set(shots) and changes(other) < changes(shots)
    return other if in_midpoint_order else shots or ([] if _is_one_shot(index) else other)


def _is_one_shot(index: Index) -> bool:
    """Neighbouring traces of a shot may share a midpoint's bin, which is then no reason to split it."""
    placed = (index.is_set("sx") or index.is_set("sy")) and not _changes(index, ("sx", "sy"), index.live).any()
    return placed and bool(_changes(index, ("gx", "gy"), index.live).all())


def _records(index: Index, names: Sequence[str], forgiving: bool) -> Array:
    """The first trace of each record. One ends with its file, but not at odd keys on traces that are not live."""
    runs = np.flatnonzero(np.r_[True, _changes(index, names, slice(None), forgiving)])
    lively = np.logical_or.reduceat(index.live, runs)
    begins = np.zeros(len(runs), bool)
    begins[lively] = np.r_[True, _changes(index, names, runs[lively])][: np.count_nonzero(lively)]
    following = np.searchsorted(np.flatnonzero(lively), np.arange(len(runs)))
    between_records = np.r_[begins[lively], True][following]
    begins |= ~lively & between_records & (np.add.reduceat(index.dead.astype(int), runs) >= _FEWEST)
    records = np.r_[0, runs[begins][1:]].astype(int)
    return records if index.files is None else np.union1d(records, np.flatnonzero(np.diff(index.files)) + 1)


class _Splitter:
    """Cuts records into gathers. `used` names the cuts that were needed."""

    def __init__(self, index: Index, records: Array) -> None:
        self._index, self._records = index, records
        self._offsets, self._channels, self._midpoints = index["offset"], index["tracf"], index["cdp"]
        self._sensors, self._receivers = index.sensors, index["gx"] + 1j * index["gy"]
        self.used: dict[str, None] = {}

    def gathers(self, by_sensor: bool, by_cable: bool) -> Iterator[Array]:
        for first, stop in itertools.pairwise([*self._records.tolist(), self._index.traces]):
            live, dead = (first + np.flatnonzero(kind[first:stop]) for kind in (self._index.live, self._index.dead))
            if not len(live):
                yield from [dead] if len(dead) else []
                continue
            parts = []
            for traces in self._by_sensor(live) if by_sensor else [live]:
                spread = self._by_cable(traces) if by_cable else [traces]
                limits = zip([first - 1, *(c[-1] for c in spread)], [*(c[0] for c in spread[1:]), stop], strict=False)
                for cable, (after, before) in zip(spread, limits, strict=True):
                    parts.append(self._with_dead(cable, dead[slice(*np.searchsorted(dead, (after, before)))]))
            yield from sorted(parts, key=lambda part: part[0])

    def _by_sensor(self, traces: Array) -> list[Array]:
        sensors = self._sensors[traces]
        codes, counts = np.unique(sensors, return_counts=True)
        if len(codes) == 1 or counts.min() < _FEWEST:
            return [traces]
        self.used[_SENSOR] = None
        return [traces[sensors == code] for code in codes]

    def _by_cable(self, traces: Array) -> list[Array]:
        if ends := cables.ends(self._offsets[traces], self._receivers[traces], self._channels[traces]):
            self.used[_CABLE] = None
        return np.split(traces, ends)

    def _with_dead(self, live: Array, dead: Array) -> Array:
        """Add the dead traces that fill a hole in the spread or continue it; others are padding."""
        if not len(dead):
            return live
        counters = (self._channels, self._offsets, self._midpoints)
        places = next((values for values in counters if _is_ordered(values[live])), None)
        if places is None:
            return np.union1d(live, dead)
        step = float(np.median(np.diff(places[live].astype(float))))
        gaps, kept = np.searchsorted(live, dead), [live]
        for gap in np.unique(gaps).tolist():
            inside = dead[gaps == gap]
            low = places[live[gap - 1]] / step if gap else places[live[0]] / step - len(inside) - 1.5
            high = places[live[gap]] / step if gap < len(live) else low + len(inside) + 1.5
            fitting = inside[(low < places[inside] / step) & (places[inside] / step < high)]
            fitting = fitting[np.unique(places[fitting], return_index=True)[1]]
            room = round(high - low) - 1 if 0 < gap < len(live) else 0  # for traces whose headers were blanked too
            kept.append(fitting if len(fitting) >= min(room, len(inside)) else inside[:room])
        return np.sort(np.concatenate(kept))


def _is_ordered(values: Array) -> bool:
    steps = np.diff(values.astype(float))
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
