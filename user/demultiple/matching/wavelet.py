"""The global step with nothing typed: as much of a filter and a gain as held-out samples call for.

The candidates, each tried against the best before it, are the model as given, one factor for each model, a short
filter, a smooth gain and a long tail to the filter. The tail undoes a bubble. It only delays, because a model that is
advanced by a water period fits the primaries.
"""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.matching.filters import Matcher, tap_table
from demultiple.matching.gain import FIRST_MULTIPLE, Gain, fit_gain
from demultiple.matching.gather import Gather
from demultiple.matching.shift import longest
from demultiple.matching.validation import Blocks, block_length, evidence, tempered_weights
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import misfit_weights
from demultiple.transforms.amplitude import onsets
from demultiple.transforms.windows import grid

# Evidence is in standard deviations. Asking for more keeps the model nearer to what was given.
_LIKELY = 0.0  # on which a raw model is adapted further
_FAIR = 1.0  # on which it gets a tail, and on which a wrong decay makes a matched model raw
SURE = 2.5  # on which a matched model is changed at all
_FAVOUR = 1.0  # that a gain adds by chance, because it was fitted to the held-out blocks too

_NEAR = 0.1  # of its energy: a model that the short filter changes by less counts as matched
_RIGHT_SIZE = 0.25  # the same, for the change by one factor; more admits models that need scaling
_VERY_NEAR = 0.003  # `_NEAR` for a model of another scale; more would pass raw models for matched
_WRONG_DECAY = 6  # dB too strong by the end of the record; less would let primaries pass a right model for raw
_FEW_BLOCKS = 2.5  # that the multiples fill; more would pass raw models of the right size for matched
_CLEAR = 0.01  # of a multiple's energy: a block with less left beside it holds no primary
_MOSTLY = 0.75  # of the multiples must be so clear for fully robust weights; less lets one event set the filter
_TAIL = 1.1  # times the longest shift: two or three bubble periods; longer tails fit primaries
_TAIL_TAPS = 32  # at most; more reach higher frequencies, where a bubble has little, and cost their square
_TAIL_SPACING = 0.4  # of the shortest period, at least; closer taps add nothing
_TAIL_EPS = 1e-2  # white noise; less follows a bubble more closely, and primaries too
_ROUNDS = 2  # of gain and filter in turn; the second is worth 0.15 dB on raw SRME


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

    def times(self, gain: Gain) -> "Wavelet":
        return replace(self, gain=gain * self.gain if self.gain else gain)

    def gained(self, gather: Gather) -> Array:
        if not (gain := self.gain):
            return gather.models
        places, nt = gather.places[:, None], gather.time.n
        return threads.by_traces(lambda models, at: models * gain.panel(at[:, 0], nt), gather.models, places)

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
    weight, clear = _first_weights(gather, taps, eps)
    found = _simplest(gather, Blocks.of(gather, gather.models, taps, gather.data, weight), taps, eps, as_given, clear)
    if found.matched and _decays_wrongly(gather, found, weight):
        found = _refitted(gather, replace(found, taps=taps, matched=False), weight, eps)
    multiples = found.parts(gather).sum(axis=0)
    for _ in range(_ROUNDS):
        if not (gain := _further_gain(gather, found, multiples, weight, SURE if found.matched else _LIKELY)):
            break
        weight = tempered_weights(gather, multiples * gain.panel(gather.places, gather.time.n))
        found = _refitted(gather, found.times(gain), weight, eps)
        multiples = found.parts(gather).sum(axis=0)
    found = _with_tail(gather, found, multiples, weight, SURE if found.matched else _FAIR)
    if found.tail is None or found.matched:
        return found
    # The gain and the short filter have stood in for the tail, so each is fitted once more beside it.
    multiples = found.parts(gather).sum(axis=0)
    weight = tempered_weights(gather, multiples)
    if gain := _further_gain(gather, found, multiples, weight, _LIKELY):
        found = found.times(gain)
    found = replace(_refitted(gather, found, weight, eps), tail=None, tail_lags=None)
    return _with_tail(gather, found, found.parts(gather).sum(axis=0), weight, -np.inf)


