"""How far local fits may go: the stiffness is the factor by which every method multiplies its damping.

A correction of gain and phase is fitted in each small cell of the residual. The errors of a prediction vary smoothly,
so their corrections also hold at the times before and after. A correction that fits a primary does not.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.matching.gather import FEWEST_TRACES, Gather
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import cell_edges

_CELL_PERIODS = 2.0  # longer cells miss quick changes of the error, and shorter ones share a primary with the next
_CELLS_ACROSS = 8  # more cells follow narrower errors, and overstate the evidence
_CELL_DAMPING = 0.3  # of the residual's power; it keeps cells that hold no multiples from counting
_USUAL_SKILL = 0.45  # the skill at which the stiffness is 1
_USUAL_RANGE = 0.6, 2.5  # of the stiffness; a raw model also has errors by event, which no other time predicts
_CHANCE_SIZE = 0.027  # of the multiples' energy is what the cells take from primaries when the model has no error
_CHANCE_SKILL = 0.3  # the most skill that those cells then show
_MANY_EVENTS = 5  # cells along time; multiples that fill fewer cross fewer primaries, so chance gives less
# The share of the multiples' energy that corrections remove from times that they were not fitted to. A finished model
# is left alone up to the first, which primaries parallel to the multiples can reach, and fully adapted from the second.
_FINISHED_ERROR = 0.02, 0.04
_FINISHED_SKILL = 0.38  # with more skill than this, even a finished model's small errors are real
_FROZEN = 1000.0  # the stiffness from which no local fit is made


@dataclass(frozen=True)
class _Corrections:
    """What the cells' corrections find.

    `skill` is the energy that they remove when fitted to the times around their cell, as a share of what they remove
    when fitted to the cell itself. `size` is their energy as a share of the multiples'. `events` counts
    the cells along time that hold multiples.
    """

    skill: float
    size: float
    events: float


def stiffness_for(gather: Gather, multiples: Array, weight: Array, finished: bool) -> float:
    """The factor on local damping. `weight` is from `tempered_weights`.

    A model is adapted unless the corrections are no larger than primaries alone would make them. A `finished` one is
    adapted only if its errors are large or sure.
    """
    found, (least, most) = _corrections(gather, multiples, weight * weight), _USUAL_RANGE
    most = most if len(multiples) >= FEWEST_TRACES else 1.0  # on a few traces, a lack of skill proves nothing
    stiffness = np.clip(_USUAL_SKILL / max(found.skill, 1e-3), least, most)
    # Corrections that have skill over many events are no chance, however small they are.
    many = min(1, found.events / _MANY_EVENTS)
    chance = _CHANCE_SIZE * many**2 * np.interp(many * found.skill, (_CHANCE_SKILL, _USUAL_SKILL), (1, 0))
    stiffness *= 1 + (chance / max(found.size, 1e-6)) ** 6
    if finished:
        large = np.interp(found.skill * found.size, _FINISHED_ERROR, (0, 1))
        sure = np.interp(many * found.skill, (_FINISHED_SKILL, _USUAL_SKILL), (0, 1))
        stiffness *= (_FROZEN / least) ** (1 - max(large, sure))
    return float(min(stiffness, _FROZEN))


def share_kept(stiffness: float) -> float:
    """How much to keep of a local fit that has no damping to raise: all at a usual stiffness, none when frozen."""
    return float(np.interp(np.log(stiffness), np.log([_USUAL_RANGE[1], _FROZEN]), (1, 0)) ** 2)


def _corrections(gather: Gather, multiples: Array, weight: Array) -> _Corrections:
    (nx, nt), residual = multiples.shape, gather.data - multiples
    xs, ts = cell_edges(nx, nx / _CELLS_ACROSS)[:-1], cell_edges(nt, _CELL_PERIODS * gather.period)[:-1]
    size = scipy.fft.next_fast_len(nt, real=True)
    quadrature = scipy.fft.irfft(scipy.fft.rfft(multiples, size) * np.complex64(1j), size)[:, :nt]
    weighted = weight * residual

    def cells(values: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(values, ts, axis=1), xs, axis=0).astype(float)

    def around(values: Array) -> Array:
        return np.asarray(scipy.ndimage.convolve1d(values, (0.5, 1, 0, 1, 0.5), axis=-1, mode="constant"))

    cross = np.array([cells(weighted * multiples), cells(weighted * quadrature)])
    own = cells(weight * (multiples**2 + quadrature**2)) / 2 + 1e-30
    power = own + _CELL_DAMPING * cells(weighted * residual)
    held_out = np.sum(cross * around(cross) / (around(power) + 1e-30), axis=0)
    fitted = np.sum(cross * cross / power)
    return _Corrections(
        skill=float(np.clip(held_out.sum() / (fitted + 1e-30), 0, 1)),
        size=float(fitted / power.sum()),
        events=float(own.sum() ** 2 / np.sum(own * own) / len(xs)),
    )
