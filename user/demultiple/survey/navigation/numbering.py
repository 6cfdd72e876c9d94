"""Which shot and which channel each trace is, and in what order the shots were fired."""

from dataclasses import dataclass

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey.index import Index, typed_names
from demultiple.survey.keys import Keys

_FEWEST = 3  # traces in an average shot of a file that is not in shot order; with fewer it holds no shots
_MOST_CHANNELS = 10**7  # a channel number above this is something else
_MOST_MISSING = 200  # shots in a row; a longer step in the numbers is taken for a change of numbering


@dataclass(frozen=True)
class Numbering:
    """`shots` gives each trace its shot, counted from 0 in the order of firing. The other arrays are for each shot.

    `numbers` are those of the headers. `counts` rise by one for each shot fired, and so skip the missing ones. `jumps`
    marks the shots at which the numbers wrap or start afresh.
    """

    shots: Array
    numbers: Array
    counts: Array
    jumps: Array
    in_shot_order: bool

    @property
    def has_shots(self) -> bool:
        """False if nearly every trace is from another shot, as in a section or a few midpoint gathers."""
        return self.in_shot_order or len(self.numbers) < len(self.shots) / _FEWEST

    def as_one_gather(self) -> "Numbering":
        return Numbering(np.zeros_like(self.shots), self.numbers[:1], np.zeros(1), np.zeros(1, bool), True)


def number_shots(index: Index, live: Array, sources: Array, keys: Keys, key: str | None) -> Numbering:
    """The shots of the traces `live`: by `channels=`, by the headers that `key` names, or else by every header."""
    names = (
        [n for n in typed_names(key, "key", ("none", "cable", "sensor")) if n not in ("cable", "sensor")] if key else []
    )
    if keys.channels or names == ["none"]:
        labels = numbers = 1 + live // (keys.channels or index.traces)
    elif names:
        labels = _distinct(*(index[name][live] for name in names))
        numbers = index[names[0]][live] if len(names) == 1 else labels + 1
    else:
        numbers = _record_numbers(index, live)
        labels = _recognised(numbers, sources, _channel_counter(index, live))
    shots = _distinct(labels) if index.files is None else _across_files(labels, index.files[live], sources)
    shot_numbers = medians(numbers.astype(float), shots)
    order = _firing_order(shot_numbers, np.bincount(shots, np.arange(len(shots))) / np.bincount(shots))
    counts, jumps = _counted(shot_numbers[order])
    in_shot_order = bool(np.count_nonzero(np.diff(shots)) < len(shots) / 2)
    return Numbering(np.argsort(order).astype(np.int32)[shots], shot_numbers[order], counts, jumps, in_shot_order)


def number_channels(index: Index, live: Array, records: Array, in_shot_order: bool) -> Array:
    """Each trace's channel: by its header where that is sound in its record, and otherwise by its place there.

    A record is the traces of one shot and one kind of sensor.
    """
    order = np.argsort(records, kind="stable")
    numbers, begins = index["tracf"][live][order].astype(np.int64), np.r_[True, np.diff(records[order]) != 0]
    firsts, own = np.flatnonzero(begins), np.cumsum(begins) - 1
    lowest = int(np.median(np.minimum.reduceat(numbers, firsts)))
    widest = np.diff([*firsts, len(order)]).max()

    def in_any_trace(marks: Array) -> Array:
        return np.logical_or.reduceat(marks, firsts)

    steps = np.r_[0, np.diff(numbers)]
    rising, falling = (~in_any_trace(~begins & (way * steps <= 0)) for way in (1, -1))
    sound = rising | falling
    if sound.mean() < 0.5:  # the traces are shuffled, or the channel numbers repeat
        ranked = numbers[np.lexsort((numbers, own))]
        sound = ~in_any_trace(~begins & (np.r_[0, np.diff(ranked)] == 0))
    sound &= ~in_any_trace(np.abs(numbers - lowest) > 4 * widest) & (abs(lowest) < _MOST_CHANNELS)
    places = live[order] if in_shot_order else np.arange(len(order))
    places = places - places[firsts][own]
    if falling.sum() > rising.sum():
        places = np.maximum.reduceat(places, firsts)[own] - places
    channels = np.empty(len(order), np.int32)
    channels[order] = np.where(sound[own], numbers, places + (lowest if sound.mean() >= 0.5 else 1))
    return channels


