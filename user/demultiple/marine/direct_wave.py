"""The direct wave: finding it, timing the source by it, and modelling it."""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.marine.band import Band
from demultiple.marine.interpolation import at_samples
from demultiple.marine.sea_floor import PROMINENT, first_peaks, summits
from demultiple.marine.shots import Shots
from demultiple.marine.statics import delayed
from demultiple.marine.water import LEAD, Water
from demultiple.runtime.arrays import Array
from demultiple.solvers.convolution import WeightedWindows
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
    clear, faint = (shots.dt * float(first_peaks(envelope, share)) for share in (_AUDIBLE, _AUDIBLE / 5))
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

    slownesses = np.linspace(0, 1.2, 49)
    pulses = delayed(typical, slownesses[:, None] * (along[0] - along), shots.dt)[..., pulse]
    pulses /= np.linalg.norm(pulses, axis=-1, keepdims=True) + 1e-30
    semblances = np.sum(pulses.mean(axis=1) ** 2, axis=-1)
    slowness = slownesses[semblances.argmax()]
    if semblances.max() < _COHERENT or not _WIDE_ANGLE < slowness < 1.2:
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
    analytic, live, along = near.traces + 1j * quadrature(near.traces), near.live, np.abs(near.offsets) / speed
    rows, nearest = np.arange(len(live)), live.argmax(axis=1)
    envelopes, lead = np.abs(analytic[rows, nearest]) * np.sqrt(shots.times), along[rows, nearest]
    ringing = rows[live.sum(axis=1) >= 3]  # the shots whose next pulse may still be a bubble
    while len(ringing := ringing[(lead + over)[ringing] / shots.dt < len(shots.times)]):
        firsts = np.maximum(0, (lead + over)[ringing] / shots.dt).astype(int)
        arrivals = shots.dt * first_peaks(envelopes[ringing], PROMINENT, firsts)[:, None]
        paths, shortest = along[ringing], lead[ringing, None]
        straight = arrivals + paths - shortest
        curved = delay + np.sqrt(np.maximum(0, (arrivals - delay) ** 2 + paths**2 - shortest**2))
        off_line, off_curve = (
            1 - _in_phase(analytic[ringing], times / shots.dt, live[ringing]) for times in (straight, curved)
        )
        bubbles = off_line <= np.minimum(1 - _COHERENT, off_curve / _STRAIGHTER)
        ringing = ringing[bubbles]
        over[ringing] = arrivals[bubbles, 0] - lead[ringing] + max(_CLEAR * period, shots.dt)
    return over


def _in_phase(analytic: Array, samples: Array, live: Array) -> Array:
    """From 0 to 1: how well the `live` traces of each shot agree in phase, each at its own place."""
    values = at_samples(analytic.reshape(samples.size, -1), samples.reshape(-1, 1)).reshape(samples.shape)
    return np.abs(np.mean(values / (np.abs(values) + 1e-30), axis=1, where=live))


def wave(shots: Shots, water: Water, band: Band) -> Array:
    """The direct wave (channel, time) that all shots share, fitted where it is ahead of the sea floor.

    Gun and hydrophone each make a dipole with their ghost, so at offset h it is w(f) H1(2 pi f h / c) / (h sqrt(i f)),
    where w is the short pulse that debubbling makes of a reflection. That carries it on, with its tail of low
    frequencies, under the sea floor's reflection, where no mute could reach.
    """
    nt, offsets = shots.traces.shape[-1], np.maximum(np.abs(shots.nominal), 0.5 * water.speed * water.period)[:, None]
    size = scipy.fft.next_fast_len(nt + int(offsets.max() / water.speed / shots.dt) + 1, real=True)
    frequency = scipy.fft.rfftfreq(size, shots.dt)[1:]
    spectra = np.zeros((len(offsets), len(frequency) + 1), np.complex64)
    spectra[:, 1:] = _hankel(2 * np.pi * frequency * offsets / water.speed) / offsets.astype(np.float32)
    shape = np.clip(4 - 4 * frequency / frequency[-1], 0, 1) * band.passed(frequency) / np.sqrt(1j * frequency)
    spectra[:, 1:] *= shape.astype(np.complex64)
    spectra /= np.abs(spectra).max()
    lags = np.arange(round((water.delay - water.period) / shots.dt), round((water.delay + water.period) / shots.dt) + 1)
    likely = np.exp(-0.5 * ((lags * shots.dt - water.delay) / (_PULSE * water.period)) ** 2)

    near = shots.near_channels(3)
    # The window of sample t holds the wave at t - lag, with the latest lag first.
    padded = scipy.fft.irfft(spectra[near], size).take(np.arange(-lags[-1], nt - lags[0]), axis=1, mode="wrap")
    floor = np.median(water.arrival(shots.positions[:, None], shots.offsets[:, near]), axis=0)
    ahead = shots.times < floor[:, None] - LEAD * water.period
    taps = _robust_fit(padded, likely[::-1], np.median(shots.traces[:, near], axis=0), ahead)[::-1]
    spectra *= scipy.fft.rfft(np.bincount(lags % size, taps, size)).astype(np.complex64)
    return scipy.fft.irfft(spectra, size)[:, :nt]


def _hankel(phase: Array) -> Array:
    """The Hankel function of the second kind and first order. From 8 on, its asymptotic series is much quicker."""
    inverse, turned = (1 / phase).astype(np.float32), (phase - 0.75 * np.pi).astype(np.float32)
    size = np.sqrt(np.float32(2 / np.pi) * inverse)
    turned += np.float32(3 / 8) * inverse
    size *= 1 + np.float32(3 / 16) * inverse**2
    out, small = size * np.cos(turned) - np.complex64(1j) * (size * np.sin(turned)), phase < 8
    out[small] = scipy.special.j1(phase[small]) - 1j * scipy.special.y1(phase[small])
    return out


def _robust_fit(padded: Array, likely: Array, recorded: Array, usable: Array) -> Array:
    """The filter on the `padded` traces that leaves the `usable` samples sparsest. Its taps are damped by `likely`."""
    left, everywhere = recorded, WeightedWindows(padded, np.ones_like(recorded), len(likely))
    for _ in range(3):
        root = np.sqrt(usable * inverse_power(envelope_power(left), 1, 3))
        rows = WeightedWindows(padded, root, len(likely))
        normal = likely[:, None] * rows.normal() * likely
        normal += (_WHITE_NOISE * np.mean(np.diag(normal)) + 1e-30) * np.eye(len(normal))
        taps = likely * np.linalg.solve(normal, likely * rows.adjoint(recorded * root))
        left = recorded - everywhere.forward(taps)
    return taps
