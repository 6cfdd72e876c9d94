"""Signs of damaged primaries along a line, with no answer to compare with.

Multiples change slowly from one gather to the next. So a gather is cut into cells, and the share of each cell's
amplitude that was removed, and that was kept, is set against the same cell in its neighbours. What was removed
beyond that, or is missing from what was kept, is an error at least that large (by the triangle inequality).
Amplitudes ignore dips and the strength of the shot, which waveforms would not.

Neighbours that are all damaged alike show nothing. But a surface demultiple leaves the first arrivals alone, so a
gather is also in doubt if they have lost something at every offset.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import window_sums

REACH = 6  # neighbours on each side; a run of this many damaged gathers is still seen
ALARM = 0.08  # of the primaries' amplitude; lower finds slighter damage, and marks sound gathers too
_GROUPS = 8  # cells across a gather
_PERIODS = 3  # a cell's length; shorter cells see smaller damage, but events move through them faster
_ARRIVAL = 0.5  # periods; in shallow water a longer window on the sea floor would hold its multiple too
_SLACK = 2  # how many of the neighbours' median deviations a cell may stray for free
_STRONG = 0.003  # of a group's strongest arrival, in energy; more may pass over a first one that the gain has dimmed
_FAINT = 0.3  # of the mean energy: cells above it count alike, so that the sea floor does not decide alone
_LEAST = 0.02  # of the data's energy counts as primaries, so that an emptied gather does not divide by nothing


class Losses(NamedTuple):
    """What was done to one gather.

    `cells` has the energy of the data, the result and their difference, as (3, group of traces, time window).
    `at_first` is the least fraction of its amplitude that the first strong arrival has lost, in any group.
    """

    cells: Array
    at_first: float

    @classmethod
    def of(cls, before: Array, after: Array, period: float) -> "Losses":
        groups = np.arange(_GROUPS) * len(before) // _GROUPS
        energies = np.add.reduceat(np.square([before, after, before - after], dtype=float), groups, axis=1)
        data, kept, removed = window_sums(energies, _ARRIVAL * period, 2)
        strong = data > _STRONG * data.max(axis=1, keepdims=True)
        first = strong & (np.cumsum(strong, axis=1) == 1)
        # Only the part of the change that is like the data counts: in very shallow water, multiples are there too.
        at_first = float(np.min(np.abs(data + removed - kept)[first] / (2 * data[first]))) if first.any() else 0.0
        length = _PERIODS * period
        return cls(window_sums(energies, length, 2)[..., :: max(1, round(length / 2))].copy(), at_first)


def damage(run: Sequence[Losses], index: int) -> float:
    """The least error of gather `index` in a run of gathers, as a fraction of its primaries' amplitude."""
    at_first = run[index].at_first
    if index % 2 and REACH < len(run) > index + 1:
        # Two guns that fire in turn may differ. Without the run's ends, this gather's own gun is in the majority.
        run, index = run[1:-1], index - 1
    # A gather that was left as it came, as at the edge of a survey, does not show how much should be removed.
    worked = [bool(cells[0].any() and cells[2].any()) for cells, _ in run]
    if sum(worked) < 3 or not worked[index]:
        return at_first
    live = np.array([cells / cells[0].mean() for cells, _ in itertools.compress(run, worked)])
    index = sum(worked[:index])
    amplitudes = np.sqrt(live)
    data = amplitudes[:, :1] + 1e-3
    # Where a multiple cancels a primary the shares jump; where an event swells, the amplitudes. Damage moves both.
    error = np.minimum(_excess(amplitudes[:, 1:], index), _excess(amplitudes[:, 1:] / data, index) * data[index, 0])
    weight = 1 / (live[index, 0] + _FAINT)
    primaries = np.median(live[:, 1], axis=0) + _LEAST * live[index, 0]
    return max(at_first, float(np.sqrt(np.sum(weight * error**2) / np.sum(weight * primaries))))


def _excess(values: Array, index: int) -> Array:
    """How far a gather's cells kept less, or lost more, than is usual in `values` (gather, kept or removed, cells)."""
    usual = np.median(values, axis=0)
    trend = np.median(np.diff(values, axis=0), axis=0) * (index - (len(values) - 1) / 2)  # matters at a line's ends
    slack = _SLACK * np.median(np.abs(values - usual), axis=0) + np.abs(trend)
    kept, removed = values[index] - usual
    return np.maximum(np.maximum(-kept - slack[0], removed - slack[1]), 0)
