"""The bounds epsilon, lambda and beta of one trace (Pham et al. 2014, section 6.2).

Each is typed, or measured on reference signals, or else measured on a first pass. A first pass satisfies its own
bounds, so they are tightened. The tighter they are, the further the solver moves from it toward sparse primaries.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from demultiple.matching.channels import own_errors
from demultiple.matching.gather import FEWEST_TRACES, Gather
from demultiple.runtime.arrays import Array
from demultiple.solvers.projections import concentration
from demultiple.transforms.frames import wavelets


class Tightening(NamedTuple):
    """Factors on a first pass's `beta` and `epsilon`, and the shares that are kept of what the solver then changes.

    A change that is `shared` by neighbouring traces mostly fits a primary, since the first pass has already fitted
    their common errors. The rest of the change is a trace's `own`.
    """

    beta: float
    epsilon: float
    shared: float = 1.0
    own: float = 1.0
    note: str = ""


# Smaller factors on the bounds mend more of a trace's own error, and take more of its primaries.
PLAIN = Tightening(0.98, 1.0)
_LOOSE = Tightening(0.99, 1.0)
_TIGHT = Tightening(0.7, 0.1)
_SHARED = 0.3  # more mends errors that the first pass missed, and takes more primaries
_LEAKAGE = 0.15  # the relative error that primaries give a trace's filters under tight bounds; more keeps less


def tightening(gather: Gather, multiples: Array) -> Tightening:
    """The bounds are tight where windows across traces cannot help: on lone traces, or if each has its own errors."""
    if len(multiples) < FEWEST_TRACES:
        return _TIGHT
    error = own_errors(gather, multiples)
    if error < _LEAKAGE / 2:
        return _LOOSE._replace(shared=_SHARED)
    own = error**2 / (error**2 + _LEAKAGE**2)
    note = f"each trace is {error:.0%} off beyond its neighbours, so the bounds are tight"
    return _TIGHT._replace(shared=_SHARED * own, own=own, note=note)


@dataclass(frozen=True)
class Bounds:
    """The bounds that were typed, at the gather's scale, and the means to measure the others.

    The taps of template j start at `groups[j]`.
    """

    frame: wavelets.Wavelets
    groups: Array
    norm: int
    tight: Tightening
    typed_beta: Array | None
    typed_epsilon: Array | None
    typed_lambda: float | None

    def beta(self, y: Array, exact: bool) -> Array:
        """The radius of D in each subband, from primaries `y` (section 4.3.3)."""
        if self.typed_beta is not None:
            return self.typed_beta
        return (1.0 if exact else self.tight.beta) * wavelets.subband_norms(self.frame, y)

    def epsilon(self, h: Array) -> Array:
        """Each tap's largest step in C1 and C2 (equations 14 and 15), from filters `h` (tap, time)."""
        by_template = self.typed_epsilon
        if by_template is None:
            steps = np.abs(h[:, 1:] - h[:, :-1]).max(axis=1, initial=0)
            by_template = self.tight.epsilon * np.maximum.reduceat(steps, self.groups[:-1])
        return np.repeat(by_template, self.groups[1:] - self.groups[:-1])

    def lambda_(self, h: Array) -> float:
        """The level of C3, likewise."""
        return concentration(h.T, self.groups, self.norm) if self.typed_lambda is None else self.typed_lambda
