"""Local Wiener filters in windows that shrink, each pass a damped correction to the one before.

Each filter f minimises, in its window,

    sum w (r - f * m)^2 + f' D f + penalty |f|_1

where m is the model, r the data less the multiples found so far, w the misfit's weights times the window's
taper, and D the damping. A positive lag delays the model.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from demultiple.matching.filters import Matcher, require_few_taps, tap_table
from demultiple.matching.gather import Gather
from demultiple.matching.global_match import LONGEST_REACH, fit_filters
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import misfit_weights

DAMP = 15.0  # weighs as much as this many periods of data; more protects primaries and leaves more multiples
_SPACING = 0.2  # periods between taps; wider ones reach larger time errors, and miss high frequencies
_LAG_DAMPING = 12.0  # a tap one period from the centre gets this much more damping, since small errors are likelier

Corrections = list[tuple[Matcher, Array]]


@dataclass(frozen=True)
class Cascade:
    """The fields are sfwienersub's keys. The last pass's window is `wt` by `wx`, or `usual` in periods by traces."""

    damp: float = DAMP
    passes: int = 4
    wt: float | None = None
    wx: int | None = None
    lag: float | None = None
    misfit: str = "robust"
    reweightings: int = 1
    eps: float = 1e-5
    sparse: float = 0.0
    usual: tuple[float, float] = (1.5, 10)

    def fit(
        self, gather: Gather, models: Array, start: Array | None, taps: Array | None = None
    ) -> tuple[Array, Corrections]:
        """The multiples, and each pass's filters. They correct `start`; if it is None, the first pass is undamped."""
        multiples = np.zeros_like(gather.data) if start is None else start.copy()
        corrections: Corrections = []
        residual = gather.data - multiples
        for matcher in self._matchers(gather, models, taps):
            target = residual
            damped = damping(gather, matcher.taps, self.damp if start is not None or corrections else 0)
            for _ in range(1 if self.misfit == "l2" else self.reweightings):
                weight = misfit_weights(self.misfit, residual, gather.weight, gather.period, gather.stride)
                products = matcher.window_products(matcher.cell_products(target, weight))
                filters = fit_filters(products, self.eps, self.sparse, damped)
                change, residual = matcher.summed(filters), np.empty_like(target)
                threads.in_chunks(np.subtract, target, change, residual)
            threads.in_chunks(np.add, multiples, change, multiples)
            corrections.append((matcher, filters))
        return multiples, corrections

    def _matchers(self, gather: Gather, models: Array, given: Array | None) -> Iterator[Matcher]:
        """The windows and their taps, largest first."""
        spacing = tap_spacing(gather)
        for larger in reversed(range(self.passes)):
            if self.lag is None:
                reach = spacing * (2 if larger or self.passes == 1 else 1)
                lags = range(-reach, reach + 1, spacing)
            else:
                lags = range(-gather.samples(self.lag), gather.samples(self.lag) + 1)
            taps = tap_table(len(models), lags) if given is None else given
            require_few_taps(taps, "lag")
            yield Matcher.of(models, taps, *gather.window(self.wt, self.wx, *self.usual, later=larger))


# For methods that go on to work by dip. Smaller windows would take primaries before those steps could protect them.
LARGE_WINDOWS = Cascade(damp=30.0, passes=3, usual=(6, 29))


def corrected(models: Array, corrections: Corrections) -> Array:
    """Each model plus the `corrections` that were fitted to it."""
    return sum((matcher.apply(filters) for matcher, filters in corrections), models)


def damping(gather: Gather, taps: Array, damp: float) -> Array:
    """What is added to each tap's diagonal, when samples are weighted by their inverse variance."""
    return damp * (gather.period + _LAG_DAMPING * np.abs(taps[:, 2]))


def tap_spacing(gather: Gather) -> int:
    """Samples between the default taps of local filters."""
    return min(max(1, round(_SPACING * gather.period)), LONGEST_REACH // 4)