def _first_weights(gather: Gather, taps: Array, eps: float) -> tuple[Array, bool]:
    """Weights from a first filter's residual, and whether the multiples stand clear and so can be fitted exactly."""

    def filtered(weight: Array) -> Array:
        fitted = Blocks.of(gather, gather.models, taps, gather.data, weight).whole(eps)
        return Matcher.of(gather.models, taps).summed(fitted[None, None])

    def robust(multiples: Array) -> Array:
        return misfit_weights("robust", gather.data - multiples, gather.weight, gather.band.period, gather.stride)

    multiples = filtered(tempered_weights(gather, np.zeros_like(gather.data)))
    edges = grid(gather.time.n, block_length(gather)).edges[:-1]
    own, left = (np.add.reduceat(gather.weight * a * a, edges, axis=1) for a in (multiples, gather.data - multiples))
    if own[left < _CLEAR * own].sum() > _MOSTLY * own.sum():
        return robust(filtered(robust(multiples))), True
    return tempered_weights(gather, multiples), False


def _decays_wrongly(gather: Gather, found: Wavelet, weight: Array) -> bool:
    """One-term SRME that has been given the right wavelet is still raw: its later orders are too strong."""
    gain = _further_gain(gather, found, found.parts(gather).sum(axis=0), weight, _FAIR)
    return gain is not None and gain.ranges(gather.time.n)[0] <= -_WRONG_DECAY


def _further_gain(gather: Gather, found: Wavelet, multiples: Array, weight: Array, needed: float) -> Gain | None:
    start = found.gain.start if found.gain else int(onsets(np.abs(gather.models).sum(axis=(0, 1)), FIRST_MULTIPLE))
    return fit_gain(gather, multiples, weight, start, needed)


def _refitted(gather: Gather, found: Wavelet, weight: Array, eps: float) -> Wavelet:
    """A raw model's short filter, fitted again after its gain and its tail."""
    if found.matched:
        return found
    blocks = Blocks.of(gather, found.with_tail(found.gained(gather)), found.taps, gather.data, weight)
    fitted, unseen = blocks.fit(eps)
    return replace(found, filter=fitted, evidence=max(found.evidence, _support(blocks, unseen) - _FAVOUR))


def _simplest(gather: Gather, blocks: Blocks, taps: Array, eps: float, as_given: bool, clear: bool) -> Wavelet:
    """The models as given, or scaled, unless the short filter changes them much or surely for the better."""
    fitted, unseen = blocks.fit(eps)
    filtered = Wavelet(taps, fitted, False, _support(blocks, unseen))
    centre = np.flatnonzero(~taps[:, 1:].any(axis=1))
    plain, normal = blocks.only(centre), blocks.products[:, :-1, :-1].sum(axis=0)

    def as_filter(factors: Array) -> Array:
        spikes = np.zeros_like(fitted)
        spikes[centre] = factors
        return spikes

    def near(factors: Array, other: Array, share: float) -> bool:
        difference = other - as_filter(factors)
        return bool(difference @ normal @ difference < share * (other @ normal @ other))

    def filter_wins(factors: Array) -> float:
        return evidence(blocks.gains(unseen) - plain.gains(factors))

    given, scaled = np.minimum(np.array(gather.model_scales) / gather.scale, 1e6), plain.whole(eps)
    # On a few multiples among primaries the filter strays far and proves nothing, so the right size is enough.
    holds = blocks.filled < _FEW_BLOCKS and not clear and near(given, as_filter(scaled), _RIGHT_SIZE)
    if as_given and (holds or near(given, fitted, _NEAR)):
        factors = given
    elif near(scaled, fitted, _VERY_NEAR):
        factors = scaled
    else:
        return filtered
    if filter_wins(factors) > SURE:
        return replace(filtered, matched=True)
    return Wavelet(taps[centre], factors, True, _support(plain, factors))


def _support(blocks: Blocks, filters: Array) -> float:
    """The evidence that the filtered models are in the data."""
    return evidence(_rooted(blocks.agreements(filters)))


def _rooted(values: Array) -> Array:
    """Signed roots, which keep the few strongest blocks from ruling the evidence."""
    return np.sign(values) * np.sqrt(np.abs(values))


def _with_tail(gather: Gather, found: Wavelet, multiples: Array, weight: Array, needed: float) -> Wavelet:
    """`found` with a tail, if one predicts held-out samples better than a short filter alone."""
    period, reach = gather.band.period, longest_tail(gather.time)
    if reach < 2 * period:
        return found
    spacing = max(1, int(_TAIL_SPACING / gather.band.high), -(-reach // _TAIL_TAPS))
    lags = np.arange(-(int(period / 2) // spacing), reach // spacing + 1) * spacing
    blocks = Blocks.of(gather, multiples[None], tap_table(1, lags), gather.data - multiples, weight)
    tail, unseen = blocks.fit(_TAIL_EPS)
    gains = blocks.gains(unseen)
    if evidence(gains if found.matched else _rooted(gains)) < needed:
        return found
    return replace(found, tail_lags=lags, tail=tail + (lags == 0))
