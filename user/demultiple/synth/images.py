"""Exact marine records over dipping planes and point diffractors in a medium of constant velocity.

Every arrival is the spherical wave of an image source. A wave that comes down from the surface is sent back by one
plane or one diffractor, without loss on its way through the others, and the surface returns it with the factor -1.
So there are surface multiples of every order, but no internal multiples. Both ghosts are images too. Depth counts
downwards, and map positions are complex numbers, x + iy.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.synth.case import WATER_VELOCITY

_FAINTEST = 1e-4  # arrivals are dropped below this fraction of the sea floor's reflection
_MOST_PATHS = 2_000_000
_FINER = 2  # arrivals are laid as cubic splines on a time grid that is this much finer than the record's
_AT_ONCE = 256  # traces that are modelled together
_SURFACE = np.diag([1.0, 1.0, -1.0, 1.0])  # the mirror image in the sea surface


@dataclass(frozen=True)
class Plane:
    """A reflector. `slope` is the gradient of its depth, as a complex number that points down dip."""

    depth: float  # under the centre of the earth model
    slope: complex
    coefficient: float

    @property
    def mirror(self) -> Array:
        """The matrix that gives the image of a point (x, y, z, 1)."""
        row = np.array([-self.slope.real, -self.slope.imag, 1.0, -self.depth]) / math.hypot(1, abs(self.slope))
        return np.eye(4) - 2 * np.outer([*row[:3], 0], row)


class _Reflected(NamedTuple):
    """Paths that meet planes only. Each has a matrix that takes the source to its image."""

    images: Array
    amplitudes: Array


class _Diffracted(NamedTuple):
    """Paths that meet diffractors. `first` is the first of them as the source sees it, and `last` is the last as the
    receiver sees it. `between` is the length of the path from the one to the other."""

    first: Array
    last: Array
    between: Array
    amplitudes: Array


@dataclass(frozen=True, eq=False)
class Model:
    """An earth with the guns and hydrophones above it.

    The first of the `planes` is the sea floor. `diffractors` has a row for each: x and y from the `centre`, depth, and
    the scattering length, which is the distance at which the scattered wave is as strong as the incident one.
    `wavelets` (gun, time) are what the guns give at 1 m. The planes must lie under the surface within `reach` metres
    of the centre, and records are complete only there.
    """

    time: Axis
    planes: tuple[Plane, ...]
    diffractors: Array
    wavelets: Array
    centre: complex
    reach: float
    gun_depth: float = 6.0
    cable_depth: float = 9.0

    def sea_floor(self, places: Array) -> Array:
        """The water depth at some places."""
        return self.planes[0].depth + ((places - self.centre) * np.conj(self.planes[0].slope)).real

    def record(
        self, sources: Array, receivers: Array, guns: Array | int = 0, direct: float = 0.0, multiples: bool = True
    ) -> Array:
        """Float32 traces for any sources and receivers, which are broadcast together. Time is the last axis.

        `direct` scales the direct wave. Without `multiples`, the traces are the primaries with their ghosts.
        """
        sources, receivers, guns = np.broadcast_arrays(sources - self.centre, receivers - self.centre, guns)
        shape, sources, receivers, guns = sources.shape, sources.ravel(), receivers.ravel(), guns.ravel()
        reflected, diffracted = self._all_paths if multiples else self._primary_paths
        length = scipy.fft.next_fast_len(2 * self.time.n + 8, real=True)
        cell = WATER_VELOCITY * self.time.d / _FINER
        spectra = scipy.fft.rfft(self.wavelets, length) / np.sinc(np.arange(length // 2 + 1) / length / _FINER) ** 4
        spectra, traces = spectra.astype(np.complex64), np.empty((len(sources), self.time.n), np.float32)

        def model(first: int) -> None:
            some = slice(first, first + _AT_ONCE)
            near = _near(diffracted, sources[some], receivers[some], self._longest)
            spikes = np.zeros((len(traces[some]), _FINER * length), np.float32)
            places = np.stack([sources[some], receivers[some]], 1).astype(complex).view(float)
            depths = float(self.gun_depth), float(self.cable_depth)
            _lay_arrivals(spikes, places, *depths, float(direct), *reflected, *near, 1 / cell, self._longest)
            spectrum = scipy.fft.rfft(spikes)[:, : length // 2 + 1] * spectra[guns[some]]
            traces[some] = scipy.fft.irfft(spectrum, length)[:, : self.time.n]

        threads.each(model, range(0, len(traces), _AT_ONCE))
        return traces.reshape(*shape, self.time.n)

    @property
    def _longest(self) -> float:
        """The longest path, in metres, whose arrival is recorded."""
        return WATER_VELOCITY * self.time.d * self.time.n

    @functools.cached_property
    def _primary_paths(self) -> tuple[_Reflected, _Diffracted]:
        mirrors, points = np.array([plane.mirror for plane in self.planes]), self.diffractors.copy()
        points[:, 3] = 1
        reflected = _Reflected(mirrors, np.array([plane.coefficient for plane in self.planes], float))
        return reflected, _Diffracted(points, points, np.zeros(len(points)), self.diffractors[:, 3].astype(float))

    @functools.cached_property
    def _all_paths(self) -> tuple[_Reflected, _Diffracted]:
        """Paths grow by one bounce at a time, until they are too long or too faint."""
        planes, points = self._primary_paths
        faintest = _FAINTEST * abs(self.planes[0].coefficient) / (2 * self.planes[0].depth)
        reflected, diffracted = [planes], [points]
        while len(reflected[-1].amplitudes) or len(diffracted[-1].amplitudes):
            from_planes = _then_diffractor(reflected[-1], points)
            from_points = _onwards(diffracted[-1], planes, points, self._longest, faintest)
            diffracted.append(_recorded(_joined([from_planes, *from_points]), self._longest, faintest))
            reflected.append(self._then_plane(reflected[-1], planes, faintest))
            if sum(len(paths[-1]) for paths in (*reflected, *diffracted)) > _MOST_PATHS:
                raise DemultipleError("the multiples have too many paths; lower n1= or diffractors=, or raise depth=")
        return _Reflected(*map(np.concatenate, zip(*reflected, strict=True))), _joined(diffracted)

    def _then_plane(self, paths: _Reflected, planes: _Reflected, faintest: float) -> _Reflected:
        """A path ends once it has turned so far up dip that its image no longer lies under the surface."""
        images = (planes.images[:, None] @ _SURFACE @ paths.images).reshape(-1, 4, 4)
        amplitudes = -np.outer(planes.amplitudes, paths.amplitudes).ravel()
        rim = np.r_[0, self.reach * np.exp(2j * np.pi * np.arange(16) / 16)]
        places = np.stack([rim.real, rim.imag, np.zeros(len(rim)), np.ones(len(rim))])
        shortest = np.linalg.norm(images @ places - places, axis=1).min(axis=1)
        early = shortest < 1.1 * self._longest
        kept = early & (np.abs(amplitudes) > faintest * shortest) & (images[:, 2, 3] > 0)
        return _Reflected(images[kept], amplitudes[kept])


def _joined(parts: list[_Diffracted]) -> _Diffracted:
    return _Diffracted(*map(np.concatenate, zip(*parts, strict=True)))


def _recorded(paths: _Diffracted, longest: float, faintest: float) -> _Diffracted:
    """The paths that are early and strong enough for a source and a receiver straight above their ends."""
    down, up = paths.first[:, 2], paths.last[:, 2]
    early = (down > 0) & (up > 0) & (down + paths.between + up < longest)
    kept = early & (np.abs(paths.amplitudes) > faintest * down * up)
    return _Diffracted(*(values[kept] for values in paths))


def _then_diffractor(paths: _Reflected, points: _Diffracted) -> _Diffracted:
    first = np.einsum("pij,dj->pdi", np.linalg.inv(paths.images) @ _SURFACE, points.first).reshape(-1, 4)
    last = np.tile(points.last, (len(paths.images), 1))
    return _Diffracted(first, last, np.zeros(len(last)), -np.outer(paths.amplitudes, points.amplitudes).ravel())


def _onwards(
    paths: _Diffracted, planes: _Reflected, points: _Diffracted, longest: float, faintest: float
) -> list[_Diffracted]:
    """The paths after one more bounce at the surface and then at each plane or diffractor."""
    above, longer = paths.last @ _SURFACE, []
    for mirror, coefficient in zip(*planes, strict=True):
        longer.append(paths._replace(last=above @ mirror.T, amplitudes=-coefficient * paths.amplitudes))
    for point, strength in zip(points.last, points.amplitudes, strict=True):
        leg, last = np.linalg.norm(above - point, axis=1), np.broadcast_to(point, above.shape)
        onward = _Diffracted(paths.first, last, paths.between + leg, -strength / leg * paths.amplitudes)
        longer.append(_recorded(onward, longest, faintest))
    return longer


def _near(paths: _Diffracted, sources: Array, receivers: Array, longest: float) -> _Diffracted:
    """The paths that may arrive in time at any of these traces."""
    shortest = paths.between.copy()
    for points, places in ((paths.first, sources), (paths.last, receivers)):
        middle = places.mean()
        aside = np.abs(points[:, 0] + 1j * points[:, 1] - middle) - np.abs(places - middle).max()
        shortest += np.hypot(np.maximum(aside, 0), points[:, 2])
    return _Diffracted(*(values[shortest < 1.02 * longest] for values in paths))


@kernel
def _lay_arrivals(
    spikes: Array,
    places: Array,
    gun_depth: float,
    cable_depth: float,
    direct: float,
    images: Array,
    coefficients: Array,
    first: Array,
    last: Array,
    between: Array,
    strengths: Array,
    per_metre: float,
    longest: float,
) -> None:
    """Add every arrival and its three ghosts to `spikes`. A row of `places` is the source's and receiver's x and y."""
    for i in range(len(spikes)):
        trace, sx, sy, gx, gy = spikes[i], places[i, 0], places[i, 1], places[i, 2], places[i, 3]
        for side in (1.0, -1.0):  # the gun, and then its ghost
            sz = side * gun_depth
            r = max(1.0, math.sqrt((sx - gx) ** 2 + (sy - gy) ** 2 + (sz - cable_depth) ** 2))
            if r < longest:
                _lay(trace, r * per_metre, side * direct / r)
            for p in range(len(images)):
                m = images[p]
                x = m[0, 0] * sx + m[0, 1] * sy + m[0, 2] * sz + m[0, 3] - gx
                y = m[1, 0] * sx + m[1, 1] * sy + m[1, 2] * sz + m[1, 3] - gy
                z = m[2, 0] * sx + m[2, 1] * sy + m[2, 2] * sz + m[2, 3]
                for other in (1.0, -1.0):
                    r = math.sqrt(x * x + y * y + (z - other * cable_depth) ** 2)
                    if r < longest:
                        _lay(trace, r * per_metre, side * other * coefficients[p] / r)
        for p in range(len(first)):
            out = (first[p, 0] - sx) ** 2 + (first[p, 1] - sy) ** 2
            back = (last[p, 0] - gx) ** 2 + (last[p, 1] - gy) ** 2
            down = math.sqrt(out + (first[p, 2] - gun_depth) ** 2)
            up = math.sqrt(back + (last[p, 2] - cable_depth) ** 2)
            if down + between[p] + up < longest:
                ghost_down = math.sqrt(out + (first[p, 2] + gun_depth) ** 2)
                ghost_up = math.sqrt(back + (last[p, 2] + cable_depth) ** 2)
                for a, sent in ((down, strengths[p]), (ghost_down, -strengths[p])):
                    for b, heard in ((up, sent), (ghost_up, -sent)):
                        length = a + between[p] + b
                        if length < longest:
                            _lay(trace, length * per_metre, heard / (a * b))


@kernel
def _lay(trace: Array, at: float, amplitude: float) -> None:
    """Add a cubic B-spline that is centred between samples. The sample before the first is the last, as in an FFT."""
    k = int(at)
    u = at - k
    v, sixth = 1 - u, amplitude / 6
    trace[k - 1] += sixth * v * v * v
    trace[k] += sixth * (4 - 3 * u * u * (1 + v))
    trace[k + 1] += sixth * (4 - 3 * v * v * (1 + u))
    trace[k + 2] += sixth * u * u * u
