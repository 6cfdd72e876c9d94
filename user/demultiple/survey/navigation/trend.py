"""Finding and mending bad values in a row of positions that advance evenly: shots on a track, or channels on a cable.

The row is cut wherever a step departs from the steps around it. Long pieces are believed, so gaps and the starts of
other cables or sail lines stay as they are. The points between those pieces are compared with where they should lie.
"""

import itertools

import numpy as np

from demultiple.runtime.arrays import Array

LONGEST_GAP = 40  # steps; a point that lies farther along the row than this is not part of it
_FEWEST = 4  # points in a piece that is believed
_SCATTER = 8  # times the median departure of a step, within which a step is always in order
_UNEVEN = 0.3  # steps; a row whose median departure is more than this has no trend to go by
_BEND = 0.1  # of the distance over which a row is continued, by which it may stray
_SLOPE_POINTS = 12  # from which the direction at the end of a piece is taken


def mended(
    places: Array, counts: Array, suspect: Array, slack: float, resolution: float, jumps: Array | None = None
) -> tuple[Array, Array]:
    """The complex `places` with bad values replaced, and the suspects that nothing could be said of.

    `counts` rise with the shots or channels, and skip missing ones. A point that is not `suspect` may be `slack` steps
    out of place, and a suspect one only half a step. No row is continued across a point that `jumps` marks.
    """
    from scipy.ndimage import median_filter

    good = np.flatnonzero(~suspect)
    if len(good) < 2:
        return places, suspect
    spans = np.diff(counts[good])
    steps = np.diff(places[good]) / spans
    trend = median_filter(steps.real, 7, mode="mirror") + 1j * median_filter(steps.imag, 7, mode="mirror")
    departures, usual = np.abs(steps - trend) * spans, float(np.median(np.abs(trend)))
    close = max(0.5 * usual, _SCATTER * float(np.median(departures)), 2 * resolution)
    loose = max(slack * usual, close)
    cuts = np.flatnonzero(departures > loose + _BEND * usual * (spans - 1)) + 1
    pieces = [piece for piece in np.split(good, cuts) if len(piece) >= _FEWEST]
    if 3 * sum(map(len, pieces)) < len(good) or np.median(departures) > _UNEVEN * usual + resolution:
        pieces = [good]  # the row is too short or too uneven to judge any but the suspects
    if len(pieces[0]) == len(places):
        return places, suspect

    row = _Row(
        places, counts, suspect, np.cumsum(np.zeros(len(places)) if jumps is None else jumps), usual, close, loose
    )
    pieces = row.without_detours(pieces)
    believed = np.concatenate(pieces)
    expected = np.interp(counts, counts[believed], places[believed])
    wrong = np.abs(places - expected) > row.allowance(np.arange(len(places)), believed)
    for before, after in itertools.pairwise([None, *pieces, None]):
        between = np.arange(0 if before is None else before[-1] + 1, len(places) if after is None else after[0])
        if len(between) and (before is None or after is None or not row.continues(before, after)):
            expected[between], wrong[between] = row.at_loose_ends(between, before, after)
    return np.where(wrong, expected, places), np.zeros_like(suspect)


