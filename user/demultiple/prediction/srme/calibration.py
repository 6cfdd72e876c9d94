"""Learning what holds for a whole line, by trials of SRME on the near offsets of a few shots, the pilot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple.marine import direct_wave, sea_floor, spreading
from demultiple.marine.band import measure_band
from demultiple.marine.conditioning import Conditioning
from demultiple.marine.shots import Shots
from demultiple.marine.supplied import Signature
from demultiple.prediction.srme import iteration
from demultiple.prediction.srme.alignment import Correlation
from demultiple.prediction.srme.inverse_wavelet import sparseness
from demultiple.prediction.srme.operators.flat_earth import FlatEarth
from demultiple.prediction.srme.preparation import Estimates, Prepared, find_sea_floor
from demultiple.prediction.srme.problem import FITTED_PERIODS
from demultiple.prediction.srme.settings import Settings
from demultiple.survey.geometry import Kind

PILOT_SHOTS = 32  # More see more of the earth, and cost as much more.
_PILOT_WAVELENGTHS = 14  # of cable, in water. Fewer are quicker, and leave out wide angles.
_TRIAL_ITERATIONS = 5  # Fewer favour a weaker gain, which hides high orders that are still too strong.
_LATEST_SOURCE = 0.25  # seconds that a source may fire late. More risks taking a bounce in the water for the delay.
_MOST_TRIALS = 8  # that refine the debubbling filter and the spreading
_SETTLED = 0.02  # The change in the debubbled wavelet, as a part of itself, at which trials end.
_OTHER_BUBBLE = 0.15  # The same change, from a supplied signature to the data's, at which the two disagree.
_DEEP = 5  # periods of two-way time. In shallower water, the sea floor's multiples overlap the beds just below it.
_SHOT_RATIOS = (2, 1, 3, 4, 1.5, 0.5, 6)  # of the shot interval to the group interval, the likeliest first
_CLEARLY_BETTER = 0.02  # dB of sparseness, by which a trial must beat the likelier choice


@dataclass(frozen=True)
class Calibration:
    """`spacing` multiplies the positions of the shots, and is negative if the cable lies on the other side of them.

    `floor` is the latest two-way time of the pilot's sea floor. `warnings` name typed values that the data contradict.
    """

    estimates: Estimates
    spacing: float
    floor: float
    warnings: tuple[str, ...] = ()


def calibrate(
    records: Shots,
    settings: Settings,
    start: float = 0.0,
    side_known: bool = True,
    interval_known: bool = True,
    signature: Signature | None = None,
) -> Calibration:
    """The `records` began at `start`. If their interval is not known, their positions count shots."""
    if start > 0:
        sea_floor.require_recorded(records, start, measure_band(records, 0.5).period)
    spacings = [1.0] if interval_known else [ratio * records.group_interval for ratio in _SHOT_RATIOS]
    spacings += [] if side_known else [-s for s in spacings]
    guess = spreading.guess(records)
    power = guess.power if settings.spreading is None else settings.spreading
    estimates, floor = _first_estimates(_spaced(records, spacings[0]), settings, power, signature)
    pilot = _near_part(records, settings.vwater, estimates.conditioning.band.period, floor)
    if estimates.delay + np.hypot(2 * floor, np.abs(records.nominal).min() / settings.vwater) > records.times[-1]:
        return Calibration(estimates, spacings[0], floor)

    estimates = _with_delay(_spaced(pilot, spacings[0]), _cut_to(pilot, estimates), settings)
    spacing = _best_spacing(pilot, spacings, estimates, settings)
    pilot, first_made_at, last = _spaced(pilot, spacing), power, None
    searching = settings.spreading is None
    for _ in range(_MOST_TRIALS):
        trial, before = _Trial(pilot, estimates, settings), estimates.conditioning
        own = before.debubbled_for(trial.primaries)
        after = before if signature else own
        if searching and last and abs(power - last.conditioning.spreading) > 0.1 and not trial.beats(last):
            power, searching = last.conditioning.spreading, False
        elif searching:
            power += float(np.clip(guess.improved(*trial.spreading()) - power, -0.5, 0.5))
        estimates, last = replace(estimates, conditioning=replace(after, spreading=power)), trial
        if abs(power - first_made_at) > 0.75:  # The band and the first arrival were judged under too wrong a gain.
            estimates, floor = _first_estimates(_spaced(records, spacing), settings, power, signature)
            estimates, first_made_at = _with_delay(pilot, _cut_to(pilot, estimates), settings), power
        elif after.bubble_change(before) < _SETTLED and abs(power - before.spreading) < 0.05:
            break
    fitted = _with_delay(pilot, estimates, replace(settings, tsource=None))
    estimates = fitted if settings.tsource is None else estimates
    if pilot.kind is Kind.GATHER and floor > _DEEP * after.band.period:
        estimates = replace(estimates, uneven=_beds_are_uneven(Prepared(pilot, estimates, settings), settings))
    contradicted = {}
    if signature and own.bubble_change(after) > _OTHER_BUBBLE:
        contradicted["signature="] = "another bubble"
    if settings.spreading is not None and (power - guess.power) ** 2 > 1 + 9 * guess.error**2:
        contradicted[f"spreading={power:g}"] = f"a spreading nearer {guess.power:g}"
    if settings.tsource is not None and abs(fitted.delay - settings.tsource) > after.band.period:
        contradicted[f"tsource={settings.tsource:g}"] = f"a source that peaks at {fitted.delay:.3g} s"
    if settings.direct is False and estimates.saw_direct:
        contradicted["direct=n"] = "a direct wave"
    warnings = tuple(f"{key} is used, but the data show {shown}; try without it" for key, shown in contradicted.items())
    return Calibration(_cut_to(records, estimates), spacing, floor, warnings)


class _Trial:
    """A short run on the pilot. It gives the `primaries` of the shots that are `judged`, and what was `removed`."""

    def __init__(self, pilot: Shots, estimates: Estimates, settings: Settings, judged: slice | None = None) -> None:
        judged = judged or slice(len(pilot.positions) // 3, None)
        self.conditioning, prepared = estimates.conditioning, Prepared(pilot, estimates, settings)
        self._problem, records = prepared.pose(), pilot.select(judged)
        self._solution = iteration.solve(self._problem, _TRIAL_ITERATIONS, settings.directivity)
        multiples = prepared.multiples(self._problem, self._solution.primaries.copy(), judged)
        self.removed = prepared.as_recorded(multiples, judged)[records.live]
        self.primaries = records.traces[records.live] - self.removed

    def misfit(self, conditioning: Conditioning) -> float:
        """Rival trials are compared under one `conditioning`."""
        return sparseness(conditioning.forward(self.primaries), conditioning.forward(self.primaries + self.removed))

    def beats(self, other: "_Trial") -> bool:
        """Both are judged under both conditionings, since each favours the gain that it was made with."""
        return sum(other.misfit(one.conditioning) - self.misfit(one.conditioning) for one in (self, other)) > 0

    def spreading(self) -> tuple[float, float]:
        """The power of time that would have predicted best, and its standard error."""
        log_time = self.conditioning.log_time(self._problem.grid.times).astype(np.float32)
        step, error = iteration.spreading_step(self._problem, self._solution, log_time)
        return self.conditioning.spreading + step, error


def _first_estimates(
    records: Shots, settings: Settings, power: float, signature: Signature | None
) -> tuple[Estimates, float]:
    """What the records show before any trial, under a gain of time to that `power`, and the sea floor's latest time."""
    band = measure_band(records, power, settings.fmin, settings.fmax)
    plain = Conditioning(band, records.traces.shape[-1], records.dt, float(np.abs(records.traces).max()), power)
    live = records.traces[records.live]
    conditioning = plain.debubbled_by(signature.samples, signature.dt) if signature else plain.debubbled_for(live)
    shots = conditioning.apply(records)

    first = direct_wave.first_arrival(shots, settings.vwater, band.period)
    saw_direct = bool(first and first.direct and not first.merged)
    if saw_direct and settings.direct is False:
        first = None  # It was timed as the direct wave, which the user says it is not.
    found = first or direct_wave.FirstArrival(0.0, direct=False)
    estimates = Estimates(
        conditioning,
        delay=found.delay if settings.tsource is None else settings.tsource,
        direct=found.direct if settings.direct is None else settings.direct,
        first=first,
        delay_error=0.0 if first or settings.tsource is not None else _LATEST_SOURCE,
        saw_direct=saw_direct,
    )

    sea = find_sea_floor(shots, estimates, settings)
    sea_floor.require_moveout(shots, sea.rival or sea.water)
    floor = float(sea.water.floor.max())
    if floor < 2 * band.signature_length and not signature:  # A long filter would take reverberations for a bubble.
        estimates = replace(estimates, conditioning=conditioning.debubbled_for(live, longest=0.5 * floor))
    return estimates, floor


