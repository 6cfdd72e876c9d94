"""The geometry of a file with no trace headers, from its axes: time, then offset or receiver, then shot or midpoint."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from demultiple.axes import Axis
from demultiple.files.reader import require_memory
from demultiple.runtime.arrays import Array
from demultiple.survey import units
from demultiple.survey.geometry import Geometry, Kind
from demultiple.survey.keys import Keys
from demultiple.survey.navigation import typed

_BYTES = 150  # for each trace, while its geometry is made
_MIDPOINT = "midpoint|cmp|cdp"
_PLACE = _MIDPOINT + "|shot|source|distance|position|ping|lateral|inline|crossline|^x\\b"


def read(axes: Sequence[Axis], keys: Keys, name: str, say: Callable[[str], None]) -> Geometry:
    """Each step of the axes after the third is a line of its own."""
    _, across, along, *more = (*axes, Axis(1), Axis(1))
    lines = math.prod(axis.n for axis in more)
    require_memory(_BYTES * across.n * along.n * lines, f"the geometry of {name}")
    if keys.channels and along.n == 1 and not across.n % keys.channels:
        across, along = Axis(keys.channels), Axis(across.n // keys.channels)
    line = _line(across, along, keys, name)
    if not line.unit_known and keys.dgroup is None and line.kind is not Kind.SECTION and not line.fault:
        say(f"axis 2 has no unit, so lengths are taken to be in {line.unit} (units=)")
    if lines == 1:
        return line
    copy, traces = np.divmod(np.arange(lines * len(line)), len(line))
    shots, sail_lines = (
        (labels[traces] + copy * (labels.max() + 1)).astype(np.int32) for labels in (line.shots, line.sail_lines)
    )
    return replace(line.take(traces), shots=shots, shot_numbers=shots + 1, sail_lines=sail_lines, cmps=None)


def _line(across: Axis, along: Axis, keys: Keys, name: str) -> Geometry:
    """The traces of axes 2 and 3."""
    label, gather_label = across.label.lower(), along.label.lower()
    stated_unit = keys.units or units.length_unit_of(across)
    unit = stated_unit or units.likely_unit(across.coordinates)
    metres, metres_along = units.METRES[unit], units.METRES[keys.units or units.length_unit_of(along) or unit]
    gathers, channels = (index.ravel() for index in np.indices((along.n, across.n), np.int32))
    placed = along.d not in (0, 1) or bool(units.length_unit_of(along))
    places = (along.coordinates * metres_along if placed else np.arange(along.n, dtype=float))[gathers]
    fixed = "receiver" in label or (
        not label and along.n > 1 and (across.n, across.d, across.o) == (along.n, along.d, along.o)
    )
    labelled = keys.dgroup is not None or bool(re.search("offset|receiver", label))
    half = "half" in label if keys.half is None else keys.half
    offsets = across.coordinates[channels] * metres * (1 + half)
    if keys.dgroup is not None:
        offsets, fixed = typed.offsets(keys, channels), False
    elif fixed:
        offsets = offsets - (along.coordinates * metres_along)[gathers]
        placed, places = True, (along.coordinates * metres_along)[gathers]

    numbers, zeros = (along.coordinates if along.label else np.arange(1, along.n + 1))[gathers], np.zeros_like(gathers)
    found = Geometry(
        Kind.LINE if along.n > 1 else Kind.GATHER,
        *(places + 0j, places + offsets + 0j, offsets),
        *(gathers, numbers, channels + 1, zeros, zeros),
        unit=unit,
        unit_known=bool(stated_unit),
        offsets_known=labelled,
        side_known=fixed,
        interval_known=placed,
    )
    if re.search(_MIDPOINT, gather_label):
        found = replace(found, cmps=numbers, cmp_label=along.label)
    elif re.search("shot|source", gather_label) and (units.length_unit_of(along) or fixed):
        found = replace(found, cmps=found.midpoints.real / metres, cmp_label="Midpoint")

    if keys.section or (keys.section is None and (across.n == 1 or (re.search(_PLACE, label) and not labelled))):
        traces, one_offset = np.arange(len(found), dtype=np.int32), across.n == 1
        found = replace(found, kind=Kind.SECTION, shots=traces, sail_lines=zeros if one_offset else gathers)
        return replace(found, offsets_known=one_offset and "offset" in label)
    if keys.dgroup is None and (not across.d or (not labelled and across.d == 1)):
        return replace(
            found,
            fault=f"{name} has no geometry: d2={across.d:g} and label2 names no offset; set the offset axis, "
            "or type near= and dgroup=, or section=y for a stack or single-channel profile",
        )
    if along.n > 1 and re.search(_MIDPOINT, gather_label):
        if not placed or not along.d:
            fault = f"{name} is in midpoint order, but axis 3 only counts the gathers; set d3= and unit3="
            return replace(found, fault=fault)
        return _sorted_into_shots(found, places, abs(along.d) * metres_along)
    return found


def _sorted_into_shots(gathers: Geometry, midpoints: Array, step: float) -> Geometry:
    """Midpoint gathers as shots that lie as far apart as the midpoints. By reciprocity either end may be the source."""
    half = gathers.offsets / (2 if np.median(gathers.offsets) > 0 else -2)
    sources = midpoints + half
    shots = np.unique(np.floor((sources - sources.min()) / step + 0.499), return_inverse=True)[1].astype(np.int32)
    placed = replace(gathers, sources=sources + 0j, receivers=midpoints - half + 0j, side_known=True)
    return replace(placed, shots=shots, shot_numbers=shots + 1)
