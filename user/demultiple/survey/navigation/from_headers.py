"""The geometry of a file with trace headers.

Coordinates, the offset header and the numbers of shots and channels all describe one geometry. Where one of them
disagrees with the others, or with the traces around it, it is mended in the geometry. The headers are never changed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from demultiple.files.segy import trace_headers
from demultiple.runtime.arrays import Array
from demultiple.survey import units
from demultiple.survey.geometry import Geometry, Kind, heading_of, listed
from demultiple.survey.index import Index
from demultiple.survey.keys import Keys
from demultiple.survey.navigation import coordinates, numbering, track, trend, typed
from demultiple.survey.navigation.coordinates import Lengths
from demultiple.survey.navigation.numbering import Numbering, medians
from demultiple.survey.navigation.receivers import Layout
from demultiple.survey.navigation.track import Track

_DEEPEST = 12e3  # metres of water; a header that says more holds something else
_WILD = 100e3  # metres; no offset is this long
_BINNED = 1.5  # metres between the usual offset and its coordinates, which rounding does not explain
_SIDE_BY_SIDE = 10.0  # metres across the sail direction, from which two lines make a 3-D survey
_MOST_DETAILED = 4  # shots whose mended channels a message lists one by one


def read(index: Index, keys: Keys, key: str | None, say: Callable[[str], None]) -> Geometry:
    """`key` names the headers that tell shots apart."""
    live = np.flatnonzero(index.live) if index.live.any() else np.arange(index.traces)
    lengths = coordinates.read(index, live, keys, say)
    numbers = numbering.number_shots(index, live, lengths.sources, keys, key)
    distances = np.abs(lengths.sources - lengths.receivers if _is_mapped(lengths) else lengths.offsets)
    if keys.section or (keys.section is None and keys.dgroup is None and _is_section(index, live, numbers, distances)):
        found = _section(lengths, numbers, distances)
    else:
        found = _shots(index, live, lengths, numbers, keys, say)

    if len(live) < index.traces:  # the other traces borrow from the live one before them
        found = found.take(np.maximum(0, np.searchsorted(live, np.arange(index.traces), "right") - 1))
    metres = units.METRES[lengths.unit]
    return replace(
        found,
        offsets=np.where(index.live | (index["offset"] == 0), found.offsets, index["offset"] * metres),
        shots=np.where(index.live, found.shots, np.int32(-1)),
        water_depths=_depths(index, ("swdep", "gwdep"), metres, np.abs),
        receiver_depths=None if (depths := _depths(index, ("gelev",), metres, np.negative)) is None else depths[:, 0],
        cmps=index["cdp"] if index.is_set("cdp") else None,
        unit=lengths.unit,
        unit_known=lengths.unit_known,
        fault=found.fault if index.live.any() else "",
    )


def _is_mapped(lengths: Lengths) -> bool:
    """Whether the coordinates give the offsets."""
    known = lengths.receivers != 0
    distances = np.abs(lengths.sources - lengths.receivers)[known]
    return bool(known.mean() > 0.1 and (lengths.agree or (np.ptp(distances.round()) and np.median(distances) < _WILD)))


def _is_section(index: Index, live: Array, numbers: Numbering, distances: Array) -> bool:
    """One offset nearly throughout, and a header that moves on with every trace."""
    low, usual, high = np.quantile(distances, (0.1, 0.5, 0.9))
    if high - low > 0.2 * usual:
        return False
    shots = len(numbers.numbers)
    if shots == 1 and high - low > 2 and abs(np.corrcoef(distances, np.arange(len(live)))[0, 1]) > 0.9:
        return False  # a few channels far from their source
    return (shots if shots > 1 else len(np.unique(index["cdp"][live]))) > len(live) / 2


def _section(lengths: Lengths, numbers: Numbering, distances: Array) -> Geometry:
    traces, zeros = np.arange(len(distances), dtype=np.int32), np.zeros(len(distances), np.int32)
    placed, offset = bool(np.ptp(np.abs(lengths.sources))), float(np.median(distances))
    sources = lengths.sources if placed else traces + 0j
    receivers = lengths.receivers if placed and lengths.receivers.any() else sources - offset
    places = sources, receivers, np.full(len(traces), offset)
    labels = traces, numbers.numbers[numbers.shots], zeros + 1, zeros, zeros
    return Geometry(Kind.SECTION, *places, *labels, offsets_known=offset > 0, side_known=False, interval_known=placed)


def _shots(
    index: Index, live: Array, lengths: Lengths, numbers: Numbering, keys: Keys, say: Callable[[str], None]
) -> Geometry:
    """The geometry of the live traces of anything but a section."""
    named = numbers.numbers[numbers.shots] if numbers.numbers.any() else numbers.shots + 1
    binned = not numbers.in_shot_order and _BINNED < lengths.scatter < 0.1 * np.median(np.abs(lengths.offsets))
    numbers = numbers if numbers.has_shots else numbers.as_one_gather()
    shots, mapped = numbers.shots, _is_mapped(lengths)
    sensors = np.unique(index.sensors[live], return_inverse=True)[1].astype(np.int32)
    records = shots.astype(np.int64) * (sensors.max() + 1) + sensors
    channels = numbering.number_channels(index, live, records, numbers.in_shot_order)
    sources, course, placed = _sources(lengths, numbers, mapped)
    if course.mended.any():
        whose = listed("shot", named[course.mended[shots]])
        say(f"warning: the source position (sx, sy) of {whose} is wrong, and is taken from the shots around it")
    jumps = numbers.jumps & (not placed)
    if index.files is not None and not placed and shots.any():
        # With no positions to go by, a file continues the line of the one before only if its shot numbers do.
        steps = np.diff(numbers.numbers, prepend=numbers.numbers[0])
        afresh = (np.diff(medians(index.files[live], shots), prepend=index.files[live[0]]) != 0) & (
            jumps | (steps == 0)
        )
        course, jumps = replace(course, sail_lines=np.cumsum(afresh, dtype=np.int32)), jumps & ~afresh
    if jumps.any():
        where = listed("shot", numbers.numbers[jumps])
        say(f"the shot numbers wrap or jump at {where}; the shots are taken to follow each other there")

    order = np.argsort(records * (np.ptp(channels) + 1) + (channels - channels.min()), kind="stable")
    layout = Layout(shots[order], sensors[order], channels[order], numbers.counts, course)
    steady = np.mean(np.diff(sources[order])[~layout.begins[1:]] == 0) > 0.5 if not layout.begins.all() else False
    unsorted = not shots.any() and len(np.unique(lengths.offsets)) < len(live) / 3
    positions, offsets, cables, faults = _receivers(
        layout, lengths, sources, order, mapped, keys.dgroup is None and steady and not unsorted
    )
    for what, wrong in faults.items():
        if wrong.any() and keys.dgroup is None:
            say("warning: " + what.format(_name_traces(named[wrong], channels[wrong], np.bincount(shots).max())))

    if binned:  # the traces may have been moved to the offsets of their bins
        in_bin = np.abs(np.abs(offsets) - np.abs(lengths.offsets)) < 6 * lengths.scatter
        offsets = np.where(in_bin, lengths.offsets, offsets)
    if keys.dgroup is not None:
        lowest = np.full(cables.max() + 1, channels.max())
        np.minimum.at(lowest, cables, channels)
        offsets, mapped = typed.offsets(keys, channels - lowest[cables]), False
    if not placed and not mapped:
        sources = numbers.counts[shots] + 0j
    elif not placed and shots.any():  # the receivers are placed relative to a source that stays put
        sources = numbers.counts[shots] * -np.exp(1j * np.angle(positions.mean())) + sources
    fault = ""
    if not np.ptp(np.abs(offsets)):
        fault = (
            f"{index.name} has no geometry: neither coordinates nor offsets tell its channels apart; "
            "type near= and dgroup=, or section=y for a stack or single-channel profile"
        )
    elif unsorted and not (index.is_set("fldr") or lengths.sources.any() or keys.channels) and lengths.offsets.any():
        fault = f"no header of {index.name} tells its shots apart; type channels= or key="
    found = Geometry(
        Kind.LINE if shots.any() else Kind.GATHER,
        *(sources, sources + (positions if mapped else -offsets), offsets),
        *(shots, named, channels, cables * (sensors.max() + 1) + sensors, course.sail_lines[shots]),
        offsets_known=bool(offsets.any()),
        side_known=mapped and (placed or not shots.any()),
        interval_known=placed,
        fault=fault,
    )
    return replace(found, kind=Kind.SURVEY) if placed and _lie_side_by_side(found) else found


def _sources(lengths: Lengths, numbers: Numbering, mapped: bool) -> tuple[Array, Track, bool]:
    """Each trace's source, the track of the shots, and whether the headers place them at all."""
    shots, sources = numbers.shots, lengths.sources
    places = medians(sources.real, shots) + 1j * medians(sources.imag, shots)
    zeros = np.zeros(len(places), np.int32)
    unmoved = Track(places, zeros > 0, zeros, zeros)
    known = places[places != 0] if np.count_nonzero(places == 0) > 1 else places
    placed = len(known) > 1 and np.unique(known, return_counts=True)[1].max() <= max(1, 0.6 * len(known))
    if np.mean(sources == places[shots]) < 0.5:  # as in a midpoint gather, each trace has a source of its own
        return sources, unmoved, placed
    if not placed:
        return places[shots], unmoved, False
    doubted = _suspects(sources - lengths.receivers, lengths, lengths.receivers == 0, 0.0) & mapped
    suspect = (places == 0) | (np.bincount(shots, doubted) > np.bincount(shots) / 2)
    course = track.follow(places, suspect if suspect.mean() < 0.9 else places == 0, numbers, lengths.resolution)
    return course.places[shots], course, True


