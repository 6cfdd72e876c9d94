"""Subtraction with no parameters. `fit` and `adapt` list its steps."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.matching.channels import FEWEST
from demultiple.matching.contract import Fit, Method
from demultiple.matching.gather import Gather
from demultiple.matching.local import Cascade
from demultiple.matching.match import Match, Shifted, match
from demultiple.methods.subtract import orders, spectral, traces
from demultiple.methods.subtract.bubble import find_bubble
from demultiple.params import param
from demultiple.runtime.arrays import Array

# Dampings are in units of the residual's variance. More of each protects primaries and leaves more multiples.
# Sizes are in periods by traces. Smaller ones follow more errors and fit more primaries.
_WINDOWS = Cascade(damp=30.0, passes=3, usual=(6, 29))
_PATCH_DAMPING = 40.0
_PATCHES = ((4, 32), (12, 80))  # the large one resolves dips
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
    bubble = find_bubble(found)
    if bubble is None:
        return adapt(found, settings)
    found = match(bubble.removed_from(gather), settings.shift)
    return bubble.restored_to(adapt(found, settings), gather.time)


def adapt(found: Match, settings: Settings) -> Fit:
    """The local steps, each a damped correction to the one before."""
    found = traces.mend_each_trace(found, settings.protect)
    if not found.adaptable:
        return found.finish(Fit(found.multiples))
    if len(found.gather.data) < FEWEST:
        return found.finish(Fit(traces.fit_few_traces(found, settings.protect, settings.wx)))
    estimate = fit_orders_apart(found)
    estimate = filter_in_windows(estimate, settings).without_neighbours()
    estimate = scale_by_dip(estimate, settings)
    estimate = draw_back(estimate)
    estimate = take_leftovers(estimate, settings)
    return estimate.found.finish(Fit(estimate.multiples))


@dataclass(frozen=True)
class Estimate:
    """The `multiples` so far. `doubt`, where it is known, scales every correction to them sample by sample."""

    found: Match
    multiples: Array
    doubt: Array | None

    def doubted(self, panels: Array) -> Array:
        return panels if self.doubt is None else np.multiply(panels, self.doubt, dtype=np.float32)

    def plus(self, correction: Array) -> "Estimate":
        return replace(self, multiples=self.multiples + correction)

    def without_neighbours(self) -> "Estimate":
        """Dips belong to one gather."""
        gather = self.found.gather
        doubt = None if self.doubt is None else gather.of_member(0, self.doubt)
        return Estimate(self.found.member(0), gather.of_member(0, self.multiples), doubt)


def fit_orders_apart(found: Match) -> Estimate:
    """If the model is raw SRME, each order of multiple gets a filter of its own."""
    found, doubt = orders.fitted_apart(found)
    return Estimate(found, found.multiples, doubt)


def filter_in_windows(estimate: Estimate, settings: Settings) -> Estimate:
    """Short Wiener filters in large windows."""
    found = estimate.found
    cascade = replace(_WINDOWS, damp=_WINDOWS.damp * found.stiffness * settings.protect, wx=settings.wx)
    multiples, _ = cascade.fit(found.gather, estimate.doubted(found.matched), estimate.multiples)
    return replace(estimate, multiples=multiples)


def scale_by_dip(estimate: Estimate, settings: Settings) -> Estimate:
    """Gains on local spectra, where primaries of other dips are out of the way."""
    gather, damping = estimate.found.gather, _PATCH_DAMPING * estimate.found.stiffness * settings.protect
    for patch in _PATCHES:
        model = estimate.doubted(estimate.multiples)
        estimate = estimate.plus(spectral.gains(gather, estimate.multiples, model, patch, damping))
    return estimate


def draw_back(estimate: Estimate) -> Estimate:
    """Corrections are cut by as much as local fits are in doubt, unless the orders have said where to make them."""
    if estimate.doubt is not None:
        return estimate
    return replace(estimate, multiples=estimate.found.tempered(estimate.multiples))


def take_leftovers(estimate: Estimate, settings: Settings) -> Estimate:
    """What is left is removed where it is faint beside a multiple of the same place, dip and frequency."""
    found, model = estimate.found, estimate.doubted(estimate.multiples)
    faint = _FAINT / max(1, found.stiffness) if estimate.doubt is None else _FAINT_BY_ORDER
    return estimate.plus(spectral.leftovers(found.gather, estimate.multiples, model, faint / settings.protect))


METHOD = Method(Settings, fit)
