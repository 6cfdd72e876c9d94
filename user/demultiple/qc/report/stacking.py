"""The stack and the velocity spectra of a line, from its midpoint gathers."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc.report.midpoints import Midpoints
from demultiple.qc.report.views import Panel, evenly, layers_of
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities
from demultiple.transforms import velocity

_ANALYSES = 16  # along the line; more follow the geology better and take longer
_POOLED = 4  # neighbouring midpoints in each, which fills in the offsets that one of them lacks
_SHOWN = 3  # spectra
_COLUMNS, _ROWS = 120, 400  # of a spectrum as it is shown, at most

Gather = tuple[Array, Array]  # before and after, and offsets in metres


@dataclass(frozen=True)
class Analysis:
    """Velocity analysis of gathers on one `time` axis, in seconds, with a dominant `period` in samples."""

    time: Axis
    period: float
    spread: Spread
    given: Velocities | None

    def scan(self, gathers: Sequence[Gather], layer: int) -> velocity.Spectrum:
        found = (velocity.scan(layers_of(pair)[layer], offsets, self.time, self.period) for pair, offsets in gathers)
        return functools.reduce(operator.add, found)

    def is_flat(self, gathers: Sequence[Gather]) -> bool:
        """Whether the result is NMO-corrected already. Velocities from the user say that it is not."""
        pair, offsets = gathers[0]
        semblance = self.scan(gathers[:1], 1).semblance()
        return not self.given and velocity.is_flat(pair[1], offsets, self.time, self.period, semblance)

    def velocities(self, gathers: Sequence[Gather], fraction: float) -> Array:
        """The user's at a `fraction` of the line, or else those picked from the result."""
        if self.given:
            return self.given.at(fraction, self.time, self.spread.metres)
        return velocity.pick(self.scan(gathers, 1).semblance(), self.time, self.period)

    def panel(self, title: str, gathers: Sequence[Gather], picks: Array) -> Panel:
        """Spectra against the data's energy, so that an event that was left alone looks the same after."""
        spectra = [self.scan(gathers, layer) for layer in range(3)]
        every = -(-self.time.n // _ROWS)
        layers = np.sqrt([spectrum.semblance(spectra[0].energy)[:, ::every] for spectrum in spectra])
        speeds = np.linspace(velocity.TRIALS[0], min(velocity.TRIALS[-1], max(3000, 1.3 * picks.max())), _COLUMNS)
        rows = np.rint(np.interp(speeds, velocity.TRIALS, np.arange(len(velocity.TRIALS)))).astype(int)
        speeds /= self.spread.metres
        across = Axis(_COLUMNS, speeds[1] - speeds[0], speeds[0], "Velocity", f"{self.spread.length_unit}/s")
        down = Axis(layers.shape[2], self.time.d * every, self.time.o, self.time.label, self.time.unit)
        return Panel(title, layers[:, rows], across, down, 1.0, "semblance", picks[::every] / self.spread.metres)


def stack_line(store: Midpoints, places: Array, label: str, analysis: Analysis) -> tuple[Array, list[Panel]]:
    """The stacks before and after of `store.bins`, which lie at `places`, and spectra unless the gathers are flat."""
    bins, fractions = store.bins, (places - places.min()) / np.ptp(places)
    folds = np.array([store.fold(number) for number in bins])
    full = np.flatnonzero(folds >= 0.6 * np.percentile(folds, 90))  # at the ends of a line there is too little to pick
    full = full[np.argsort(places[full])]
    parts = np.array_split(full, min(_ANALYSES, -(-len(full) // _POOLED)))
    pools = [part[max(0, (len(part) - _POOLED) // 2) :][:_POOLED] for part in parts]
    centres = [pool[len(pool) // 2] for pool in pools]

    def pooled(k: int) -> list[Gather]:
        return [store.gather(bins[i]) for i in pools[k]]

    flat = analysis.is_flat(pooled(len(pools) // 2))
    field = analysis.given
    if not (flat or field):
        picks = np.array(threads.each(lambda k: analysis.velocities(pooled(k), 0), range(len(pools))))
        picks = scipy.ndimage.median_filter(picks, (3, 1), mode="nearest")  # one stray pick does not tear the stack
        field = Velocities(analysis.time.coordinates, picks)
        fractions = np.interp(places, places[centres], np.linspace(0, 1, len(centres)))

    def speeds(i: int) -> Array:
        if not field:
            return np.full(analysis.time.n, np.inf)
        return field.at(fractions[i], analysis.time, analysis.spread.metres if analysis.given else 1)

    def stack(i: int) -> None:
        pair, offsets = store.gather(bins[i])
        stacks[:, i] = [velocity.stack(traces, offsets, analysis.time, speeds(i)) for traces in pair]

    stacks = np.empty((2, len(bins), analysis.time.n), np.float32)
    threads.each(stack, range(len(bins)))
    shown = [] if flat else evenly(_SHOWN, len(pools))
    return stacks, [
        analysis.panel(f"{label} {round(places[centres[k]], 1):.10g}", pooled(k), speeds(centres[k])) for k in shown
    ]
