"""Bringing the samples of a model onto the times of the data."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader
from demultiple.runtime.arrays import Array
from demultiple.survey.index import Index

_HALF_WIDTH = 16  # of the interpolator, in samples of the coarser axis; wider is flat nearer to Nyquist, and slower
_KAISER = 7.0  # the shape of its taper: errors near -70 dB, up to 0.85 of Nyquist
_WHOLE = 0.01  # samples by which a shift may miss a whole number and still be one
_SAME = 1e-4  # relative difference of two intervals that are meant to be equal
_MICROSECOND = 1e-6  # to which headers round an interval
_GREATEST_RATIO = 32  # of two intervals; beyond it, their units must differ
_REACH = 0.05  # of the trace, by which a prediction may be early or late when two alignments are compared
_CLEARLY = 1.2  # times the correlation that the likelier alignment gives, for the samples to overrule it


@dataclass(frozen=True)
class Times:
    """When each trace of a file starts, and its sampling interval, in seconds."""

    samples: int
    starts: Array
    intervals: Array

    @classmethod
    def of(cls, source: Reader, index: Index | None) -> "Times":
        time = source.axes[0]
        return cls(time.n, index.starts, index.intervals) if index else cls.along(time, source.size // time.n)

    @classmethod
    def along(cls, time: Axis, traces: int) -> "Times":
        time = time.in_seconds()
        return cls(time.n, np.broadcast_to(time.o, traces), np.broadcast_to(time.d, traces))

    def at(self, traces: Array | slice) -> "Times":
        return Times(self.samples, self.starts[traces], self.intervals[traces])


class Retimer:
    """Puts a model's traces on the data's times. `ours` and `theirs` are those of the paired traces, pair by pair.

    Converters often drop the start time, and RSF has only one. So where two files have equal lengths and intervals and
    one starts at zero throughout, or with the other's first trace, the first gather that can tell decides.
    If it is close, the headers are believed, except for a zero in a model of another format than the data.
    """

    def __init__(self, data: Reader, model: Reader, ours: Times, theirs: Times, say: Callable[[str], None]) -> None:
        self._name, self._say = model.name, say
        self._by_sample: bool | None = True  # None while undecided
        if not (data.timed and model.timed):
            if ours.samples != theirs.samples:
                untimed = model.name if data.timed else data.name
                raise DemultipleError(
                    f"the data have n1={ours.samples} but {model.name} has n1={theirs.samples}, and no header of "
                    f"{untimed} gives the sampling interval; set dt="
                )
            return
        same_sampling = ours.samples == theirs.samples and bool(_same_intervals(ours, theirs).all())
        if same_sampling and (np.abs(ours.starts - theirs.starts) <= _WHOLE * ours.intervals).all():
            return
        _require_overlap(ours, theirs, model.name)
        one_start = [times.starts[0] for times in (ours, theirs) if not np.ptp(times.starts)]
        if same_sampling and (0 in one_start or (one_start and ours.starts[0] == theirs.starts[0])):
            self._by_sample = None
            converted = (
                (data.headers is None) != (model.headers is None) and len(one_start) == 2 and not theirs.starts[0]
            )
            self._odds = 1 / _CLEARLY if converted else _CLEARLY
        else:
            self._by_sample = False
            say(f"{model.name} is brought from {_spell(theirs)} onto the data's {_spell(ours)}")

    def __call__(self, samples: Array, theirs: Times, ours: Times, data: Array) -> Array:
        """The model's `samples`, which are at `theirs`, at the times `ours` of the traces `data`."""
        if self._by_sample:
            return samples
        moved = resample(samples, theirs, ours)
        if self._by_sample is None and (moving := ours.starts != theirs.starts).any():
            as_stated, by_sample = (_likeness(data[moving], model[moving]) for model in (moved, samples))
            if as_stated or by_sample:
                self._by_sample = by_sample > self._odds * as_stated
                starts = (
                    f"starts at {theirs.starts[moving][0]:g} s where the data start at {ours.starts[moving][0]:g} s"
                )
                unmoved = f"warning: {self._name} {starts}, but fits them as it is, so start times are ignored"
                self._say(unmoved if self._by_sample else f"{self._name} {starts}, and is shifted to match")
        return samples if self._by_sample else moved