def _with_delay(pilot: Shots, estimates: Estimates, settings: Settings) -> Estimates:
    """The delay that the multiples show. It is the one nearest the first arrival's, unless another fits far better."""
    if settings.tsource is not None:
        return estimates
    problem, period = Prepared(pilot, estimates, settings).pose(), estimates.conditioning.band.period
    correlation, first = Correlation(problem, problem.sample), estimates.first
    delay = correlation.best_lead(
        -period, min(_LATEST_SOURCE, estimates.delay + problem.water.floor.min() - 1.5 * period)
    )
    if first:
        near = correlation.best_lead(first.delay - 0.5 * period, first.delay + 0.5 * period)
        elsewhere, there = correlation.at(np.array([delay, near]))
        delay, first = (delay, replace(first, delay=delay)) if elsewhere > 2 * there else (near, first)
    return replace(estimates, delay=delay, first=first, delay_error=0.0)


def _beds_are_uneven(pilot: Prepared, settings: Settings) -> bool:
    """Whether a lone gather is left sparser if its beds are not trusted to continue under the neighbouring shots."""
    problem, misfits = pilot.pose(), []
    for uneven in (False, True):
        posed = replace(problem, operator=FlatEarth(problem.grid, problem.water, uneven))
        primaries = iteration.solve(posed, _TRIAL_ITERATIONS, settings.directivity).primaries
        weights = posed.fitted(posed.sample) + 1e-9
        misfits.append(sparseness(posed.recorded(primaries), posed.recorded(posed.data), weights))
    return misfits[1] < misfits[0]


