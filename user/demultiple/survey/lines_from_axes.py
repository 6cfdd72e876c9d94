"""The lines of an RSF file, from its axes: time, then offset or receiver, then shot or midpoint."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array
from demultiple.survey import lines, spread
from demultiple.survey.lines import Cable, Keys

_MIDPOINT = "midpoint|cmp|cdp"
_PLACE = _MIDPOINT + "|shot|source|distance|position|ping|lateral|inline|crossline|^x\\b"
_SMALLEST_METRES = 0.3  # a step with no unit that is smaller than this is in kilometres


def cables(axes: Sequence[Axis], keys: Keys, name: str, say: Callable[[str], None]) -> list[Cable]:
    """One cable for each step of the axes after the third."""
    _, across, along, *more = (*axes, Axis(1), Axis(1))
    count = across.n * along.n * math.prod(axis.n for axis in more)
    if keys.channels and along.n == 1 and not across.n % keys.channels:
        across, along = Axis(keys.channels), Axis(across.n // keys.channels)
    label = across.label.lower()
    offset_like = keys.dgroup is not None or re.search("offset|receiver", label)
    if keys.section or (keys.section is None and (across.n == 1 or (re.search(_PLACE, label) and not offset_like))):
        if across.n == 1:
            offset = across.o * _metres(across, keys, say) if "offset" in label else 0.0
            return [lines.section_of(t, offset, keys) for t in np.arange(count).reshape(-1, along.n)]
        return [lines.section_of(t, 0.0, keys) for t in np.arange(count).reshape(-1, across.n)]
    if keys.dgroup is None and (not across.d or (not offset_like and across.d == 1)):
        raise DemultipleError(
            f"{name} has no geometry: d2={across.d:g} and label2 names no offset; set the offset axis, "
            "or type near= and dgroup=, or section=y for a stack or single-channel profile"
        )

    metres = _metres(across, keys, say)
    placed = along.d not in (0, 1) or bool(spread.length_unit_of(along))
    places = along.coordinates * _metres(along, keys, say, metres) if placed else np.arange(along.n, dtype=float)
    shots, channels = (index.ravel() for index in np.indices((along.n, across.n)))
    fixed = "receiver" in label or (
        not label and along.n > 1 and (across.n, across.d, across.o) == (along.n, along.d, along.o)
    )
    offsets, sources = keys.typed_offsets(channels), places[shots]
    if offsets is None:
        half = "half" in label if keys.half is None else keys.half
        offsets = across.coordinates[channels] * metres * (1 + half)
        offsets = sources - offsets if fixed else offsets
    if along.n > 1 and re.search(_MIDPOINT, along.label.lower()):
        offsets = offsets if np.median(offsets) > 0 else -offsets
        return _of_midpoints(count, sources, offsets, abs(places[1] - places[0]), placed, keys, name)
    return [
        lines.cable_of(traces, shots, sources, offsets, keys, fixed, placed)
        for traces in np.arange(count).reshape(-1, len(shots))
    ]


def _of_midpoints(
    count: int, midpoints: Array, offsets: Array, step: float, placed: bool, keys: Keys, name: str
) -> list[Cable]:
    """Traces are sorted into shots as far apart as the midpoints. By reciprocity, either end may be the source."""
    if not placed:
        raise DemultipleError(f"{name} is in midpoint order, but axis 3 only counts the gathers; set d3= and unit3=")
    sources = midpoints + offsets / 2
    shots = np.floor((sources - sources.min()) / step + 0.499).astype(int)
    return [lines.cable_of(t, shots, sources, offsets, keys, True) for t in np.arange(count).reshape(-1, len(shots))]


def _metres(axis: Axis, keys: Keys, say: Callable[[str], None], usual: float | None = None) -> float:
    """In one unit of the axis. Where it has none, that is the `usual` one, or is told from the size of a step."""
    if unit := keys.units or spread.length_unit_of(axis):
        return spread.METRES[unit]
    if usual is None:
        usual = 1000.0 if abs(axis.d) < _SMALLEST_METRES else 1.0
        if keys.dgroup is None:
            say(f"axis 2 has no unit, so lengths are taken to be in {'km' if usual > 1 else 'm'} (units=)")
    return usual