class _Row:
    """Pieces are arrays of rising point numbers. `runs` label the points between jumps; the rest are distances."""

    def __init__(
        self, places: Array, counts: Array, suspect: Array, runs: Array, step: float, close: float, loose: float
    ) -> None:
        self._places, self._counts, self._suspect, self._runs = places, counts, suspect, runs
        self._step, self._close, self._loose = step, close, loose

    def allowance(self, points: Array, believed: Array) -> Array:
        """How far each point may lie from where it is expected. That grows with its distance from the believed ones."""
        counts, known = self._counts[points], self._counts[believed]
        following = np.searchsorted(known, counts).clip(1, len(known) - 1)
        apart = np.minimum(np.abs(counts - known[following - 1]), np.abs(counts - known[following]))
        return np.where(self._suspect[points], self._close, self._loose) + _BEND * self._step * np.maximum(apart - 1, 0)

    def continued(self, piece: Array, points: Array) -> tuple[Array, complex]:
        """Where a piece puts points that lie beyond one of its ends, and the step that leads away from that end."""
        end = piece[-_SLOPE_POINTS:] if points[0] > piece[-1] else piece[:_SLOPE_POINTS][::-1]
        step = (self._places[end[-1]] - self._places[end[0]]) / abs(self._counts[end[-1]] - self._counts[end[0]])
        return self._places[end[-1]] + step * np.abs(self._counts[points] - self._counts[end[-1]]), complex(step)

    def continues(self, before: Array, after: Array) -> bool:
        miss = abs(self.continued(before, after[:1])[0][0] - self._places[after[0]])
        return bool(miss <= self._loose + _BEND * self._step * (self._counts[after[0]] - self._counts[before[-1]]))

    def without_detours(self, pieces: list[Array]) -> list[Array]:
        """Drop pieces that are even in themselves, but after which the row goes on as if they had not been there."""
        kept, k = [pieces[0]], 0
        while k + 1 < len(pieces):
            ahead = range(k + 1, min(k + 4, len(pieces)))
            k = next((j for j in ahead if self.continues(pieces[k], pieces[j])), k + 1)
            kept.append(pieces[k])
        return kept

    def at_loose_ends(self, points: Array, before: Array | None, after: Array | None) -> tuple[Array, Array]:
        """For points beyond the ends of pieces: where they should lie, and whether they are wrong.

        Each goes with the piece from which no jump parts it, then with the nearer one, and then with the shorter.
        """
        places, suspect = self._places[points], self._suspect[points]
        right, parted = np.zeros(len(points), bool), np.ones(len(points), bool)
        guesses, costs = [], []
        for piece, end in ((before, -1), (after, 0)):
            if piece is None:
                continue
            (guess, step), allowed = self.continued(piece, points), self.allowance(points, piece)
            beyond = (places - self._places[piece[end]]) * np.exp(-1j * np.angle(step))
            after_gap = (beyond.real > 0) & (beyond.real < LONGEST_GAP * self._step)
            after_gap &= np.abs(beyond.imag) < allowed + _BEND * beyond.real
            right |= (np.abs(places - guess) <= allowed) | (after_gap & ~suspect)
            jumped = self._runs[points] != self._runs[piece[end]]
            parted &= jumped
            guesses.append(guess)
            costs.append(1e9 * jumped + len(piece) + np.abs(self._counts[points] - self._counts[piece[end]]))
        if before is not None and after is not None:  # as in a turn from one sail line to the next
            left, reached = self._places[before[-1]], self._places[after[0]]
            right |= ~suspect & (np.abs(places - left) + np.abs(places - reached) < 1.5 * abs(reached - left))
        right |= ~suspect & parted & (len(points) > 1)
        return np.choose(np.argmin(costs, axis=0), guesses), ~right


def repeated(places: Array, times: int) -> Array:
    """Marks the places that are stuck: equal to the one before, in a run of at least `times` equal ones."""
    begins = np.r_[True, places[1:] != places[:-1]]
    runs = np.cumsum(begins) - 1
    return ~begins & (np.bincount(runs)[runs] >= times) if begins.mean() > 0.5 else np.zeros(len(places), bool)


def smoothed(places: Array, counts: Array, rows: Array, reach: int, resolution: float) -> Array:
    """Undo the rounding of places to a coarse `resolution`, by a straight line through `reach` points on either side.

    `rows` rise, and label the rows. No place moves farther than rounding could have moved it.
    """
    points = np.arange(len(places))
    first, stop = np.searchsorted(rows, rows), np.searchsorted(rows, rows, "right")
    low = np.maximum(first, np.minimum(points - reach, stop - 2 * reach - 1))
    high = np.minimum(stop, low + 2 * reach + 1)

    def mean(values: Array) -> Array:
        sums = np.r_[0, np.cumsum(values)]
        return (sums[high] - sums[low]) / (high - low)

    t, z = (counts - counts[first]).astype(float), places - places[first]
    slope = (mean(t * z) - mean(t) * mean(z)) / np.maximum(mean(t * t) - mean(t) ** 2, 1e-3)
    change = mean(z) + slope * (t - mean(t)) - z
    return places + change * np.minimum(1, resolution / (np.abs(change) + 1e-9))
