"""Hyperbolic moveout, t^2 = t0^2 + (x / v)^2: stacks, semblance, picking, and the correction with its inverse.

Offsets are in metres, velocities in metres a second, and time axes in seconds.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.windows import window_sums

STRETCH = 1.5  # the greatest t / t0 that is stacked; more adds fold and blurs the shallow events
_STEP = 0.0075  # between trial velocities, as a fraction: about 10 ms at 3 km of offset in water
TRIALS = 1300 * np.exp(_STEP * np.arange(200))  # m/s, from slower than water to 5,800

_WATER = 1500.0  # m/s: where the picks start, until an event says otherwise
_FASTEST_ROCK = 7000.0  # m/s: no pick may imply a greater interval velocity
_QUIET = 0.02  # of the mean energy; weaker times get less semblance, however coherent they are
_ECHO_TIME = 0.7  # an event is taken for a multiple if its velocity was seen before this fraction of its time
_ECHO_DISCOUNT = 0.9  # how much of that earlier semblance is taken off; less lets picks follow multiples
_BEND = 2e-3  # the cost, in semblance, of moving by one trial velocity in a period; more gives straighter picks
_SLOWING = 0.09  # the further cost of each step by which the velocity falls, as it does towards multiples
_FADE = 0.2  # of the allowed stretch, over which restored traces fade out; less leaves an edge
_FLAT = 0.3  # events are flat if their semblance with no moveout is this share of the best hyperbolas'


@dataclass(frozen=True)
class Spectrum:
    """The power of stacks (velocity, time), and what it would be if the traces were alike. Spectra can be added.

    The products of a trace with itself are left out of both, so that noise scores 0 at any fold.
    """

    power: Array
    energy: Array

    def __add__(self, other: "Spectrum") -> "Spectrum":
        return Spectrum(self.power + other.power, self.energy + other.energy)

    def semblance(self, energy: Array | None = None) -> Array:
        """The semblance, from 0 to 1. Give another spectrum's `energy` to put both on one scale."""
        energy = self.energy if energy is None else np.maximum(energy, self.energy)
        return np.maximum(self.power, 0) / (energy + _QUIET * energy.mean() + 1e-300)


def stack(traces: Array, offsets: Array, time: Axis, velocity: Array) -> Array:
    """The mean of the live samples along the hyperbolas of `velocity`, which has a value for each time."""
    total, _, fold = _along_hyperbolas(traces, offsets, time, velocity[None])
    return total[0] / np.maximum(fold[0], 1)


def scan(traces: Array, offsets: Array, time: Axis, period: float, trials: Array = TRIALS) -> Spectrum:
    """The velocity spectrum of a gather, in windows of one `period` of samples."""
    total, energy, fold = _along_hyperbolas(traces, offsets, time, np.repeat(trials[:, None], time.n, axis=1))
    # A few near traces agree at any velocity, so where the mute leaves few they count as part of a larger fold.
    pairs = np.maximum(fold, len(traces) / 4) - 1
    return Spectrum(window_sums(total**2 - energy, period, 1), window_sums(np.maximum(pairs, 0) * energy, period, 1))


def pick(semblance: Array, time: Axis, period: float) -> Array:
    """The velocity of the primaries at each time: the path through `semblance` that gathers most and bends least.

    Where there are no events the path stays slow, which is the safe side for a filter that removes slow events.
    """
    step = max(1, round(period))
    nodes = np.arange(0, time.n, step)
    times = np.maximum(time.coordinates[nodes], time.d)
    rewards = _without_echoes(np.maximum.reduceat(semblance, nodes, axis=1), times)

    change = np.subtract.outer(np.arange(len(TRIALS)), np.arange(len(TRIALS)))  # (to, from)
    cost = _BEND * change**2 + _SLOWING * np.maximum(-change, 0)
    score, choices = -_BEND * np.abs(np.log(TRIALS / _WATER)) / _STEP + rewards[:, 0], []
    for k in range(1, len(nodes)):
        dix = np.subtract.outer(TRIALS**2 * times[k], TRIALS**2 * times[k - 1])
        possible = (dix <= _FASTEST_ROCK**2 * step * time.d) | (change <= 1)
        offers = np.where(possible, score - cost, -np.inf)
        choices.append(offers.argmax(axis=1))
        score = offers.max(axis=1) + rewards[:, k]
    path = [int(score.argmax())]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return np.interp(np.arange(time.n), nodes + (step - 1) / 2, TRIALS[path[::-1]])


