"""Finding a file's `Geometry`. This is the only code that reads coordinates, offsets and their units."""

from collections.abc import Callable

from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader
from demultiple.survey.geometry import Geometry
from demultiple.survey.index import Index
from demultiple.survey.keys import GROUP_INTERVALS, Keys
from demultiple.survey.navigation import from_axes, from_headers, typed


def read(
    source: Reader,
    index: Index | None,
    keys: Keys | None = None,
    key: str | None = None,
    say: Callable[[str], None] = lambda message: None,
) -> Geometry:
    """The geometry of every trace, from the headers in `index` or, if there are none, from the axes.

    `key` names the headers that tell shots apart. `say` is told what was assumed or mended.
    """
    keys = keys or Keys()
    if key and not index:
        raise DemultipleError(f"key={key} needs trace headers, and {source.name} is RSF, whose axes give the gathers")
    low, high = GROUP_INTERVALS
    if keys.dgroup is not None and not low <= abs(keys.dgroup) <= high:
        raise DemultipleError(f"bad value dgroup={keys.dgroup:g}; give metres, from {low} to {high}, with either sign")
    if keys.dgroup is not None and keys.near is None:
        say("warning: dgroup= is typed without near=, so the nearest channel is taken to lie at the source")
    found = from_headers.read(index, keys, key, say) if index else from_axes.read(source.axes, keys, source.name, say)
    typed.doubt(found, keys, say)
    return typed.applied(found, keys)