def _best_spacing(pilot: Shots, spacings: Sequence[float], estimates: Estimates, settings: Settings) -> float:
    """The side is judged on the pilot's middle, which is the same from either end, and then the interval."""
    third = len(pilot.positions) // 3

    def best(rivals: Sequence[float], judged: slice) -> float:
        def misfit(spacing: float) -> float:
            trial = _Trial(_spaced(pilot, spacing), estimates, settings, judged)
            surprises = (abs(spacing) != spacings[0]) + (spacing < 0)
            return trial.misfit(estimates.conditioning) + _CLEARLY_BETTER * surprises

        return min(rivals, key=misfit) if len(rivals) > 1 else rivals[0]

    side = best(spacings, slice(third, len(pilot.positions) - third)) if min(spacings) < 0 else 1
    return best([s for s in spacings if s * side > 0], slice(third, None))


def _spaced(shots: Shots, spacing: float) -> Shots:
    shots = replace(shots, positions=shots.positions * abs(spacing))
    return shots.sailed_backwards() if spacing < 0 else shots


def _near_part(shots: Shots, speed: float, period: float, floor: float) -> Shots:
    offsets = np.abs(shots.nominal)
    reach = max(np.sort(offsets)[:12][-1], offsets.min() + _PILOT_WAVELENGTHS * speed * period)
    near = shots.select(channels=np.flatnonzero(offsets <= reach))
    end = int((2 * floor + FITTED_PERIODS * period) / shots.dt)
    return replace(near, traces=near.traces[..., :end], mask=None if near.mask is None else near.mask[..., :end])


def _cut_to(shots: Shots, estimates: Estimates) -> Estimates:
    """The estimates for records of the length of these."""
    return replace(estimates, conditioning=replace(estimates.conditioning, samples=shots.traces.shape[-1]))
