"""The legs of a multiple: traces between any two places on the sea surface, made on the fly from the volumes."""

from typing import NamedTuple

import numpy as np
import scipy

from demultiple.prediction.srme.areal.interpolation.coverage import Coverage
from demultiple.prediction.srme.areal.interpolation.moveout import Moveout
from demultiple.prediction.srme.areal.interpolation.volumes import Volumes
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

AZIMUTHS = (
    6  # between which legs are interpolated. Ten gain 0.1 dB over a rugged floor, and take that much more memory.
)
_SHARPENING = -0.105, 1.21, -0.105  # This gives back what linear interpolation in time takes, up to 0.6 of Nyquist.
_FADE = 1.5  # classes of offset over which the longest legs fade out
_FIRST_MULTIPLE = 1.0  # periods before the first multiple's peak, at which the early primaries have faded out


class Legs(NamedTuple):
    """`cubes` (class, azimuth, y, x, time) hold traces after normal moveout, on the nodes of the volumes.

    Lengths are in cells, from the first of those nodes, and times in samples. `floors` and `moves` are those of the
    coverage, whose first node is at `corner`. Legs end at the offset `reach`. If `early`, they end before the first
    multiple.
    """

    cubes: Array
    floors: Array
    moves: Array
    corner: complex
    origin: complex  # of the cubes, in metres
    cell: float  # in metres
    step: float  # from one class to the next
    reach: float
    slowness: float  # of the water
    deep: float
    delay: float
    period: float
    early: bool = False

    def between(self, ends: Array, others: Array, gain: Array, size: int) -> Array:
        """The traces (end, other, time) from each of the `ends` to each of the `others`, padded to `size` samples.

        They are multiplied by `gain`, which must put the spreading back.
        """
        out = np.empty((len(ends), len(others), size), np.float32)
        _make(self, (ends - self.origin) / self.cell, (others - self.origin) / self.cell, gain, out)
        return out


def of(volumes: Volumes, moveout: Moveout, coverage: Coverage, samples: int, reach: float, across: float) -> Legs:
    """Legs of so many `samples`, at most `reach` metres long, and `across` metres across the sail lines."""
    classes, ny, nx, _ = volumes.spectra.shape
    cubes, times = np.zeros((classes, AZIMUTHS, ny, nx, samples + 1), np.float32), moveout.dt * np.arange(samples + 1)

    def fill(item: tuple[int, int]) -> None:
        flat = volumes.at_azimuth(item[0], np.pi * item[1] / AZIMUTHS, times)
        scipy.ndimage.correlate1d(flat, _SHARPENING, output=cubes[item])

    def is_used(number: int, azimuth: int) -> bool:
        """Long legs run nearly along the sail lines. Cubes that are never written take no memory."""
        nearest = np.pi * max(0, min(azimuth, AZIMUTHS - azimuth) - 1) / AZIMUTHS
        return bool((number - 1) * volumes.step * np.sin(nearest) < across)

    threads.each(fill, [item for item in np.ndindex(classes, AZIMUTHS) if is_used(*item)])
    cell, dt = volumes.cell, moveout.dt
    return Legs(
        cubes,
        (coverage.floors / dt).astype(np.float32),
        coverage.moves / cell,
        corner=complex(coverage.corner - volumes.corner) / cell,
        origin=complex(volumes.corner),
        cell=float(cell),
        step=float(volumes.step / cell),
        reach=float(reach / cell),
        slowness=float(cell / (moveout.speed * dt)),
        deep=float(moveout.deep),
        delay=float(moveout.delay / dt),
        period=float(moveout.period / dt),
    )


@kernel
def _floor_at(legs: Legs, place: complex) -> np.float32:
    x, y = place.real - legs.corner.real, place.imag - legs.corner.imag
    i, j = min(max(int(x), 0), legs.floors.shape[1] - 2), min(max(int(y), 0), legs.floors.shape[0] - 2)
    u, v, floors = x - i, y - j, legs.floors
    low, high = floors[j, i] + u * (floors[j, i + 1] - floors[j, i]), floors[j + 1, i]
    return np.float32(low + v * (high + u * (floors[j + 1, i + 1] - high) - low))


