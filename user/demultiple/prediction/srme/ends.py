"""How the sea floor goes on past the ends of a line, where the last shots stand in for those that were not fired.

Dips are in seconds of two-way time for each metre along the line.
"""

from dataclasses import replace

import numpy as np

from demultiple.prediction.srme import iteration
from demultiple.prediction.srme.convolution import Surface
from demultiple.prediction.srme.water import Water

_END_SHOTS = 14  # that give the dip at an end; fewer are swayed more by bad picks
_TRIED = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, -0.3)  # times the dip at the first shots; each costs a short convolution
_WORTH_A_CHANGE = 1.03  # times the steady dip's agreement; less follows chance where the floor is nearly flat
_JUDGED = np.array([0.05, 0.2, 0.35, 0.5])  # of the cable: how far from the start the shots lie that judge a dip


def steady_dips(water: Water) -> tuple[float, float]:
    """Before and after the line: the gentler of the dips there and overall, or none if they are opposed."""
    first, last, overall = (_dip(water, shots) for shots in (slice(_END_SHOTS), slice(-_END_SHOTS, None), slice(None)))
    return float(np.median([0, first, overall])), float(np.median([0, last, overall]))


def with_best_start(problem: iteration.Problem, aperture: float) -> iteration.Problem:
    """The problem with the dip before the line that best predicts the first shots, whose cable lies out there."""
    positions, grid, water = problem.positions, problem.grid, problem.water
    before, after = steady_dips(water)
    judged = np.unique(np.searchsorted(positions[:-1], positions[0] + _JUDGED * grid.offsets[-1]))
    near = slice(np.searchsorted(positions, positions[judged[-1]] + aperture) + 1)
    start = replace(problem, data=problem.data[:, near], positions=positions[near])

    def agreement(dip: float) -> float:
        surface = Surface(start.positions, grid, water, aperture, (dip, after))
        return float(iteration.agreement(replace(start, surface=surface), judged, np.array([water.delay]))[0])

    found = {dip: agreement(dip) for dip in {before, *(share * _dip(water, slice(_END_SHOTS)) for share in _TRIED)}}
    found[before] *= _WORTH_A_CHANGE
    best = max(found, key=found.__getitem__)
    return replace(problem, surface=Surface(positions, grid, water, aperture, (best, after)))


def _dip(water: Water, shots: slice) -> float:
    along = water.midpoints[shots] - water.midpoints[0]
    return float(np.polyfit(along, water.floor[shots], 1)[0]) if np.ptp(along) else 0.0
