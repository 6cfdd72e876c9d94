"""Multiples of a gather: whatever still curves down once the primaries are flat."""

import functools
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.params import INSTANT, LAG, param
from demultiple.prediction.contract import Block, Common, Plan, Prediction, Predictor, Survey, by_gather
from demultiple.runtime.arrays import Array
from demultiple.survey import velocities
from demultiple.survey.geometry import Geometry
from demultiple.survey.spread import in_seconds
from demultiple.transforms import radon, velocity
from demultiple.transforms.amplitude import live_samples, normalise
from demultiple.transforms.spectrum import Band, measure_band
from demultiple.transforms.windows import window_sums

_MOST_MOVEOUTS = 2000
_FEWEST_OFFSETS = 3  # that can show a curve
_BALANCE = 25  # periods over which raw amplitudes are evened out; fewer would even out single events too
_ONSET = 0.05  # the share of the stack's peak energy that marks the first reflection; more may miss a soft sea floor
_ONE_OFFSET = "every trace has the same offset, so nothing is predicted; set the offset header, or d2="


@dataclass(frozen=True)
class Settings(Common, velocities.Settings):
    nmo: bool | None = param(
        None,
        "correct for moveout first, and undo that after",
        auto="y with velocities, or if events are hyperbolas and none is flat",
    )
    smute: float = param(
        2.0, "with nmo=y, nothing is predicted where the NMO stretch t / t0 is greater", above=1, high=10
    )
    qmin: float | None = param(None, "the least moveout at the far offset", unit=LAG, high=0, auto="-qmax / 4")
    qmax: float | None = param(
        None,
        "the greatest moveout at the far offset",
        unit=LAG,
        above=0,
        auto="30 dominant periods, or a third of the trace",
    )
    qcut: float | None = param(None, "events of more moveout are multiples", unit=LAG, auto="1.5 dominant periods")
    nq: int | None = param(None, "moveouts", low=2, high=_MOST_MOVEOUTS, auto="as the bandwidth needs")
    tmin: float | None = param(
        None, "start time: nothing earlier is predicted", unit=INSTANT, auto="with nmo=y, twice the first reflection's"
    )
    eps: float = param(0.01, "white noise, as a fraction of the normal equations' diagonal", above=0)
    niter: int = param(3, "passes; 1 is least squares and more sharpen the transform", low=1, high=100)


def plan(survey: Survey, s: Settings) -> Plan:
    file = velocities.read(survey.given.get("velocity"), lambda: survey.dataset("velocity"))
    if given := velocities.given(s, survey.time, file):
        given.require_overlap(survey.geometry.cmps)
    if given and s.nmo is False:
        raise DemultipleError("nmo=n leaves no use for the velocities; drop one or the other")
    return Plan(by_gather(survey, functools.partial(predict, s, given, len(survey.gathers()))))


PREDICTOR = Predictor(Settings, plan)


def predict(s: Settings, given: velocities.Velocities | None, count: int, block: Block, gather: int) -> Prediction:
    """The multiples of gather number `gather` of `count`. Mutes and dead traces stay zero."""
    data, time, geometry = block.traces, block.time, block.geometry
    out, alive = np.zeros_like(data), np.flatnonzero(data.any(axis=1))
    if len(np.unique(np.abs(geometry.offsets[alive]))) < _FEWEST_OFFSETS:
        return Prediction(out, warnings=() if np.ptp(geometry.offsets) else (_ONE_OFFSET,))
    unit, scale = normalise(data[alive])
    metres, seconds, notes = geometry.offsets[alive], in_seconds(time), []
    cmp = None if geometry.cmps is None else float(geometry.cmps[alive].mean())
    speeds = given.at(gather / max(1, count - 1), seconds, geometry.metres, cmp) if given else None
    if speeds is None and s.nmo is not False and (speeds := _pick(unit, metres, seconds, s.nmo)) is not None:
        notes.append(_describe(speeds, time, geometry))
    if speeds is None:
        out[alive] = scale * _curved(unit, metres, time, s, measure_band(unit, unit[None]))
    else:
        out[alive] = scale * _through_nmo(unit, metres, time, s, speeds)
    out *= live_samples(data)
    return Prediction(out, notes=tuple(notes))


