"""Subtraction with no parameters. `fit` and `adapt` list its steps."""

from dataclasses import dataclass, replace

from demultiple.matching.channels import LEAST_ERROR, own_errors, shared_part
from demultiple.matching.contract import Fit, Method
from demultiple.matching.gather import FEWEST_TRACES, Gather
from demultiple.matching.local import DAMP, LARGE_WINDOWS, Cascade, corrected
from demultiple.matching.match import TRACES, Match, Shifted, match
from demultiple.methods.subtract import orders, spectral
from demultiple.methods.subtract.bubble import find_bubble
from demultiple.params import param
from demultiple.runtime.arrays import Array

# Each trace's own filters have windows of 20 periods, one trace wide in every pass. Shorter ones would take primaries.
_OWN_FILTERS = Cascade(damp=1.5, passes=3, usual=(20, 0.3))
_OWN_ROUNDS = 3  # each starts from the result of the last, and so reaches larger delays
_SHARED_DROPPED = 0.7  # of what neighbours' filters have in common is dropped, because they share their primaries too
# A residual is removed with a multiple if it is under this share of the multiple's power. So is a primary as faint.
_FAINT, _FAINT_BESIDE_ORDERS = 0.015, 0.1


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
    found = _mend_each_trace(found, settings.protect)
    if not found.adaptable:
        return found.finish(Fit(found.multiples))
    if len(found.gather.data) < FEWEST_TRACES:
        return found.finish(Fit(_fit_few_traces(found, found.stiffness * settings.protect, settings.wx)))

    # With the orders apart, each sample is corrected in proportion to the error that is expected there.
    found, error = orders.fitted_apart(found)
    caution = found.stiffness * settings.protect

    def expected(panels: Array) -> Array:
        return panels if error is None else panels * error

    cascade = replace(LARGE_WINDOWS, damp=LARGE_WINDOWS.damp * caution, wx=settings.wx)
    multiples, _ = cascade.fit(found.gather, expected(found.matched), found.multiples)

    # The remaining steps work by dip, which has no meaning across neighbouring gathers.
    multiples = found.gather.of_member(0, multiples)
    error = None if error is None else found.gather.of_member(0, error)
    found = found.member(0)
    for patch in spectral.PATCHES:
        multiples += spectral.gains(found.gather, multiples, expected(multiples), patch, caution)
    if error is None:
        multiples = found.limited(multiples)
    faint = _FAINT / max(1, found.stiffness) if error is None else _FAINT_BESIDE_ORDERS
    multiples += spectral.residual_multiples(found.gather, multiples, expected(multiples), faint / settings.protect)
    return found.finish(Fit(multiples))


def _mend_each_trace(found: Match, protect: float) -> Match:
    """Mend errors of time and phase that change from one trace to the next, as statics and uneven positions give.

    No window across traces can follow them, so each trace gets short filters of its own, in very long windows.
    """
    own = found.member(0)
    middle = own.gather.middle(2 * TRACES)
    error = own_errors(middle, middle.rows_of(own.matched).sum(axis=0))
    if error < LEAST_ERROR or not found.trust:
        return found
    gather, matched = found.gather, found.matched
    cascade = replace(_OWN_FILTERS, damp=_OWN_FILTERS.damp * protect)
    for _ in range(_OWN_ROUNDS):
        _, passes = cascade.fit(gather, matched, matched.sum(axis=0))
        kept = [(matcher, f - _SHARED_DROPPED * shared_part(f, gather.members)) for matcher, f in passes]
        matched = corrected(matched, kept)
    note = f"each trace is {error:.0%} off beyond its neighbours, and gets its own filter"
    return found.improved(matched, note, found.finished)


def _fit_few_traces(found: Match, caution: float, wx: int | None) -> Array:
    """The multiples of traces too few to show dips: filters in very long windows, and then in those of sfwienersub."""
    long_windows = replace(_OWN_FILTERS, damp=_OWN_FILTERS.damp * caution, wx=0)
    matched = corrected(found.matched, long_windows.fit(found.gather, found.matched, found.multiples)[1])
    return Cascade(DAMP * caution, wx=wx).fit(found.gather, matched, matched.sum(axis=0))[0]


METHOD = Method(Settings, fit)
