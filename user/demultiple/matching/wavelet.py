"""The global step with nothing typed: as much of a filter and a gain as held-out samples call for.

The candidates, each tried against the best before it, are the model as given, one factor for each model, a short
filter, a smooth gain and a long tail to the filter. The tail undoes a bubble. It only delays, because a model that is
advanced by a water period fits the primaries.
"""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.matching.filters import Matcher, tap_table
from demultiple.matching.gain import Gain, fit_gain, no_gain
from demultiple.matching.gather import Gather
from demultiple.matching.onset import onsets
from demultiple.matching.shift import longest
from demultiple.matching.validation import Blocks, evidence, tempered_weights
from demultiple.runtime.arrays import Array

_LIKELY = 0.0  # the evidence on which a raw model is adapted further
_TAIL_LIKELY = 1.0
_SURE = 2.5  # the evidence on which a matched one is
_NEAR = 0.1  # of its energy: a model that the short filter changes by less counts as matched
_VERY_NEAR = 0.003  # the same, for a model of another scale
_TAIL = 1.1  # times the longest shift: two or three bubble periods
_TAIL_TAPS = 64  # at most
_TAIL_EPS = 1e-2
_ROUNDS = 2  # of gain and filter, in turn


@dataclass(frozen=True)
class Wavelet:
    """Each model is multiplied by `gain` and filtered by `filter` on `taps`, and then by `tail` on `tail_lags`.

    `matched` says that the models came with the data's wavelet, and `evidence` that they explain the data.
    """

    taps: Array
    filter: Array
    matched: bool
    evidence: float
    gain: Gain | None = None
    tail_lags: Array | None = None
    tail: Array | None = None

    def gained(self, gather: Gather) -> Array:
        return gather.models * self.gain.panel(gather.places, gather.time.n) if self.gain else gather.models

    def parts(self, gather: Gather) -> Array:
        """What it makes of each model."""
        return self.with_tail(Matcher.of(self.gained(gather), self.taps).apply(self.filter[None, None]))

    def with_tail(self, panels: Array) -> Array:
        if self.tail is None or self.tail_lags is None:
            return panels
        taps = tap_table(len(panels), self.tail_lags)
        return Matcher.of(panels, taps).apply(np.tile(self.tail, len(panels))[None, None])

    def response(self, reach: int) -> Array:
        """The filter and its tail in one, as (model, lag from -`reach` to `reach`)."""
        short = np.zeros((self.taps[-1, 0] + 1, 1, 2 * reach + 1), np.float32)
        short[self.taps[:, 0], 0, self.taps[:, 2] + reach] = self.filter
        return self.with_tail(short)[:, 0]


def longest_tail(time: Axis) -> int:
    """In samples."""
    return round(_TAIL * longest(time))


def fit_wavelet(gather: Gather, taps: Array, as_given: bool, eps: float = 1e-5) -> Wavelet:
    """Climb through the candidates. `taps` are those of the short filter."""
    blocks = Blocks.of(gather, gather.models, taps, gather.data, tempered_weights(gather, np.zeros_like(gather.data)))
    found = Wavelet(taps, blocks.fit(eps)[0], False, 0.0)
    multiples = found.parts(gather).sum(axis=0)
    weight = tempered_weights(gather, multiples)
    found = _simplest(gather, Blocks.of(gather, gather.models, taps, gather.data, weight), taps, eps, as_given)
    needed, start = _SURE if found.matched else _LIKELY, int(onsets(np.abs(gather.models).sum(axis=(0, 1)), 1e-3))
    for _ in range(_ROUNDS):
        multiples = found.parts(gather).sum(axis=0)
        if not (gain := fit_gain(gather, multiples, weight, start, needed)):
            break
        weight = tempered_weights(gather, multiples * gain.panel(gather.places, gather.time.n))
        found = replace(found, gain=gain * (found.gain or no_gain(start)))
        if not found.matched:
            blocks = Blocks.of(gather, found.gained(gather), taps, gather.data, weight)
            fitted, unseen = blocks.fit(eps)
            found = replace(found, filter=fitted, evidence=max(found.evidence, _support(blocks, unseen)))
    else:
        multiples = found.parts(gather).sum(axis=0)
    return with_tail(gather, found, multiples, weight, max(needed, _TAIL_LIKELY))


def _simplest(gather: Gather, blocks: Blocks, taps: Array, eps: float, as_given: bool) -> Wavelet:
    """The models as given, or scaled, if the short filter changes them little and not surely for the better."""
    fitted, unseen = blocks.fit(eps)
    filtered = Wavelet(taps, fitted, False, _support(blocks, unseen))
    centre = np.flatnonzero(~taps[:, 1:].any(axis=1))
    plain, normal = blocks.only(centre), blocks.products[:, :-1, :-1].sum(axis=0)

    def change(factors: Array) -> float:
        difference = fitted.copy()
        difference[centre] -= factors
        return float(difference @ normal @ difference / (fitted @ normal @ fitted + 1e-30))

    given = np.minimum(np.array(gather.model_scales) / gather.scale, 1e6)
    for factors, near in [(given, _NEAR)] * as_given + [(plain.fit(eps)[0], _VERY_NEAR)]:
        if fitted.any() and change(factors) < near:
            if evidence(blocks.gains(unseen) - plain.gains(factors)) > _SURE:
                return replace(filtered, matched=True)
            return Wavelet(taps[centre], factors, True, _support(plain, factors))
    return filtered


def _support(blocks: Blocks, filters: Array) -> float:
    """The evidence that the filtered models are in the data."""
    return evidence(_rooted(blocks.agreements(filters)))


def _rooted(values: Array) -> Array:
    """Signed roots, which keep the few strongest blocks from ruling the evidence."""
    return np.sign(values) * np.sqrt(np.abs(values))


def with_tail(gather: Gather, found: Wavelet, multiples: Array, weight: Array, needed: float) -> Wavelet:
    """`found` with a tail, if one predicts held-out samples better than a short filter alone."""
    period, reach = gather.band.period, longest_tail(gather.time)
    if reach < 2 * period:
        return found
    spacing = max(1, int(0.4 / gather.band.high), -(-reach // _TAIL_TAPS))
    lags = np.arange(-(int(period / 2) // spacing), reach // spacing + 1) * spacing
    blocks = Blocks.of(gather, multiples[None], tap_table(1, lags), gather.data - multiples, weight)
    tail, unseen = blocks.fit(_TAIL_EPS)
    gains = blocks.gains(unseen)
    if evidence(gains if found.matched else _rooted(gains)) < needed:
        return found
    return replace(found, tail_lags=lags, tail=tail + (lags == 0))
