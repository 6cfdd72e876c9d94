"""The geometry of the pieces that stream by."""

from demultiple.files.segy_input import SegyInput
from demultiple.stream.gathers import Gathers, Place
from demultiple.survey import spread
from demultiple.survey.spread import Spread


def spread_at(gathers: Gathers, place: Place) -> Spread:
    """The offsets and midpoints of a piece's traces."""
    data = gathers.data
    if isinstance(data, SegyInput) and (headers := gathers.headers(place)) is not None:
        return spread.of_headers(headers, data.layout.order, spread.measurement_unit(data))
    return spread.of_axes(gathers.axes, place.gather).take(place.span)
