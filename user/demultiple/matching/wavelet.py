"""The automatic global step: a short filter, a gain with time, and a long tail to the filter.

The gain and the tail are kept only if they predict blocks of time that they were not fitted to. The tail undoes a
bubble. It only delays, because a model that is advanced by a water period fits the primaries.
"""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.matching.filters import Matcher, tap_table
from demultiple.matching.gain import Gain, gain_with_time
from demultiple.matching.gather import Gather
from demultiple.matching.shift import longest
from demultiple.matching.validation import (
    HEAVY_EPS,
    SURE,
    Blocks,
    block_sums,
    evidence,
    robust_weights,
    stand_clear,
    tempered_weights,
)
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import weighted_ratio

_FEW_BLOCKS = 2.5  # multiples that fill fewer blocks of time than this are only one or two events
_EXACT = 0.05  # a filter fits exactly if it leaves less than this share of what the models as given leave
_NEAR = 0.15  # of its energy; a model that the filter changes by less may have the data's wavelet
_FINISHED = 0.035  # of its energy; a model that the filter and the gain change by less needs neither
_TAIL_EVIDENCE = 1.0  # in standard deviations; asking for more leaves more of a weak bubble
_TAIL_TAPS = 32  # at most; more would reach higher frequencies, where a bubble has little energy


@dataclass(frozen=True)
class Wavelet:
    """Each model is multiplied by `gain`, filtered by `filter` on `taps`, and then filtered by `tail` on `tail_lags`.

    `evidence` says how surely the result is present in the data. `came_matched` says that the models were given with
    the data's wavelet, and `finished` that they had the right amplitude at all times too.
    """

    taps: Array
    filter: Array
    evidence: float
    gain: Gain | None = None
    tail_lags: Array | None = None
    tail: Array | None = None
    came_matched: bool = False
    finished: bool = False

    def gained(self, models: Array) -> Array:
        gain = self.gain
        return threads.by_traces(lambda rows: rows * gain.values, models) if gain else models

    def filtered(self, gained: Array) -> Array:
        """The matched models, from the gained ones."""
        return self._with_tail(Matcher.of(gained, self.taps).apply(self.filter[None, None]))

    def apply(self, models: Array) -> Array:
        """The matched models (model, trace, time)."""
        return self.filtered(self.gained(models))

    def response(self, reach: int) -> Array:
        """The filter and its tail in one, as (model, lag from -`reach` to `reach`)."""
        short = np.zeros((self.taps[-1, 0] + 1, 1, 2 * reach + 1), np.float32)
        short[self.taps[:, 0], 0, self.taps[:, 2] + reach] = self.filter
        return self._with_tail(short)[:, 0]

    def _with_tail(self, panels: Array) -> Array:
        if self.tail is None or self.tail_lags is None:
            return panels
        taps = tap_table(len(panels), self.tail_lags)
        return Matcher.of(panels, taps).apply(np.tile(self.tail, len(panels))[None, None])


def fit_wavelet(gather: Gather, taps: Array, eps: float = 1e-5, start: Array | None = None) -> Wavelet:
    """The filter on `taps`, with a gain and a tail if held-out samples call for them.

    The models are kept as the user gave them, unless that result is much or surely better. Models of our own making
    come with a `start`, which is the estimate of the multiples that they are to improve.
    """
    weight = tempered_weights(gather, np.zeros_like(gather.data) if start is None else start)
    first, _ = _filter(gather, gather.models, taps, weight, eps)
    multiples = first.apply(gather.models).sum(axis=0)
    weights = robust_weights if stand_clear(gather, multiples) else tempered_weights
    if weights is robust_weights:
        first, _ = _filter(gather, gather.models, taps, weights(gather, multiples), eps)
        multiples = first.apply(gather.models).sum(axis=0)
    gain = gain_with_time(gather, multiples, weight := weights(gather, multiples))
    found = replace(first, gain=gain if gain.evidence > 0 else None)
    weight = weights(gather, found.gained(multiples)) if found.gain else weight
    again, removed = _filter(gather, gained := found.gained(gather.models), taps, weight, eps)
    # The gain was fitted to the held-out blocks too, which adds about one to the evidence by chance.
    found = replace(found, filter=again.filter, evidence=max(first.evidence, again.evidence - 1))
    multiples = found.filtered(gained).sum(axis=0)
    given = _as_given(gather, multiples, weight, removed) if start is None else None
    return given or _with_tail(gather, found, multiples, weight)


