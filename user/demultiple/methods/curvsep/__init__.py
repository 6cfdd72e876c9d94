"""Bayesian curvelet-domain separation, and what the curvelet methods share."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from demultiple.errors import DemultipleError
from demultiple.matching.contract import Fit, Method
from demultiple.matching.gather import Gather
from demultiple.matching.match import Matched, match_as_typed
from demultiple.methods.curvsep.separation import separate
from demultiple.params import param
from demultiple.runtime.arrays import Array
from demultiple.transforms.frames.curvelet import Curvelets, curvelets
from demultiple.transforms.frames.tiles import Tiles, in_tiles

_BAND = 0.8  # of the data's highest frequency is covered by the frame, which rounds it up
# A tile and its overlap with the next. Larger tiles need more memory, and smaller overlaps leave seams.
_TILE_TRACES, _SHARED_TRACES = 320, 32
_TILE_PERIODS, _SHARED_PERIODS = 128, 8


@dataclass(frozen=True)
class Separating(Matched):
    """The settings of the frame. `wx` is the width of a tile."""

    scales: int = param(5, "curvelet scales, the coarse one included", low=2, high=7)
    angles: int = param(3, "wedges in each direction at the second scale (3, 6 or 12); they double with each scale")
    eta: float = param(0.5, "trust in the data against the prediction", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.angles not in (3, 6, 12):
            raise DemultipleError(f"bad value angles={self.angles}; give 3, 6 or 12")


@dataclass(frozen=True)
class Settings(Separating):
    lambda1: float = param(0.7, "sparsity of the primaries; more removes more", low=0)
    lambda2: float = param(0.4, "sparsity of the multiples; more protects primaries", low=0)
    niter: int = param(5, "iterations of the separation", low=1, high=10000)


def in_frames(
    gather: Gather, s: Separating, work: Callable[[Curvelets, tuple[slice, slice]], Sequence[Array]]
) -> list[Array]:
    """Blend the panels that `work(frame, tile)` makes of overlapping tiles, which bound the memory."""
    (nx, nt), period = gather.data.shape, gather.period
    across = Tiles(nx, _TILE_TRACES if s.wx is None else s.wx or nx, _SHARED_TRACES)
    along = Tiles(nt, round(_TILE_PERIODS * period), round(_SHARED_PERIODS * period))

    def on_tile(*tile: slice) -> Sequence[Array]:
        frame = curvelets(gather.data[tile].shape, s.scales, s.angles, _BAND * gather.band.high)
        return work(frame, (tile[0], tile[1]))

    return in_tiles(on_tile, across, along)


def separated(
    frame: Curvelets, data: Array, predicted: Array, weight: Array, lambdas: tuple[float, float], eta: float, niter: int
) -> Array:
    """The multiples: the data p less the primaries Bayes(p, t) (Herrmann et al. 2008, equation 6).

    The threshold t is the size of the `predicted` multiples' coefficients.
    """
    iterates = separate(frame, data, predicted, weight > 0, lambdas, eta)
    _, _, taken = next(itertools.islice(iterates, niter - 1, None))
    return predicted + taken


def fit(gather: Gather, s: Settings) -> Fit:
    """Separate primaries from predicted multiples by their sparsity in curvelets."""
    found = match_as_typed(gather, s).member(0)
    if not found.adaptable:
        return found.finish(Fit(found.multiples))
    gather, predicted = found.gather, found.matched.sum(axis=0)

    def work(frame: Curvelets, tile: tuple[slice, slice]) -> list[Array]:
        panels = gather.data[tile], predicted[tile], gather.weight[tile]
        return [separated(frame, *panels, (s.lambda1, s.lambda2), s.eta, s.niter)]

    return found.finish(Fit(found.limited(in_frames(gather, s, work)[0])))


METHOD = Method(Settings, fit)
