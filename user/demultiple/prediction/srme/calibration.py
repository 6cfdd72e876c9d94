"""Learning what holds for a whole line, by trials of SRME on the near offsets of a few shots.

A trial is judged by how sparse it leaves the records, always in one and the same domain.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple.prediction.srme import iteration, stretch, water
from demultiple.prediction.srme.domain import Domain, envelope_power, measure_band
from demultiple.prediction.srme.shots import Settings, Shots
from demultiple.prediction.srme.stretch import Source
from demultiple.runtime.arrays import Array

PILOT_SHOTS = 32
_PILOT_WAVELENGTHS = 14  # of cable, in water
_TRIAL_ITERATIONS = 5  # fewer favour a weaker gain, which hides high orders that are still too strong
_LATEST_SOURCE = 0.25  # s
_DECAY = 0.7  # the least power of time by which working traces fade; if they do not, the user has applied a gain
_SPREADING_STEP = 0.5
_WORTH_A_CHANGE = 0.02  # dB by which a trial must beat the usual geometry
_SHOT_RATIOS = (2, 1, 3, 4, 1.5, 0.5, 6)  # shot over group interval, the likeliest first


@dataclass(frozen=True)
class Calibration:
    """`stretch` multiplies the positions of the shots; it is negative if the cable lies on the other side."""

    source: Source
    stretch: float
    floor: float


def calibrate(records: Shots, settings: Settings, start: float, side_known: bool, interval_known: bool) -> Calibration:
    """`records` began at `start`. If the interval is not known, their positions count shots."""
    band = measure_band(records, settings)
    if start > 0:
        water.require_whole_floor(records, start, band.period)
    scale = float(np.abs(records.traces).max())
    raw = 1.0 if records.is_section else 0.5
    spreading = min(raw, -_decay(records, scale) - _DECAY) if settings.spreading is None else settings.spreading
    domain = Domain(band, records.traces.shape[-1], records.dt, scale, spreading)
    domain = domain.spiked_for(records.traces[records.live])

    stretches = [1.0] if interval_known else [ratio * records.group_interval for ratio in _SHOT_RATIOS]
    stretches += [] if side_known else [-s for s in stretches]
    source = _first_arrivals(_stretched(records, stretches[0]), domain, settings)
    pilot = _near_part(records, settings.vwater * band.period)
    source = _with_delay(_stretched(pilot, stretches[0]), source, settings)

    judge = functools.partial(_misfit, domain)
    best = _best_geometry(stretches, lambda s: judge(_tried(_stretched(pilot, s), source, settings)))
    pilot = _stretched(pilot, best)
    # Without the reverberations, the spiking filter sees the source alone.
    primaries = _tried(pilot, source, settings)
    source = replace(source, domain=domain.spiked_for(primaries))
    source = _with_delay(pilot, source, settings)

    def with_spreading(power: float) -> Source:
        return replace(source, domain=replace(source.domain, spreading=power))

    if settings.spreading is None:
        source = with_spreading(
            _downhill(lambda power: judge(_tried(pilot, with_spreading(power), settings)), spreading)
        )
    return Calibration(
        source, best, float(stretch.find_water(source.domain.enter(pilot), source, settings).floor.max())
    )


def _decay(records: Shots, scale: float) -> float:
    """The power of time that the largest amplitude still to come follows, over the last three quarters."""
    near = np.abs(records.traces[:, records.nearest_channels(8)] / scale).reshape(-1, len(records.times))
    ceiling = np.maximum.accumulate(np.quantile(np.abs(np.diff(near)), 0.7, axis=0)[::-1])[::-1]
    late = slice(len(ceiling) // 4, len(ceiling) * 9 // 10)
    return float(np.polyfit(np.log(records.times[late] + records.dt), np.log(ceiling[late] + 1e-9), 1)[0])


def _stretched(shots: Shots, factor: float) -> Shots:
    shots = replace(shots, positions=shots.positions * abs(factor))
    return shots.sailed_backwards() if factor < 0 else shots


def _near_part(shots: Shots, wavelength: float) -> Shots:
    offsets = np.abs(shots.nominal)
    reach = max(np.sort(offsets)[:12][-1], offsets.min() + _PILOT_WAVELENGTHS * wavelength)
    return shots.select(channels=np.flatnonzero(offsets <= reach)) if len(shots.positions) > 1 else shots


def _first_arrivals(records: Shots, domain: Domain, settings: Settings) -> Source:
    """Look for the direct wave, and make sure that the sea floor has its moveout."""
    working = domain.enter(records)
    delay = water.find_direct_wave(working, settings.vwater, domain.band.period)
    direct = delay is not None if settings.direct is None else settings.direct
    source = Source(domain, settings.tsource or (direct and delay) or 0.0, direct)
    water.require_moveout(working, stretch.find_water(working, source, settings))
    return source


def _with_delay(pilot: Shots, source: Source, settings: Settings) -> Source:
    """The delay is sought near the direct wave's, or else anywhere short of the sea floor."""
    if settings.tsource is not None:
        return source
    problem, period = stretch.pose(stretch.prepare(pilot, source, settings)), source.domain.band.period
    if source.direct:
        earliest, latest = source.delay - 0.5 * period, source.delay + 0.5 * period
    else:
        earliest, latest = -period, min(_LATEST_SOURCE, source.delay + problem.water.floor.min() - 1.5 * period)
    return replace(source, delay=iteration.find_delay(problem, earliest, latest))


def _tried(pilot: Shots, source: Source, settings: Settings) -> Array:
    """What a short run leaves of the live traces of the later shots, which have the aperture."""
    prepared, later = stretch.prepare(pilot, source, settings), slice(len(pilot.positions) // 3, None)
    multiples = stretch.predict(prepared, later, _TRIAL_ITERATIONS)[0]
    return (pilot.traces[later] - stretch.as_recorded(prepared, multiples, later))[pilot.live[later]]


def _misfit(domain: Domain, primaries: Array) -> float:
    power = envelope_power(domain.forward(primaries))
    return float(10 * np.log10(power + 3e-3 * power.mean() + 1e-30).mean())


def _best_geometry(stretches: Sequence[float], misfit: Callable[[float], float]) -> float:
    if len(stretches) == 1:
        return stretches[0]
    misfits = np.array([misfit(s) for s in stretches])
    misfits[0] -= _WORTH_A_CHANGE
    return stretches[int(misfits.argmin())]


def _downhill(misfit: Callable[[float], float], start: float) -> float:
    """Step until the misfit rises on both sides, then take the foot of the parabola."""
    at = functools.cache(lambda k: misfit(start + k * _SPREADING_STEP))
    k = 0
    while abs(k) < 6 and min(at(k - 1), at(k + 1)) < at(k):
        k += 1 if at(k + 1) < at(k - 1) else -1
    curvature = at(k - 1) - 2 * at(k) + at(k + 1)
    between = np.clip((at(k - 1) - at(k + 1)) / (2 * curvature), -0.5, 0.5) if curvature > 0 else 0
    return round(start + (k + float(between)) * _SPREADING_STEP, 2)
