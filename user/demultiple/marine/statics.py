"""Statics: the time by which waves at sea, lifting the guns and the cable, delay each trace.

The sea floor's time changes smoothly along a common channel, whereas the sea is new at every shot. So the part of that
time which jitters from shot to shot is the sum of the source's static and the receiver's.
"""

import numpy as np
import scipy

from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

FEWEST = 8  # shots or channels from which jitter can be told from geology
_FLOOR_PERIODS = 3  # that are timed from the sea floor down
_NEGLIGIBLE = 0.005  # periods. Smaller statics limit a prediction only beyond 25 dB, and are not applied.


def measure(shots: Shots, sound: Array, water: Water) -> Array | None:
    """The delay (shot, channel) in seconds of conditioned traces, or None if there is none worth correcting.

    Later reflections are timed too, and the statics count only as far as those share them.
    """
    if len(shots.positions) < FEWEST:
        return None
    floor, later = (jitter(times, shots.positions) * sound for times in _times_along_line(shots, sound, water))
    statics = floor * np.clip(np.sum(floor * later) / (np.sum(floor**2) + 1e-30), 0, 1)
    return statics if statics[sound].std() > _NEGLIGIBLE * water.period else None


def jitter(values: Array, positions: Array, shortest: float = 2) -> Array:
    """The part of `values` (position, ...) that is independent from one position to the next.

    The rest is a smoothing spline, whose stiffness is the one of greatest likelihood for all columns together.
    It follows no wave that is under `shortest` positions long.
    """
    count, steps = len(positions), np.diff(positions)
    places = np.r_[0, np.cumsum(np.maximum(steps / (np.median(steps) or 1), 0.5))]
    roughness = np.eye(count)
    for order in (1, 2, 3):
        roughness = np.diff(roughness, axis=0) / (places[order:] - places[:-order])[:, None]
    penalties, modes = np.linalg.eigh(roughness.T @ roughness)
    penalties, modes = np.abs(penalties[3:]) + 1e-14, modes[:, 3:]
    amplitudes = modes.T @ values.reshape(count, -1)
    power = np.mean(amplitudes**2, axis=1) + 1e-30
    stiffnesses = np.geomspace(36 / (2 * np.sin(np.pi / shortest)) ** 6, 1e12, 53)
    shares = 1 / (1 + 1 / (stiffnesses[:, None] * penalties))
    likeliest = np.argmin(np.log(np.mean(shares * power, axis=1)) - np.log(shares).mean(axis=1))
    return (modes @ (shares[likeliest, :, None] * amplitudes)).reshape(values.shape)


def delayed(traces: Array, seconds: Array, dt: float) -> Array:
    """Each of the `traces` (..., time), delayed by its own number of `seconds`."""
    size = scipy.fft.next_fast_len(traces.shape[-1] + int(np.abs(seconds).max() / dt) + 8, real=True)
    phase = (-2 * np.pi * scipy.fft.rfftfreq(size, dt) * seconds[..., None]).astype(np.float32)
    spectra = scipy.fft.rfft(traces, size) * (np.cos(phase) + 1j * np.sin(phase))
    return scipy.fft.irfft(spectra, size)[..., : traces.shape[-1]]


def _times_along_line(shots: Shots, sound: Array, water: Water) -> Array:
    """The times (2, shot, channel) of the sea floor and of the reflections below it, but for a constant by channel.

    They add up the lags between each sound trace and the last sound one on its channel.
    """
    length, nt = max(4, round((_FLOOR_PERIODS + 1) * water.period / shots.dt)), shots.traces.shape[-1]
    starts = np.rint((water.arrival(shots.positions[:, None], shots.offsets) - water.period) / shots.dt).astype(int)
    size, fine = scipy.fft.next_fast_len(3 * length, real=True), 4
    reach = round(0.5 * fine * water.period / shots.dt)
    taper = np.sin(np.pi * (np.arange(2 * length) + 0.5) / (2 * length), dtype=np.float32)

    def along_channel(c: int) -> Array:
        used = np.flatnonzero(sound[:, c])
        if len(used) < 2:
            return np.zeros((2, len(sound)))
        # The two traces of a pair are cut at the same samples.
        first = (starts[used[:-1], c] + starts[used[1:], c]) // 2
        places = first[:, None] + np.arange(2 * length) + np.array([-length // 2, 3 * length // 2])[:, None, None]
        inside = taper * ((places >= 0) & (places < nt))
        before, after = (
            scipy.fft.rfft(shots.traces[rows[:, None], c, places.clip(0, nt - 1)] * inside, size)
            for rows in (used[:-1], used[1:])
        )
        correlations = np.roll(scipy.fft.irfft(after * before.conj(), fine * size), reach + 1, -1)[..., : 2 * reach + 3]
        peaks = 1 + correlations[..., 1:-1].argmax(axis=-1)[..., None]
        left, top, right = np.moveaxis(np.take_along_axis(correlations, peaks + np.arange(-1, 2), -1), -1, 0)
        between = np.clip((right - left) / (2 * np.abs(2 * top - left - right) + 1e-30), -0.5, 0.5)
        lags = (peaks[..., 0] - reach - 1 + between) * (top > 0) * shots.dt / fine
        return np.array([np.interp(shots.positions, shots.positions[used], np.r_[0, np.cumsum(row)]) for row in lags])

    return np.stack(threads.each(along_channel, range(sound.shape[1])), axis=-1)
