"""Feeding a report from the pieces of a stream."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Self

import numpy as np

from demultiple.qc.report.collector import Collector
from demultiple.qc.report.views import Views
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.stream.places import Place
from demultiple.survey import spread
from demultiple.survey.geometry import Kind
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities

_TILES = 4  # are joined again at most, so that a section of any width counts as gathers that fit in memory


class Feed:
    """A `Collector` for the pieces of `gathers`, which joins the tiles of wide ones. Use it in a `with` block.

    The gathers in `show`, counting from 0, are shown besides the usual ones.
    """

    def __init__(
        self,
        gathers: Gathers,
        given: Velocities | None = None,
        tpow: float | None = None,
        show: Collection[int] = (),
        pictures: bool = True,
        stacks: bool = False,
    ) -> None:
        count = sum(math.ceil(place.tiles.count / _TILES) for place in gathers.places() if not place.tile)
        survey = gathers.geometry if pictures and gathers.geometry.kind is Kind.SURVEY else None
        self._collector = Collector(gathers.time, count, given, tpow, survey, pictures, stacks)
        self._gathers, self.show = gathers, show
        self._parts: list[tuple[Array, Array, Spread]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._collector.__exit__()

    def add(self, place: Place, before: Array, after: Array) -> None:
        """The next piece. `after` may stop short of the traces that the next tile holds too."""
        own = slice(place.own)
        before, after = (self._gathers.on_file_axis(place, panel) for panel in (before, after))
        self._parts.append((before[own], after[own], spread.of(self._gathers.geometry, place.traces).take(own)))
        if len(self._parts) == _TILES or place.tile + 1 == place.tiles.count:
            befores, afters, spreads = zip(*self._parts, strict=True)
            self._parts = []
            show = place.gather in self.show and place.tile < _TILES
            self._collector.add(np.concatenate(befores), np.concatenate(afters), _joined(spreads), show)

    def finish(self) -> Views:
        return self._collector.finish()


def numbered(gathers: Gathers, numbers: Collection[float]) -> list[int]:
    """The gathers, counting from 0, whose headers give them one of those `numbers`."""
    found = ((place.gather, spread.of(gathers.geometry, place.traces).number) for place in gathers.places())
    return sorted({gather for gather, own in found if own is not None and round(own, 6) in numbers})


def _joined(spreads: tuple[Spread, ...]) -> Spread:
    def join(parts: list[Array | None]) -> Array | None:
        known = [part for part in parts if part is not None]
        return np.concatenate(known) if len(known) == len(parts) and len({part.ndim for part in known}) == 1 else None

    joined: dict[str, Any] = {name: join([getattr(s, name) for s in spreads]) for name in spread.OF_TRACES}
    return replace(spreads[0], **joined)
