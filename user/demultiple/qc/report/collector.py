"""Collecting the views of a line in one pass, in memory that does not grow with it but for a few numbers a gather."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc import drawing, measures
from demultiple.qc.report import damage, stacking, views
from demultiple.qc.report.midpoints import Binning, Midpoints
from demultiple.qc.report.views import Graph, Panel, Views
from demultiple.qc.report.watch import Seen, Watch
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread, in_seconds
from demultiple.survey.velocities import Velocities
from demultiple.transforms.amplitude import energy, normalise
from demultiple.transforms.spectrum import measure_band, power_spectrum
from demultiple.transforms.windows import window_sums

# Samples shown. Each takes 2.7 bytes of the page, and together they keep it under 15 MB.
_SECTION, _ALL_GATHERS, _AUTOCORRELATIONS = 1_300_000, 1_500_000, 300_000
_LONGEST = 1600  # samples a trace; longer traces are resampled
_EVENLY = 5  # gathers shown whatever their damage
_ONSET = 0.1  # of the energy has come by the first arrival, which is earlier at the near end
_NAMED = 10  # doubtful gathers named in the verdict
_NO_OFFSETS = "there are no offsets: set the offset or coordinate headers, or label axis 2 Offset"
_NO_MIDPOINTS = "there are no midpoints: set the coordinate or cdp headers, or label axis 3 Shot (with a unit) or CMP"


@dataclass(frozen=True)
class Look:
    """What the first live gather decides for all: its RMS, its period in samples, the gain, and its near end."""

    scale: float = 1.0
    period: float = 8.0
    tpow: float = 0.0
    near: int = 0

    @classmethod
    def of(cls, data: Array, time: Axis, tpow: float | None) -> Self:
        unit, scale = normalise(data)
        power = unit.astype(float) ** 2
        halves = [part.sum(axis=0) for part in np.array_split(power, 2)]
        first, last = (np.argmax(np.cumsum(half) > _ONSET * half.sum()) for half in halves)
        near = -1 if 0 < last < first else 0
        tpow = _decay(halves[near], time) if tpow is None else tpow
        unit *= _gain(time, tpow)
        return cls(scale, measure_band(unit, unit[None]).period_samples, tpow, near)


class Collector:
    """Takes the `count` gathers of a line one at a time. Use it in a `with` block, which frees its temporary file.

    `show` is a gather, counting from 0, to show besides the usual ones.
    """

    def __init__(
        self,
        time: Axis,
        count: int,
        velocities: Velocities | None = None,
        tpow: float | None = None,
        show: int | None = None,
    ) -> None:
        self._full, self._count, self._velocities, self._tpow = in_seconds(time), count, velocities, tpow
        self._resampling = math.ceil(time.n / _LONGEST)
        self._time = replace(self._full, n=math.ceil(time.n / self._resampling), d=self._full.d * self._resampling)
        self._width = _SECTION // max(self._time.n, 500)
        self._look: Look | None = None
        self._watch = Watch({*views.evenly(_EVENLY, count), *([] if show is None else [show])})
        self._numbers: list[float | None] = []
        self._removed: list[float] = []
        self._near: dict[int, Array] = {}
        self._power = np.zeros((3, time.n // 2 + 1))
        self._spread = Spread()  # of the first gather that has offsets
        self._binning: Binning | None = None
        self._midpoints = Midpoints(self._time.n, self._width)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._midpoints.close()

    def add(self, before: Array, after: Array, spread: Spread) -> None:
        """The next gather, as (trace, time)."""
        index = len(self._numbers)
        self._numbers.append(spread.number)
        self._removed.append(energy(before - after) / (energy(before) or math.inf))
        if not before.any():
            return
        look = self._look = self._look or Look.of(before, self._full, self._tpow)
        pair = (np.array([before, after], float) / look.scale * _gain(self._full, look.tpow)).astype(np.float32)
        fade = _fade(self._full.n)
        self._power += threads.each(lambda layer: power_spectrum(layer * fade), list(views.layers_of(pair)))
        if self._resampling > 1:
            pair = scipy.signal.resample_poly(pair, 1, self._resampling, axis=-1)

        order = np.arange(len(before))[:: -1 if look.near else 1]
        if spread.offsets is not None:
            order = np.argsort(np.abs(spread.offsets), kind="stable")
            self._bin(pair, spread, index)
        if index % math.ceil(self._count / self._width) == 0:
            self._near[index] = pair[:, order[np.argmax(before[order].any(axis=1))]].copy()
        losses = damage.Losses.of(pair[0, order], pair[1, order], look.period / self._resampling)
        self._watch.add(Seen(index, pair, spread, losses))

    def _bin(self, pair: Array, spread: Spread, index: int) -> None:
        if spread.offsets is None or (self._binning and spread.midpoints is None):
            return
        if self._binning is None:
            self._spread = spread
        if spread.midpoints is not None and len(spread.midpoints) > 1:
            self._binning = self._binning or Binning(spread.midpoints, spread.offsets)
            bins = self._binning.bins(spread.midpoints, index)
            self._midpoints.add(pair, spread.offsets * self._spread.metres, bins)

    def finish(self) -> Views:
        shown, numbers, look = self._watch.finish(), self._gather_numbers(), self._look or Look()
        harm = np.array([self._watch.damage.get(index, 0.0) for index in range(len(numbers))])
        doubtful = [int(index) for index in np.argsort(-harm, kind="stable") if harm[index] > damage.ALARM]
        gathers = [self._gather(seen, numbers[seen.index], _ALL_GATHERS // len(shown)) for seen in shown]
        near = [self._near_traces(numbers)] if len(self._near) > 1 else []
        stack, spectra, how, why = self._stack(shown, numbers, look)
        panels = {
            views.NEAR: near,
            views.STACK: stack,
            views.GATHERS: gathers,
            views.VELOCITY: spectra,
            views.AUTOCORRELATION: [_autocorrelations(panel) for panel in near or gathers[:1]],
        }
        few = "it takes more than one gather" if self._look else "the data are all zero"
        reasons = {views.STACK: why, views.VELOCITY: why} if self._look else {}
        gain = f"Gain t^{look.tpow:g}."
        captions = {
            views.NEAR: f"The nearest live trace of each gather. {gain}",
            views.STACK: f"{how} {gain}",
            views.GATHERS: f"Evenly spaced gathers, and the most doubtful. {gain}",
            views.VELOCITY: f"Root of semblance, against the energy before. The line is the stacking velocity. {how}",
            views.AUTOCORRELATION: "All against the zero lag before. Multiples show as events at their period.",
            views.SPECTRA: f"Of all traces, in dB below the peak before. {gain}",
        }
        return Views(
            {name: found for name, found in panels.items() if found},
            captions,
            {name: reasons.get(name, few) for name, found in panels.items() if not found},
            self._spectra(),
            Graph(numbers, "Gather", {"Energy removed": np.array(self._removed), "Signs of damage": harm}),
            doubtful,
            _verdict(numbers[doubtful], len(numbers)),
        )

    def _gather_numbers(self) -> Array:
        """The users' own, if they run one way and can be an axis; otherwise counting from 1."""
        if None not in self._numbers:
            numbers = np.array(self._numbers, float)
            steps = np.diff(numbers)
            if not steps.size or ((steps.min() > 0 or steps.max() < 0) and views.even_axis(numbers, "")):
                return numbers
        return np.arange(1.0, len(self._numbers) + 1)

    def _section(self, title: str, pair: Array, places: Array | None, label: str, unit: str, most: int) -> Panel:
        layers, across = views.arrange(views.layers_of(pair), places, label, unit, most)
        return Panel(title, layers, across, self._time, drawing.clip_of([layers[0]], 98))

    def _gather(self, seen: Seen, number: float, samples: int) -> Panel:
        offsets, unit = seen.spread.offsets, seen.spread.unit
        panel = self._section(f"Gather {number:.10g}", seen.pair, offsets, "Offset", unit, samples // self._time.n)
        return replace(panel, gather=seen.index)

    def _near_traces(self, numbers: Array) -> Panel:
        pair = np.stack(list(self._near.values()), axis=1)
        return self._section(views.NEAR, pair, numbers[list(self._near)], "Gather", "", self._width)

    def _stack(self, shown: list[Seen], numbers: Array, look: Look) -> tuple[list[Panel], list[Panel], str, str]:
        """The stack and the velocity spectra; how they were made; and why any is missing."""
        spread, store = self._spread, self._midpoints
        analysis = stacking.Analysis(self._time, look.period / self._resampling, spread, self._velocities)
        how = "Velocities as given" if self._velocities else "Velocities picked from the result"
        assumed = "" if spread.unit else f" Offsets have no unit and are taken as {spread.length_unit}."
        flat = "the gathers are NMO-corrected already"
        if self._binning and len(store.bins) > 1 and max(map(store.fold, store.bins)) > 2:
            bins, label, unit = np.array(store.bins), spread.along, spread.unit * (spread.along == "Midpoint")
            places = numbers[bins] if self._binning.by_gather else self._binning.places(bins)
            label, unit = ("Gather", "") if self._binning.by_gather else (label, unit)
            pair, spectra = stacking.stack_line(store, places, label, analysis)
            how = f"{how}, the same before and after.{assumed}" if spectra else f"No moveout is applied: {flat}."
            return [self._section(views.STACK, pair, places, label, unit, self._width)], spectra, how, flat

        why = _NO_MIDPOINTS if spread.midpoints is None else "too few traces share a midpoint"
        why = why if len(numbers) > 1 else "it takes more than one gather"
        spectra = []
        for seen in shown[len(shown) // 2 :][:1]:
            if (offsets := seen.spread.offsets) is None or len(np.unique(np.abs(offsets))) < 3:
                return [], [], "", _NO_OFFSETS if offsets is None else "a gather has fewer than three offsets"
            gathers = [(seen.pair, offsets * spread.metres)]
            if analysis.is_flat(gathers):
                return [], [], "", f"{why}; and {flat}"
            picks = analysis.velocities(gathers, seen.index / max(1, len(numbers) - 1))
            spectra = [analysis.panel(f"Gather {numbers[seen.index]:.10g}", gathers, picks)]
        return [], spectra, f"{how}.{assumed}", why

    def _spectra(self) -> Graph:
        power = window_sums(self._power, self._full.n / 200, 1)[:, :: self._resampling]
        levels = 10 * np.log10(power / (power[0].max() or 1) + 1e-8)
        frequencies = scipy.fft.rfftfreq(self._full.n, self._full.d)[:: self._resampling]
        return Graph(frequencies, "Frequency (Hz)", dict(zip(views.LAYERS, levels, strict=True)))


def _gain(time: Axis, tpow: float) -> Array:
    reach = np.abs(time.coordinates) + time.d
    return ((reach / reach.max()) ** tpow).astype(np.float32)


def _fade(n: int) -> Array:
    """Tapers a twentieth of each end, or events that the record cuts off would fill the spectrum."""
    inside = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(20 * inside / n, 1), dtype=np.float32) ** 2


def _decay(power: Array, time: Axis) -> float:
    """The power of time, from 0 to 2 in halves, that evens out the amplitudes after their peak."""
    level = window_sums(power, time.n / 10, 0)
    late = (np.arange(time.n) >= level.argmax()) & (level > 1e-8 * level.max()) & (time.coordinates > 0)
    if late.sum() < 3:
        return 0.0
    slope = np.polyfit(np.log(time.coordinates[late]), np.log(level[late]) / 2, 1)[0]
    return float(np.clip(round(-2 * slope) / 2, 0, 2))


def _autocorrelations(panel: Panel) -> Panel:
    lags = Axis(max(1, panel.down.n // 2), panel.down.d, 0.0, "Lag", panel.down.unit)
    every = math.ceil(panel.across.n * lags.n / _AUTOCORRELATIONS)
    found = measures.autocorrelations(panel.layers[:, ::every], lags.n)
    across = replace(panel.across, n=found.shape[1], d=panel.across.d * every)
    return Panel(panel.title, found / np.maximum(found[:1, :, :1], 1e-30), across, lags, 0.25, "correlation")


def _verdict(doubtful: Array, count: int) -> str:
    if not doubtful.size:
        return "No gather shows signs of damaged primaries" + " (but there are too few to compare)" * (count < 3)
    names = ", ".join(f"{number:.10g}" for number in doubtful[:_NAMED]) + ", ..." * (len(doubtful) > _NAMED)
    return f"Signs of damaged primaries in {len(doubtful)} of {count} gathers, the worst first: {names}"
