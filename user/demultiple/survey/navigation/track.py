"""The track of the source: its guns, its bad positions, and its sail lines."""

from dataclasses import dataclass

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey.navigation import trend
from demultiple.survey.navigation.numbering import Numbering

COARSE = 1.05  # metres; positions that are stored in longer steps are coarser than the offset header
_MOST_GUNS = 6  # that fire in turn
_SLACK = 0.75  # shot intervals by which a shot may be out of step with its neighbours
_SIDESTEP = 3  # shot intervals aside or back, beyond which a new sail line begins
_SHORTEST_LINE = 4  # shots, on average; shorter runs mean that the shots are merely out of order


@dataclass(frozen=True)
class Track:
    """For each shot: where it was fired, whether that was `mended`, its gun and its sail line."""

    places: Array
    mended: Array
    guns: Array
    sail_lines: Array


def follow(places: Array, suspect: Array, numbering: Numbering, resolution: float) -> Track:
    """The track through the shots' recorded `places`, of which some are already `suspect`."""
    counts = numbering.counts
    period = _guns(places[~suspect], resolution)
    guns, found = np.rint(counts).astype(int) % period, places.copy()
    for gun in range(period):
        if len(own := np.flatnonzero(guns == gun)):
            stuck = trend.repeated(places[own], 2) & (resolution <= COARSE)
            jumps = np.diff(np.cumsum(numbering.jumps)[own], prepend=0)
            found[own], _ = trend.mended(
                places[own], counts[own] / period, suspect[own] | stuck, _SLACK, resolution, jumps
            )
    mended, sail_lines = found != places, _sail_lines(found, period, resolution)
    if resolution > COARSE:
        rows = sail_lines * period + guns
        order = np.argsort(rows, kind="stable")
        found[order] = trend.smoothed(found[order], counts[order], rows[order], max(15, int(resolution)), resolution)
    return Track(found, mended, guns, sail_lines)


def _guns(places: Array, resolution: float) -> int:
    """How many guns fire in turn: the fewest shots after which the track advances evenly."""

    def unevenness(lag: int) -> float:
        return float(np.median(np.abs(places[2 * lag :] - 2 * places[lag:-lag] + places[: -2 * lag])))

    lags = range(2, min(_MOST_GUNS, len(places) // 4) + 1)
    if not lags or unevenness(1) < max(0.5 * np.median(np.abs(np.diff(places))), 2.5 * resolution):
        return 1
    return next((lag for lag in lags if unevenness(lag) < unevenness(1) / 3), 1)


def _sail_lines(places: Array, guns: int, resolution: float) -> Array:
    """Each shot's sail line. One ends where the boat leaps far ahead, steps aside or back, or turns round."""
    lag = guns * max(1, min(int(max(6, resolution / 4)), len(places) // 4) // guns)
    if len(places) < 2 * _SHORTEST_LINE:
        return np.zeros(len(places), np.int32)
    steps, at = np.diff(places), np.arange(len(places) - 1)
    interval = np.median(np.abs(places[lag:] - places[:-lag])) / lag
    before = places[at] - places[np.maximum(at - lag, 0)]
    after = places[np.minimum(at + 1 + lag, len(at))] - places[at + 1]
    relative = steps * np.exp(-1j * np.angle(np.where(at < lag, after, before)))
    allowed = _SIDESTEP * interval + np.median(np.abs(steps)) + 2 * resolution
    ends = (relative.real < -allowed) | (np.abs(relative.imag) > allowed + 0.2 * np.abs(relative.real))
    ends |= relative.real > trend.LONGEST_GAP * interval + allowed
    onwards = np.where((at >= lag) & (at < len(at) - lag), (before * after.conj()).real, 0)
    turning = np.flatnonzero(onwards < -0.5 * (lag * interval) ** 2)
    for turn in np.split(turning, np.flatnonzero(np.diff(turning) > lag) + 1):
        if len(turn) and not ends[max(0, turn[0] - lag) : turn[-1] + lag + 1].any():
            # The step across to the next line is unlike those before and after it. A boat may also turn on the spot.
            odd = np.minimum(np.abs(steps[turn] - steps[turn - guns]), np.abs(steps[turn] - steps[turn + guns]))
            ends[turn[odd.argmax() if odd.max() > interval + 2 * resolution else onwards[turn].argmin()]] = True
    return np.cumsum(np.r_[0, ends], dtype=np.int32) * np.int32(ends.sum() < len(places) / _SHORTEST_LINE)
