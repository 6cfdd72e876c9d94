"""The water's period and the gun's bubble, told apart in the cepstrum.

An echo of strength r that comes a time T late puts a peak of height r at lag T in the cepstrum, whatever the
wavelet. A bounce in the water is negative, since the sea's surface reverses it, and a plane wave that travels at the
angle a from the vertical has it at T cos(a). The bubble is positive, and has the same lag at every angle.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.prediction.deconvolution.panel import Panel
from demultiple.runtime.arrays import Array

CONFIRMED = 0.05  # the depth of a trough from which it is taken for the sea floor
_COSINES = np.linspace(1, 0.35, 32)  # of the angles at which plane waves are examined
_STEEP = 0.85  # the cosine above which most sea floors reflect with no change of phase
_SHORTEST = 0.8  # dominant periods; echoes at shorter lags are the ghosts and the wavelet itself
_SHORTEST_GUESS = 1.5  # dominant periods; where angles do not tell, shorter lags may still be the wavelet's
_CHANCE = 2.5  # deviations of a trace's cepstrum that the deepest trough reaches by chance
_LONGEST = 0.3  # of the record, which must hold a few bounces
_BUBBLE_LAGS = 1.6, 8.0  # dominant periods between which a bubble is sought
_BUBBLE_WIDTH = 0.9  # dominant periods to each side of the bubble's peak belong to it
_BUBBLE_HEIGHT = 3.0  # a bubble stands this many deviations above the other lags
_FAINTEST_BUBBLE = 0.04  # and is at least this high
_SECTION_TRACES = 5  # whose spectra are averaged in a section
_STEP_COST = 1.0  # in deviations of the cepstrum, for each sample by which the period moves from trace to trace


@dataclass(frozen=True)
class Echoes:
    """What the cepstrum shows.

    `periods` are the water's two-way vertical times, one for each row, in seconds. Their trough is `strength`
    deep, which is about the sea floor's reflection coefficient. `bubble` is the cepstrum of the bubble alone and
    `bubble_period` its lag, if it has one.
    """

    periods: Array
    strength: float
    bubble: Array | None
    bubble_period: float | None


def find_echoes(even: Array, panel: Panel, period: float | None = None) -> Echoes:
    """From a working array of `even` amplitude. The water's `period` is sought unless it is given."""
    dt, count = panel.dt, even.shape[1]
    shortest = _SHORTEST * panel.period / dt
    longest = max(_LONGEST * count, shortest + 2)
    if panel.spacing:
        cepstra = _by_angle(even, panel)
        everywhere = np.median(cepstra[_COSINES < 0.9], axis=0)
        lags = np.arange(shortest, longest, 0.25)
        moving, steep = _troughs(cepstra - everywhere, lags), _troughs(cepstra[_COSINES > _STEEP], lags)
        strength, late = float(moving.max()), (lags - lags[moving.argmax()]) * dt / panel.period
        # Past the critical angle a bounce turns the phase, and its trough comes early. So the steep waves time it,
        # and they also give the best guess where no trough moves with angle.
        sought = (late > -0.3) & (late < 0.6) if strength >= CONFIRMED else lags > _SHORTEST_GUESS * panel.period / dt
        found = np.full(len(even), lags[np.where(sought, steep, -np.inf).argmax()])
    else:
        cepstra = _by_trace(even, panel)
        everywhere = np.median(cepstra, axis=0)
        first = int(shortest)
        depths = -cepstra[:, first : int(longest) + 1]
        depths = depths if panel.is_section else np.tile(depths[panel.rows].mean(axis=0), (len(even), 1))
        path = _track(depths / (depths.std() + 1e-30))
        strength = float(depths[np.arange(len(path)), path].mean() - _CHANCE * depths.std())
        found = scipy.ndimage.gaussian_filter1d(first + path.astype(float), 3, mode="nearest")
    known = strength >= CONFIRMED or period is not None
    periods = found * dt if period is None else np.full(len(even), period)
    return Echoes(periods, strength, *_bubble(everywhere, panel, float(np.median(periods)) * known))