def _filter(gather: Gather, models: Array, taps: Array, weight: Array, eps: float) -> tuple[Wavelet, Array]:
    """One filter for the gather, and the energy that each block loses to a filter that was fitted without it."""
    blocks = Blocks.of(gather, models, taps, gather.data, weight)
    fitted, held_out = blocks.fit(eps)
    return Wavelet(taps, fitted, _even_evidence(blocks.correlations(held_out))), blocks.removed(held_out)


def _as_given(gather: Gather, filtered: Array, weight: Array, removed: Array) -> Wavelet | None:
    """The models at the user's amplitudes, if they have the data's wavelet already.

    They are judged against the `filtered` models, which take the energy `removed` from each held-out block.
    One-term SRME can have the right wavelet and still be far from finished: its first multiples are too weak and its
    later orders too strong. That shows in the gain with time that it needs.
    """
    factors = np.minimum(np.array(gather.model_scales) / gather.scale, 1e6).astype(np.float32)
    given = np.einsum("j,jxt->xt", factors, gather.models)
    by_filter = weighted_ratio(filtered - given, filtered, weight)
    energies = block_sums(gather, filtered, given, weight)[2].sum(axis=0)
    few = energies.sum() ** 2 < _FEW_BLOCKS * (energies @ energies)
    if by_filter > (1 if few else _NEAR):
        return None
    if few and weighted_ratio(gather.data - filtered, gather.data - given, weight * filtered**2) < _EXACT:
        return None
    gain = gain_with_time(gather, given, weight)
    by_gain = weighted_ratio(given * (gain.values - 1), given, weight)
    # One or two multiples among primaries do not determine a filter, so the right amplitude is enough for them.
    if few and (by_filter := by_gain) > _NEAR:
        return None
    # A strong primary under the first multiple can call for a large gain too, so a gain below 1 there must be sure.
    believed = gain.values[0] > 1 or gain.evidence > SURE
    finished = not (believed and np.sqrt(by_filter * by_gain) > _FINISHED)
    found = Wavelet(tap_table(len(factors), [0]), factors, np.inf, came_matched=True, finished=finished)
    found = replace(found, gain=gain if gain.evidence > 0 and not finished else None)
    _, cross, power = block_sums(gather, gather.data, found.gained(given), weight).sum(axis=1)
    return None if evidence(removed - (2 * cross - power)) > SURE else found


def _with_tail(gather: Gather, found: Wavelet, multiples: Array, weight: Array) -> Wavelet:
    """`found` with a tail, if that predicts held-out samples better. It reaches as far as the longest shift."""
    reach = longest(gather.time)
    if reach < 2 * gather.period:
        return found
    spacing = max(1, int(0.4 / gather.band.high), -(-reach // _TAIL_TAPS))  # 0.5 would be the Nyquist interval
    lags = np.arange(-(int(gather.period / 2) // spacing), reach // spacing + 1) * spacing
    blocks = Blocks.of(gather, multiples[None], tap_table(1, lags), gather.data - multiples, weight)
    tail, held_out = blocks.fit(HEAVY_EPS)
    if _even_evidence(blocks.removed(held_out)) < _TAIL_EVIDENCE:
        return found
    return replace(found, tail_lags=lags, tail=tail + (lags == 0))


def _even_evidence(terms: Array) -> float:
    """The `evidence` of the terms' signed square roots, in which the few strongest blocks count for less."""
    return evidence(np.sign(terms) * np.sqrt(np.abs(terms)))
