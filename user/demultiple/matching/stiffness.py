"""How far local fits may go: the factor by which every method multiplies its damping.

A correction of gain and phase is tried in each small cell of the residual. Errors of a prediction vary smoothly, so
their corrections also hold at the times before and after. Those that fit a primary do not.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.matching.gather import Gather
from demultiple.matching.validation import evidence, tempered_weights
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import grid

_CELL = 2.0  # periods; longer cells miss quick errors, shorter ones share a primary with the next
_CELLS_ACROSS = 8  # more follow narrower errors, and overstate the evidence
_CELL_DAMPING = 0.3  # of the residual's power; keeps cells that hold no multiples from counting
_AROUND = (0.5, 1, 0, 1, 0.5)  # the weights of the cells, along time, that predict the middle one

# Of each, more protects primaries and leaves more multiples.
_RAW_SKILL = 0.45  # the skill at which a raw model's damping is the usual
_RAW_MOST = 2.5  # factor; a raw model also has errors by event, which no other time predicts
_MATCHED_SKILL = 0.36  # the same for a matched model, after the discount for chance
_LUCK = 4.0  # the evidence that primaries parallel to the multiples can reach
_LIKELY = 3.0  # the evidence that is enough for large errors
_LARGE = 0.033  # of the multiples' energy, removed from times not fitted to: errors that get the usual damping
_CHANCE_SIZE = 0.027  # of the multiples' energy: what cells take out of primaries when the model has no error
_LEAST = 0.6  # factor

# Powers by which the factor rises past those marks. Higher ones switch more abruptly from one gather to the next.
_SKILL_POWER, _LARGE_POWER, _CHANCE_POWER = 3, 5, 6

_MANY_EVENTS = 5  # cells along time; multiples that fill fewer cross fewer primaries, so chance gives less
_FROZEN = 1000.0  # factor, from which no local fit is made


@dataclass(frozen=True)
class LocalErrors:
    """What the cells' corrections find.

    `skill` is the energy that they remove when fitted to the times around their cell, as a share of what they remove
    when fitted to the cell itself, and `evidence` is that for a skill above zero. `size` is their energy as a share
    of the multiples'. `events` counts the cells with multiples along time.
    """

    skill: float
    evidence: float
    size: float
    events: float


def stiffness_for(gather: Gather, multiples: Array, matched: bool) -> float:
    """The factor on local damping."""
    errors = local_errors(gather, multiples)
    stiffness = _of_matched(errors) if matched else _of_raw(errors, len(multiples))
    return float(np.clip(stiffness, _LEAST, _FROZEN))


def _of_matched(errors: LocalErrors) -> float:
    """A model that came matched is left alone, unless its errors are either sure, or likely and large."""
    sure = errors.evidence * min(1, errors.events / _MANY_EVENTS) ** 0.5  # one primary can fill a few events' cells
    sure_skill = errors.skill * (1 - _LUCK / max(sure, _LUCK))
    likely_size = errors.skill * errors.size if sure > _LIKELY else 0.0
    unless_sure = (_MATCHED_SKILL / max(sure_skill, 1e-3)) ** _SKILL_POWER
    unless_large = (_LARGE / max(likely_size, 1e-6)) ** _LARGE_POWER
    return min(unless_sure, unless_large)


def _of_raw(errors: LocalErrors, traces: int) -> float:
    """A raw model is adapted, unless the corrections are no larger than primaries alone would make them."""
    most = _RAW_MOST if traces >= _CELLS_ACROSS else 1.0  # on a few traces, a lack of skill proves nothing
    stiffness = min(max(_RAW_SKILL / max(errors.skill, 1e-3), _LEAST), most)
    chance = _CHANCE_SIZE * min(1, errors.events / _MANY_EVENTS) ** 2
    return stiffness * (1 + (chance / max(errors.size, 1e-6)) ** _CHANCE_POWER)


def share_kept(stiffness: float) -> float:
    """How much to keep of a local fit that has no damping to raise: 1 for a raw model's errors, 0 when frozen."""
    frozen = np.log(stiffness / _RAW_MOST) / np.log(_FROZEN / _RAW_MOST)
    return float(np.clip(1 - frozen, 0, 1) ** 2)


def local_errors(gather: Gather, multiples: Array) -> LocalErrors:
    (nx, nt), residual = multiples.shape, gather.data - multiples
    weight = tempered_weights(gather, multiples) ** 2
    xs = grid(nx, 3 * nx / _CELLS_ACROSS).edges[:-1]
    ts = grid(nt, 3 * _CELL * gather.band.period).edges[:-1]

    def cells(values: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(values, ts, axis=1), xs, axis=0).astype(float)

    def around(values: Array) -> Array:
        return np.asarray(scipy.ndimage.convolve1d(values, _AROUND, axis=-1, mode="constant"))

    size = scipy.fft.next_fast_len(nt, real=True)
    turned = scipy.fft.irfft(scipy.fft.rfft(multiples, size) * np.complex64(1j), size)[:, :nt]
    weighted = weight * residual
    cross = np.array([cells(weighted * multiples), cells(weighted * turned)])
    own = cells(weight * (multiples**2 + turned**2)) / 2 + 1e-30
    power = own + _CELL_DAMPING * cells(weighted * residual)

    unseen = np.sum(cross * around(cross) / (around(power) + 1e-30), axis=0)
    seen = np.sum(cross * cross / power, axis=0)
    return LocalErrors(
        skill=float(np.clip(unseen.sum() / (seen.sum() + 1e-30), 0, 1)),
        evidence=evidence(unseen),
        size=float(seen.sum() / power.sum()),
        events=float(own.sum() ** 2 / np.sum(own * own) / len(xs)),
    )
