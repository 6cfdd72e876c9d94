"""The direct wave: finding it, timing the source by it, and modelling it."""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.marine.band import Band
from demultiple.marine.sea_floor import PROMINENT, first_peak, summits
from demultiple.marine.shots import Shots
from demultiple.marine.statics import delayed
from demultiple.marine.water import LEAD, Water
from demultiple.runtime.arrays import Array
from demultiple.transforms.envelope import envelope_power, inverse_power, quadrature

_LATEST_SOURCE = 0.2  # seconds. A first arrival later than this behind the direct wave's time is no direct wave.
_COHERENT = 0.75  # The semblance at which a first arrival's slope is believed.
_SPEED_ERROR = 0.06  # of the water's speed. More takes a very shallow sea floor for the direct wave.
_WIDE_ANGLE = 0.6  # The sine of the angle above which the sea floor's slope gives its depth.
_STRONGER_EVENT = 0.9  # An event this strong beside the first arrival, and close behind it, is the sea floor.
_AUDIBLE = 0.1  # of a trace's largest event, for the first arrival to be clear
_CLEAR = 0.4  # periods after a pulse's peak from which another is sought. More skips a sea floor close behind.
_BUBBLE_REACH = 2.5  # near offsets over which moveouts are compared. More tells them apart better, but feels dips.
_STRAIGHTER = 3  # A bubble's phase scatters this many times less along a line than along a hyperbola.
_PULSE = 0.3  # periods: the standard deviation of the debubbled pulse about its peak
_WHITE_NOISE = 1e-3  # of the diagonal. More shrinks the fitted wave.


@dataclass(frozen=True)
class FirstArrival:
    """The source peaks `delay` late. The arrival holds the `direct` wave or not, `merged` with the sea floor or not."""

    delay: float
    direct: bool
    merged: bool = False


def first_arrival(shots: Shots, speed: float, period: float) -> FirstArrival | None:
    """What the first arrival tells of the source, if anything.

    The direct wave travels along the nearest channels at the water's speed. In very shallow water it merges with the
    sea floor's reflection, whose slope along those channels gives its angle and so the length of its path.
    """
    # A slope can be measured only across a wavelength or so.
    channels = shots.near_channels(max(1.5, 1 + speed * period / (np.abs(shots.nominal).min() + 1)))
    typical = np.median(shots.traces[:, channels], axis=0)
    envelope = np.sqrt(envelope_power(typical[0]) * shots.times)
    clear, faint = (shots.dt * first_peak(envelope, share) for share in (_AUDIBLE, _AUDIBLE / 5))
    along = np.abs(shots.nominal[channels]) / speed
    # A direct wave may be faint beside a hard sea floor. Anything closer ahead is a side lobe of the pulse.
    ahead = _timed(shots, typical, envelope, faint, along, period) if clear - faint > 1.3 * period else None
    if ahead and ahead.direct and not ahead.merged:
        return ahead
    return _timed(shots, typical, envelope, clear, along, period)


def _timed(
    shots: Shots, typical: Array, envelope: Array, arrival: float, along: Array, period: float
) -> FirstArrival | None:
    """What the event at the time `arrival` tells, on `typical` traces that lie `along` seconds from the source."""
    delay, pulse = float(arrival - along[0]), np.abs(shots.times - arrival) < 0.4 * period
    if shots.is_section:  # There is no moveout to go by, but a direct wave comes at once.
        return FirstArrival(delay, True) if abs(delay) < 2 * period else None

    def semblance(slowness: float) -> float:
        pulses = delayed(typical, slowness * (along[0] - along), shots.dt)[:, pulse]
        pulses /= np.linalg.norm(pulses, axis=1, keepdims=True) + 1e-30
        return float(np.sum(pulses.mean(axis=0) ** 2))

    slowness = max(np.linspace(0, 1.2, 49), key=semblance)
    if semblance(slowness) < _COHERENT or not _WIDE_ANGLE < slowness < 1.2:
        return None
    # A sea floor close behind bends the direct wave's slope. It is stronger than that wave, whereas no
    # multiple is stronger than the sea floor.
    behind = (shots.times > arrival + 0.5 * period) & (shots.times < arrival + 3 * period)
    rivals = summits(envelope, _STRONGER_EVENT * envelope[pulse].max())
    if slowness > 1 - _SPEED_ERROR or behind[rivals].any():
        found = FirstArrival(delay, direct=True)
    else:
        path = np.hypot(along.mean() * np.sqrt(1 / slowness**2 - 1), along[0])
        merged = bool(path - along[0] < period)
        found = FirstArrival(float(arrival - path), direct=merged, merged=merged)
    return found if -period < found.delay < _LATEST_SOURCE else None


