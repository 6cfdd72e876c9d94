"""Learning what holds for a whole line, by trials of SRME on the near offsets of a few shots.

A trial is judged by how sparse it leaves the records, always in one and the same domain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.prediction.srme import direct, iteration, spreading, stretch, water
from demultiple.prediction.srme.domain import QUIET, Domain, envelope_power, measure_band
from demultiple.prediction.srme.shots import Settings, Shots
from demultiple.prediction.srme.stretch import Source
from demultiple.runtime.arrays import Array

PILOT_SHOTS = 32  # that trials run on; more see more of the earth, and cost as much more
_PILOT_WAVELENGTHS = 14  # of cable that trials use, in water; fewer are quicker, and leave out wide angles
_TRIAL_ITERATIONS = 5  # per trial; fewer favour a weaker gain, which hides high orders that are still too strong
_LATEST_SOURCE = 0.25  # s that a source may fire late; more risks taking a bounce in the water for the delay
_SPREADING_STEP = 0.5  # powers of time between trials; less needs more trials, more fits the parabola less well
_MOST_STEPS = 6  # of that size from a guess; fewer leave a strong gain unfound
_MOST_CALIBRATIONS = 5  # from one guess at the spreading; each costs as much as the first
_SETTLED = 0.02  # change of the spiked wavelet, in RMS parts of itself; less takes more rounds
_MOST_ROUNDS = 8  # of refitting the spiking filter; each costs a trial
_WORTH_A_CHANGE = 0.02  # dB by which a trial must beat the usual side or interval; less lets chance choose
_SHOT_RATIOS = (2, 1, 3, 4, 1.5, 0.5, 6)  # shot over group interval, the likeliest first


@dataclass(frozen=True)
class Calibration:
    """`stretch` multiplies the positions of the shots; it is negative if the cable lies on the other side."""

    source: Source
    stretch: float
    floor: float
    trials: "_Trials"

    def beats(self, other: "Calibration") -> bool:
        """Each is tried in both domains, since a domain favours the gain that it was made with."""
        lead = sum(t.misfit(other.source) - t.misfit(self.source) for t in (self.trials, other.trials))
        return lead > 0


def calibrate(records: Shots, settings: Settings, start: float, side_known: bool, interval_known: bool) -> Calibration:
    """`records` began at `start`. If the interval is not known, their positions count shots."""
    if start > 0:
        water.require_whole_floor(records, start, measure_band(records, settings, 0.5).period)
    stretches = [1.0] if interval_known else [ratio * records.group_interval for ratio in _SHOT_RATIOS]
    stretches += [] if side_known else [-s for s in stretches]

    def from_guess(guess: float, rival: Calibration | None) -> Calibration:
        for _ in range(_MOST_CALIBRATIONS):
            learnt = _calibrated(records, settings, guess, stretches)
            if rival and not learnt.beats(rival):
                return rival
            if not spreading.has_misled(records, guess, learnt.source.domain.spreading):
                break
            guess, rival = learnt.source.domain.spreading, learnt
        return learnt

    best, refusals = None, []
    for guess in spreading.guesses(records) if settings.spreading is None else [settings.spreading]:
        try:
            if not (best and spreading.alike(guess, best.source.domain.spreading)):
                best = from_guess(guess, best)
        except DemultipleError as refusal:  # under a wrong guess, a later event passes for the sea floor
            refusals.append(refusal)
    if not best:
        raise refusals[0]
    return best


def _calibrated(records: Shots, settings: Settings, guess: float, stretches: Sequence[float]) -> Calibration:
    """From a guess at the spreading, with the geometry chosen among the `stretches`."""
    band, scale = measure_band(records, settings, guess), float(np.abs(records.traces).max())
    domain = Domain(band, records.traces.shape[-1], records.dt, scale, guess).spiked_for(records.traces[records.live])
    source, floor = _first_arrivals(_stretched(records, stretches[0]), domain, settings)
    if floor < 2 * domain.band.ringing:  # a long filter would take the reverberation for a bubble
        short = domain.spiked_for(records.traces[records.live], longest=0.5 * floor)
        source = replace(source, domain=short)

    pilot = _near_part(records, settings.vwater * domain.band.period)
    source = _with_delay(_stretched(pilot, stretches[0]), source, settings)
    count = len(pilot.positions)
    middle, later = slice(count // 3, count - count // 3), slice(count // 3, None)  # the middle is so from either end

    def tried(factor: float, judged: slice) -> _Trials:
        return _Trials(_stretched(pilot, factor), judged, settings, domain)

    side = np.sign(_best_geometry(stretches, lambda s: tried(s, middle).misfit(source)))
    best = _best_geometry([s for s in stretches if s * side > 0], lambda s: tried(s, later).misfit(source))
    trials = tried(best, later)

    source = _with_spiking(trials, source)
    trials = replace(trials, judged_in=source.domain)
    source = _with_delay(trials.pilot, source, settings)
    source = _with_spreading(trials, source)
    return Calibration(source, best, floor, trials)


@dataclass(frozen=True)
class _Trials:
    """Short runs on the `pilot`. They are judged on the shots that have the aperture, and in one domain."""

    pilot: Shots
    judged: slice
    settings: Settings
    judged_in: Domain
    _misfits: dict[Source, float] = field(default_factory=dict, init=False)

    def separate(self, source: Source) -> tuple[Array, Array]:
        """The primaries and the multiples of the live traces of the judged shots."""
        prepared, judged = stretch.prepare(self.pilot, source, self.settings), self.pilot.select(self.judged)
        multiples = stretch.predict(prepared, self.judged, replace(self.settings, niter=_TRIAL_ITERATIONS))[0]
        removed = stretch.as_recorded(prepared, multiples, self.judged)[judged.live]
        return judged.traces[judged.live] - removed, removed

    def misfit(self, source: Source) -> float:
        """The mean level of the primaries' envelope in dB, which is the less the sparser they are."""
        if source not in self._misfits:
            self._misfits[source] = self._level(self.separate(source)[0])
        return self._misfits[source]

    def _level(self, traces: Array) -> float:
        power = envelope_power(self.judged_in.forward(traces))
        return float(10 * np.log10(power + QUIET * power.mean() + 1e-30).mean())


