"""The multiples of a stretch of shots, given what was learnt of the line."""

from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.prediction.srme import adaptation, balance, direct, ends, iteration, leftovers, regular, water
from demultiple.prediction.srme.convolution import Surface
from demultiple.prediction.srme.direct import FirstArrival
from demultiple.prediction.srme.domain import Domain
from demultiple.prediction.srme.shots import Settings, Shots
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_FEWEST_CHANNELS = 0.25  # of the most that any shot has; a shot with fewer is interpolated from its neighbours
_LEAST_APERTURE = 8  # wavelengths in water; more follows steeper dips and costs more


@dataclass(frozen=True)
class Source:
    """What holds for a whole line: the working domain, how late the pulse peaks, and whether a direct wave is there.

    The `first` arrival, if it is of use, gives a rough delay; the multiples then give it better.
    """

    domain: Domain
    delay: float
    direct: bool
    first: FirstArrival | None = None


@dataclass(frozen=True)
class Stretch:
    """Shots made ready, as balanced working traces."""

    shots: Shots
    source: Source
    water: water.Water
    balance: balance.Balance
    grid: regular.Grid
    aperture: float


def aperture(settings: Settings, floor: float, period: float) -> float:
    """In metres, for a sea floor at the two-way time `floor`."""
    if settings.aperture is not None:
        return settings.aperture
    return settings.vwater * max(_LEAST_APERTURE * period, floor / 2)


def find_water(working: Shots, source: Source, settings: Settings) -> water.Water:
    period = source.domain.band.period
    first = source.first or FirstArrival(source.delay, source.direct)
    if source.direct and not first.merged:
        earliest = direct.passed(working, settings.vwater, period, first.delay)
    else:
        earliest = np.full(len(working.positions), first.delay - 0.5 * period)
    found = water.pick_floor(working, settings.vwater, period, source.delay, earliest)
    return water.at_depth(found, settings.depth) if settings.depth else found


def prepare(records: Shots, source: Source, settings: Settings) -> Stretch:
    """Gain and spike the records, find the sea floor, and even out the traces."""
    band, shots = source.domain.band, source.domain.enter(records)
    layer = find_water(shots, source, settings)
    evened = balance.measure(shots, layer, settings.equalise)
    shots.traces[...] /= evened.gains[..., None]
    grid = regular.Grid.under(shots, band, layer.speed)
    return Stretch(shots, source, layer, evened, grid, aperture(settings, layer.floor.max(), band.period))


def pose(stretch: Stretch) -> iteration.Problem:
    """Put the reflections on the grid, filling in what was not recorded."""
    shots, layer, grid = stretch.shots, stretch.water, stretch.grid
    source = stretch.source
    straight = direct.wave(shots, layer, source.domain) if source.direct else np.zeros_like(shots.traces[0])
    on_cable = stretch.balance.sound & ((shots.offsets > -0.5 * grid.dx) | (len(shots.positions) == 1))
    counts = on_cable.sum(axis=1)
    fired = np.flatnonzero(counts >= _FEWEST_CHANNELS * counts.max())
    data, positions = regular.onto_grid(shots, fired, on_cable, straight, layer, grid), shots.positions[fired]
    surface = Surface(positions, grid, layer, stretch.aperture, ends.steady_dips(layer))
    # The first shots lack the bounces behind them.
    covered = min(np.searchsorted(positions, positions[0] + grid.offsets[-1] / 2), len(positions) // 3)
    trusted = range(int(covered), len(positions))
    return iteration.Problem(data, positions, trusted, grid, surface, layer, source.domain.band)


def predict(stretch: Stretch, wanted: slice, settings: Settings) -> tuple[Array, iteration.Fitted]:
    """The multiples of the `wanted` shots as working traces, and what was fitted to get them."""
    problem = pose(stretch)
    positions = problem.positions
    if not wanted.start and len(positions) > 1 and not stretch.shots.is_section:
        problem = ends.with_best_start(problem, stretch.aperture)
    multiples, fitted = iteration.solve(problem, settings.niter, settings.directivity)
    del problem  # its wavefield makes room for the traces
    shots = stretch.shots.select(wanted)
    out = np.empty_like(shots.traces)

    def sample(s: int) -> None:
        position, offsets = shots.positions[s], shots.offsets[s]
        out[s] = regular.off_grid(multiples, positions, position, offsets, stretch.water, stretch.grid)
        out[s] *= stretch.water.below(position, offsets, shots.times, 2)

    threads.each(sample, range(len(out)))
    return out, fitted


def adapt(stretch: Stretch, multiples: Array, wanted: slice) -> None:
    period = stretch.source.domain.band.period / stretch.shots.dt
    data, sound = stretch.shots.traces[wanted], stretch.balance.sound[wanted]
    adaptation.adapt(data, multiples, sound, period)
    if not stretch.shots.is_section:  # which has no channels to consult, and the same dips in primaries and multiples
        adaptation.withhold(data, multiples, sound, period)
        leftovers.add_leftovers(data, multiples, sound, period, np.median(stretch.water.floor) / stretch.shots.dt)


def as_recorded(stretch: Stretch, multiples: Array, wanted: slice) -> Array:
    """Working traces of multiples with the records' own wavelet, gain and sampling. Nothing precedes the first."""
    domain, shots, gains = stretch.source.domain, stretch.shots.select(wanted), stretch.balance.gains[wanted]
    out = np.empty((*gains.shape, domain.samples), np.float32)
    times = domain.recorded * np.arange(domain.samples, dtype=np.float32)

    def convert(s: int) -> None:
        out[s] = domain.backward(multiples[s] * gains[s, :, None])
        out[s] *= stretch.water.below(shots.positions[s], shots.offsets[s], times, 2)

    threads.each(convert, range(len(out)))
    return out


def wavelet(stretch: Stretch, inverse: Array, time: Axis) -> Array:
    """The pulse that a hard sea floor would return, with peak 1: delay, ghosts and bubble included."""
    grid, domain = stretch.grid, stretch.source.domain
    frequency, power = grid.frequencies, np.abs(inverse) ** 2
    typical = np.average(power, weights=domain.passed(frequency))
    spectrum = -inverse.conj() / (power + 1e-3 * typical + 1e-30) / domain.spiking_at(frequency)
    spectrum *= domain.passed(frequency) * (1 if grid.count == 1 else np.sqrt(1j * frequency))
    pulse = (np.exp(2j * np.pi * time.coordinates[:, None] * frequency) @ spectrum).real
    return (pulse / (np.abs(pulse).max() + 1e-300)).astype(np.float32)
