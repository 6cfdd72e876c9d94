"""Deconvolution as a `Predictor`: its keys, the cutting of a file into gathers, and what it tells the user."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.params import INSTANT, LAG, param, spell
from demultiple.prediction.contract import Block, Common, Part, Plan, Prediction, Predictor, Summary, Survey
from demultiple.prediction.deconvolution import cepstrum, textbook, water_layer
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Geometry, Kind, groups, listed
from demultiple.survey.keys import Keys
from demultiple.survey.spread import in_seconds

_PIECE, _OVERLAP = 256, 12  # traces of a section that are worked at once, and those that are also read on each side
_FEWEST_CHANNELS = 4  # on each cable of a gather, for the cables to be worked apart


@dataclass(frozen=True)
class Settings(Common, Keys):
    gap: float | None = param(
        None,
        "the operator's shortest lag; with length=, and no xlag=, it is the textbook's single-channel filter",
        unit=LAG,
        above=0,
        auto="just short of the water's period",
    )
    length: float | None = param(
        None, "the operator's length after the gap", unit=LAG, above=0, auto="chosen on held-out samples"
    )
    design: tuple[float, ...] | None = param(
        None,
        "first and last time of the design window",
        unit=INSTANT,
        auto="gates behind the guided waves; for the textbook's filter, the whole trace",
    )
    xlag: int | None = param(
        None, "how far the operator may reach each way across traces", unit="traces", low=0, high=5, auto="2"
    )
    wx: int | None = param(
        None,
        "traces from which one filter is designed",
        unit="traces",
        low=1,
        auto="12 or 30, chosen on held-out samples; 1 for the textbook's filter",
    )
    eps: float = param(1e-3, "white noise, as a fraction of the autocorrelation's zero lag", low=0)
    depth: float | None = param(None, "water depth, the same everywhere", unit="m", above=0, auto="from the cepstrum")
    vwater: float = param(1500.0, "the speed of sound in the water", unit="m/s", low=1300, high=1700)
    bubble: bool = param(False, "also predict the gun's bubble, which the textbook's filter always does")

    def __post_init__(self) -> None:
        if self.design is not None and not (len(self.design) == 2 and self.design[0] < self.design[1]):
            raise DemultipleError(f"bad value design={spell(self.design)}; give two times, the earlier first")

    @property
    def textbook(self) -> bool:
        return bool(self.gap and self.length and self.xlag is None)


@dataclass(frozen=True)
class Findings:
    """What was found, with an entry for each gather, or for each piece of a section.

    `gathers` count from 1. `periods` (entry, 2) are the least and greatest two-way times of the water, in seconds, and
    `confirmed` tells whether the cepstrum shows them clearly. `bubbles` are the gun's periods, or NaN. The operators
    have so many `taps`, and lower samples that they were not fitted to by `held_out` dB.
    """

    gathers: Array
    periods: Array
    confirmed: Array
    bubbles: Array
    taps: Array
    held_out: Array


def plan(survey: Survey, s: Settings) -> Plan:
    time, geometry = survey.time, survey.geometry
    if s.gap is not None and s.gap < 0.5 * time.d:
        raise DemultipleError(f"gap={s.gap:g} is shorter than a sample; times are in the units of d1={time.d:g}")
    if s.design and s.design[1] <= time.o:
        raise DemultipleError(f"design={spell(s.design)} ends before the first sample, at {time.o:g}; give later times")
    if s.depth and not survey.timed:
        raise DemultipleError("depth= needs the sampling interval, which the data do not give; set d1= or dt=")
    if s.depth and 3 * s.depth / s.vwater > in_seconds(time).end:
        raise DemultipleError(f"in depth={s.depth:g} m of water, the records end before any multiple; check its unit")
    gathers = survey.gathers()
    single = geometry.kind is Kind.SECTION and len(gathers) > len(geometry) / 2  # every shot is one trace
    parts = []
    for k, traces in enumerate(geometry.lines() if single else gathers):
        spread = survey.timed and _has_spread(geometry, traces)
        predict = functools.partial(_predict, s, spread, k)
        if spread:
            cables = [traces[own] for own in groups(geometry.cables[traces])]
            apart = len(traces) >= _FEWEST_CHANNELS * len(cables)
            parts += [Part(own, predict, gather=k) for own in (cables if apart else [traces])]
            continue
        margin = max(_OVERLAP, min(s.wx or 0, _PIECE))
        for a, b in itertools.pairwise(np.linspace(0, len(traces), -(-len(traces) // _PIECE) + 1).astype(int)):
            aperture = np.r_[traces[max(0, a - margin) : a], traces[b : b + margin]]
            parts.append(Part(traces[a:b], predict, aperture, gather=None if single else k))
    return Plan(parts, functools.partial(_summarise, s))


PREDICTOR = Predictor(Settings, plan)


def _has_spread(geometry: Geometry, traces: Array) -> bool:
    """Whether the traces lie at different offsets. Those of a common-offset section only wander a little."""
    offsets = geometry.offsets[traces]
    known = geometry.offsets_known and geometry.kind is not Kind.SECTION
    return bool(known and np.ptp(offsets) > 0.1 * np.abs(offsets).mean())


def _predict(s: Settings, spread: bool, gather: int, block: Block) -> Prediction:
    time = block.time
    if s.textbook:
        assert s.gap and s.length
        first, last = s.design or (-np.inf, np.inf)
        design = (time.coordinates > first - 0.5 * time.d) & (time.coordinates < last + 0.5 * time.d)
        gap, length = (max(1, round(lag / time.d)) for lag in (s.gap, s.length))
        return Prediction(textbook.gapped(block.traces, gap, length, s.eps, design, s.wx or 1)[block.wanted])

    seconds = in_seconds(time)
    # The method counts time from the shot. A record that starts very late needs only to be known as late.
    late = int(np.clip(round(seconds.o / seconds.d), 1 - time.n, 2 * time.n))
    traces = np.pad(block.traces, ((0, 0), (late, 0))) if late > 0 else block.traces[:, -late:]
    offsets = block.geometry.offsets if spread else None
    found = water_layer.reverberation(traces, offsets, seconds.d, _options(s, time, late))
    model = found.model[:, late:] if late >= 0 else np.pad(found.model, ((0, 0), (-late, 0)))
    if not traces[block.wanted].any():
        return Prediction(model[block.wanted])
    periods, confirmed = found.periods[block.wanted], bool(s.depth) or found.strength >= cepstrum.CONFIRMED
    row = gather + 1, (periods.min(), periods.max()), confirmed, found.bubble or np.nan, found.taps, found.held_out
    return Prediction(model[block.wanted], Findings(*(np.array([value]) for value in row)))


def _options(s: Settings, time: Axis, late: int) -> water_layer.Options:
    """The keys in seconds, for traces that have `late` samples added at their start."""
    second = in_seconds(time).d / time.d
    first, last = ((t - time.o + late * time.d) * second for t in s.design or (0, 0))
    return water_layer.Options(
        speed=s.vwater,
        period=s.depth and 2 * s.depth / s.vwater,
        gap=s.gap and s.gap * second,
        length=s.length and s.length * second,
        design=(first, last) if s.design else None,
        neighbours=water_layer.Options.neighbours if s.xlag is None else s.xlag,
        wx=s.wx,
        eps=s.eps,
        bubble=s.bubble,
    )


def _summarise(s: Settings, each: list[Findings]) -> Summary:
    if not each:
        return Summary()
    found = Findings(*(np.concatenate([getattr(one, name) for one in each]) for name in vars(each[0])))
    notes, warnings, worked = [], [], found.taps > 0
    if (sure := worked & found.confirmed).any():
        periods = found.periods[sure]
        notes.append(
            f"the water's period is {_span(1000 * periods)} ms, so it is {_span(periods * s.vwater / 2)} m deep"
        )
    if np.isfinite(found.bubbles).mean() > 0.5:
        fate = "it is in the model" if s.bubble else "it stays in the data, unless you type bubble=y"
        notes.append(f"an echo at {1000 * np.nanmedian(found.bubbles):.3g} ms is taken for the gun's bubble; {fate}")
    if worked.any():
        fall = np.median(found.held_out[worked])
        notes.append(f"operators of {_span(found.taps[worked])} taps lower held-out samples by {fall:.1f} dB")

    def where(some: Array) -> str:
        several = len(np.unique(found.gathers)) > 1
        return f" in {listed('gather', found.gathers[some])}" if several else "" if some.all() else " in some traces"

    if (unsure := worked & ~found.confirmed).any():
        warnings.append(
            f"the water's period does not show clearly{where(unsure)}, so the model there may hold some of the "
            "bubble; type depth= if you know it"
        )
    if not worked.all():
        warnings.append(
            f"no reverberation could be predicted{where(~worked)}, so the model there is empty; "
            "check the offsets, type depth=, or in deep water use sfsrmepred"
        )
    return Summary(tuple(notes), tuple(warnings), found)


def _span(values: Array) -> str:
    least, most = (f"{value:.{0 if value >= 10 else 1}f}" for value in (values.min(), values.max()))
    return least if least == most else f"{least} to {most}"