def _suspects(positions: Array, lengths: Lengths, unset: Array, close: float) -> Array:
    """Marks the positions that are unset or wild, or that differ from the offset header by more than `close`."""
    distances, stated = np.abs(positions), np.abs(lengths.offsets)
    differing = np.abs(distances - stated) > max(close, 2 + 2 * lengths.resolution, 6 * lengths.scatter) + 0.01 * stated
    return unset | (distances > _WILD) | (differing & (stated != 0) & lengths.agree)


def _receivers(
    layout: Layout, lengths: Lengths, sources: Array, order: Array, mapped: bool, by_neighbours: bool
) -> tuple[Array, Array, Array, dict[str, Array]]:
    """Each trace's receiver as seen from its source, its offset and its cable; and messages with the traces they fit.

    `order` sorts the traces as `layout` has them. Bad values are mended `by_neighbours`, or only by the other header.
    """
    back = np.empty_like(order)
    back[order] = np.arange(len(order))

    def mended(positions: Array, suspect: Array, confirmed: Array, resolution: float) -> tuple[Array, Array]:
        if not by_neighbours:
            return positions, suspect
        positions, suspect = layout.mended(positions[order], suspect[order], confirmed[order], resolution)
        return positions[back], suspect[back]

    stated, coarse = lengths.offsets, lengths.resolution > track.COARSE
    faults, offsets = {}, stated
    if not mapped or (coarse and lengths.agree):
        unset = (stated == 0) | (np.abs(stated) > _WILD)
        offsets = mended(stated + 0j, unset, np.zeros(len(stated), bool), units.METRES[lengths.unit])[0].real
        offsets = np.where(np.abs(np.abs(offsets) - np.abs(stated)) < 1, np.copysign(stated, offsets), offsets)
        faults["the offset of {} is wrong, and is taken from the traces around it"] = np.abs(offsets) != np.abs(stated)
        cables = layout.cables(offsets[order] + 0j, False)[back]
        if by_neighbours:
            offsets = layout.unrounded(offsets[order], cables[order], units.METRES[lengths.unit])[back]
        if not mapped:
            return offsets + 0j, offsets, cables, faults

    recorded = lengths.receivers - sources
    close = 0.5 * layout.interval(recorded[order])
    suspect = _suspects(recorded, replace(lengths, offsets=offsets), lengths.receivers == 0, close)
    positions, unsettled = mended(recorded, suspect, ~suspect & (stated != 0) & lengths.agree, lengths.resolution)
    # Where the neighbours cannot help, the offset header is believed if it is like those that were confirmed.
    longest = 1.5 * np.abs(positions[~unsettled]).max(initial=0)
    by_header = unsettled & (offsets != 0) & lengths.agree & (np.abs(offsets) <= longest)
    by_header &= np.abs(np.abs(positions) - np.abs(offsets)) > 2
    if by_header.any():
        positions = np.where(by_header, np.abs(offsets) * np.exp(1j * np.angle(positions[~unsettled].sum())), positions)
    faults["the receiver position (gx, gy) of {} is wrong, and is taken from the other headers"] = positions != recorded
    if coarse:
        if not lengths.agree:
            cables = layout.cables(positions[order], lengths.resolution < close)[back]
        rows = np.cumsum(layout.begins | np.r_[False, np.diff(cables[order]) != 0])
        reach = max(8, int(lengths.resolution))
        positions = trend.smoothed(positions[order], layout.channels, rows, reach, 1.5 * lengths.resolution)[back]
        if lengths.agree:
            return np.abs(offsets) * np.exp(1j * np.angle(positions)), offsets, cables, faults
    else:
        cables = layout.cables(positions[order], True)[back]
        contradicted = _suspects(positions, lengths, (stated == 0) & (np.abs(positions) > 2) & lengths.agree, close)
        faults["the offset header of {} is wrong, and the coordinates are used"] = contradicted & (
            positions == recorded
        )
    signs = np.where(stated == 0, np.median(stated), stated)
    return positions, np.copysign(np.abs(positions), signs), cables, faults


