"""The geometry of the pieces that stream by."""

import functools
from collections.abc import Callable

from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.places import Place
from demultiple.survey import spread
from demultiple.survey.geometry import Geometry
from demultiple.survey.spread import Spread


def spread_at(gathers: Gathers, place: Place) -> Spread:
    """The offsets and midpoints of a piece's traces."""
    return spread.of(gathers.geometry, place.traces)


def offsets_of(geometry: Geometry) -> Callable[[Piece], Spread]:
    """A function that gives a piece's offsets with their unit. It holds no file, so it can go to a cluster."""
    return functools.partial(_offsets, Spread(geometry.offsets / geometry.metres, unit=geometry.unit))


def _offsets(whole: Spread, piece: Piece) -> Spread:
    return whole.take(piece.place.traces)
