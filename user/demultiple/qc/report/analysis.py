"""Velocity analysis of midpoint gathers: spectra, and velocities along a row of bins."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.qc.report.look import Look
from demultiple.qc.report.midpoints import Midpoints
from demultiple.qc.report.views import Panel, evenly, layers_of
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities
from demultiple.transforms import velocity

_ANALYSES = 16  # along the line; more follow the geology better and take longer
_POOLED = 4  # neighbouring midpoints in each, which fills in the offsets that one of them lacks
_LEAST_MOVEOUT = 2  # periods, in the middle of the record, by which a raw gather can be told from a flat one
_SHOWN = 3  # spectra
_COLUMNS, _ROWS = 120, 400  # of a spectrum as it is shown, at most

Gather = tuple[Array, Array]  # before and after, and offsets in metres


@dataclass(frozen=True)
class Row:
    """Bins of a store, in their order along the line.

    `numbers` are what a table of velocities calls their places, under the heading `label`. `fractions` say how far
    along the line they lie.
    """

    bins: Array
    numbers: Array
    fractions: Array
    label: str
    places: Sequence[str] = ()  # on the axis of the stack, if that shows something other than the numbers


@dataclass(frozen=True)
class Analysis:
    """Of gathers that are gained and sampled as `look` says. `given` are the user's velocities."""

    look: Look
    spread: Spread
    given: Velocities | None

    def scan(self, gathers: Sequence[Gather], layer: int) -> velocity.Spectrum:
        time, period = self.look.time, self.look.period
        found = (velocity.scan(layers_of(pair)[layer], offsets, time, period) for pair, offsets in gathers)
        return functools.reduce(operator.add, found)

    def is_flat(self, gathers: Sequence[Gather]) -> bool:
        """Whether the result is NMO-corrected already. Velocities from the user say that it is not.

        On a short spread even raw events look flat. Those are picked too, which finds high velocities if they are flat.
        """
        pair, offsets = gathers[0]
        slowest = np.hypot((self.look.time.o + self.look.time.end) / 2, offsets / velocity.TRIALS[0])
        if np.ptp(slowest) < _LEAST_MOVEOUT * self.look.seconds:
            return False
        semblance = self.scan([gathers[0]], 1).semblance()
        return not self.given and velocity.is_flat(pair[1], offsets, self.look.time, self.look.period, semblance)

    def pick(self, pools: Sequence[Sequence[Gather]], numbers: Array | None = None) -> Velocities:
        """From the result, a period apart and in whole metres a second, so that a short table holds them exactly."""
        time, period = self.look.time, self.look.period
        picks = np.array(threads.each(lambda pool: velocity.pick(self.scan(pool, 1).semblance(), time, period), pools))
        picks = scipy.ndimage.median_filter(picks, (3, 1), mode="nearest")  # one stray pick does not tear the stack
        step = max(1, round(period))
        kept = slice(min(step // 2, time.n - 1), None, step)
        places, rows = (None, slice(None)) if numbers is None else np.unique(numbers, return_index=True)
        return Velocities(time.coordinates[kept], np.rint(picks[rows, kept]), places, numbered=True, unit=1.0)

    def along(self, store: Midpoints, row: Row) -> tuple[Velocities | None, list[Panel]]:
        """The velocities of a row of bins, and a few spectra. Gathers that are flat already have neither."""
        folds = np.array([store.fold(number) for number in row.bins.tolist()])
        full = np.flatnonzero(folds >= 0.6 * np.percentile(folds, 90))  # the ends of a line have too little to pick
        parts = np.array_split(full, min(_ANALYSES, -(-len(full) // _POOLED)))
        members = [part[max(0, (len(part) - _POOLED) // 2) :][:_POOLED] for part in parts]
        pools = [_Pool(store, row.bins[each].tolist()) for each in members]
        centres = [each[len(each) // 2] for each in members]
        if self.is_flat(pools[len(pools) // 2]):
            return None, []
        field, spectra = self.given or self.pick(pools, row.numbers[centres]), []
        for k in evenly(_SHOWN, len(pools)):
            number, fraction = row.numbers[centres[k]], row.fractions[centres[k]]
            picks = field.at(fraction, self.look.time, self.spread.metres, number)
            title = f"{row.label} {round(number, 3):.10g}" + (f" at {row.places[centres[k]]}" if row.places else "")
            spectra.append(self.panel(title, pools[k], picks, field))
        return field, spectra

    def panel(self, place: str, gathers: Sequence[Gather], picks: Array, field: Velocities) -> Panel:
        """Spectra against the data's energy, so that an event that was left alone looks the same after.

        The whole `field` decides the axis of velocities, so that it is the same at every place.
        """
        time, metres = self.look.time, self.spread.metres
        spectra = [self.scan(gathers, layer) for layer in range(3)]
        every = -(-time.n // _ROWS)
        layers = np.sqrt([spectrum.semblance(spectra[0].energy)[:, ::every] for spectrum in spectra])
        fastest = max(3000, 1.3 * field.values.max() * field.factor(metres))
        speeds = np.linspace(velocity.TRIALS[0], min(velocity.TRIALS[-1], fastest), _COLUMNS)
        rows = np.rint(np.interp(speeds, velocity.TRIALS, np.arange(len(velocity.TRIALS)))).astype(int)
        speeds /= metres
        across = Axis(_COLUMNS, speeds[1] - speeds[0], speeds[0], "Velocity", f"{self.spread.length_unit}/s")
        down = Axis(layers.shape[2], time.d * every, time.o, time.label, time.unit)
        title = f"{place} (velocity spectrum)"
        return Panel(title, layers[:, rows], across, down, 1.0, "semblance", picks[::every] / metres)


class _Pool(Sequence[Gather]):
    """The gathers of some bins, which stay on disk until they are needed."""

    def __init__(self, store: Midpoints, bins: list[int]) -> None:
        self._store, self._bins = store, bins

    def __len__(self) -> int:
        return len(self._bins)

    def __getitem__(self, k: int) -> Gather:  # type: ignore[override]
        return self._store.gather(self._bins[k])