def _name_traces(shots: Array, channels: Array, width: int) -> str:
    """Traces for a message, as in "channel 11 of shot 1021, and every channel of shots 1030 to 1032"."""
    by_channels: dict[str, list[float]] = {}
    if len(numbers := np.unique(shots)) <= 200:
        for number in numbers:
            own = channels[shots == number]
            by_channels.setdefault("every channel" if len(own) >= width else listed("channel", own), []).append(number)
    if not 0 < len(by_channels) <= _MOST_DETAILED:
        return f"{len(shots)} traces, among {listed('channel', channels)} of {listed('shot', shots)},"
    return ", and ".join(f"{which} of {listed('shot', np.array(own))}" for which, own in by_channels.items())


def _lie_side_by_side(geometry: Geometry) -> bool:
    """Whether any cable or sail line lies beside the first."""
    lines = list(geometry.lines())
    if len(lines) < 2:
        return False
    heading = heading_of(geometry.sources[max(lines, key=len)])
    across = [((geometry.sources[own] + geometry.receivers[own]).mean() / 2 / heading).imag for own in lines]
    return bool(np.ptp(across) > _SIDE_BY_SIDE)


def _depths(index: Index, names: tuple[str, ...], metres: float, signed: Callable[[Array], Array]) -> Array | None:
    """(trace, name) in metres, NaN where unset. None if nothing is set."""
    if not any(map(index.is_set, names)):
        return None
    stored = np.stack([index[name] for name in names], axis=1).astype(np.float32)
    depths = signed(trace_headers.scaled(stored, index["scalel"][:, None]) * metres).astype(np.float32)
    return np.where((depths != 0) & (np.abs(depths) < _DEEPEST), depths, np.float32(np.nan))
