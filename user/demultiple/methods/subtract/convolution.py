"""A gather convolved with itself, which is surface multiple prediction for a flat earth.

A shot is convolved over time and offset. A section is convolved over time alone, with the sea floor's moveout
taken out before and put back after.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.matching.gather import Gather
from demultiple.matching.shift import FIRST_BREAK
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import normalise, onsets
from demultiple.transforms.steering import doubled

_LONGEST_DELAY = 6  # periods between the data's own convolution and the prediction; more admits false peaks
_MOVEOUTS = np.linspace(1.1, 1.8, 8)  # water periods tried on a section, over the time from sea floor to multiple
_TRACES = 12  # of a section are used in those trials; more cost time
_FADE = 1 / 3  # of the first multiple's time, in which amplitudes fall by e; more lets the deeper earth mislead
_SHORTEST_FADE = 4  # periods; a faster decay would leave the search with a single event
_DOUBLINGS = 2  # of an aliased shot's traces; each doubles the cost of its convolution
_STEEPEST = 1.5  # periods from trace to trace is the steepest dip that is followed; more lets cycles be skipped


@dataclass(frozen=True)
class Convolution:
    """A convolution over time and, if the `source` is at a known trace, over traces. All times are in samples.

    `delay` is taken off the result. An event at time t0 is found at `origin` + hypot(t0, `moveout`).
    An aliased shot has its traces doubled `doublings` times first, and `source` counts those finer traces.
    """

    source: int | None
    delay: int = 0
    origin: float = 0.0
    moveout: float = 0.0
    doublings: int = 0

    def __str__(self) -> str:
        return "as a section" if self.source is None else f"as a shot at trace {self.source / 2**self.doublings + 1:g}"

    def products(self, gather: Gather, *panels: Array) -> list[Array]:
        """The convolution of each panel with itself and with each later one."""
        nx, nt = panels[0].shape
        times = np.arange(nt)
        if self.moveout:
            panels = tuple(_at(panel, self.origin + np.hypot(times, self.moveout)) for panel in panels)
        panels = tuple(_finer(gather, panel, self.doublings) for panel in panels)
        size, spectra = _spectra(gather, panels, self.source is not None)
        found = []
        for i, j in zip(*np.triu_indices(len(panels)), strict=True):
            product = spectra[i] * spectra[j]
            if self.source is not None:
                product = scipy.fft.ifft(product, axis=0, overwrite_x=True, workers=threads.count())
                product = product[self.source :: 2**self.doublings][:nx]
            traces = scipy.fft.irfft(product, size, workers=threads.count())
            if self.moveout:
                late = np.maximum(times + self.delay - self.origin, self.moveout)
                found.append(_at(traces, np.sqrt(late**2 - self.moveout**2)))
            else:
                found.append(traces.take(times + self.delay, axis=1, mode="wrap"))
        return found


def likeliest(gather: Gather, data: Array, model: Array) -> Convolution:
    """The convolution of `data` with itself that is most like `model`."""
    period, nx, faded = gather.period, len(data), _faded(gather, data, model)
    as_shot, as_section = threads.each(lambda lateral: _search(gather, faded, lateral), [nx > 1, False])
    if as_shot[0] > as_section[0]:
        return as_shot[1]
    rows = slice(None, None, -(-nx // _TRACES))
    data, model = data[rows], model[rows]
    trials = [_aligned(gather, trial, data, model) for trial in (as_section[1], *_moveouts(data, model, period))]
    return max(trials, key=lambda trial: trial[0])[1]


def likeliest_aliased(gather: Gather, data: Array, model: Array) -> Convolution:
    """The same for a shot whose traces are too far apart to be convolved as they are."""
    finer = _finer(gather, data, _DOUBLINGS)
    spread = np.zeros_like(finer)
    spread[:: 2**_DOUBLINGS] = model
    return replace(_search(gather, _faded(gather, finer, spread), lateral=True)[1], doublings=_DOUBLINGS)


def _finer(gather: Gather, panel: Array, doublings: int) -> Array:
    for done in range(doublings):
        panel = doubled(panel, gather.period, _STEEPEST * gather.period / 2**done)
    return panel


def _faded(gather: Gather, data: Array, model: Array) -> list[Array]:
    """A decay with time commutes with convolution, and favours the first multiples, where the earth matters least."""
    first = int(onsets(np.sqrt(np.sum(model * model, axis=0)), FIRST_BREAK))
    lifetime = max(_SHORTEST_FADE * gather.period, _FADE * first)
    decay = np.exp(-np.minimum(np.arange(data.shape[1], dtype="f4") / lifetime, 30))
    return [normalise(panel * decay)[0] for panel in (data, model)]


def _search(gather: Gather, panels: Sequence[Array], lateral: bool) -> tuple[float, Convolution]:
    """The best correlation of the data's convolution with the model, and the source and delay that give it."""
    nx, nt = panels[0].shape
    reach = min(round(_LONGEST_DELAY * gather.period), nt - 1)
    delays = np.arange(-reach, reach + 1)
    size, (data, target) = _spectra(gather, panels, lateral)
    convolved = normalise((data * data).view("f4"))[0].view("c8")
    cross = convolved * target.conj()
    cross = scipy.fft.ifft(cross, axis=0)[:nx] if lateral else cross.mean(axis=0, keepdims=True)
    envelope = np.abs(scipy.fft.ifft(cross, size)[:, delays]) / (np.sqrt(np.mean(np.abs(target) ** 2)) + 1e-30)
    x, t = np.unravel_index(envelope.argmax(), envelope.shape)
    return float(envelope[x, t]), Convolution(int(x) if lateral else None, int(delays[t]))


