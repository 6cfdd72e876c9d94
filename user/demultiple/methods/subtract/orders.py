"""Templates that let a fit weight each order of surface multiple on its own.

Raw SRME is the data convolved with themselves, so it holds the n-th order n times too strongly, and no filter can
mend that where orders cross. With data = p + m, the terms p*p, p*m and m*m hold the first, the middle and the high
orders. One gather gives them only as if the earth were flat. But its flat convolution can be matched to the user's
prediction, closely because neither holds primaries, and the same filters then bend each term to the real earth.
The terms join the prediction and never replace it.
"""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.matching.channels import FEWEST
from demultiple.matching.filters import Matcher
from demultiple.matching.gain import levelling
from demultiple.matching.gather import Gather, interleaved
from demultiple.matching.global_match import GlobalMatch, global_match, global_taps
from demultiple.matching.local import Cascade, Corrections
from demultiple.matching.match import Match
from demultiple.matching.stiffness import stiffness_for
from demultiple.matching.validation import Blocks, evidence, tempered_weights
from demultiple.matching.wavelet import SURE, fit_wavelet
from demultiple.methods.subtract.convolution import Convolution, likeliest, likeliest_aliased
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import continuity, energy, normalise
from demultiple.transforms.windows import smooth

_UNEXPLAINED = 0.4  # of a prediction's energy: if the convolution leaves more, it is not SRME; more admits look-alikes
_NEARLY_RIGHT = 10.0  # stiffness; true multiples look like the convolution too, and further terms would spoil them
_SMOOTH = 0.8  # stiffness, under which a matched model's errors are too smooth to be those of the orders
_EPS = 1e-2  # white noise in that trial; less lets its many taps fit primaries
_TRACES = 24  # on which the terms are weighted; more cost time and add nothing
_ALIASED = 0.3  # correlation of neighbouring traces, under which a shot is tried on finer ones; more costs time
_FEWEST_ALIASED = 16  # traces; fewer show no dips to interpolate along
_BENDING = Cascade(damp=4.0, passes=3)  # lightly damped: no primary is at risk in matching two predictions
# The first split into p and m. Less damping or smaller windows leak primaries into the terms; more leaves orders mixed.
_ROUGH = Cascade(damp=120.0, passes=2, usual=(3, 10))
_FIRST_ORDER = 0.1  # the error power expected of the first order, against the others; less protects early primaries
_FLOOR = 1e-3  # of the mean power; fainter places do not count, and less would let noise decide
_AROUND = (9, 2)  # traces by periods, over which powers are compared; fewer are noisier, more blur the orders


@dataclass(frozen=True)
class Orders:
    """The `convolution` of the `data` that explains the first `model`, and the filters that match it to that.

    `gains` give the model the convolution's decay with time.
    """

    convolution: Convolution
    data: Array
    model: Array
    gains: Array
    scale: float
    first: GlobalMatch
    corrections: Corrections

    def bent(self, term: Array) -> Array:
        """A term of the flat convolution, filtered as the whole of it was."""
        matched = Matcher.of((term / np.float32(self.scale))[None], self.first.taps).apply(self.first.filters)
        return sum((replace(m, models=matched).summed(filters) for m, filters in self.corrections), matched[0])

    def models(self, found: Match) -> tuple[list[Array], Array]:
        """More models, from a rough estimate of the multiples; and the relative error to expect at each sample."""
        gather, multiples = found.gather, _rough_multiples(found)
        first, middle, high = self.convolution.products(gather, self.data - multiples, multiples)
        bent = [self.bent(middle), self.bent(high)]
        # A section gets no first-order term: it is the most mistimed, and would fit the early primaries.
        flat = [middle + high] if self.convolution.source is None else [first, middle, high]
        models = [self.model * self.gains, *gather.models[1:], *(term * self.gains for term in bent), *flat]
        later, whole = _local_power(gather, bent[0] + bent[1]), _local_power(gather, self.model)
        later_share = np.minimum(later / (whole + _FLOOR * whole.mean()), 1)
        return models, np.sqrt(_FIRST_ORDER + (1 - _FIRST_ORDER) * later_share)