def _cepstra(power: Array, panel: Panel) -> Array:
    """Of power spectra (..., frequency), within the band and without the wavelet's smooth shape."""
    frequency = np.linspace(0, 0.5 / panel.dt, power.shape[-1])
    logarithm = np.log(power + np.float32(1e-7 * power.mean() + 1e-30))
    size = 2 * (power.shape[-1] - 1)
    lags = np.minimum(np.arange(size), size - np.arange(size)) * panel.dt / panel.period
    logarithm = scipy.fft.rfft(scipy.fft.irfft(logarithm) * -np.expm1(-((lags / 0.55) ** 2)).astype("f4")).real
    band = np.clip(8 * frequency * panel.period - 1.3, 0, 1) * np.clip(2.5 * (1 - frequency / panel.top), 0, 1)
    return scipy.fft.irfft(logarithm * band.astype(np.float32))[..., : size // 2]


def _by_angle(even: Array, panel: Panel) -> Array:
    """The cepstra (angle, lag) of the plane waves that travel away from the source at the `_COSINES`."""
    size = 2 * scipy.fft.next_fast_len(even.shape[1] // 2 + 8, True)
    side = even[panel.offsets >= 0]
    used = np.flatnonzero(side.any(axis=1))
    side = side[used[0] : used[-1] + 1] if len(used) else side
    width = scipy.fft.next_fast_len(2 * len(side))
    taper = np.sqrt(np.hanning(len(side) + 2)[1:-1, None]).astype(np.float32)
    spectrum = scipy.fft.fft(scipy.fft.rfft(side * taper, size), width, axis=0)
    power = scipy.ndimage.uniform_filter1d(spectrum.real**2 + spectrum.imag**2, 3, axis=0, mode="wrap")
    frequency = scipy.fft.rfftfreq(size, panel.dt)
    # An aliased wave is found where it wraps round to.
    wavenumber = -np.sqrt(1 - _COSINES[:, None] ** 2) * frequency / panel.speed * panel.spacing * width
    return _cepstra(np.abs(power[np.rint(wavenumber).astype(int) % width, np.arange(len(frequency))]), panel)


def _troughs(cepstra: Array, lags: Array) -> Array:
    """Minus the mean of the cepstra of the first angles, each where a bounce of those vertical `lags` would be."""
    samples = np.arange(cepstra.shape[1])
    return -np.mean([np.interp(lags * c, samples, row) for c, row in zip(_COSINES, cepstra, strict=False)], axis=0)


def _by_trace(even: Array, panel: Panel) -> Array:
    """The cepstra (row, lag)."""
    spectra = scipy.fft.rfft(even, 2 * scipy.fft.next_fast_len(even.shape[1] // 2 + 8, True))
    power = scipy.ndimage.uniform_filter1d(spectra.real**2 + spectra.imag**2, _SECTION_TRACES, axis=0)
    return _cepstra(np.abs(power), panel)


def _track(scores: Array) -> Array:
    """The path through `scores` (row, lag) with the greatest sum, moving by at most two lags from row to row."""
    steps, lags = np.arange(-2, 3), np.arange(scores.shape[1])
    sources = np.clip(lags + steps[:, None], 0, len(lags) - 1)
    total, came_from = scores[0], np.zeros(scores.shape, int)
    for row in range(1, len(scores)):
        choices = total[sources] - _STEP_COST * np.abs(steps)[:, None]
        came_from[row] = sources[choices.argmax(axis=0), lags]
        total = choices.max(axis=0) + scores[row]
    path = np.full(len(scores), total.argmax())
    for row in range(len(scores) - 1, 0, -1):
        path[row - 1] = came_from[row, path[row]]
    return path


def _bubble(cepstrum: Array, panel: Panel, water: float) -> tuple[Array | None, float | None]:
    """The part of a `cepstrum` around its highest positive peak, and that peak's lag in seconds.

    A peak beside a trough twice as deep is only that trough's side lobe. Without angles to go by, a peak at twice the
    `water`'s period is taken for the second bounce. That period is zero if it is not known.
    """
    lags, width = panel.dt * np.arange(len(cepstrum)), _BUBBLE_WIDTH * panel.period
    smooth = scipy.ndimage.gaussian_filter1d(cepstrum, 0.1 * panel.period / panel.dt)
    beside = scipy.ndimage.maximum_filter1d(np.maximum(smooth, -0.5 * smooth), 2 * round(0.7 * width / panel.dt) + 1)
    sought = (lags > _BUBBLE_LAGS[0] * panel.period) & (lags < _BUBBLE_LAGS[1] * panel.period)
    if not panel.spacing:
        sought &= np.abs(lags - 2 * water) > width
    # An uneven sea floor scatters its ringing to all angles, and the trough's side lobes with it.
    sought &= (np.abs(lags - water) > width) | (smooth > -3 * smooth[np.abs(lags - water).argmin()])
    peaks = np.flatnonzero(sought & (smooth >= beside))
    if not len(peaks):
        return None, None
    peak = peaks[smooth[peaks].argmax()]
    deviation = 1.48 * np.median(np.abs(smooth[: 3 * np.flatnonzero(sought)[-1]]))
    if smooth[peak] <= max(_BUBBLE_HEIGHT * deviation, _FAINTEST_BUBBLE):
        return None, None
    return cepstrum * np.clip(2.5 * (1 - np.abs(lags - lags[peak]) / width), 0, 1), float(lags[peak])
