"""From recorded shots to a problem on a regular grid, and from its solution back to the recorded traces."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.marine import balance, direct_wave, sea_floor, statics
from demultiple.marine.conditioning import Conditioning
from demultiple.marine.direct_wave import FirstArrival
from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.prediction.srme import dips
from demultiple.prediction.srme.grid import Grid, off_grid, onto_grid
from demultiple.prediction.srme.operators import Operator
from demultiple.prediction.srme.operators.flat_earth import FlatEarth
from demultiple.prediction.srme.operators.line import Line
from demultiple.prediction.srme.operators.section import Section
from demultiple.prediction.srme.problem import Problem
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Kind

_FEWEST_CHANNELS = 0.25  # of the most that any shot has. A shot with fewer is interpolated from its neighbours.
_LEAST_APERTURE = 8  # wavelengths in water. More follows steeper dips and costs more.


@dataclass(frozen=True)
class Estimates:
    """What holds for a whole line: its conditioning, how late the source peaks, and whether a direct wave is there.

    The `first` arrival, if it is of use, gives a rough delay. The source may peak `delay_error` later than is known.
    """

    conditioning: Conditioning
    delay: float
    direct: bool
    first: FirstArrival | None = None
    delay_error: float = 0.0
    uneven: bool = False  # whether the beds under a lone gather change along the line
    saw_direct: bool = False  # whatever the user says

    def as_keys(self) -> str:
        """The estimates as a user would type them."""
        band = self.conditioning.band
        return (
            f"fmin={band.low:.3g} fmax={band.high:.3g} tsource={self.delay:.3g} "
            f"spreading={self.conditioning.spreading:.2f} direct={'y' if self.direct else 'n'}"
        )


def aperture(settings: Settings, floor: float, period: float) -> float:
    """How many metres ahead of the source a multiple may bounce, for a sea floor at the two-way time `floor`."""
    if settings.aperture is not None:
        return settings.aperture
    return settings.vwater * max(_LEAST_APERTURE * period, floor / 2)


def find_sea_floor(shots: Shots, estimates: Estimates, settings: Settings) -> sea_floor.SeaFloor:
    """The sea floor of conditioned shots, sought behind their direct wave."""
    period = estimates.conditioning.band.period
    first = estimates.first or FirstArrival(estimates.delay, estimates.direct)
    if estimates.direct and not first.merged:
        earliest = direct_wave.passed(shots, settings.vwater, period, first.delay)
    else:
        earliest = np.full(len(shots.positions), first.delay - 0.5 * period)
    if settings.depth:
        shots = replace(shots, typed_depths=np.full(len(shots.positions), settings.depth))
    return sea_floor.find(shots, settings.vwater, period, estimates.delay, earliest, estimates.delay_error)


class Prepared:
    """`shots` are the records conditioned, balanced and freed of their statics.

    The sea floor is sought, unless a map gives the `depths` under the shots.
    """

    def __init__(self, records: Shots, estimates: Estimates, settings: Settings, depths: Array | None = None) -> None:
        self.estimates, self.band = estimates, estimates.conditioning.band
        self.shots = shots = estimates.conditioning.apply(records)
        if depths is None:
            self.sea_floor = find_sea_floor(shots, estimates, settings)
        else:
            self.sea_floor = sea_floor.given(shots, settings.vwater, self.band.period, estimates.delay, depths)
        self.water = self.sea_floor.water
        self.balance = balance.measure(shots, self.water, settings.equalise)
        shots.traces[...] /= self.balance.gains[..., None]
        self.statics = statics.measure(shots, self.balance.sound, self.water) if settings.statics else None
        if self.statics is not None:
            for traces, delays in zip(shots.traces, self.statics, strict=True):
                traces[...] = statics.delayed(traces, -delays, shots.dt)
        self.aperture = aperture(settings, self.water.floor.max(), self.band.period)

    @property
    def holds_multiples(self) -> bool:
        """Whether the records last until the first multiple."""
        shots = self.shots
        return bool(self.water.arrival(shots.positions[:, None], shots.offsets, 2)[shots.live].min() < shots.times[-1])

    def pose(self, starts_line: bool = False) -> Problem:
        """Put the reflections on the grid, and fill in what was not recorded."""
        shots, water, grid = self.shots, self.water, Grid.under(self.shots, self.band, self.water.speed)
        direct = direct_wave.wave(shots, water, self.band) if self.estimates.direct else np.zeros_like(shots.traces[0])
        on_cable = self.balance.sound & ((shots.offsets > -0.5 * grid.dx) | (shots.kind is not Kind.LINE))
        counts = on_cable.sum(axis=1)
        fired = np.flatnonzero(counts >= _FEWEST_CHANNELS * counts.max())
        data, positions = onto_grid(shots, fired, on_cable, direct, water, grid), shots.positions[fired]
        # The first shots lack the bounces behind them.
        covered = min(int(np.searchsorted(positions, positions[0] + grid.offsets[-1] / 2)), len(positions) // 3)
        channels = np.abs(np.abs(shots.nominal) - grid.offsets[:, None]).argmin(axis=1)
        mask = None if shots.mask is None else shots.mask[fired][:, channels]
        operator = self._operator(positions, grid, water)
        problem = Problem(data, positions, range(covered, len(positions)), grid, operator, water, self.band, mask)
        problem = replace(problem, uneven=self.estimates.uneven)
        if isinstance(operator, FlatEarth):
            error = 0.5 * water.period
            problem = dips.of_gather(problem, water.delay - error, water.delay + error + self.estimates.delay_error)
            return replace(problem, operator=FlatEarth(grid, problem.water, self.estimates.uneven))
        return dips.before_line(problem, self.aperture) if isinstance(operator, Line) and starts_line else problem

    def _operator(self, positions: Array, grid: Grid, water: Water) -> Operator:
        if self.shots.is_section:
            return Section()
        return Line(positions, grid, water, self.aperture) if np.ptp(positions) else FlatEarth(grid, water)

    def multiples(self, problem: Problem, primaries: Array, wanted: slice) -> Array:
        """The multiples on the conditioned traces of the `wanted` shots. The wavefield `primaries` is used up."""
        field, shots = np.subtract(problem.data, primaries, out=primaries), self.shots.select(wanted)
        out = np.empty_like(shots.traces)

        def sample(s: int) -> None:
            position, offsets = shots.positions[s], shots.offsets[s]
            out[s] = off_grid(field, problem.positions, position, offsets, problem.water, problem.grid)
            out[s] *= self.water.below(position, offsets, shots.times, 2)

        threads.each(sample, range(len(out)))
        return out

    def as_recorded(self, multiples: Array, wanted: Array | slice) -> Array:
        """Conditioned multiples with the records' own wavelet, gains, statics and sampling."""
        conditioning, shots, gains = self.estimates.conditioning, self.shots.select(wanted), self.balance.gains[wanted]
        out = np.empty((*gains.shape, conditioning.samples), np.float32)
        times = conditioning.interval * np.arange(conditioning.samples, dtype=np.float32)

        def convert(s: int) -> None:
            traces = multiples[s] * gains[s, :, None]
            if self.statics is not None:
                traces = statics.delayed(traces, self.statics[wanted][s], shots.dt)
            out[s] = conditioning.backward(traces) * self.water.below(shots.positions[s], shots.offsets[s], times, 2)

        threads.each(convert, range(len(out)))
        return out
