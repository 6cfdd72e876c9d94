"""Where each receiver lay, seen from its source: mending bad values, and telling cables apart.

A position is a complex number from the source to the receiver or, in a file with no coordinates, the signed offset.
"""

import itertools

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey import cables as cable_ends
from demultiple.survey.navigation import trend
from demultiple.survey.navigation.numbering import medians
from demultiple.survey.navigation.track import Track

_SLACK = 2.5  # group intervals by which a channel may be out of step along its cable; swapped channels stay within it
_DRIFT = 1.5  # group intervals by which a channel's offset may differ from that in the shots around it
_SURE_DRIFT = 100.0  # the same in metres, where two headers agree on the offset or several guns take turns
_NEIGHBOURS = 15  # shots that give a channel's usual offset; a change that lasts for half as many is believed
_FEWEST_ON_A_LINE = 8  # offsets whose rounding is undone
_TOWED = 0.6  # the share of traces that must keep their channel's usual offset, for the cable to count as towed


class Layout:
    """The live traces, sorted by shot, sensor and channel. A record is the traces of one shot and sensor."""

    def __init__(self, shots: Array, sensors: Array, channels: Array, counts: Array, track: Track) -> None:
        """`counts` are those of `Numbering`."""
        self.shots, self.sensors, self.channels, self._counts, self._track = shots, sensors, channels, counts, track
        self.begins = np.r_[True, (np.diff(shots) != 0) | (np.diff(sensors) != 0)]
        self._firsts, self._records = np.flatnonzero(self.begins), np.cumsum(self.begins, dtype=np.int32) - 1
        self._stops = np.r_[self._firsts[1:], len(shots)]
        self._columns = (channels - channels.min()).astype(np.int64) * (sensors.max() + 1) + sensors

    def interval(self, positions: Array) -> float:
        """The usual distance from one channel to the next."""
        some = slice(0, 200_000)
        steps = (np.abs(np.diff(positions[some])) / np.maximum(np.diff(self.channels[some]), 1))[~self.begins[some][1:]]
        return float(np.median(steps[steps > 0])) if steps.any() else 0.0

    def mended(self, positions: Array, suspect: Array, confirmed: Array, resolution: float) -> tuple[Array, Array]:
        """The positions with bad ones replaced, and the suspects that nothing could be said of.

        A second header has cast doubt on the `suspect` positions, and agrees with the `confirmed` ones.
        """
        interval = self.interval(positions)
        close = max(0.5 * interval, 2 * resolution)
        drift = max(_DRIFT * interval, 3 * resolution)
        allowed = np.where(confirmed | self._track.guns.any(), max(drift, _SURE_DRIFT), drift)
        if (strays := self._strays(positions, suspect, allowed)) is not None:
            positions, suspect = self._from_other_shots(positions, suspect | strays, close)
        positions, suspect = positions.copy(), suspect.copy()
        for alike in self._uneven(positions, close, suspect):
            for own in alike:
                recorded, counts = positions[own].copy(), self.channels[own].astype(float)
                doubted = suspect[own] | (trend.repeated(recorded, 3) & (resolution < interval / 2))
                positions[own], suspect[own] = trend.mended(recorded, counts, doubted, _SLACK, resolution)
                if not doubted.any() and np.array_equal(positions[own], recorded):
                    break  # these records are uneven only where one cable ends and the next begins
        return self._from_other_shots(positions, suspect, close)

    def cables(self, positions: Array, mapped: bool) -> Array:
        """Each trace's cable, counted from 0. A channel belongs to the cable that most shots find it in."""
        found, offsets = np.zeros(len(positions), np.int32), np.abs(positions)
        receivers = positions if mapped else np.zeros_like(positions)
        for alike in self._uneven(positions, 0.5 * self.interval(positions), np.zeros(len(positions), bool)):
            ends = cable_ends.ends(offsets[alike[0]], receivers[alike[0]], self.channels[alike[0]])
            for own, end in itertools.product(alike, ends):
                found[own.start + end : own.stop] += 1
        if not found.any():
            return found
        # Sail lines may differ in their cables, and a shot that lacks traces may have its channels counted afresh.
        columns = self._track.sail_lines[self.shots] * (self._columns.max() + 1) + self._columns
        columns = np.unique(columns, return_inverse=True)[1]
        usual = medians(found.astype(float), columns).astype(np.int32)[columns]
        counted = np.maximum.reduceat(found, self._firsts) == np.maximum.reduceat(usual, self._firsts)
        return np.where((counted & ~self._complete())[self._records], found, usual)

    def unrounded(self, offsets: Array, cables: Array, unit: float) -> Array:
        """Offsets that were rounded to a whole `unit`, put back on a straight line wherever a cable's all fit one."""
        begins = self.begins | np.r_[False, (np.diff(cables) != 0) | (np.diff(np.sign(offsets)) != 0)]
        rows, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
        changes = trend.smoothed(offsets, self.channels, rows, len(offsets), np.inf) - offsets
        largest = np.maximum.reduceat(np.abs(changes), firsts) / unit
        fitting = (largest > 0.01) & (largest < 0.65) & (np.bincount(rows) >= _FEWEST_ON_A_LINE)
        return offsets + changes * fitting[rows]

    def _complete(self) -> Array:
        """Whether each record ends with the usual last channel. If not, its channels may have been counted afresh."""
        lasts = self.channels[self._stops - 1]
        return lasts == np.median(lasts)

    def _uneven(self, positions: Array, close: float, suspect: Array) -> list[list[slice]]:
        """The records that hold suspects or are not one even cable, grouped by the traces at which that shows."""
        steps = np.diff(positions) / np.maximum(np.diff(self.channels), 1)
        marks = 2 * suspect.astype(np.int8)
        marks[2:] += (np.abs(np.diff(steps)) > close) & ~self.begins[2:] & ~self.begins[1:-1]
        chosen = np.logical_or.reduceat(marks, self._firsts)
        alike: dict[bytes, list[slice]] = {}
        for first, stop in zip(self._firsts[chosen].tolist(), self._stops[chosen].tolist(), strict=True):
            alike.setdefault(marks[first:stop].tobytes(), []).append(slice(first, stop))
        return list(alike.values())

    def _strays(self, positions: Array, suspect: Array, allowed: Array) -> Array | None:
        """Marks the traces that leave their channel's usual offset. None if the channels do not keep their offsets."""
        from scipy.ndimage import median_filter

        shape, offsets = (len(self._counts), int(self._columns.max()) + 1), np.abs(positions)
        if shape[0] < 3 or shape[0] * shape[1] > 8 * len(positions) or suspect.all():
            return None
        table = np.full(shape, np.nan, np.float32)
        table[self.shots[~suspect], self._columns[~suspect]] = offsets[~suspect]
        ranked, filled = np.sort(table[:: 1 + shape[0] // 500], axis=0), np.isfinite(table[:: 1 + shape[0] // 500])
        usual = np.nan_to_num(ranked[filled.sum(axis=0) // 2, np.arange(shape[1])])
        off = np.abs(offsets - usual[self._columns]) > allowed
        if np.mean(off[~suspect]) > 1 - _TOWED or np.median(self._drifts(table)) > 0.25 * allowed.min():
            return None
        if not (columns := np.unique(self._columns[off & ~suspect])).size:
            return np.zeros_like(suspect)
        table = np.where(np.isnan(table), usual, table)
        table[:, columns] = median_filter(table[:, columns], (min(_NEIGHBOURS, shape[0]), 1), mode="mirror")
        errors = np.where(off & ~suspect, offsets - table[self.shots, self._columns], 0)
        reordered = np.abs(np.add.reduceat(errors, self._firsts)) < allowed.min()
        return (np.abs(errors) > allowed) & (self._complete() & ~reordered)[self._records]

    def _drifts(self, table: Array) -> Array:
        """How much offsets change between shots of one gun. In a spread that stays put, they change all the time."""
        lag = int(self._track.guns.max()) + 1
        changes = np.abs(table[lag:1000] - table[:1000][:-lag])
        return np.r_[0, changes[np.isfinite(changes)]]

    def _from_other_shots(self, positions: Array, suspect: Array, close: float) -> tuple[Array, Array]:
        """Interpolate suspects between the sound traces of their channel, gun and sail line, unless they are close."""
        if not suspect.any():
            return positions, suspect
        among = np.flatnonzero(np.isin(self._columns, np.unique(self._columns[suspect])))
        shots, track = self.shots[among], self._track
        rows = (track.sail_lines * (track.guns.max() + 1) + track.guns)[shots] * (self._columns.max() + 1)
        rows = rows + self._columns[among]
        among, rows = among[np.argsort(rows, kind="stable")], np.sort(rows)
        sound, wanted = np.flatnonzero(~suspect[among]), np.flatnonzero(suspect[among])
        if not len(sound):
            return positions, suspect
        following = np.searchsorted(sound, wanted)
        before, after = sound[np.maximum(following - 1, 0)], sound[np.minimum(following, len(sound) - 1)]
        before, after = (np.where(rows[a] == rows[wanted], a, b) for a, b in ((before, after), (after, before)))
        before, wanted, after = (among[at[rows[before] == rows[wanted]]] for at in (before, wanted, after))
        start, now, end = (self._counts[self.shots[at]] for at in (before, wanted, after))
        share = np.clip((now - start) / np.where(end > start, end - start, np.inf), 0, 1)
        expected = positions[before] + share * (positions[after] - positions[before])
        positions, suspect, wrong = positions.copy(), suspect.copy(), np.abs(positions[wanted] - expected) > close
        positions[wanted[wrong]], suspect[wanted] = expected[wrong], False
        return positions, suspect