def medians(values: Array, labels: Array) -> Array:
    """The median of the real `values` of each label from 0 on. Of two middle values it is the greater."""
    found = np.zeros(labels.max() + 1)
    found[labels] = values
    if (found[labels] != values).any():
        sizes = np.bincount(labels)
        middles = np.minimum(np.cumsum(sizes) - (sizes + 1) // 2, len(values) - 1)
        found = values[np.lexsort((values, labels))[middles]]
    return found


def _distinct(*columns: Array) -> Array:
    """A label for each distinct row, counted from 0 in the order in which they first appear."""
    begins = np.r_[True, np.any([column[1:] != column[:-1] for column in columns], axis=0)]
    labels = np.zeros(np.count_nonzero(begins), np.int64)
    for column in columns:
        codes = np.unique(column[begins], return_inverse=True)[1]
        _, first, labels = np.unique(labels * (codes.max() + 1) + codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[labels][np.cumsum(begins) - 1]


def _across_files(labels: Array, files: Array, sources: Array) -> Array:
    """Numbers may repeat from file to file, so two files share a shot only if they put its source at one place."""
    pieces = _distinct(labels, files)
    x, y = (medians(values, pieces)[pieces] for values in (sources.real, sources.imag))
    return _distinct(labels, x, y, files * ((x == 0) & (y == 0)))


def _record_numbers(index: Index, live: Array) -> Array:
    """`fldr`, unless `ep` tells the shots apart better."""
    records, points = index["fldr"][live], index["ep"][live]
    by_record, by_point = (int(_distinct(numbers).max()) + 1 for numbers in (records, points))
    finer = 1.5 * by_record < by_point and (by_record == 1 or by_point <= len(live) / 2)
    steadier = 1 < by_point <= len(live) / 2 < by_record
    return points if finer or steadier or not records.any() else records


def _channel_counter(index: Index, live: Array) -> Array:
    """A header that runs one way through each shot."""
    channels = index["tracf"][live]
    return (channels if np.ptp(channels) else index["offset"][live]).astype(float)


def _recognised(numbers: Array, sources: Array, counter: Array) -> Array:
    """A label for each trace's shot. Numbers may wrap or be shared, and any header may be wrong on a few traces."""
    renumbered, moved = np.diff(numbers) != 0, np.diff(sources) != 0
    if moved.mean() > 0.5 if len(moved) else True:
        moved = np.zeros_like(renumbered)
        if not renumbered.any() or renumbered.mean() > 0.5:
            return _in_any_order(numbers, sources)
    elif len(renumbered) and renumbered.mean() > 0.5:
        return _in_any_order(numbers, sources)
    steps = np.diff(counter)
    restarts = steps * (np.sign(np.median(steps)) or 1) < 0
    if 2 * restarts.sum() < max(renumbered.sum(), moved.sum()) and restarts.sum() < max(1, moved.sum() // 8):
        restarts = np.ones_like(restarts)  # the counter does not start again with each shot, so it cannot tell
    begins = np.r_[True, renumbered | (moved & restarts)]
    blank = (numbers == 0) & (sources == 0) & (counter == 0)
    placed = (sources[1:] != 0) & (sources[:-1] != 0)
    certain = np.r_[True, (restarts | (renumbered & moved & placed)) & ~blank[1:] & ~blank[:-1]]
    runs = np.cumsum(_evened(begins, certain)) - 1
    if not moved.any():
        return runs
    # A file that is sorted by cable or by sensor comes back to each shot.
    number, x, y = (medians(values, runs) for values in (numbers.astype(float), sources.real, sources.imag))
    revisited = _distinct(number, x, y, np.arange(len(x)) * ((x == 0) & (y == 0)))
    return revisited[runs] if revisited.max() < 0.75 * len(x) and np.ptp(number) else runs


def _evened(begins: Array, certain: Array) -> Array:
    """Join the pieces of a shot that bad headers broke up, and part the shots that they ran together."""
    firsts = np.flatnonzero(begins)
    sizes = np.diff([*firsts, len(begins)])
    usual = max(int(np.median(np.repeat(sizes, sizes))), 1)
    usual = int(np.median(sizes)) if 2 * sizes.max() > len(begins) and np.median(sizes) >= _FEWEST else usual
    begins, held = begins.copy(), usual
    for k in np.flatnonzero(sizes != usual).tolist():
        first, size = int(firsts[k]), int(sizes[k])
        held = held if k and sizes[k - 1] != usual else usual
        if not certain[first] and held + size <= usual:
            begins[first], held = False, held + size
            continue
        held, inside = size, np.arange(first + usual, first + size, usual)
        begins[inside] = size % usual == 0 and certain[inside].all()
    return begins


def _in_any_order(numbers: Array, sources: Array) -> Array:
    """By number, unless there are many more source positions than numbers, each with several traces."""
    by_number, by_both = _distinct(numbers), _distinct(numbers, sources)
    full = np.count_nonzero(np.bincount(by_both) >= _FEWEST)
    return by_both if not by_number.any() or full > 1.5 * (by_number.max() + 1) else by_number


def _irregular_steps(numbers: Array) -> int:
    steps = np.abs(np.diff(numbers))
    return len(steps) - int(np.unique(steps[steps > 0], return_counts=True)[1].max(initial=0))


def _firing_order(numbers: Array, places: Array) -> Array:
    """The order of the file, unless the numbers run more evenly once sorted. `places` are those in the file."""
    by_number = np.argsort(numbers, kind="stable")
    if _irregular_steps(numbers[by_number]) >= min(_irregular_steps(numbers), len(numbers) / 2):
        return np.arange(len(numbers))
    # If the numbers wrapped, the high ones were fired before the low ones.
    wrapped = np.roll(by_number, -1 - int(np.diff(numbers[by_number]).argmax()))
    as_sorted, as_wrapped = (abs(np.corrcoef(places[o], np.arange(len(o)))[0, 1]) for o in (by_number, wrapped))
    return wrapped if as_wrapped > max(as_sorted, 0.9) else by_number


def _counted(numbers: Array) -> tuple[Array, Array]:
    """How many shots were fired before each, and whether the numbers jump there. A jump counts as one shot."""
    from scipy.ndimage import median_filter

    steps = np.diff(numbers)
    if not steps.any():
        return np.arange(len(numbers), dtype=float), np.zeros(len(numbers), bool)
    sizes, times = np.unique(np.abs(steps[steps != 0]), return_counts=True)
    way = median_filter(np.sign(steps), 7, mode="mirror")  # shot points count down on lines that are sailed back
    steps = steps * np.where(way < 0, -1, 1) / sizes[times.argmax()]
    odd = np.flatnonzero(steps != 1)
    undone = np.flatnonzero(steps[odd[:-1]] + steps[odd[1:]] == 2)  # wrong numbers, after which the count goes on
    steps[odd[undone]] = steps[odd[undone + 1]] = 1
    jumps = (steps <= 0) | (steps > _MOST_MISSING)
    return np.r_[0, np.cumsum(np.where(jumps, 1, steps))], np.r_[False, jumps & (steps != 0)]
