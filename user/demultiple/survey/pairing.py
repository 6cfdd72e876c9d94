"""Finding the trace of a model that goes with each trace of the data.

Files that agree trace by trace are paired by place. Otherwise each way of naming a trace is tried, and the one that
pairs most traces is taken. A pair whose positions or offsets differ does not count, so that shots or channels that
were numbered again cannot mislead.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.runtime.arrays import Array
from demultiple.survey import identities
from demultiple.survey.identities import DISTANCE, FLIPPED, RECEIVER, SENSOR, SOURCE, Comparison, Match
from demultiple.survey.index import Index, typed_names

_GATHERS = ((SOURCE,), (SOURCE, "fldr"), ("fldr",), ("ep",), ("fldr", "ep"), ("cdp",), ("iline", "xline"))
_TRACES = ((RECEIVER,), (DISTANCE, "tracf"), (DISTANCE,), ("tracf",), ("offset",), (FLIPPED,), ("cdp",), ())
_POSITIONS = (SOURCE, RECEIVER, DISTANCE)
_BY_PLACE = "or set pair=place if both files hold the same traces in the same order"


@dataclass(frozen=True)
class Pairing:
    """`partners[i]` is the model's trace for trace `i` of the data, or -1. `report` says how it was found."""

    partners: Array
    report: str = ""


def pair(data: Index, model: Index, typed: str | None) -> Pairing:
    """Pair two SEG-Y or SU files, by the fields in `typed` if it is given."""
    names = None if typed is None else typed_names(typed, "pair", ("place",))
    if names == ["place"]:
        pairing = Pairing(by_place(data, model, data.traces, model.traces, model.name))
    elif not (data.live.any() and model.live.any()):
        pairing = Pairing(np.full(data.traces, -1))
    else:
        pairing = _by_typed_fields(data, model, names) if names else _by_headers(data, model)
    found, wanted = np.count_nonzero(pairing.partners[data.live] >= 0), np.count_nonzero(data.live)
    if 2 * found < wanted:
        raise DemultipleError(f"only {found} of the data's {wanted} live traces have a live partner in {model.name}")
    return pairing


def by_place(data: Index | None, model: Index | None, have: int, has: int, name: str) -> Array:
    """Partners in the order of the files, of which one may be RSF. Either may lack the traces that are not live."""
    if (partners := next(_alignments(data, model, have, has), None)) is None:
        raise different_counts(have, has, name)
    return partners


def different_counts(have: int, has: int, name: str) -> DemultipleError:
    return DemultipleError(
        f"trace {min(have, has) + 1} is in one file only: the data have {have} traces but {name} has {has}; "
        "select both files alike"
    )


def _alignments(data: Index | None, model: Index | None, have: int, has: int) -> Iterator[Array]:
    def selections(index: Index | None, count: int) -> list[Array]:
        marks = [index.live | index.dead, index.live] if index else []
        return [np.arange(count), *(np.flatnonzero(marked) for marked in marks if not marked.all())]

    for ours, theirs in itertools.product(selections(data, have), selections(model, has)):
        if len(ours) == len(theirs):
            partners = np.full(have, -1)
            partners[ours] = np.where(model.live[theirs], theirs, -1) if model else theirs
            yield partners


def _by_typed_fields(data: Index, model: Index, names: Sequence[str]) -> Pairing:
    if "place" in names:
        raise DemultipleError("pair=place cannot be joined with fields; give one or the other")
    files = Comparison(data, model)
    match = files.match(names)
    if match.doubt or not files.is_most(match):
        raise _refusal(files, match, "check pair=")
    return Pairing(match.partners)


def _by_headers(data: Index, model: Index) -> Pairing:
    files = Comparison(data, model)
    for partners in _alignments(data, model, data.traces, model.traces):
        if files.agree_in(partners):
            note = f"{model.name} shares no header with the data, so its traces are paired by place"
            return Pairing(partners, "" if files.shared else note)

    matches = []
    for names in _ways_to_match(files.shared):
        matches.append(match := files.match(names))
        if not match.doubt and files.count(_confirmed(files, match)) == files.wanted and "offset" not in names:
            break
    if not matches:
        raise different_counts(data.traces, model.traces, model.name)
    sure = [match for match in matches if not match.doubt]
    best = max((_confirmed(files, match) for match in sure), key=files.count, default=None)
    if best and files.is_most(best):
        _require_one_sign(files, best, sure)
        return Pairing(best.partners, f"{model.name} is paired with the data by {identities.spell(best.names)}")
    return _despite_positions(files, matches)


