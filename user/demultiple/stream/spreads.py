"""The geometry of the pieces that stream by."""

from demultiple.files.segy_input import SegyInput
from demultiple.stream.gathers import Gathers, Place
from demultiple.survey import spread
from demultiple.survey.spread import Spread

_MEASUREMENT_SYSTEM = 3255  # byte of SEG-Y's binary header


def spread_at(gathers: Gathers, place: Place) -> Spread:
    """The offsets and midpoints of a piece's traces."""
    data = gathers.data
    if isinstance(data, SegyInput) and (headers := gathers.headers(place)) is not None:
        code = data.file_header[_MEASUREMENT_SYSTEM - 1 :][:2]
        system = int.from_bytes(code, "big" if data.layout.order == ">" else "little")
        return spread.of_headers(headers, data.layout.order, {1: "m", 2: "ft"}.get(system, ""))
    return spread.of_axes(gathers.axes, place.gather).take(place.span)
