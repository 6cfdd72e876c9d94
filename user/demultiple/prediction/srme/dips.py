"""Choosing how the earth dips where no shot was fired: before a line, and all round a lone shot or a few."""

from dataclasses import replace

import numpy as np

from demultiple.marine import sea_floor
from demultiple.prediction.srme.alignment import WORTH_A_CHANGE, Correlation
from demultiple.prediction.srme.grid import fill_near_offsets
from demultiple.prediction.srme.operators.flat_earth import FlatEarth
from demultiple.prediction.srme.operators.line import Line
from demultiple.prediction.srme.problem import Problem

_JUDGED = np.array([0.05, 0.2, 0.35, 0.5])  # of the cable: how far into the line the shots lie that judge a dip


def of_gather(problem: Problem, earliest: float, latest: float) -> Problem:
    """The problem of a lone gather with the dip that predicts it best. The source peaks between those two times."""
    shots, leads = np.arange(1), np.linspace(earliest, latest, 2 + int(4 * (latest - earliest) / problem.band.period))
    level = Correlation(problem, shots)
    dipping = _over_flat_earth(problem, level.best_dip(earliest, latest))
    if Correlation(dipping, shots).at(leads).max() <= WORTH_A_CHANGE * level.at(leads).max():
        return problem
    fill_near_offsets(dipping.data, dipping.positions, dipping.water, dipping.grid)
    return dipping


def before_line(problem: Problem, aperture: float) -> Problem:
    """The problem with the dip that best predicts the line's first shots, whose cable lies where no shot was fired.

    If the line ends within half a cable, all its shots are such, and each may do better as a flat earth of its own.
    """
    positions, grid, water = problem.positions, problem.grid, problem.water
    reach = np.searchsorted(positions, positions[0] + _JUDGED * grid.offsets[-1])
    judged, short = np.unique(np.minimum(reach, len(positions) - 1)), reach[-1] == len(positions)
    near = slice(np.searchsorted(positions, positions[judged[-1]] + aperture) + 1)
    start = replace(problem, data=np.ascontiguousarray(problem.data[:, near]), positions=positions[near])

    def posed(problem: Problem, dip: float, alone: bool) -> Problem:
        if alone:
            return _over_flat_earth(problem, dip)
        dipping = replace(water, dips=(dip, dip if short else water.dips[1]))
        return replace(problem, water=dipping, operator=Line(problem.positions, grid, dipping, aperture))

    def match(choice: tuple[float, bool]) -> float:
        found = Correlation(posed(start, *choice), judged).at(np.array([water.delay]))[0]
        return float(found * (WORTH_A_CHANGE if choice == choices[0] else 1))

    of_multiples = Correlation(_over_flat_earth(start, 0.0), judged[:2]).best_dip(water.delay, water.delay)
    of_floor = sea_floor.dip(water, sea_floor.FIRST_SHOTS)
    dips = dict.fromkeys((water.dips[0], 0.0, of_floor / 2, of_floor, of_multiples))
    choices = [(dip, alone) for alone in (False, True)[: 1 + short] for dip in dips]
    best = posed(problem, *max(choices, key=match))
    if short:
        fill_near_offsets(best.data, positions, best.water, grid)
    return best


def _over_flat_earth(problem: Problem, dip: float) -> Problem:
    water = replace(problem.water, dips=(dip, dip))
    return replace(problem, water=water, operator=FlatEarth(problem.grid, water))
