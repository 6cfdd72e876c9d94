"""Cross-validation: judging a fit on samples that it was not fitted to.

Samples are held out in blocks of time. Holding out traces would prove nothing, because a primary that misleads a fit
on one trace is on the next one too. Everything works on sums over the blocks, so no panel is filtered twice.
"""

from dataclasses import dataclass

import numpy as np

from demultiple.matching.gather import Gather
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers.normal_equations import solve
from demultiple.solvers.products import cell_products
from demultiple.solvers.robust import misfit_weights
from demultiple.transforms.windows import cell_edges

SURE = 2.7  # the `evidence`, in standard deviations, from which a finding is not put down to chance
MODEL_ERROR = 0.1  # of a multiple's power counts as noise, so that no single well-fitted event can decide a fit
HEAVY_EPS = 1e-2  # white noise for a filter with so many taps that it could otherwise fit primaries
_CLEAR = 0.01  # of a multiple's energy; a block whose residual has less holds no primary
_FOLDS = 5  # each fit leaves out every fifth block
_BLOCK = 2.5  # periods; shorter blocks would share their primaries, and longer ones would be too few


def robust_weights(gather: Gather, multiples: Array) -> Array:
    """The inverse of the residual's local power."""
    return misfit_weights("robust", gather.data - multiples, gather.weight, gather.period, gather.stride)


def tempered_weights(gather: Gather, multiples: Array) -> Array:
    """The inverse of the residual's local amplitude, which is midway between least squares and the robust weights.

    Strong primaries dominate least squares, and the faint end of the record dominates the robust weights.
    """
    residual = gather.data - multiples
    size = np.sqrt(residual * residual + np.float32(MODEL_ERROR) * multiples * multiples)
    return np.sqrt(gather.weight * misfit_weights("robust", size, gather.weight, gather.period, gather.stride))


def stand_clear(gather: Gather, multiples: Array) -> bool:
    """Whether three quarters of the multiples lie in blocks with no primary, so that they can be fitted exactly."""
    residual, _, own = block_sums(gather, gather.data - multiples, multiples, gather.weight)
    return bool(own[residual < _CLEAR * own].sum() > 0.75 * own.sum())


def evidence(terms: Array) -> float:
    """How surely the `terms` have a positive sum. If their signs are random, it is about a standard normal variable."""
    return float(terms.sum() / (np.linalg.norm(terms) + 1e-30))


def folds(blocks: int) -> Array:
    """(fit, block): 1 where a block is in a fit. Fit k lacks fold k, and the last fit has every block."""
    return (np.arange(blocks) % _FOLDS != np.arange(_FOLDS + 1)[:, None]).astype(float)


def block_edges(gather: Gather) -> Array:
    """The first sample of each block, and then the length of a trace."""
    return cell_edges(gather.time.n, _BLOCK * gather.period)


def block_sums(gather: Gather, data: Array, multiples: Array, weight: Array) -> Array:
    """The weighted sums of data^2, of data times multiples and of multiples^2, as (3, trace, block)."""
    edges = block_edges(gather)
    sums = np.zeros((3, len(multiples), len(edges) - 1))
    threads.over_range(_block_sums, len(data), data, multiples, weight, edges, sums)
    return sums


@dataclass(frozen=True)
class Blocks:
    """The normal equations of one filter for each block of time: [[A'WA, A'Wd], [d'WA, d'Wd]]."""

    products: Array

    @classmethod
    def of(cls, gather: Gather, models: Array, taps: Array, target: Array, weight: Array) -> "Blocks":
        traces = np.array([0, len(target)])
        return cls(cell_products(models, taps, target, weight, traces, block_edges(gather))[0].astype(float))

    def fit(self, eps: float) -> tuple[Array, Array]:
        """The filter of all blocks and, for each block, one fitted without it. `eps` is relative white noise."""
        count, size = self.products.shape[:2]
        systems = (folds(count) @ self.products.reshape(count, -1)).reshape(-1, size, size)
        filters = solve(systems, np.asarray(eps * np.trace(systems[-1, :-1, :-1]) / (size - 1)))
        return filters[-1], filters[np.arange(count) % _FOLDS]

    def correlations(self, filters: Array) -> Array:
        """For each block, the weighted product of the target and the filtered models.

        Here and below, `filters` is either one filter or one for each block.
        """
        return np.sum(filters * self.products[:, -1, :-1], axis=-1)

    def energies(self, filters: Array) -> Array:
        """For each block, the weighted energy of the filtered models."""
        return np.sum(filters * (self.products[:, :-1, :-1] @ filters[..., None])[..., 0], axis=-1)

    def removed(self, filters: Array) -> Array:
        """For each block, the weighted energy that the target loses when the filtered models are subtracted."""
        return 2 * self.correlations(filters) - self.energies(filters)


@kernel
def _block_sums(start: int, stop: int, data: Array, multiples: Array, weight: Array, edges: Array, sums: Array) -> None:
    for x in range(start, stop):
        for b in range(len(edges) - 1):
            dd = dm = mm = np.float32(0)
            for t in range(np.uint64(edges[b]), np.uint64(edges[b + 1])):
                d, m, w = data[x, t], multiples[x, t], weight[x, t]
                dd += w * d * d
                dm += w * d * m
                mm += w * m * m
            sums[0, x, b], sums[1, x, b], sums[2, x, b] = dd, dm, mm