def _pick(traces: Array, offsets: Array, time: Axis, forced: bool | None) -> Array | None:
    """The primaries' velocities, unless the gather looks corrected already."""
    balanced = traces * _balance(traces)
    period = measure_band(balanced, balanced[None]).period_samples
    semblance = velocity.scan(balanced, offsets, time, period).semblance()
    if not forced and velocity.is_flat(balanced, offsets, time, period, semblance):
        return None
    return velocity.pick(semblance, time, period)


def _describe(speeds: Array, time: Axis, geometry: Geometry) -> str:
    """The picks at a few times, as keys to edit and type back."""
    at = np.linspace(0, time.n - 1, 9).astype(int)
    feet = 0.3048 if "ft" in geometry.unit else 1
    times, values = (",".join(f"{x:.4g}" for x in row) for row in (time.coordinates[at], speeds[at] / feet))
    return f"corrected for moveout, with offsets in {geometry.unit} and about tnmo={times} vnmo={values}"


def _balance(traces: Array) -> Array:
    """A slowly varying gain that evens out the times, so that the strong early events do not rule the fit."""
    length = _BALANCE * measure_band(traces, traces[None]).period_samples
    power, count = (window_sums(x.sum(axis=0, dtype=float), length, 0) for x in (traces**2, traces != 0))
    level = power / (count + 1e-9)
    return (1 / np.sqrt(level + 1e-6 * level.max() + 1e-30)).astype(np.float32)


def _through_nmo(traces: Array, offsets: Array, time: Axis, s: Settings, speeds: Array) -> Array:
    correction = velocity.Correction(offsets, in_seconds(time), speeds, s.smute)
    flat = correction.apply(traces)
    gain = _balance(flat)
    recorded = traces * _balance(traces)
    band = measure_band(recorded, recorded[None])  # NMO stretch lengthens the period, and would raise qcut with it
    curved = _curved(flat * gain, offsets, time, s, band) / gain
    if s.tmin is None:
        curved *= _after_first_bounce(flat, time, band.period_samples)
    return correction.undo(curved)


def _after_first_bounce(flat: Array, time: Axis, period: float) -> Array:
    """0 until twice the time at which the first reflection begins, and 1 from a period later.

    No surface multiple comes sooner, and there the few offsets that survive the NMO mute could not show one anyway.
    """
    stack = window_sums(flat.sum(axis=0, dtype=float) ** 2, period, 0)
    onset = int(np.argmax(stack > _ONSET * stack.max()))
    if onset < period:  # the record starts among the reflections
        return np.ones(time.n)
    return np.clip((time.coordinates - 2 * time.coordinates[onset]) / (period * time.d), 0, 1)


def _curved(traces: Array, offsets: Array, time: Axis, s: Settings, band: Band) -> Array:
    """The events whose parabolic moveout is greater than `qcut`."""
    greatest = min(30 * band.period_samples, time.n / 3) if s.qmax is None else s.qmax / time.d
    least = -greatest / 4 if s.qmin is None else s.qmin / time.d
    cut = min(1.5 * band.period_samples, greatest / 2) if s.qcut is None else s.qcut / time.d
    if not least <= cut < greatest:
        raise DemultipleError(
            f"qcut={cut * time.d:g} is outside qmin={least * time.d:g} to qmax={greatest * time.d:g}; move one"
        )
    moveouts = np.linspace(least, greatest, s.nq or min(int(1.3 * (greatest - least) * band.high) + 2, _MOST_MOVEOUTS))
    share = np.clip((moveouts - cut) / (0.5 * band.period_samples) + 0.5, 0, 1)
    return radon.predict(traces, offsets, moveouts, share, min(0.5, 1.1 * band.high), s.eps, s.niter)
