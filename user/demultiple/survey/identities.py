"""Comparing the headers of two files, whose positions may differ in scalar and rounding, and offsets in sign."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey.index import Index, is_coordinate

# What traces are compared by, besides single header fields. FLIPPED is the offset with its sign reversed.
SOURCE, RECEIVER, DISTANCE, FLIPPED, SENSOR = "source", "receiver", "distance", "flipped", "sensor"
_FIELDS = {SOURCE: ("sx", "sy"), RECEIVER: ("gx", "gy"), DISTANCE: ("offset",), FLIPPED: ("offset",), SENSOR: ("trid",)}
_COMPARED = (SOURCE, RECEIVER, DISTANCE, "fldr", "tracf", "ep", "cdp", "iline", "xline")
_SLACK = 0.3  # of the spacing of stations or offsets, by which two files may differ; half would reach the next one
_TIE = 1e-6  # the share of a tolerance within which two distances count as equal


@dataclass(frozen=True)
class Match:
    """The partners that the headers `names` give. `doubt` describes one of the `doubtful` traces with several."""

    names: Sequence[str]
    partners: Array
    doubt: str = ""
    doubtful: int = 0


def spell(names: Sequence[str]) -> str:
    return ",".join(_fields(names))


def describe(index: Index, names: Sequence[str], trace: int) -> str:
    return " ".join(f"{name}={index[name][trace]:.12g}" for name in _fields(names))


def _fields(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(field for name in names for field in _FIELDS.get(name, (name,))))


def _values(index: Index, name: str, of_model: bool = False) -> Array:
    """An array (trace, component): a position has two components, and anything else has one."""
    values = np.stack([index.sensors] if name == SENSOR else [index[field] for field in _fields([name])], axis=1)
    values = values.astype(float)
    return np.abs(values) if name == DISTANCE else -values if name == FLIPPED and of_model else values


class Comparison:
    """The headers of the live traces of the data and of a model. `shared` lists those that both files set."""

    def __init__(self, data: Index, model: Index) -> None:
        self.data, self.model = data, model
        self.wanted = int(np.count_nonzero(data.live))
        self.shared = [name for name in _COMPARED if self._both_set(name)]
        ours, theirs = (set(np.unique(index.sensors[index.live])) for index in (data, model))
        if len(ours | theirs) > 1 and ours & theirs:
            self.shared.append(SENSOR)
        # A sequence number is usually made anew, so it counts only if it is all there is and it is out of order.
        one, other = (index["tracl"][index.live] for index in (data, model))
        if not self.shared and np.array_equal(np.sort(one), np.sort(other)) and not np.array_equal(one, other):
            self.shared.append("tracl")
        self._tolerances: dict[str, float] = {}

    def count(self, match: Match) -> int:
        return int(np.count_nonzero(match.partners[self.data.live] >= 0))

    def count_sure(self, match: Match) -> int:
        return self.count(match) - match.doubtful

    def is_most(self, match: Match) -> bool:
        return 2 * self.count(match) >= self.wanted

    def agree_in(self, partners: Array) -> bool:
        """Whether these pairs agree, to rounding, in everything that both files set."""
        if any(self.differ(name, partners, self._rounding(name)).any() for name in self.shared):
            return False
        # A split spread that is stored backwards has the same distances, so something must tell its sides apart.
        by_offset = DISTANCE in self.shared and not {RECEIVER, "tracf", "cdp"} & set(self.shared)
        split = all(np.ptp(np.sign(index["offset"][index.live])) == 2 for index in (self.data, self.model))
        return not (by_offset and split and self.differ("offset", partners).any())

    def differ(self, name: str, partners: Array, tolerance: float | None = None) -> Array:
        """For each trace of the data, whether it is live and has a partner with another value of a header."""
        gap = np.abs(_values(self.data, name) - _values(self.model, name)[partners]).max(axis=1)
        return self.data.live & (partners >= 0) & (gap > (tolerance or self._tolerance(name)))

    def differ_by_frame(self, name: str, partners: Array) -> bool:
        """Whether a header of the partners is the data's in another unit and, for positions, another frame."""
        paired = self.data.live & (partners >= 0)
        ours, theirs = _values(self.data, name)[paired], _values(self.model, name)[partners[paired]]
        if name != DISTANCE:
            ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        transform = np.linalg.lstsq(theirs, ours)[0]
        allowed = self._tolerance(name) + self._rounding(name) * np.abs(transform).max()
        return bool(np.abs(theirs @ transform - ours).max() <= allowed)

    def match(self, names: Sequence[str]) -> Match:
        """Give each trace of the data the nearest live trace of the model, if that is within the tolerances."""
        from scipy.spatial import KDTree

        ours, theirs = np.flatnonzero(self.data.live), np.flatnonzero(self.model.live)
        wanted = self._points(self.data, names, False)
        offered, firsts, copies = np.unique(
            self._points(self.model, names, True)[theirs], axis=0, return_index=True, return_counts=True
        )
        distances, nearest = KDTree(offered).query(wanted, k=2, p=np.inf, distance_upper_bound=1)
        found = np.isfinite(distances[:, 0])
        partners = np.where(found, theirs[firsts[nearest[:, 0] % len(offered)]], -1)

        ours = ours[found[ours]]
        best, second, chosen = distances[ours, 0], distances[ours, 1], nearest[ours, 0]
        closest = np.full(len(offered), np.inf)
        np.minimum.at(closest, chosen, best)
        wins = best <= closest[chosen] + _TIE
        partners[ours[~wins]] = -1
        twice_offered = wins & ((copies[chosen] > 1) | (second <= best + _TIE))
        twice_wanted = wins & (np.bincount(chosen[wins], minlength=len(offered))[chosen] > 1)
        if not (doubtful := twice_offered | twice_wanted).any():
            return Match(names, partners)
        holder = "it has" if twice_offered[doubtful.argmax()] else "the data have"
        doubt = f"{holder} several traces with {describe(self.data, names, ours[doubtful.argmax()])}"
        return Match(names, partners, doubt, int(doubtful.sum()))

    def _points(self, index: Index, names: Sequence[str], of_model: bool) -> Array:
        return np.hstack([_values(index, name, of_model) / self._tolerance(name) for name in names])

    def _both_set(self, name: str) -> bool:
        return all(any(map(index.is_set, _fields([name]))) for index in (self.data, self.model))

    def _rounding(self, name: str) -> float:
        """How far rounding can put two equal values apart, which is just under one stored unit."""
        position = is_coordinate(_fields([name])[0])
        return 0.99 * (max(self.data.resolution, self.model.resolution) if position else 1)

    def _tolerance(self, name: str) -> float:
        if name not in self._tolerances:
            measured = name in (SOURCE, RECEIVER) or _fields([name]) == ["offset"]
            self._tolerances[name] = max(self._rounding(name), _SLACK * self._spacing(name) if measured else 0)
        return self._tolerances[name]

    def _spacing(self, name: str) -> float:
        """The usual distance from one of the data's values to the nearest other."""
        from scipy.spatial import KDTree

        points = np.unique(_values(self.data, name)[self.data.live], axis=0)
        return float(np.median(KDTree(points).query(points, k=2)[0][:, 1])) if len(points) > 1 else 0.0
