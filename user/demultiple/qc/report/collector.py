"""Collecting the views of a line in one pass, in memory that does not grow with it but for a few numbers a gather."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc import measures
from demultiple.qc.report import areal, views
from demultiple.qc.report.look import Look
from demultiple.qc.report.stacking import LineStacker
from demultiple.qc.report.views import Graph, Panel, Views
from demultiple.qc.verdict import damage
from demultiple.qc.verdict.names import Names
from demultiple.qc.verdict.watch import Seen, Watch
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Geometry
from demultiple.survey.spread import Spread, in_seconds
from demultiple.survey.velocities import Velocities
from demultiple.transforms.amplitude import energy
from demultiple.transforms.spectrum import power_spectrum
from demultiple.transforms.windows import window_sums

# Samples shown. Each takes 2.7 bytes of the page, and together they keep it under 15 MB.
_SECTION, _ALL_GATHERS, _AUTOCORRELATIONS = 1_300_000, 1_500_000, 300_000
_EVENLY = 5  # gathers shown whatever their damage


class Collector:
    """Takes the `count` gathers of a line one at a time. Use it in a `with` block, which frees its temporary files.

    `survey` is the geometry of all the traces, if they are a 3-D survey. Without `pictures`, the gathers are only
    judged. With `stacks`, every midpoint is also stacked at the data's own sampling.
    """

    def __init__(
        self,
        time: Axis,
        count: int,
        velocities: Velocities | None = None,
        tpow: float | None = None,
        survey: Geometry | None = None,
        pictures: bool = True,
        stacks: bool = False,
    ) -> None:
        self._look, self._live, self._tpow, self._pictures = Look(in_seconds(time)), False, tpow, pictures
        self._width = _SECTION // max(self._look.time.n, 500)
        cables = 1 if survey is None else int(survey.cables.max()) + 1  # each takes its turn among those shown
        self._evenly = [at - at % cables + k % cables for k, at in enumerate(views.evenly(_EVENLY, count))]
        self._every = math.ceil(count / self._width)
        self._watch = Watch()
        self._near: dict[int, dict[int, Array]] = {}  # by cable and gather
        self._passed: dict[int, int] = {}  # gathers of each cable
        self._power = np.zeros((3, time.n // 2 + 1))
        self._floor = None if survey is None else areal.SeaFloor(count)
        self._stacker: LineStacker | areal.SurveyStacker = (
            LineStacker(self._look, self._width, velocities, stacks)
            if survey is None
            else areal.SurveyStacker(survey, self._look, self._width, velocities, stacks)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._stacker.close()

    def add(self, before: Array, after: Array, spread: Spread, show: bool = False) -> None:
        """The next gather, as (trace, time). With `show`, it is shown besides the usual ones."""
        index = self._watch.count(spread, energy(before - after) / (energy(before) or math.inf))
        passed = self._passed[spread.cable] = self._passed.get(spread.cable, -1) + 1
        if not before.any():
            return
        if not self._live:
            self._look, self._live = Look.of(before, self._look.full, self._tpow), True
        look, recorded = self._look, np.array([before, after])
        gained = look.gained(recorded)
        pair, order = look.resampled(gained), np.arange(len(before))[:: -1 if look.near else 1]
        if spread.offsets is not None:
            order = np.argsort(np.abs(spread.offsets), kind="stable")
        losses = damage.Losses.of(pair[0, order], pair[1, order], look.period)
        self._watch.add(Seen(index, pair, spread, losses, show or index in self._evenly))
        if not self._pictures:
            return
        fade, live = _fade(look.full.n), order[before[order].any(axis=1)]
        self._power += threads.each(lambda layer: power_spectrum(layer * fade), list(views.layers_of(gained)))
        self._stacker.add(pair, recorded, spread, index)
        if passed % self._every == 0:
            self._near.setdefault(spread.cable, {})[index] = pair[:, live[0]].copy()
        if self._floor:
            self._floor.add(index, pair[0, live], spread.take(live), look)

    def finish(self) -> Views:
        (line, shown), look = self._watch.finish(), self._look
        names, along = line.names, _along(line.names)
        if not self._pictures:
            return Views(line, along, self._spectra())
        gathers = [self._gather(seen, names, _ALL_GATHERS // len(shown)) for seen in shown]
        near = [self._near_traces(cable, along) for cable in sorted(self._near) if len(self._near[cable]) > 1]
        stacked = self._stacker.finish(look, names, shown)
        of_gathers = f"{names.noun}s"
        repeated = near[len(near) // 2 :][:1] or gathers[:1]
        panels = {
            views.NEAR: near,
            views.STACK: stacked.sections,
            **({views.SLICES: stacked.slices} if self._floor else {}),
            of_gathers: gathers,
            views.VELOCITY: stacked.spectra,
            views.AUTOCORRELATION: [_autocorrelations(panel) for panel in repeated],
        }
        why = stacked.why if self._live else "the data are all zero"
        reasons = {views.NEAR: "it takes more than one gather"} if self._live else {}
        gain, how = f"Gain t^{look.tpow:g}.", stacked.how
        captions = {
            views.NEAR: f"The nearest live trace of each {names.noun.lower()}. {gain}",
            views.STACK: f"{how} {gain}",
            views.SLICES: f"Through the stack, each at its own clip. {how}",
            of_gathers: "Evenly spaced ones, and the most doubtful. " * (len(gathers) > 1) + gain,
            views.VELOCITY: f"Root of semblance, against the energy before. The line is the stacking velocity. {how}",
            views.AUTOCORRELATION: "All against the zero lag before. Multiples show as events at their period.",
            views.SPECTRA: f"Of all traces, in dB below the peak before. {gain}",
            views.MAPS: "Each shot and cable is a point at its nearest midpoint. Click one. Dashes mark the stacks.",
        }
        missing = {name: reasons.get(name, why) for name, found in panels.items() if not found}
        present = {name: found for name, found in panels.items() if found}
        maps = self._floor.maps(line, look, stacked.ends) if self._floor and self._live else None
        return Views(line, along, self._spectra(), present, captions, missing, maps, stacked.picks, stacked.stacks)

    def _gather(self, seen: Seen, names: Names, samples: int) -> Panel:
        offsets, unit, most = seen.spread.offsets, seen.spread.unit, samples // self._look.time.n
        panel = self._look.section(names.title(seen.index), seen.pair, offsets, "Offset", unit, most)
        return replace(panel, gather=seen.index)

    def _near_traces(self, cable: int, along: views.Along) -> Panel:
        traces, several = self._near[cable], len(self._near) > 1
        title, pair = views.NEAR + f", cable {cable + 1}" * several, np.stack(list(traces.values()), axis=1)
        places, most = along.places[list(traces)], self._width // len(self._near) + 1
        return replace(self._look.section(title, pair, places, along.label, "", most), cable=cable + 1)

    def _spectra(self) -> Graph:
        full, every = self._look.full, self._look.resampling
        power = window_sums(self._power, full.n / 200, 1)[:, ::every]
        levels = 10 * np.log10(power / (power[0].max() or 1) + 1e-8)
        frequencies = scipy.fft.rfftfreq(full.n, full.d)[::every]
        return Graph(frequencies, "Frequency (Hz)", dict(zip(views.LAYERS, levels, strict=True)))


def _along(names: Names) -> views.Along:
    """By the users' own numbers, if those run one way and can be an axis."""
    numbers = names.numbers[np.unique(names.order, return_index=True)[1]]
    steps = np.diff(numbers)
    if not steps.size or ((steps.min() > 0 or steps.max() < 0) and views.even_axis(numbers, "")):
        return views.Along(names.numbers, names.noun, False)
    return views.Along(names.order, f"{names.noun}s in the order of the file", True)


def _fade(n: int) -> Array:
    """Tapers a twentieth of each end, or events that the record cuts off would fill the spectrum."""
    inside = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(20 * inside / n, 1), dtype=np.float32) ** 2


def _autocorrelations(panel: Panel) -> Panel:
    lags = Axis(max(1, panel.down.n // 2), panel.down.d, 0.0, "Lag", panel.down.unit)
    every = math.ceil(panel.across.n * lags.n / _AUTOCORRELATIONS)
    found = measures.autocorrelations(panel.layers[:, ::every], lags.n)
    across = replace(panel.across, n=found.shape[1], d=panel.across.d * every)
    title = f"{views.AUTOCORRELATION} ({panel.title})"
    return Panel(title, found / np.maximum(found[:1, :, :1], 1e-30), across, lags, 0.25, "correlation")