def _ways_to_match(shared: Sequence[str]) -> list[tuple[str, ...]]:
    """The sets of headers by which a trace could be found, the most trustworthy first."""
    gathers: list[tuple[str, ...]] = [names for names in _GATHERS if set(names) <= set(shared)] or [()]
    usable = {*shared, *(("offset", FLIPPED) if DISTANCE in shared else ())}
    ways = [(*gather, *trace) for gather in gathers for trace in _TRACES if set(trace) <= usable]
    sensor = (SENSOR,) if SENSOR in shared else ()
    ways = [(*dict.fromkeys(way), *sensor) for way in ways if way]
    return list(dict.fromkeys(ways)) or [("tracl",)] * ("tracl" in shared)


def _confirmed(files: Comparison, match: Match) -> Match:
    """The match without the pairs whose positions or offsets differ."""
    partners = match.partners.copy()
    for name in _POSITIONS:
        if name in files.shared and name not in match.names and not {SOURCE, RECEIVER} <= set(match.names):
            partners[files.differ(name, partners)] = -1
    return Match(match.names, partners)


def _require_one_sign(files: Comparison, best: Match, sure: Sequence[Match]) -> None:
    """Refuse a split spread that is known by its offsets alone, if it fits as well with their signs reversed."""
    if {"offset", FLIPPED} & set(best.names):
        for other in (_confirmed(files, match) for match in sure if {"offset", FLIPPED} & set(match.names)):
            if files.count(other) == files.count(best) and not np.array_equal(other.partners, best.partners):
                raise DemultipleError(
                    f"pairing is ambiguous: the offsets of {files.model.name} fit the data with either sign; "
                    f"set pair={identities.spell(best.names)} if the signs are right, {_BY_PLACE}"
                )


def _despite_positions(files: Comparison, matches: Sequence[Match]) -> Pairing:
    """Numbers may still be believed if the positions and offsets differ only in their unit or their origin."""
    name = files.model.name
    for match in matches:
        if not match.doubt and files.is_most(match) and not {SOURCE, RECEIVER} & set(match.names):
            odd = [w for w in _POSITIONS if w in files.shared and files.differ(w, match.partners).any()]
            if all(files.differ_by_frame(position, match.partners) for position in odd):
                return Pairing(
                    match.partners,
                    f"warning: {name} is paired with the data by {identities.spell(match.names)}, although its "
                    f"{identities.spell(odd)} have another scale or origin; check that it is of this line",
                )
    # The refusal describes the match that pairs most traces, even ambiguously, since that shows the cause best.
    doubtful = [match for match in matches if match.doubt and files.is_most(_confirmed(files, match))]
    telling = max(doubtful, key=files.count_sure) if doubtful and files.count(matches[0]) else matches[0]
    raise _refusal(files, telling, f"name the fields to trust with pair=, {_BY_PLACE}")


def _refusal(files: Comparison, match: Match, remedy: str) -> DemultipleError:
    name, by = files.model.name, identities.spell(match.names)
    if match.doubt:
        return DemultipleError(f"pairing with {name} is ambiguous: {match.doubt}; remove repeated traces, or {remedy}")
    lost = np.flatnonzero(files.data.live & (match.partners < 0))
    if not files.is_most(match):
        return DemultipleError(
            f"{len(lost)} of the data's {files.wanted} live traces have no partner in {name}, such as trace "
            f"{lost[0] + 1} with {identities.describe(files.data, match.names, lost[0])}; "
            f"give a model of these shots, or {remedy}"
        )
    position = max((w for w in _POSITIONS if w in files.shared), key=lambda w: files.differ(w, match.partners).sum())
    trace = int(files.differ(position, match.partners).argmax())
    ours = identities.describe(files.data, [position], trace)
    theirs = identities.describe(files.model, [position], match.partners[trace])
    return DemultipleError(
        f"most traces have no partner: trace {trace + 1} has {ours} in the data, but the one with its {by} has "
        f"{theirs} in {name}; give a model of these shots, or {remedy}"
    )
