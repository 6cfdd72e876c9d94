"""Traces at places where none was recorded: along the line, and along the cable under a moveout correction."""

import functools
from dataclasses import dataclass

import numpy as np

from demultiple.marine.water import Water
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_NEIGHBOURS = 6  # traces that make a new one. More follow steeper dips, but spread a bad trace further.
_SAME_PLACE = 0.08  # of the spacing. A trace this near to the wanted offset is only moved there, and not mixed.
_TAPS, _PHASES = 8, 128  # The length of the filters that interpolate in time, and their number within one sample.


@dataclass(frozen=True)
class Stencil:
    """Target k is the sum of `weights[k]` times the items `sources[k]`."""

    sources: Array
    weights: Array

    def apply(self, items: Array) -> Array:
        return np.einsum("kn,kn...->k...", self.weights, items[self.sources])


def kriging(known: Array, wanted: Array, spacing: float) -> Stencil:
    """Interpolation from the rising places `known`, about `spacing` apart. Beyond the ends it repeats them.

    These are the best linear weights for a signal with most of its power at small wavenumbers and some up to
    0.8 of Nyquist. They sum to one, and stay tame across gaps and between places that nearly coincide.
    """
    wanted, count = np.clip(wanted, known[0], known[-1]), min(_NEIGHBOURS, len(known))
    sources = np.clip(np.searchsorted(known, wanted) - count // 2, 0, len(known) - count)[:, None] + np.arange(count)
    places = (known[sources] - wanted[:, None]) / spacing

    distances = np.abs(places)
    weights, between = np.eye(count, dtype=np.float32)[distances.argmin(axis=1)], distances.min(axis=1) >= 1e-3
    if between.any():
        # Targets that lie among the same neighbours share their equations.
        firsts, shared = np.unique(sources[between, 0], return_inverse=True)
        among, (rows, columns) = known[firsts[:, None] + np.arange(count)] / spacing, _pairs(count)
        system = np.ones((len(firsts), count + 1, count + 1))
        system[:, rows, columns] = system[:, columns, rows] = _covariance(among[:, rows] - among[:, columns])
        system[:, np.arange(count), np.arange(count)] = _covariance(np.zeros(1)) + 1e-4
        system[:, count, count] = 0
        right = np.ones((len(shared), count + 1, 1))
        right[:, :count, 0] = _covariance(places[between])
        weights[between] = np.linalg.solve(system[shared], right)[:, :count, 0]
    return Stencil(sources, weights)


@functools.cache
def _pairs(count: int) -> tuple[Array, Array]:
    return np.triu_indices(count, 1)


def _covariance(u: Array) -> Array:
    return 0.1 * np.sinc(0.8 * u) * np.exp(-((u / 6) ** 2)) + np.exp(-((u / 2.5) ** 2)) + 3 * np.exp(-((u / 8) ** 2))


def at_samples(traces: Array, places: Array) -> Array:
    """Each of the `traces` at its own row of `places`, by straight lines. Its ends stand for all beyond them."""
    places = np.clip(places, 0, traces.shape[1] - 1)
    before, rows = places.astype(int), np.arange(len(traces))[:, None]
    left, right = traces[rows, before], traces[rows, np.minimum(before + 1, traces.shape[1] - 1)]
    return left + (places - before) * (right - left)


def along_line(positions: Array, wanted: Array) -> Stencil:
    """From shots to other places, at constant offset."""
    steps = np.diff(positions)
    return kriging(positions, wanted, float(np.median(steps[steps > 0])) if steps.any() else 1.0)


def along_cable(
    traces: Array, known: Array, wanted: Array, spacing: float, water: Water, position: float, dt: float
) -> Array:
    """One shot's `traces` at the rising offsets `known`, interpolated to `wanted`, or moved out to them."""
    nearest = known[np.abs(known - wanted[:, None]).argmin(axis=1)]
    stencil = kriging(known, np.where(np.abs(nearest - wanted) < _SAME_PLACE * spacing, nearest, wanted), spacing)
    return moved(traces, known, wanted, stencil, water, water.floor_at(position, wanted), dt)


def moved(
    traces: Array, known: Array, wanted: Array, stencil: Stencil, water: Water, floor: Array, dt: float, deep: float = 1
) -> Array:
    """The stencil's sums, each trace first moved along hyperbolas from its `known` offset to the `wanted` one.

    The sea floor, at the vertical time `floor` under each target, moves at the water's speed and is not stretched.
    The squared slowness of later events falls to `deep` times the water's.
    """
    out = np.zeros((len(wanted), traces.shape[-1]), np.float32)
    per_sample = 1 / (water.speed * dt)
    squares = (known[stencil.sources] ** 2 - wanted[:, None] ** 2) * per_sample**2
    arrivals = np.hypot(floor / dt, wanted * per_sample)
    padded = np.zeros((len(traces), traces.shape[1] + 2 * _TAPS), np.float32)
    padded[:, _TAPS:-_TAPS] = traces
    pulse = 0.5 * water.period / dt
    _move(padded, stencil.sources, stencil.weights, squares, arrivals, water.delay / dt, pulse, deep, _sincs(), out)
    return out


def at_times(traces: Array, places: Array) -> Array:
    """The traces between their samples, and zero beyond them. `places` has a row for each trace, or one for all."""
    out, inside = np.empty((len(traces), places.shape[1]), np.float32), (places >= 0) & (places < traces.shape[1])
    phases = np.where(inside, places * _PHASES + 0.5, -1).astype(np.int32)
    _resample(np.pad(traces, ((0, 0), (_TAPS, _TAPS))), phases, _sincs(), out)
    return out


@functools.cache
def _sincs() -> Array:
    distance = np.arange(_PHASES)[:, None] / _PHASES + _TAPS // 2 - 1 - np.arange(_TAPS)
    taps = np.sinc(distance) * np.i0(4 * np.sqrt(np.maximum(0, 1 - (2 * distance / _TAPS) ** 2)))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _move(
    padded: Array,
    sources: Array,
    weights: Array,
    squares: Array,
    arrivals: Array,
    delay: float,
    pulse: float,
    deep: float,
    sincs: Array,
    out: Array,
) -> None:
    """All times are in samples."""
    nt = out.shape[1]
    event, slowness, places = np.empty(nt), np.empty(nt), np.empty(nt, np.int32)
    for k in range(len(out)):
        floor = arrivals[k]
        for t in range(nt):
            # The sea floor's whole pulse moves as its peak does; the next samples catch up.
            event[t] = max(floor, min(t - delay, 2 * (t - delay - pulse) - floor))
            slowness[t] = deep + (1 - deep) * (floor / event[t]) ** 4
        for n in range(sources.shape[1]):
            trace, weight, square = padded[sources[k, n]], weights[k, n], squares[k, n]
            if weight == 0:
                continue
            if abs(square) < 0.004 * floor:  # a shift of under 0.002 samples
                for t in range(nt):
                    out[k, t] += weight * trace[t + _TAPS]
                continue
            for t in range(nt):  # This loop is apart from the next so that it is vectorised.
                at = t - event[t] + np.sqrt(max(0.0, event[t] ** 2 + slowness[t] * square))
                places[t] = np.int32(at * _PHASES + 0.5) if (at >= 0) & (at < nt) else -1
            _add_resampled(trace, places, weight, sincs, out[k])


@kernel
def _resample(padded: Array, places: Array, sincs: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = 0
        _add_resampled(padded[k], places[k % len(places)], np.float32(1), sincs, out[k])


@kernel
def _add_resampled(padded: Array, places: Array, weight: np.float32, sincs: Array, out: Array) -> None:
    """`places` count the phases of a sample. A negative one adds nothing."""
    for t in range(len(out)):
        if places[t] >= 0:
            place, total = np.uint64(places[t]), np.float32(0)
            phase, first = place % np.uint64(_PHASES), place // np.uint64(_PHASES) + np.uint64(_TAPS // 2 + 1)
            for i in range(np.uint64(_TAPS)):
                total += sincs[phase, i] * padded[first + i]
            out[t] += weight * total