def _moveouts(data: Array, model: Array, period: float) -> list[Convolution]:
    """Pairs of origin and moveout that put the sea floor at the data's first event and its multiple at the model's."""
    floor, multiple = (float(np.median(onsets(panel, FIRST_BREAK))) + period / 2 for panel in (data, model))
    found = []
    for water in (multiple - floor) * _MOVEOUTS:
        # From floor = origin + hypot(water, moveout) and multiple = origin + hypot(2 water, moveout)
        slant = (3 * water**2 / max(multiple - floor, 1) - (multiple - floor)) / 2
        if water > period and floor - slant > -period:
            found.append(Convolution(None, 0, floor - slant, float(np.sqrt(max(slant**2 - water**2, 0)))))
    return found


def _aligned(gather: Gather, trial: Convolution, data: Array, model: Array) -> tuple[float, Convolution]:
    """The best correlation of a section's `trial` with the model, and the trial at the delay that gives it."""
    size, (ours, theirs) = _spectra(gather, [normalise(trial.products(gather, data)[0])[0], model], False)
    reach = round(gather.period)
    delays = np.arange(-reach, reach + 1)
    envelope = np.abs(scipy.fft.ifft(np.sum(ours * theirs.conj(), axis=0), size)[delays % size])
    return float(envelope.max()), replace(trial, delay=trial.delay + int(delays[envelope.argmax()]))


def _at(traces: Array, times: Array) -> Array:
    """The traces at fractional sample numbers, by cubic interpolation; zero beyond their ends."""
    whole = np.floor(times).astype(int)
    u = (times - whole).astype(np.float32)
    weights = (  # Lagrange's, times 6, on the samples from one before to two after
        -u * (u - 1) * (u - 2),
        3 * (u * u - 1) * (u - 2),
        -3 * u * (u + 1) * (u - 2),
        u * (u * u - 1),
    )
    out = np.zeros((len(traces), len(times)), np.float32)
    for index, weight in zip((whole + k for k in range(-1, 3)), weights, strict=True):
        inside = (index >= 0) & (index < traces.shape[1])
        out += traces.take(index, axis=1, mode="clip") * (weight / 6 * inside)
    return out


def _spectra(gather: Gather, panels: Sequence[Array], lateral: bool) -> tuple[int, list[Array]]:
    """The padded trace length, and the panels' spectra within the band."""
    nx, nt = panels[0].shape
    size = scipy.fft.next_fast_len(2 * nt + round(_LONGEST_DELAY * gather.period), real=True)
    spectra = [
        scipy.fft.rfft(panel, size, workers=threads.count())[:, : int(gather.band.ceiling * size) + 2]
        for panel in panels
    ]
    if lateral:
        spectra = [scipy.fft.fft(s, scipy.fft.next_fast_len(2 * nx), 0, workers=threads.count()) for s in spectra]
    return size, spectra
