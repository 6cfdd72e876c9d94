"""Subtraction with no parameters. `fit` lists its steps."""

from dataclasses import dataclass

import numpy as np

from demultiple.matching.contract import Fit, Method
from demultiple.matching.gather import Gather
from demultiple.matching.local import Cascade
from demultiple.matching.match import Match, Shifted, match
from demultiple.methods.subtract import orders, spectral
from demultiple.params import param
from demultiple.runtime.arrays import Array

# Dampings are in units of the residual's variance. More of each protects primaries and leaves more multiples.
_WINDOW_DAMPING = 30.0
_PATCH_DAMPING = 40.0
_WINDOW = (6, 29)  # periods by traces, in the last pass; smaller windows follow more errors and fit more primaries
_PASSES = 3  # each with windows half as long as the one before; larger windows add cost and nothing else
_PATCHES = ((4, 32), (12, 80))  # periods by traces; small ones follow errors, large ones resolve dips
_FAINT = 0.015  # of a multiple's power: a fainter residual is removed with it, and so is a primary as faint
_FAINT_BY_ORDER = 0.1  # the same, of the power of the later orders, which raw SRME predicts worst


@dataclass(frozen=True)
class Settings(Shifted):
    protect: float = param(
        1.0, "more than 1 protects primaries better; less removes more multiples", low=0.01, high=1000
    )


def fit(gather: Gather, settings: Settings) -> Fit:
    """Subtract predicted multiples with settings chosen from the gather."""
    found = match(gather, settings.shift)
    if not (found.trust and found.share):
        return found.finish(Fit(found.multiples))
    found, doubt = orders.fitted_apart(found)
    multiples = _filter_in_windows(found, doubt, settings)
    multiples, doubt, found = found.gather.of_member(0, multiples), _of_first(found, doubt), found.member(0)
    multiples = _scale_by_dip(found, multiples, doubt, settings.protect)
    multiples = _take_leftovers(found, multiples, doubt, settings.protect)
    return found.finish(Fit(multiples))


def _filter_in_windows(found: Match, doubt: Array | None, settings: Settings) -> Array:
    """Short Wiener filters in large windows. Here and below, `doubt` scales the corrections sample by sample."""
    damp = _WINDOW_DAMPING * found.stiffness * settings.protect
    cascade = Cascade(damp, _PASSES, wx=settings.wx, usual=_WINDOW)
    return cascade.fit(found.gather, _doubted(found.templates, doubt), found.multiples)[0]


def _scale_by_dip(found: Match, multiples: Array, doubt: Array | None, protect: float) -> Array:
    """Gains on local spectra, where primaries of other dips are out of the way."""
    gather, damping = found.gather, _PATCH_DAMPING * found.stiffness * protect
    for patch in _PATCHES:
        multiples = multiples + spectral.gains(gather, multiples, _doubted(multiples, doubt), patch, damping)
    return multiples


def _take_leftovers(found: Match, multiples: Array, doubt: Array | None, protect: float) -> Array:
    """What is left is removed where it is faint beside a multiple of the same place, dip and frequency."""
    faint = (_FAINT if doubt is None else _FAINT_BY_ORDER) / protect
    if found.came_matched:
        faint /= max(1, found.stiffness)
    return multiples + spectral.leftovers(found.gather, multiples, _doubted(multiples, doubt), faint)


def _of_first(found: Match, doubt: Array | None) -> Array | None:
    return None if doubt is None else found.gather.of_member(0, doubt)


def _doubted(panels: Array, doubt: Array | None) -> Array:
    return panels if doubt is None else np.multiply(panels, doubt, dtype=np.float32)


METHOD = Method(Settings, fit)