def fitted_apart(found: Match) -> tuple[Match, Array | None]:
    """The match with matched for the orders, and the doubt in each sample, if the model is raw SRME."""
    errs_smoothly = found.came_matched and found.stiffness < _SMOOTH
    orders = None if errs_smoothly else recognise(found.member(0))
    if orders is None:
        return found, None
    if not (terms := _terms_of_members(found, orders)):
        return fitted_apart(found.member(0))  # the orders are worth more than the neighbours
    models, doubt = terms
    gather = found.gather.with_models(models)
    few = gather.thinned(_TRACES)
    taps, seems_right = global_taps(gather), found.came_matched or found.stiffness > _NEARLY_RIGHT
    if seems_right and _evidence_for(few, taps, few.rows_of(found.multiples)) < SURE:
        return found, None
    matched = fit_wavelet(few, taps, as_given=False).parts(gather)
    multiples = matched.sum(axis=0)
    if _misfit(gather, multiples) >= _misfit(gather, found.multiples):
        return found, None
    stiffness = stiffness_for(few, few.rows_of(multiples), matched=False)
    note = f"raw SRME, so its orders are fitted apart ({orders.convolution})"
    return replace(found, matched=matched, stiffness=stiffness, notes=(*found.notes, note)), doubt


def _terms_of_members(found: Match, orders: Orders) -> tuple[list[Array], Array] | None:
    """`Orders.models` of every member of the gather, if each is convolved in the same way as the first."""
    terms = [orders.models(found.member(0))]
    for member in map(found.member, range(1, found.gather.members)):
        theirs = recognise(member)
        if theirs is None or (theirs.convolution.source is None) != (orders.convolution.source is None):
            return None
        terms.append(theirs.models(member))
    models_by_member, doubts = zip(*terms, strict=True)
    return [interleaved(panels) for panels in zip(*models_by_member, strict=True)], interleaved(doubts)


def _evidence_for(gather: Gather, taps: Array, multiples: Array) -> float:
    """That the gather's models predict what `multiples` leave, at times that they were not fitted to."""
    blocks = Blocks.of(gather, gather.models, taps, gather.data - multiples, tempered_weights(gather, multiples))
    _, unseen = blocks.fit(_EPS)
    return evidence(blocks.gains(unseen))


def recognise(found: Match) -> Orders | None:
    """The orders of the first model, if it is the data convolved with themselves."""
    gather = found.gather
    data = gather.recorded
    if len(data) < FEWEST or not gather.models[0].any():
        return None
    model = normalise(gather.models[0] * found.model_gains)[0]
    orders = _explained(gather, data, model, likeliest(gather, data, model))
    if orders is None and len(data) >= _FEWEST_ALIASED and continuity(data) < _ALIASED:
        return _explained(gather, data, model, likeliest_aliased(gather, data, model))
    return orders


def _explained(gather: Gather, data: Array, model: Array, convolution: Convolution) -> Orders | None:
    trial = replace(gather, data=model).with_models(convolution.products(gather, data))
    first = global_match(trial)
    explained, corrections = _BENDING.fit(trial, first.parts, first.parts[0])
    if energy((model - explained) * gather.weight) > _UNEXPLAINED * energy(model * gather.weight):
        return None
    gains = levelling(gather, model, trial.models[0])
    return Orders(convolution, data, model, gains, trial.model_scales[0], first, corrections)


def _rough_multiples(found: Match) -> Array:
    start = found.multiples
    return found.restored(_ROUGH.fit(found.gather, start[None], start)[0]) / found.data_gains


def _local_power(gather: Gather, panel: Array) -> Array:
    return smooth(threads.product(panel, panel), _AROUND[0], _AROUND[1] * gather.band.period)


def _misfit(gather: Gather, multiples: Array) -> float:
    """The mean logarithm of the residual's local power, in which strong primaries count for little."""
    residual = threads.by_traces(lambda d, m, weight: (d - m) * weight, gather.data, multiples, gather.weight)
    return float(threads.by_traces(lambda power: np.log(power + _FLOOR), _local_power(gather, residual)).mean())