@kernel
def _blend(legs: Legs, midpoint: complex, offset: complex, length: float, flat: Array) -> None:
    """Interpolate the cubes, linearly in x, y, offset and azimuth."""
    classes, azimuths, ny, nx, samples = legs.cubes.shape
    x, y = min(max(midpoint.real, 0.0), nx - 1.001), min(max(midpoint.imag, 0.0), ny - 1.001)
    number = min(length / legs.step, classes - 1.001)
    azimuth = (np.arctan2(np.float32(offset.imag), np.float32(offset.real)) / np.pi + 2) * azimuths
    i, j, k, a, one = int(x), int(y), int(number), int(azimuth), np.float32(1)
    u, v, w, z = np.float32(x - i), np.float32(y - j), np.float32(number - k), np.float32(azimuth - a)
    flat[:] = 0
    for corner in range(4):
        cube = legs.cubes[k + corner // 2, (a + corner % 2) % azimuths]
        share = (w if corner // 2 else one - w) * (z if corner % 2 else one - z)
        p, q, r, s = cube[j, i], cube[j, i + 1], cube[j + 1, i], cube[j + 1, i + 1]
        low, high = share * (one - v), share * v
        wp, wq, wr, ws = low * (one - u), low * u, high * (one - u), high * u
        for t in range(samples):
            flat[t] += wp * p[t] + wq * q[t] + wr * r[t] + ws * s[t]


@kernel
def _make(legs: Legs, ends: Array, others: Array, gain: Array, out: Array) -> None:
    samples, (ny, nx) = legs.cubes.shape[4] - 1, legs.moves.shape
    flat, places, weights = np.empty(samples + 1, np.float32), np.empty_like(gain), np.empty_like(gain)
    zero, half, one, last = np.float32(0), np.float32(0.5), np.float32(1), np.float32(samples - 1)
    deep, delay, period = np.float32(legs.deep), np.float32(legs.delay), np.float32(legs.period)
    per_period = one / period
    for n in range(len(ends) * len(others)):
        end, other, trace = ends[n // len(others)], others[n % len(others)], out[n // len(others), n % len(others)]
        midpoint, offset = (end + other) / 2, other - end
        length = np.sqrt(offset.real**2 + offset.imag**2)
        trace[:] = 0
        if length >= legs.reach:
            continue
        # Beyond the coverage, the nearest trace stands in, shifted as the sea floor is.
        node = midpoint - legs.corner
        move = legs.moves[min(max(int(node.imag + 0.5), 0), ny - 1), min(max(int(node.real + 0.5), 0), nx - 1)]
        floor = _floor_at(legs, midpoint)
        shift = _floor_at(legs, midpoint + move) - floor if move != 0 else zero
        _blend(legs, midpoint + move, offset, length, flat)

        # The law of `moveout.py` is undone here. At long offsets it folds over, and the later branch is taken.
        along, knee = np.float32((length * legs.slowness) ** 2), (floor + period) ** 2
        fold = np.float32(4) * (one - deep) * along * knee
        in_water = knee + along if (one - deep) * along < knee else deep * along + np.sqrt(fold)
        fade = np.float32(min(1.0, (legs.reach - length) / (_FADE * legs.step)))
        latest = floor + floor - np.float32(_FIRST_MULTIPLE) * period if legs.early else np.float32(1e9)
        first = np.uint64(min(samples, max(0, int(np.sqrt(min(along, in_water)) + delay))))
        for t in range(first, np.uint64(samples)):
            arrival = max(np.float32(np.int32(t)) - delay, zero)
            square = arrival * arrival
            b = square - deep * along
            vertical = half * (b + np.sqrt(max(b * b - fold, zero))) if square > in_water else square - along
            vertical = np.sqrt(max(vertical, zero))
            places[t] = min(max(vertical + shift, zero), last)
            weights[t] = fade * gain[t] * min(max((latest - vertical) * per_period, zero), one)
        for t in range(first, np.uint64(samples)):
            whole = np.uint32(places[t])
            before = flat[whole]
            trace[t] = weights[t] * (before + (places[t] - np.float32(whole)) * (flat[whole + np.uint32(1)] - before))