def resample(samples: Array, theirs: Times, ours: Times) -> Array:
    """Band-limited interpolation, with no aliasing. A whole shift is a copy, and what the traces lack is zero."""
    ratios = np.where(_same_intervals(ours, theirs), 1, ours.intervals / theirs.intervals)
    shifts = np.round((ours.starts - theirs.starts) / theirs.intervals, 4)
    moved = np.zeros((len(samples), ours.samples), np.float32)
    for shift, ratio in set(zip(shifts.tolist(), ratios.tolist(), strict=True)):
        rows = (shifts == shift) & (ratios == ratio)
        if ratio == 1 and abs(shift - round(shift)) <= _WHOLE:
            moved[rows] = window(samples[rows], np.array(round(shift)), ours.samples)
        else:
            moved[rows] = (_interpolator(theirs.samples, ours.samples, shift, ratio) @ samples[rows].T).T
    return moved


def window(samples: Array, firsts: Array, length: int) -> Array:
    """`length` samples of each trace from its sample `firsts` on, with zeros beyond its ends."""
    wanted = np.reshape(firsts, (-1, 1)) + np.arange(length)
    inside = (wanted >= 0) & (wanted < samples.shape[1])
    return np.where(inside, np.take_along_axis(samples, np.where(inside, wanted, 0), axis=1), np.float32(0))


@functools.lru_cache(maxsize=4)
def _interpolator(given: int, wanted: int, shift: float, ratio: float) -> Any:
    """The sparse matrix of a tapered sinc, for the places `shift + ratio * k` among the given samples."""
    from scipy import sparse, special

    widening = max(1.0, ratio)
    places, reach = shift + ratio * np.arange(wanted), int(_HALF_WIDTH * widening)
    taps = np.floor(places)[:, None] + np.arange(1 - reach, reach + 1)
    lags = (taps - places[:, None]) / widening
    weights = np.sinc(lags) * special.i0(_KAISER * np.sqrt(np.maximum(0, 1 - (lags / _HALF_WIDTH) ** 2)))
    weights /= weights.sum(axis=1, keepdims=True)
    used = (taps >= 0) & (taps < given) & ((places > -1) & (places < given))[:, None]
    entries = weights[used].astype(np.float32), (np.nonzero(used)[0], taps[used].astype(int))
    return sparse.csr_array(entries, shape=(wanted, given))


def _same_intervals(ours: Times, theirs: Times) -> Array:
    """With equal lengths, 62 and 62.5 microseconds are one interval, rounded in a header."""
    gap = np.abs(ours.intervals - theirs.intervals)
    rounded = ours.samples == theirs.samples and (gap < np.minimum(0.9 * _MICROSECOND, 0.02 * ours.intervals))
    return (gap <= _SAME * ours.intervals) | rounded


def _require_overlap(ours: Times, theirs: Times, name: str) -> None:
    ratios = theirs.intervals / ours.intervals
    if (odd := ~((ratios >= 1 / _GREATEST_RATIO) & (ratios <= _GREATEST_RATIO))).any():
        raise DemultipleError(
            f"the data have d1={ours.intervals[odd][0]:.10g} but {name} has d1={theirs.intervals[odd][0]:.10g}; "
            "give both in one unit, or set unit1= or dt="
        )
    ends = [times.starts + times.samples * times.intervals for times in (ours, theirs)]
    apart = (theirs.starts >= ends[0]) | (ours.starts >= ends[1])
    if apart.mean() > 0.5:
        raise DemultipleError(
            f"the data have o1={ours.starts[apart][0]:.10g} but {name} has o1={theirs.starts[apart][0]:.10g}, "
            "so that they have no time in common; correct the start time of one"
        )


def _spell(times: Times) -> str:
    def span(values: Array) -> str:
        return " to ".join(f"{value:g}" for value in sorted({values.min(), values.max()}))

    return f"n1={times.samples} d1={span(times.intervals)} o1={span(times.starts)}"


def _likeness(data: Array, model: Array) -> float:
    """The peak, near zero lag, of the envelope of the cross-correlation, for any scale and phase of the model."""
    data, model, length = data.astype(float), model.astype(float), data.shape[1]
    if not (norm := np.linalg.norm(data) * np.linalg.norm(model)):
        return 0.0
    spectrum = np.sum(np.fft.rfft(data, 2 * length) * np.fft.rfft(model, 2 * length).conj(), axis=0)
    reach = int(_REACH * length)
    return float(np.abs(np.fft.ifft(spectrum, 2 * length))[np.arange(-reach, reach + 1)].max() / norm)
