"""The global step: one long filter per model, which corrects wavelet, polarity and scale."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.matching.filters import MOST_TAPS, Matcher, require_few_taps, tap_table
from demultiple.matching.gather import Gather
from demultiple.runtime.arrays import Array
from demultiple.solvers.normal_equations import solve, solve_sparse
from demultiple.solvers.robust import misfit_weights
from demultiple.transforms.windows import separate

LONGEST_REACH = 64  # samples; this limits the default reach, and not a typed one
_DEFAULT_TAPS = 49  # at most, for each model; the cost grows with the square of their number
_SPACING = 0.3  # of the shortest period lies between default taps; 0.5 would alias
_ENOUGH_TRACES = 48  # the robust fit reads at least this many traces, and skips the rest evenly


@dataclass(frozen=True)
class GlobalMatch:
    """`filters` (1 or trace, 1, tap) on `taps`, and the `parts` (model, trace, time) that they make of the models."""

    taps: Array
    filters: Array
    parts: Array


def global_taps(gather: Gather, glag: float | None = None, xlag: int = 0) -> Array:
    """With the default reach, taps lie as far apart as the band allows; a typed reach has one at every sample."""
    band = gather.band
    spacing = max(1, int(_SPACING / band.high)) if glag is None else 1
    reach = min(round(gather.period), LONGEST_REACH, gather.time.n // 8) if glag is None else gather.samples(glag)
    if glag is None:
        most = min(_DEFAULT_TAPS, MOST_TAPS // (len(gather.models) * (2 * xlag + 1)))
        spacing = max(spacing, -(-reach // max(1, (most - 1) // 2)))
    reach -= reach % spacing
    taps = tap_table(len(gather.models), range(-reach, reach + 1, spacing), np.arange(-xlag, xlag + 1) * gather.members)
    require_few_taps(taps, "glag")
    return taps


def global_match(
    gather: Gather,
    glag: float | None = None,
    *,
    live: Array | None = None,
    xlag: int = 0,
    shared: bool = True,
    misfit: str = "robust",
    reweightings: int = 1,
    eps: float = 1e-5,
    sparse: float = 0.0,
) -> GlobalMatch:
    """Fit by least squares where `live` is not zero, then `reweightings` more times with the misfit's weights."""
    nx, taps = len(gather.data), global_taps(gather, glag, xlag)
    live = gather.weight if live is None else live

    may_skip = misfit == "robust" and shared and not xlag and gather.members == 1
    stride = max(1, nx // _ENOUGH_TRACES) if may_skip else 1
    useful = live[::stride].any(axis=1) & gather.models[:, ::stride].any(axis=2).all(axis=0)
    if 2 * useful.sum() < _ENOUGH_TRACES:
        stride = 1
    data, live, models = (np.ascontiguousarray(a[..., ::stride, :]) for a in (gather.data, live, gather.models))
    matcher = _matcher(models, taps, shared, gather.members)

    filters = fit_filters(matcher.cell_products(data, live), eps, sparse)
    for _ in range(0 if misfit == "l2" else reweightings):
        weight = misfit_weights(misfit, data - matcher.summed(filters), live, gather.period, stride)
        filters = fit_filters(matcher.cell_products(data, weight), eps, sparse)
    return GlobalMatch(taps, filters, _matcher(gather.models, taps, shared, gather.members).apply(filters))


def _matcher(models: Array, taps: Array, shared: bool, members: int) -> Matcher:
    """One window for the gather, or one for each trace together with the same trace of the neighbouring gathers."""
    whole = Matcher.of(models, taps)
    return whole if shared else replace(whole, across=separate(models.shape[1], members))


def fit_filters(products: Array, eps: float, sparse: float, damping: Array | float = 0.0) -> Array:
    """Solve each window's normal equations.

    `eps` times the mean of the diagonal is added to it as white noise. `sparse` is the L1 penalty, as a fraction
    of the smallest penalty that makes the filter zero.
    """
    count = products.shape[-1] - 1
    damping = damping + eps / count * np.einsum("...ii->...", products[..., :-1, :-1])[..., None]
    if not sparse:
        return solve(products, damping)
    return solve_sparse(products, damping, sparse * np.abs(products[..., -1, :-1]).max(axis=-1))
