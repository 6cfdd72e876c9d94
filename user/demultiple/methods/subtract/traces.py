"""Errors of time and phase that change from one trace to the next, as statics and uneven positions give.

No window across traces can follow them, so each trace gets short filters of its own, in very long windows.
"""

from dataclasses import replace

from demultiple.matching.channels import alike, own_errors
from demultiple.matching.local import DAMP, Cascade, corrected
from demultiple.matching.match import TRACES, Match
from demultiple.matching.stiffness import stiffness_for
from demultiple.runtime.arrays import Array

_WORTH_MENDING = 0.05  # relative error; on less, a trace's own filter takes more primaries than errors
_JUDGED = 64  # traces in the middle of the gather; more cost time
# Windows of 20 periods, one trace wide in every pass. Shorter ones or less damping take primaries.
_OWN_FILTERS = Cascade(damp=1.5, passes=3, usual=(20, 0.3))
_ROUNDS = 3  # each starts from the last one's matched, and so reaches larger delays
_DOUBTED = 0.7  # of what neighbours' filters have alike is dropped, since they share their primaries too


def mend_each_trace(found: Match, protect: float) -> Match:
    """The match, with each trace's own errors mended if alternate blocks of time agree that it has any."""
    own = found.member(0)
    middle = own.gather.middle(_JUDGED)
    error = own_errors(middle, middle.rows_of(own.matched).sum(axis=0))
    if error < _WORTH_MENDING or not found.trust:
        return found
    gather, matched = found.gather, found.matched
    cascade = replace(_OWN_FILTERS, damp=_OWN_FILTERS.damp * protect)
    for _ in range(_ROUNDS):
        _, passes = cascade.fit(gather, matched, matched.sum(axis=0))
        kept = [(matcher, filters - _DOUBTED * alike(filters, gather.members)) for matcher, filters in passes]
        matched = corrected(matched, kept)
    few = gather.thinned(TRACES)
    stiffness = stiffness_for(few, few.rows_of(matched).sum(axis=0), found.came_matched)
    note = f"each trace is {error:.0%} off beyond its neighbours, and gets its own filter"
    return replace(found, matched=matched, stiffness=stiffness, notes=(*found.notes, note))


def fit_few_traces(found: Match, protect: float, wx: int | None) -> Array:
    """The multiples of traces too few to show dips: filters in very long windows, then in sfwienersub's."""
    gather, caution = found.gather, found.stiffness * protect
    own = replace(_OWN_FILTERS, damp=_OWN_FILTERS.damp * caution, wx=0)
    _, passes = own.fit(gather, found.matched, found.multiples)
    matched = corrected(found.matched, passes)
    multiples, _ = Cascade(DAMP * caution, wx=wx).fit(gather, matched, matched.sum(axis=0))
    return multiples
