"""The geometry of the pieces that stream by."""

import functools
from collections.abc import Callable, Sequence

from demultiple.axes import Axis
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.places import Place
from demultiple.survey import spread
from demultiple.survey.spread import Spread


def spread_at(gathers: Gathers, place: Place) -> Spread:
    """The offsets and midpoints of a piece's traces."""
    if headers := gathers.data.headers:
        return spread.of_headers(headers.read(place.traces), headers.layout.order, headers.unit)
    return spread.of_axes(gathers.axes, place.gather).take(place.span)


def offsets_of(gathers: Gathers) -> Callable[[Piece], Spread]:
    """A function that gives a piece's offsets with their unit. It holds no file, so it can go to a cluster."""
    unit = spread_at(gathers, next(gathers.places())).unit or spread.length_unit_of((*gathers.axes, Axis(1))[1])
    return functools.partial(_offsets, gathers.axes, unit)


def _offsets(axes: Sequence[Axis], unit: str, piece: Piece) -> Spread:
    labelled = spread.of_axes(axes, piece.place.gather).take(piece.place.span).offsets
    return Spread(piece.offsets if labelled is None else labelled, unit=unit)