def is_flat(traces: Array, offsets: Array, time: Axis, period: float, semblance: Array) -> bool:
    """Whether a gather, whose `semblance` is given, looks NMO-corrected already."""
    flat = scan(traces, offsets, time, period, np.array([np.inf])).semblance()[0]
    return bool(np.sum(flat**2) >= _FLAT**2 * np.sum(semblance.max(axis=0) ** 2))


class Correction:
    """Normal moveout for one gather, and its inverse. Samples stretched by more than `stretch` are left out."""

    def __init__(self, offsets: Array, time: Axis, velocity: Array, stretch: float) -> None:
        t0, samples = time.coordinates, np.arange(time.n)
        self._arrivals = (np.hypot(t0, offsets[:, None] / velocity) - time.o) / time.d
        # Hyperbolas cross where the velocity rises fast. The deeper event keeps the samples that both claim.
        deeper = np.minimum.accumulate(self._arrivals[:, ::-1], axis=1)[:, ::-1]
        single = self._arrivals < np.pad(deeper[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        ratio = (self._arrivals * time.d + time.o) / np.maximum(t0, 1e-3 * time.d)
        usable = single & (ratio < stretch) & (t0 > 0)
        self._fade = np.clip((stretch - ratio) / (_FADE * (stretch - 1)), 0, 1)
        self._usable = usable
        self._origins = np.full(usable.shape, -1.0)
        for origins, arrivals, kept in zip(self._origins, self._arrivals, usable, strict=True):
            if kept.any():
                origins[:] = np.interp(samples, arrivals[kept], samples[kept], left=-1)

    def apply(self, traces: Array) -> Array:
        return _sample(traces, self._arrivals) * self._usable

    def undo(self, traces: Array) -> Array:
        """Mutes stay exact zeros, which the interpolation's tails would fill."""
        nearest = np.take_along_axis(traces, np.rint(self._origins).astype(int), axis=1)
        return _sample(traces * self._fade, self._origins) * ((self._origins >= 0) & (nearest != 0))


def _sample(traces: Array, at: Array) -> Array:
    return np.array(threads.each(lambda x: scipy.ndimage.map_coordinates(traces[x], [at[x]], order=5), range(len(at))))


def _without_echoes(semblance: Array, times: Array) -> Array:
    """Primaries get faster with time, whereas a surface multiple repeats a velocity that was seen before."""
    seen = np.maximum.accumulate(semblance, axis=1)
    earlier = np.searchsorted(times, _ECHO_TIME * times)
    return np.maximum(semblance - _ECHO_DISCOUNT * seen[:, earlier] * (earlier > 0), 0)


def _along_hyperbolas(traces: Array, offsets: Array, time: Axis, velocities: Array) -> Array:
    """Sums, sums of squares and counts of the live samples, each (velocity function, time)."""
    sums = np.zeros((3, *velocities.shape))
    slowness = 1 / (velocities.astype(float) * time.d) ** 2
    traces, squares = np.ascontiguousarray(traces, np.float32), offsets.astype(float) ** 2
    threads.over_range(_sum_hyperbolas, len(slowness), traces, squares, slowness, time.o / time.d, sums)
    return sums


@kernel
def _sum_hyperbolas(
    first: int, stop: int, traces: Array, offsets_squared: Array, slowness_squared: Array, start: float, sums: Array
) -> None:
    nt = traces.shape[1]
    for v in range(first, stop):
        for x in range(len(traces)):
            for i in range(nt):
                t0 = start + i
                t = np.sqrt(t0 * t0 + offsets_squared[x] * slowness_squared[v, i])
                at = t - start
                if t <= STRETCH * t0 and 0 <= at < nt - 1:
                    k = int(at)
                    value = traces[x, k] + (at - k) * (traces[x, k + 1] - traces[x, k])
                    sums[0, v, i] += value
                    sums[1, v, i] += value * value
                    sums[2, v, i] += value != 0
