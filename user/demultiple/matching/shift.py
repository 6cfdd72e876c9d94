"""The timing of a model: its bulk shift against the data, and its onset. A positive shift delays the model.

To find the shift, both are balanced in time and whitened, so that neither one strong event nor a ringing wavelet
decides, and the envelope of their cross-correlation is searched. Multiples repeat, so the envelope also peaks one water
period to either side, and the earlier of those peaks fits the primaries.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.matching.gather import Gather, seconds
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import has_samples, onsets
from demultiple.transforms.windows import grid

_LONGEST = 0.28  # seconds, so that a peak at 0.25 s is seen whole
_TRACES = 16  # are correlated; more cost time
_BALANCE = 12  # periods over which amplitudes are evened out; fewer raise the noise between events
_WHITE_NOISE = 0.03  # of the spectrum's peak, or of a trace's mean power; what is fainter is not raised further
_LEAST_CORRELATION = 0.2  # a lower peak may be only the likeness of the primaries to their multiples
_RIVAL = 0.75  # of the highest peak; another peak as high leaves the shift in doubt
_RIVAL_AT_ZERO = 0.5  # the same for no shift at all, which is by far the likeliest
_SMALLEST = 1 / 3  # periods; a smaller shift is left to the short filter, which does it better
FIRST_BREAK = 0.01  # of a trace's energy has arrived by its first break; less would pick noise, and more a later event
_ONSET = 3e-4  # of a model's energy arrives before its onset; more would cut weak multiples, and less admit precursors


@dataclass(frozen=True)
class Shift:
    """The shift taken, in samples, and another that fits about as well, if there is one."""

    samples: int = 0
    rival: int | None = None


def longest(time: Axis) -> int:
    """The longest shift that is searched, in samples. It is at most a third of the trace."""
    return min(round(_LONGEST / seconds(time)), time.n // 3)


def moved(traces: Array, samples: int) -> Array:
    """The traces delayed by `samples`, with zeros coming in."""
    out, kept = np.zeros_like(traces), max(0, traces.shape[-1] - abs(samples))
    out[..., max(0, samples) :][..., :kept] = traces[..., max(0, -samples) :][..., :kept]
    return out


def after_onset(models: Array, period: float, slack: float = 0.0) -> Array:
    """A mute that is 0 before the earliest of the `models` starts, and 1 from `slack` samples before that.

    It rises over half a `period`, and is complete a quarter of one early, in case the model is locally late.
    """
    nt = models.shape[-1]
    first = np.where(has_samples(models), onsets(models, _ONSET), nt).min(axis=0)
    start = np.where(first < nt, first, first.min()) - 0.75 * period - slack
    times, slope = np.broadcast_to(np.arange(nt, dtype=np.float32), models.shape[1:]), np.float32(2 / period)
    return threads.by_traces(lambda t, t0: np.clip((t - t0) * slope, 0, 1), times, start.astype(np.float32)[:, None])


def find_shift(gather: Gather, index: int) -> Shift:
    """The safest of the shifts of model `index` that fit clearly, or no shift."""
    few, period = gather.thinned(_TRACES), gather.period
    data, model, reach = few.data * few.weight, few.models[index], longest(gather.time)
    if reach < period or not (model.any() and data.any()):
        return Shift()
    lags, fit = _correlation(data, model, period, reach)
    crest = fit == scipy.ndimage.maximum_filter1d(fit, 2 * round(period) + 1)
    peaks = np.flatnonzero(crest & (fit > _LEAST_CORRELATION) & (abs(lags) < lags[-1]))
    if np.any(lags[peaks] < -period):
        peaks = peaks[lags[peaks] >= min(-period, _earliest(data, model, period))]
    if not len(peaks):
        return Shift()
    taken, rival = _safest({int(lags[k]): fit[k] for k in peaks}, period)
    return Shift(taken if abs(taken) > _SMALLEST * period else 0, rival)


def _safest(heights: dict[int, float], period: float) -> tuple[int, int | None]:
    """The lag to take, and any other that fits about as well. `heights` holds the correlation's peaks by lag."""
    best = max(heights, key=heights.__getitem__)
    unmoved = [lag for lag in heights if abs(lag) <= period and heights[lag] >= _RIVAL_AT_ZERO * heights[best]]
    rivals = [lag for lag in heights if heights[lag] >= _RIVAL * heights[best]]
    # Of two fits a water period apart, the later can only leave multiples in; the earlier takes primaries out.
    taken = unmoved[0] if unmoved else max(rivals)
    others = [lag for lag in rivals if lag != taken and not (unmoved and taken == best)]
    return taken, max(others, key=heights.__getitem__, default=None)


def _correlation(data: Array, model: Array, period: float, reach: int) -> tuple[Array, Array]:
    """The lags, and at each the envelope of the whitened correlation, which is at most about 1."""
    size = scipy.fft.next_fast_len(data.shape[1] + reach, real=True)
    ours, theirs = threads.each(lambda panel: scipy.fft.rfft(_balanced(panel, period), size), [data, model])
    power = np.sqrt(np.mean(np.abs(ours) ** 2, axis=0) * np.mean(np.abs(theirs) ** 2, axis=0))
    power = scipy.ndimage.uniform_filter1d(power, max(3, int(size / period / 6)))  # more detail would whiten echoes
    whitening = 1 / (power + _WHITE_NOISE * power.max() + 1e-30)
    analytic = scipy.fft.ifft(np.mean(ours * theirs.conj(), axis=0) * whitening, size)
    lags = np.arange(-reach, reach + 1)
    return lags, np.abs(analytic[lags % size]) * size / (np.sum(power * whitening) + 1e-30)


def _balanced(traces: Array, period: float) -> Array:
    along = grid(traces.shape[1], _BALANCE * period)
    power = np.add.reduceat(traces * traces, along.edges[:-1], axis=1) / np.diff(along.edges).astype(np.float32)
    power = scipy.ndimage.convolve1d(power, [0.25, 0.5, 0.25], axis=1)
    return traces / np.sqrt(along.blend(power + _WHITE_NOISE * power.mean(axis=1, keepdims=True) + 1e-20, 1))


def _earliest(data: Array, model: Array, period: float) -> float:
    """The shift that brings the model to within a period of the first break, which is no multiple.

    Where the data start at once, as they do after a window or a mute, no first break is seen and there is no limit.
    """
    first = onsets(data, FIRST_BREAK)
    seen = (first - np.argmax(data != 0, axis=1) > period) & model.any(axis=1)
    if 2 * seen.sum() < len(data):
        return -np.inf
    # At far offsets multiples close up on the first break, so the traces with the widest gap decide.
    gap = np.percentile((onsets(model, FIRST_BREAK) - first)[seen], 90)
    return period - float(gap)
