"""Further models that let a fit weight each order of surface multiple on its own.

Raw SRME is the data convolved with themselves, so it holds the n-th order n times too strongly, and no filter can
mend that where orders cross. With data = p + m, the terms p*p, p*m and m*m hold the first, the middle and the high
orders. One gather gives them only as if the earth were flat. But its flat-earth convolution can be matched closely to
the user's prediction, because neither holds primaries, and the same filters then fit each term to the real earth.
The terms are added to the prediction and never replace it.
"""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.matching.filters import Matcher
from demultiple.matching.gain import levelling
from demultiple.matching.gather import FEWEST_TRACES, Gather, interleaved
from demultiple.matching.global_match import GlobalMatch, global_match, global_taps
from demultiple.matching.local import Cascade, Corrections
from demultiple.matching.match import TRACES, Match
from demultiple.matching.validation import HEAVY_EPS, SURE, Blocks, evidence, tempered_weights
from demultiple.matching.wavelet import fit_wavelet
from demultiple.methods.subtract.convolution import Convolution, likeliest, likeliest_aliased
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import FLOOR
from demultiple.transforms.amplitude import continuity, energy, normalise
from demultiple.transforms.windows import smooth

_UNEXPLAINED = 0.25  # of a model's energy; if the convolution leaves more, its terms are too far off to help
# Below this range of stiffness a model's errors are too smooth to be those of the orders. Above it the model is nearly
# right, and since true multiples resemble the convolution too, the terms must prove themselves on held-out samples.
_RAW_STIFFNESS = 0.7, 10.0
_ALIASED = 0.3  # the correlation of neighbouring traces below which a shot is tried on interpolated traces too
_TO_PREDICTION = Cascade(damp=4.0, passes=3)  # lightly damped, because no primary is at risk between two predictions
_ROUGH = Cascade(damp=120.0, passes=2, usual=(3, 10))
_FIRST_ORDER_ERROR = 0.1  # the error power expected of the first order, against the others; less protects primaries
_POWER_WINDOW = (9, 2)  # traces by periods; a smaller window is noisier, and a larger one blurs the orders


@dataclass(frozen=True)
class Orders:
    """The `convolution` of the `data` that explains the first `model`, and the filters that match it to that model.

    The convolution is divided by `scale`, and filtered by `first` and then by the `corrections`. `gains` give the
    model the convolution's decay with time.
    """

    convolution: Convolution
    data: Array
    model: Array
    gains: Array
    scale: float
    first: GlobalMatch
    corrections: Corrections

    def filtered(self, term: Array) -> Array:
        """A term of the flat-earth convolution, filtered as the whole of it was."""
        matched = Matcher.of((term / np.float32(self.scale))[None], self.first.taps).apply(self.first.filters)
        return sum((replace(m, models=matched).summed(filters) for m, filters in self.corrections), matched[0])

    def models(self, found: Match) -> tuple[list[Array], Array]:
        """The further models, from the multiples found so far; and the relative error to expect at each sample."""
        gather, start = found.gather, found.multiples
        multiples = found.restored(_ROUGH.fit(gather, start[None], start)[0]) / found.data_gains
        first, middle, high = self.convolution.products(gather, self.data - multiples, multiples)
        filtered = [self.filtered(middle), self.filtered(high)]
        # A section gets no first-order term: it is the most mistimed, and would fit the early primaries.
        flat = [middle + high] if self.convolution.source is None else [first, middle, high]
        models = [self.model * self.gains, *gather.models[1:], *(term * self.gains for term in filtered), *flat]
        later, whole = _local_power(gather, filtered[0] + filtered[1]), _local_power(gather, self.model)
        later_share = np.minimum(later / (whole + np.float32(FLOOR) * whole.mean()), 1)
        return models, np.sqrt(_FIRST_ORDER_ERROR + (1 - _FIRST_ORDER_ERROR) * later_share)


def fitted_apart(found: Match) -> tuple[Match, Array | None]:
    """If the model is raw SRME: the match with models for the orders, and the error to expect at each sample."""
    orders = recognise(found.member(0)) if found.stiffness > _RAW_STIFFNESS[0] else None
    if orders is None:
        return found, None
    if not (terms := _terms_of_members(found, orders)):
        return fitted_apart(found.member(0))  # the orders are worth more than the neighbouring gathers
    models, error = terms
    gather = found.gather.with_models(models)
    few, taps = gather.thinned(TRACES), global_taps(gather)
    start = few.rows_of(found.multiples)
    nearly_right = found.finished or found.stiffness > _RAW_STIFFNESS[1]
    if nearly_right and _evidence_for(few, taps, start) < SURE:
        return found, None
    matched = fit_wavelet(few, taps, start=start).apply(gather.models)
    if _misfit(few, few.rows_of(matched).sum(axis=0)) >= _misfit(few, start):
        return found, None
    note = f"raw SRME, so its orders are fitted apart ({orders.convolution})"
    return found.improved(matched, note, finished=False), error


def recognise(found: Match) -> Orders | None:
    """The orders of the first model, if it is the data convolved with themselves."""
    gather = found.gather
    data = gather.recorded
    if len(data) < FEWEST_TRACES or not gather.models[0].any():
        return None
    model = normalise(gather.models[0] * found.model_gains)[0]
    orders = _explained(gather, data, model, likeliest(gather, data, model))
    if orders is None and len(data) >= 2 * FEWEST_TRACES and continuity(data) < _ALIASED:
        return _explained(gather, data, model, likeliest_aliased(gather, data, model))
    return orders


def _explained(gather: Gather, data: Array, model: Array, convolution: Convolution) -> Orders | None:
    trial = replace(gather, data=model).with_models(convolution.products(gather, data))
    first = global_match(trial)
    explained, corrections = _TO_PREDICTION.fit(trial, first.parts, first.parts[0])
    if energy((model - explained) * gather.weight) > _UNEXPLAINED * energy(model * gather.weight):
        return None
    gains = levelling(gather, model, trial.models[0])
    return Orders(convolution, data, model, gains, trial.model_scales[0], first, corrections)


def _terms_of_members(found: Match, orders: Orders) -> tuple[list[Array], Array] | None:
    """`Orders.models` of every member of the gather, if each is convolved in the same way as the first."""
    terms = [orders.models(found.member(0))]
    for member in map(found.member, range(1, found.gather.members)):
        theirs = recognise(member)
        if theirs is None or (theirs.convolution.source is None) != (orders.convolution.source is None):
            return None
        terms.append(theirs.models(member))
    models_by_member, errors = zip(*terms, strict=True)
    return [interleaved(panels) for panels in zip(*models_by_member, strict=True)], interleaved(errors)


def _evidence_for(gather: Gather, taps: Array, multiples: Array) -> float:
    """The evidence that the gather's models predict what `multiples` leave, at times that they were not fitted to."""
    blocks = Blocks.of(gather, gather.models, taps, gather.data - multiples, tempered_weights(gather, multiples))
    return evidence(blocks.removed(blocks.fit(HEAVY_EPS)[1]))


def _local_power(gather: Gather, panel: Array) -> Array:
    return smooth(threads.product(panel, panel), _POWER_WINDOW[0] / gather.stride, _POWER_WINDOW[1] * gather.period)


def _misfit(gather: Gather, multiples: Array) -> float:
    """The mean logarithm of the residual's local power, in which strong primaries count for little."""
    return float(np.log(_local_power(gather, (gather.data - multiples) * gather.weight) + FLOOR).mean())
