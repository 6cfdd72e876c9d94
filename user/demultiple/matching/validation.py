"""Judging a fit on samples that it was not fitted to.

Samples are held out in blocks of time. Holding out traces would prove nothing, because a primary that misleads a fit
on one trace is on the next one too. Everything works on `Blocks` of products, so no panel is filtered twice.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.matching.filters import Matcher
from demultiple.matching.gather import Gather
from demultiple.runtime.arrays import Array
from demultiple.solvers.normal_equations import solve
from demultiple.solvers.robust import misfit_weights

FOLDS = 5  # block k is held out with every fifth after it; fewer folds fit on less, and more cost solves
_BLOCK = 2.5  # periods; shorter blocks share their primaries, longer ones are too few to count on
_UNEXPLAINED = np.float32(0.1)  # of a multiple's power counts as noise, so that no one event that fits can rule


def tempered_weights(gather: Gather, multiples: Array) -> Array:
    """The inverse of the residual's local size: midway between least squares and the robust weights.

    Least squares listens to strong primaries, and robust weights only to the faint end of the record.
    """
    residual = gather.data - multiples
    size = np.sqrt(residual * residual + _UNEXPLAINED * multiples * multiples)
    return np.sqrt(gather.weight * misfit_weights("robust", size, gather.weight, gather.band.period, gather.stride))


def evidence(gains: Array) -> float:
    """How surely the blocks' `gains` add up to more than nothing: by chance, about a standard normal."""
    return float(gains.sum() / (np.linalg.norm(gains) + 1e-30))


def folds(blocks: int) -> Array:
    """(fit, block): 1 where a block is in a fit. Fit k lacks fold k, and the last has every block."""
    return (np.arange(blocks) % FOLDS != np.arange(FOLDS + 1)[:, None]).astype(float)


def block_length(gather: Gather) -> float:
    """The window length whose grid has one cell for each block."""
    return 3 * _BLOCK * gather.band.period


@dataclass(frozen=True)
class Blocks:
    """The normal equations of one filter for each block of time: [[A'WA, A'Wd], [d'WA, d'Wd]]."""

    products: Array

    @classmethod
    def of(cls, gather: Gather, models: Array, taps: Array, target: Array, weight: Array) -> "Blocks":
        matcher = Matcher.of(models, taps, samples=block_length(gather))
        return cls(matcher.cell_products(target, weight)[0].astype(float))

    @property
    def filled(self) -> float:
        """How many blocks the models' energy is spread over, in effect."""
        energies = np.einsum("bii->b", self.products[:, :-1, :-1])
        return float(energies.sum() ** 2 / (energies @ energies + 1e-30))

    def only(self, taps: Array) -> "Blocks":
        """The equations of the taps with these indices."""
        kept = np.append(taps, -1)
        return Blocks(self.products[:, kept[:, None], kept])

    def whole(self, eps: float) -> Array:
        """The filter of all blocks. `eps` is relative white noise."""
        system = self.products.sum(axis=0)
        return solve(system, np.asarray(eps * system.diagonal()[:-1].mean()))

    def fit(self, eps: Array | float) -> tuple[Array, Array]:
        """The filter of all blocks and, for each block, one fitted without it. `eps` is relative white noise."""
        count, size = self.products.shape[:2]
        systems = (folds(count) @ self.products.reshape(count, -1)).reshape(-1, size, size)
        filters = solve(systems, np.trace(systems[-1, :-1, :-1]) / (size - 1) * np.asarray(eps))
        return filters[-1], filters[np.arange(count) % FOLDS]

    def agreements(self, filters: Array) -> Array:
        """For each block, the weighted product of the target and what its filter, or the one filter, predicts."""
        return np.sum(filters * self.products[:, -1, :-1], axis=-1)

    def gains(self, filters: Array) -> Array:
        """For each block, the weighted energy that its filter, or the one filter, takes from the target."""
        made = np.sum(filters * (self.products[:, :-1, :-1] @ filters[..., None])[..., 0], axis=-1)
        return 2 * self.agreements(filters) - made
