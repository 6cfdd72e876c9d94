"""What SRME found, summed up over a run: its estimates, its verdict, and its warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from demultiple.prediction import verdict
from demultiple.prediction.contract import Summary
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import listed

N = TypeVar("N", int, float)

_GOOD_FALL = 3.0  # dB. A run that does less gets a warning.
_GOOD_KEPT = 0.9  # of the planted primaries. A run that keeps less gets a warning.


@dataclass(frozen=True)
class Findings:
    """The verdict on a run of SRME, and its estimates. Pairs are the least and the greatest value."""

    fall: float  # dB by which the energy fell where multiples dominate
    kept: float  # the share of faint, planted primaries that came through
    untouched: tuple[int, ...]  # the shots that did not bear the prediction out, by their numbers in the headers
    depths: tuple[float, float]  # of the water, in metres
    iterations: tuple[int, int]
    directivity: tuple[float, float] | None  # in square metres; a section has none
    statics: float  # their RMS in seconds, or 0 if none were applied
    noisy: int  # traces that were kept out of the prediction
    reversed: tuple[int, ...]  # the offsets, in metres, of channels of reversed polarity
    water_layer: tuple[str, ...] = ()  # the models of the water layer that were blended with SRME


@dataclass(frozen=True)
class OfStretch:
    """One stretch's findings. The arrays have a value for each of its shots, as `subtraction.Outcome` describes.

    Shots that are not `covered` lie so near an end of the line that their multiples bounce where none was fired.
    `cause` says why the prediction would most likely fail, and what to do then. A `certain` model of the water
    layer is right even if the energy does not fall, since in very shallow water multiples may cancel primaries.
    """

    shots: Array
    fired: Array
    covered: Array
    depths: Array
    cause: str
    before: Array
    after: Array
    borne_out: Array
    kept: float = 1.0
    iterations: int = 0
    directivity: float | None = None
    statics: float = 0.0
    noisy: int = 0
    reversed: tuple[int, ...] = ()
    water_layer: tuple[str, ...] = ()
    certain: bool = False


def summarise(
    stretches: Sequence[OfStretch], written: Array, removes: bool, edge: str = "an end of the line"
) -> Summary:
    """The summary for the shots that are `written`. Unless the program `removes` multiples, it only predicts them.

    `edge` names the place where shots are not covered.
    """
    if not stretches:
        return Summary(("every trace is dead, so nothing is removed",))

    def joined(name: str) -> Array:
        return np.concatenate(
            [getattr(found, name)[found.fired & np.isin(found.shots, written)] for found in stretches]
        )

    shots, before, after, borne_out, depths = map(joined, ("shots", "before", "after", "borne_out", "depths"))
    if not len(shots):
        return Summary(("every trace of those shots is dead, so nothing is removed",))
    directivities = [found.directivity for found in stretches if found.directivity is not None]
    whole = Findings(
        float(verdict.fall(before.sum(), np.where(borne_out | (not removes), after, before).sum())),
        min(1.0, *(found.kept if found.borne_out.any() else 1.0 for found in stretches)),
        tuple(np.unique(shots[~borne_out]).tolist()),
        _range(depths.tolist()),
        _range([found.iterations for found in stretches]),
        _range(directivities) if directivities else None,
        max(found.statics for found in stretches),
        sum(found.noisy for found in stretches),
        tuple(sorted({offset for found in stretches for offset in found.reversed})),
        tuple(dict.fromkeys(name for found in stretches for name in found.water_layer)),
    )
    weakest = min(stretches, key=lambda found: float(verdict.fall(found.before.sum(), found.after.sum())))
    covered, fate = joined("covered"), "are left as they came" if removes else "should not be subtracted from"
    notes, warnings = list(_notes(whole, removes)), []
    if not borne_out.all():
        which = f"the data of {listed('shot', shots[~borne_out])}" if borne_out.any() else "the data"
        which += ", on some or all cables," * bool(np.isin(shots[~borne_out], shots[borne_out]).any())
        if whole.fall >= _GOOD_FALL and not (covered & ~borne_out).any():
            notes.append(f"{which} lie too near {edge} to be predicted, and {fate}")
        else:
            warnings.append(f"{which} do not bear the prediction out, and {fate}")
    doubted = not all(found.certain for found in stretches)
    if doubted and borne_out.any() and whole.fall < _GOOD_FALL:
        warnings.append(f"the multiples fell by only {whole.fall:.1f} dB, so many of them remain")
    elif doubted and (poor := borne_out & covered & (verdict.fall(before, after) < _GOOD_FALL / 2)).any():
        warnings.append(f"many of the multiples remain on {listed('shot', shots[poor])}")
    if warnings:
        warnings[-1] += f". {weakest.cause}"
    if whole.kept < _GOOD_KEPT:
        warnings.append(
            f"only {100 * whole.kept:.0f} % of faint primaries survive the last step. Look at what was removed "
            "(mult=), and use method=local or method=none, which are gentler"
        )
    return Summary(tuple(notes), tuple(warnings), whole)


def _notes(whole: Findings, removes: bool) -> Iterator[str]:
    facts = [
        f"water {_spell(whole.depths)} m deep",
        f"{_spell(whole.iterations)} iteration{'s' * (whole.iterations[1] != 1)}",
    ]
    if whole.directivity:
        facts.append(f"directivity {_spell(whole.directivity)} m^2")
    if whole.statics:
        facts.append(f"statics of {1000 * whole.statics:.2g} ms RMS")
    if whole.noisy:
        facts.append(f"{whole.noisy} noisy traces kept out of the prediction")
    if whole.reversed:
        facts.append(f"reversed polarity at offsets of {', '.join(map(str, whole.reversed[:12]))} m")
    yield "; ".join(facts)
    if whole.water_layer:
        yield f"the water is shallow, so SRME was blended with {' and '.join(whole.water_layer)} (shallow=)"
    if removes:
        yield (
            f"verdict: where multiples dominate, the energy fell by {whole.fall:.1f} dB, "
            f"and {100 * whole.kept:.0f} % of faint planted primaries survived"
        )
    else:
        yield f"verdict: where multiples dominate, the prediction as it is takes {whole.fall:.1f} dB off the energy"


def _range(values: Sequence[N]) -> tuple[N, N]:
    return min(values), max(values)


def _spell(pair: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.0f}" for value in pair))
