"""Taking an air gun's bubble out of the data for the time of the fit.

A primary's bubble lies over the multiples that follow it, and misleads every filter there. It shows as an echo in the
cepstrum of what the first match leaves, which is mostly primaries. The echo's causal half gives a filter of minimum
phase, so the bubble can be put back on the multiples exactly.

This is done only if a model holds the bubble twice, as raw SRME does. An echo that it holds once may be the earth's.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.matching.contract import Fit
from demultiple.matching.gather import FEWEST_TRACES, Gather
from demultiple.matching.match import TRACES, Match
from demultiple.matching.shift import longest
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_SOONEST = 1.5  # periods; an earlier echo is part of the wavelet
_LATEST = 0.65  # of the longest shift, or 0.18 s; a later echo is more likely to be the earth's than a gun's
_WHITE_NOISE = 1e-2  # of the spectrum's peak; less follows the bubble into fainter frequencies, and noise too
_LEAST_ENERGY = 0.04  # of the primaries' must be in the echo; with less, the earth's own echoes would pass for one


@dataclass(frozen=True)
class Bubble:
    """The `cepstrum` of an echo at `lag` samples, and how many times each model holds it: twice, for raw SRME."""

    cepstrum: Array
    lag: int
    powers: tuple[int, ...]

    def applied(self, traces: Array, power: int) -> Array:
        """The traces with the bubble put in `power` times, or taken out if that is negative."""
        size, workers = len(self.cepstrum), threads.count()
        response = np.exp(power * scipy.fft.rfft(self.cepstrum)).astype(np.complex64)
        spectra = scipy.fft.rfft(traces, size, workers=workers) * response
        return np.ascontiguousarray(scipy.fft.irfft(spectra, size, workers=workers)[:, : traces.shape[1]])

    def removed_from(self, gather: Gather) -> Gather:
        """The gather as a source with no bubble would have given it. Mutes stay."""
        data = self.applied(gather.recorded, -1) * (gather.recorded != 0)
        models = [self.applied(m, -power) * (m != 0) for m, power in zip(gather.models, self.powers, strict=True)]
        unmasked = None if gather.unmasked is None else data
        return replace(gather, data=data * (gather.weight > 0), models=np.array(models), unmasked=unmasked)

    def restored_to(self, fit: Fit, time: Axis) -> Fit:
        """A fit to the gather without the bubble, as a fit to the gather with it."""
        note = f"a bubble at lag {self.lag * time.d:g} is kept out of the fit"
        begun = np.maximum.accumulate(fit.multiples != 0, axis=1)  # before that, the transform leaves only rounding
        return replace(fit, multiples=self.applied(fit.multiples, 1) * begun, notes=(note, *fit.notes))


def find_bubble(found: Match) -> Bubble | None:
    """The strongest echo of the primaries, if it is strong enough to be a bubble and a model has it twice."""
    few, period = found.gather.thinned(TRACES), found.gather.period
    first, last = round(_SOONEST * period), round(_LATEST * longest(few.time))
    too_few = len(few.data) < FEWEST_TRACES  # there, any two primaries look like an echo
    if first >= last or too_few or not found.adaptable:
        return None
    size = scipy.fft.next_fast_len(few.time.n + 4 * last, real=True)
    data = few.rows_of(found.gather.recorded)  # the sea floor shows the bubble best, even if it is protected
    power = _power((data - few.rows_of(found.matched).sum(axis=0)) * (data != 0), size)
    cepstrum, lags = _cepstrum(power, size), np.arange(size)
    lag = first + int(cepstrum[first:last].argmax())
    # What lies within a period of the peak belongs to the echo.
    near = np.clip(2 - 2 * np.abs(lags - lag) / period, 0, 1) * (lags >= period)
    echo = cepstrum * near
    ripple = np.exp(2 * scipy.fft.rfft(echo).real)  # what one bubble multiplies a power spectrum by
    if np.sum(power / ripple) > (1 - _LEAST_ENERGY) * power.sum():
        return None
    # Taking the bubble out as often as a model holds it leaves the least energy.
    left = [[np.sum(_power(model, size) / ripple**times) for times in range(3)] for model in few.models]
    powers = tuple(np.argmin(left, axis=1).tolist())
    return Bubble(echo, lag, powers) if 2 in powers else None


def _power(traces: Array, size: int) -> Array:
    return np.mean(np.abs(scipy.fft.rfft(traces, size)) ** 2, axis=0, dtype=float) + 1e-30


def _cepstrum(power: Array, size: int) -> Array:
    """At positive lags, that of the wavelet of minimum phase which has this power spectrum."""
    return np.asarray(scipy.fft.irfft(np.log(power + _WHITE_NOISE * power.max()), size))