def passed(shots: Shots, speed: float, period: float, delay: float) -> Array:
    """For each shot, how long after the time along the surface the direct wave and its prominent bubbles are over.

    A bubble's pulse could pass for the sea floor on one trace, but it keeps the direct wave's moveout.
    """
    over = np.full(len(shots.positions), delay + _CLEAR * period)
    if shots.is_section:
        return over
    near = shots.select(channels=shots.near_channels(_BUBBLE_REACH, 6))
    analytic = near.traces + 1j * quadrature(near.traces)
    for s, live in enumerate(near.live):
        traces, along = analytic[s, live], np.abs(near.offsets[s, live]) / speed
        while len(traces) >= 3 and (first := int((along[0] + over[s]) / shots.dt)) < len(shots.times):
            first = max(0, first)
            envelope = np.abs(traces[0, first:]) * np.sqrt(shots.times[first:])
            arrival = shots.dt * (first + first_peak(envelope, PROMINENT))
            straight = arrival + along - along[0]
            curved = delay + np.sqrt(np.maximum(0, (arrival - delay) ** 2 + along**2 - along[0] ** 2))
            off_line, off_curve = (1 - _in_phase(traces, times / shots.dt) for times in (straight, curved))
            if off_line > min(1 - _COHERENT, off_curve / _STRAIGHTER):
                break
            over[s] = arrival - along[0] + max(_CLEAR * period, shots.dt)
    return over


def _in_phase(analytic: Array, samples: Array) -> float:
    """From 0 to 1: how well the traces agree in phase, each at its own place."""
    places = np.arange(analytic.shape[1])
    values = np.array([np.interp(at, places, trace) for at, trace in zip(samples, analytic, strict=True)])
    return float(np.abs(np.mean(values / (np.abs(values) + 1e-30))))


def wave(shots: Shots, water: Water, band: Band) -> Array:
    """The direct wave (channel, time) that all shots share, fitted where it is ahead of the sea floor.

    Gun and hydrophone each make a dipole with their ghost, so at offset h it is w(f) H1(2 pi f h / c) / (h sqrt(i f)),
    where w is the short pulse that debubbling makes of a reflection. That carries it on, with its tail of low
    frequencies, under the sea floor's reflection, where no mute could reach.
    """
    nt, offsets = shots.traces.shape[-1], np.maximum(np.abs(shots.nominal), 0.5 * water.speed * water.period)[:, None]
    size = scipy.fft.next_fast_len(nt + int(offsets.max() / water.speed / shots.dt) + 1, real=True)
    frequency = scipy.fft.rfftfreq(size, shots.dt)[1:]
    phase = 2 * np.pi * frequency * offsets / water.speed
    spectra = (scipy.special.j1(phase) - 1j * scipy.special.y1(phase)) / offsets
    spectra *= np.clip(4 - 4 * frequency / frequency[-1], 0, 1) * band.passed(frequency) / np.sqrt(1j * frequency)
    spectra = np.pad(spectra / np.abs(spectra).max(), ((0, 0), (1, 0)))
    lags = np.arange(round((water.delay - water.period) / shots.dt), round((water.delay + water.period) / shots.dt) + 1)
    likely = np.exp(-0.5 * ((lags * shots.dt - water.delay) / (_PULSE * water.period)) ** 2)

    near = shots.near_channels(3)
    pulses = scipy.fft.irfft(spectra[near], size)[:, (np.arange(nt)[:, None] - lags) % size] * likely
    floor = np.median(water.arrival(shots.positions[:, None], shots.offsets[:, near]), axis=0)
    ahead = shots.times < floor[:, None] - LEAD * water.period
    taps = likely * _robust_fit(pulses, np.median(shots.traces[:, near], axis=0), ahead)
    pulse = scipy.fft.rfft(np.bincount(lags % size, taps, size))
    return scipy.fft.irfft(spectra * pulse, size)[:, :nt].astype(np.float32)


def _robust_fit(pulses: Array, recorded: Array, usable: Array) -> Array:
    """The weights of `pulses` (channel, time, lag) that leave the `usable` samples sparsest."""
    left = recorded
    for _ in range(3):
        root = np.sqrt(usable * inverse_power(envelope_power(left), 1, 3))
        rows = (pulses * root[..., None]).reshape(-1, pulses.shape[-1])
        normal = rows.T @ rows
        normal += (_WHITE_NOISE * np.mean(np.diag(normal)) + 1e-30) * np.eye(len(normal))
        taps = np.linalg.solve(normal, rows.T @ (recorded * root).ravel())
        left = recorded - pulses @ taps
    return taps