def _with_spiking(trials: _Trials, source: Source) -> Source:
    """Fit the spiking filter to the primaries, which it in turn improves, until it settles.

    Without the reverberations it sees the source alone. That matters most where the bubble's period is the water's.
    """
    for _ in range(_MOST_ROUNDS):
        before = source.domain
        source = replace(source, domain=before.spiked_for(*trials.separate(source)))
        if source.domain.spiking_change(before) < _SETTLED:
            break
    return source


def _with_spreading(trials: _Trials, source: Source) -> Source:
    def changed(steps: float) -> Source:
        power = round(source.domain.spreading + steps * _SPREADING_STEP, 2) if steps else source.domain.spreading
        return replace(source, domain=replace(source.domain, spreading=power))

    def misfit(steps: int) -> float:
        tried, guess = changed(steps), source.domain.spreading
        return trials.misfit(tried) + spreading.unlikeliness(trials.pilot, guess, tried.domain.spreading)

    return changed(_downhill(misfit, _MOST_STEPS)) if trials.settings.spreading is None else source


def _stretched(shots: Shots, factor: float) -> Shots:
    shots = replace(shots, positions=shots.positions * abs(factor))
    return shots.sailed_backwards() if factor < 0 else shots


def _near_part(shots: Shots, wavelength: float) -> Shots:
    offsets = np.abs(shots.nominal)
    reach = max(np.sort(offsets)[:12][-1], offsets.min() + _PILOT_WAVELENGTHS * wavelength)
    return shots.select(channels=np.flatnonzero(offsets <= reach)) if len(shots.positions) > 1 else shots


def _first_arrivals(records: Shots, domain: Domain, settings: Settings) -> tuple[Source, float]:
    """Look for the direct wave, and make sure that the sea floor has its moveout. Its latest time comes second."""
    working = domain.enter(records)
    first = direct.first_arrival(working, settings.vwater, domain.band.period)
    if first and first.direct and not first.merged and settings.direct is False:
        first = None  # it was timed as what the user says it is not
    found = first or direct.FirstArrival(0.0, direct=False)
    delay = found.delay if settings.tsource is None else settings.tsource
    source = Source(domain, delay, found.direct if settings.direct is None else settings.direct, first)
    layer = stretch.find_water(working, source, settings)
    water.require_moveout(working, layer)
    return source, float(layer.floor.max())


def _with_delay(pilot: Shots, source: Source, settings: Settings) -> Source:
    """The delay is sought near the first arrival's, or else anywhere short of the sea floor."""
    if settings.tsource is not None:
        return source
    problem, period = stretch.pose(stretch.prepare(pilot, source, settings)), source.domain.band.period
    if source.first:
        earliest, latest = source.first.delay - 0.5 * period, source.first.delay + 0.5 * period
    else:
        earliest, latest = -period, min(_LATEST_SOURCE, source.delay + problem.water.floor.min() - 1.5 * period)
    return replace(source, delay=iteration.find_delay(problem, earliest, latest))


def _best_geometry(stretches: Sequence[float], misfit: Callable[[float], float]) -> float:
    if len(stretches) == 1:
        return stretches[0]
    misfits = np.array([misfit(s) for s in stretches])
    changes = np.not_equal(np.abs(stretches), abs(stretches[0])).astype(int) + np.less(stretches, 0)
    misfits += _WORTH_A_CHANGE * changes
    return stretches[int(misfits.argmin())]


def _downhill(at: Callable[[int], float], most: int) -> float:
    """Take up to `most` steps, until the misfit rises on both sides, and then the foot of the parabola."""
    k, way = 0, 1 if at(1) < at(0) else -1
    while abs(k) < most and at(k + way) < at(k):
        k += way
    if abs(k) == most:
        return k
    curvature = at(k - 1) - 2 * at(k) + at(k + 1)
    between = (at(k - 1) - at(k + 1)) / (2 * curvature) if curvature > 0 else 0.0
    return k + between
