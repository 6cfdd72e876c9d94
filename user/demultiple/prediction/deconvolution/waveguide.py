"""The water layer as a waveguide: a level layer over an elastic sea bed, fitted to the first arrivals of a shot.

For a plane wave of wavenumber k, a bounce at the sea floor is X = R exp(-2 i kz depth), where R is the reflection
coefficient of the sea bed. With S the source and both ghosts, the sea floor's reflection is S X, and it and all its
multiples are S X / (1 + X). Past the critical angle R has modulus 1, so those multiples never fade: they are the
guided waves. They depend so sharply on the depth and on the sea bed's velocity that they measure both, even when the
cable is too far behind the source to record the sea floor's reflection on its own.

A point source's traces are Hankel transforms of those plane waves. Frequencies are damped, which keeps the poles of
1 / (1 + X) off the axis and late arrivals from wrapping round.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.solvers import bounded
from demultiple.solvers.convolution import WeightedWindows
from demultiple.transforms.roots import complex_root

_DAMPING = 4.0  # nepers over the padded record
_SHEAR_LOSS = 0.02  # half the inverse of Q for shear waves, which soft sediments absorb quickly
_PULSE = 1.5, 10.5  # dominant periods for which the wavelet may last before and after its peak
_FITTED_REACH, _FITTED_TRACES = 10, 16  # wavelengths of cable that are fitted, and at most so many traces of them
_BED_SPEEDS = 1.06, 1.13, 1.21, 1.3, 1.42, 1.6, 1.9  # times the water's, from which the search starts
_DEPTH_STEP, _ALWAYS_TRIED = 0.1, 1.5  # wavelengths between the depths of the search, and down to which it tries all
_STEPS = 48  # recorded samples are resampled to a whole number of modelled ones
_FADING = 2.5  # dominant periods in which a trace's weight falls by the factor e, once the guided waves have passed
_WHITE_NOISE = 1e-4  # of the largest diagonal term of the equations for the wavelet
_SEARCHED_BAND = 1.0  # times the dominant frequency: the top of the band in which the grid of waveguides is searched
_HOPELESS = -1.75, -4.0  # dB of misfit, after the search and after the first refinement, above which a fit is given up


class PlaneWaves:
    """Transforms between traces of `samples`, `dt` seconds apart, and plane waves (wavenumber, frequency).

    They hold frequencies up to `top` and offsets up to `reach`, in water of that `speed`.
    """

    def __init__(self, samples: int, dt: float, top: float, reach: float, speed: float) -> None:
        self.size = scipy.fft.next_fast_len(int(1.3 * samples) + 8, real=True)
        self.times, damping = dt * np.arange(samples), _DAMPING / (self.size * dt)
        self._decay = (dt * np.exp(-damping * self.times)).astype(np.float32)  # so that spectra do not depend on dt
        highest = min(1.35 * top, 0.5 / dt)
        self.omega = 2 * np.pi * np.arange(int(highest * self.size * dt) + 1) / (self.size * dt) - 1j * damping
        # This is analytic in the damped frequency, so it is the same filter at early and late times.
        self.band = np.exp(-((self.omega / (2 * np.pi * 0.88 * highest)) ** 16)).astype(np.complex64)
        self._step = 2 * np.pi / (2 * reach + 1.2 * speed * samples * dt)
        self.k = self._step * (0.5 + np.arange(int(2 * np.pi * highest / speed / self._step) + 8))[:, None]
        self.speed, self.vertical = speed, np.empty((len(self.k), len(self.omega)), np.complex64)
        self.squared = (self.k[:, 0] ** 2).astype(np.float32)
        _vertical(self.squared, self.squared_in(speed), self.vertical)

    def squared_in(self, speed: complex) -> Array:
        """The square of the whole wavenumber at each frequency, in a medium of that speed."""
        return ((self.omega / speed) ** 2).astype(np.complex64)

    def spectra(self, traces: Array) -> Array:
        return scipy.fft.rfft(traces[:, : len(self.times)] * self._decay, self.size)[:, : len(self.omega)]

    def traces(self, spectra: Array) -> Array:
        return scipy.fft.irfft(spectra, self.size)[:, : len(self.times)] / self._decay

    def kernel(self, offsets: Array) -> Array:
        """The matrix (offset, wavenumber) that sums plane waves at those offsets."""
        return (scipy.special.j0(self.k * offsets) * self.k * self._step).T.astype(np.float32)

    def inverse_kernel(self, offsets: Array) -> Array:
        """The matrix (wavenumber, offset) that finds the plane waves in evenly spaced traces from zero offset on."""
        step = offsets[1] - offsets[0]
        return (scipy.special.j0(self.k * offsets) * np.maximum(offsets, step / 12) * step).astype(np.float32)


def times(matrix: Array, spectra: Array) -> Array:
    """A real matrix times complex spectra, at half the cost of a complex product."""
    return (matrix @ np.ascontiguousarray(spectra, np.complex64).view(np.float32)).view(np.complex64)


@dataclass(frozen=True)
class Waveguide:
    """Water of a `depth` over a sea bed of that `velocity`, `shear` velocity, and `density` relative to the water's.

    Ghosts and arrays weaken a plane wave by exp(-`directivity` k^2) more than two dipoles would. The records hold
    `direct` times the direct wave, and were gained by time to the power `gain`. The `wavelet` has one tap for each of
    the `lags`, in seconds. `misfit` is the energy of the first arrivals that all this leaves unexplained, in dB.
    """

    depth: float
    velocity: float
    shear: float
    density: float = 1.9
    roughness: float = 0.0
    directivity: float = 0.0
    direct: float = 1.0
    gain: float = 0.0
    lags: Array | None = None
    wavelet: Array | None = None
    misfit: float = 0.0

    def reflection(self, waves: PlaneWaves) -> Array:
        """The reflection coefficient of a solid under a liquid (Brekhovskikh 1980)."""
        out, blur = np.empty_like(waves.vertical), np.empty(waves.vertical.shape, np.float32)
        pressure, shear = (waves.squared_in(speed) for speed in (self.velocity, self.shear / (1 - 1j * _SHEAR_LOSS)))
        _reflection(waves.squared, waves.vertical, pressure, shear, 1 / shear, self.density, out, blur)
        if self.roughness:
            out *= np.exp(np.float32(-2 * self.roughness) * blur)
        return out

    def spectrum(self, waves: PlaneWaves) -> Array:
        if self.lags is None or self.wavelet is None:
            return waves.band
        return waves.band * (np.exp(-1j * waves.omega[:, None] * self.lags) @ self.wavelet).astype(np.complex64)

    def source(self, waves: PlaneWaves) -> Array:
        """S: the plane waves of the source, as a hydrophone and both ghosts receive them."""
        squared = np.minimum(waves.squared[:, None], 1.2 * (waves.omega.real / waves.speed).astype(np.float32) ** 2)
        return waves.vertical * (4j * self.spectrum(waves)) * np.exp(np.float32(-self.directivity) * squared)

    def direct_wave(self, waves: PlaneWaves, offsets: Array) -> Array:
        """Its spectra (offset, frequency), between the two dipoles that gun and hydrophone make with their ghosts."""
        k, distance = waves.omega / waves.speed, np.maximum(offsets, 1.0)[:, None]
        strength = 2 * self.direct * np.exp(-self.directivity * k.real**2) * self.spectrum(waves)
        return (strength * np.exp(-1j * k * distance) * (1j * k + 1 / distance) / distance**2).astype(np.complex64)


def round_trip(waves: PlaneWaves, depth: float) -> Array:
    """The phase shift of each plane wave down through that much water and up again."""
    phase, decay = (part * np.float32(2 * depth) for part in (waves.vertical.real, waves.vertical.imag))
    # Smaller numbers would be subnormal in a product, and so very slow.
    size, out = np.exp(np.maximum(decay, -25, out=decay), out=decay), np.empty_like(waves.vertical)
    np.multiply(size, np.cos(phase), out=out.real)
    np.multiply(size, np.sin(-phase), out=out.imag)
    return out


@kernel
def _vertical(horizontal: Array, whole: Array, out: Array) -> None:
    """The vertical wavenumbers, from the squares of the `horizontal` and the `whole` ones."""
    for k in range(len(horizontal)):
        row, squared = out[k], horizontal[k]
        for f in range(len(row)):
            row[f] = np.complex64(-1j) * complex_root(squared - whole[f])


@kernel
def _reflection(
    horizontal: Array,
    water: Array,
    pressure: Array,
    shear: Array,
    inverse: Array,
    density: float,
    out: Array,
    blur: Array,
) -> None:
    """`water` has vertical wavenumbers. The bed's are squared and whole, and `inverse` is one over the shear waves'.

    `blur` becomes the product of the vertical wavenumbers on both sides, by which roughness weakens a reflection.
    """
    one, two, down, heavier = np.float32(1), np.float32(2), np.complex64(-1j), np.float32(density)
    for k in range(len(horizontal)):
        squared, above, row, blurred = horizontal[k], water[k], out[k], blur[k]
        for f in range(len(row)):
            below, across = down * complex_root(squared - pressure[f]), down * complex_root(squared - shear[f])
            sines = two * squared * inverse[f]
            solid = heavier * above[f] * ((one - sines) * (one - sines) + two * sines * inverse[f] * across * below)
            row[f] = _quotient(solid - below, solid + below)
            blurred[f] = above[f].real * below.real


@kernel
def _reverberated(source: Array, reflection: Array, delay: Array, out: Array) -> None:
    """S X / (1 + X), on flat arrays."""
    for i in range(len(out)):
        bounce = reflection[i] * delay[i]
        out[i] = source[i] * _quotient(bounce, np.float32(1) + bounce)


@kernel
def _quotient(a: complex, b: complex) -> complex:
    """A division without the branches that keep a loop from being vectorised."""
    scale = np.float32(1) / (b.real * b.real + b.imag * b.imag)
    return a * complex(scale * b.real, -scale * b.imag)


class FirstArrivals:
    """The early part of the near traces at these rising `offsets`, and the waveguides that explain it.

    The records' pulse has that dominant `period`, peaks about `delay` late, and has no frequency above `top`. The
    water is at most about `deepest` metres deep.
    """

    def __init__(
        self, offsets: Array, dt: float, period: float, top: float, delay: float, speed: float, deepest: float
    ):
        near = np.flatnonzero(offsets <= offsets[0] + _FITTED_REACH * speed * period)
        near = near if len(near) >= _FITTED_TRACES // 2 else np.arange(min(len(offsets), _FITTED_TRACES // 2))
        self.channels = near[:: -(-len(near) // _FITTED_TRACES)]
        self._offsets, self._period, self._wavelength = offsets[self.channels], period, speed * period
        self._described = offsets, dt, period, top, delay, speed, deepest
        self._rate = min(_STEPS, scipy.fft.next_fast_len(int(np.ceil(_STEPS * 2.8 * top * dt)), real=True))
        step = dt * _STEPS / self._rate
        ends = np.hypot(self._offsets / (0.93 * speed), 4 * deepest / speed) + delay + (_PULSE[1] + 2) * period
        self._waves = PlaneWaves(int(ends.max() / step), step, top, self._offsets[-1], speed)
        self._kernel = self._waves.kernel(self._offsets)
        starts = self._offsets / (_BED_SPEEDS[-1] * speed) + delay - 2 * period
        self._window = (self._waves.times > starts[:, None]) & (self._waves.times < ends[:, None])
        late = self._waves.times - np.hypot(self._offsets / (0.93 * speed), 3 * deepest / speed)[:, None] - delay
        self._fading = (self._window * np.exp(-np.maximum(late, 0) / (_FADING * period))).astype(np.float32)
        self._lags = np.arange(round((delay - _PULSE[0] * period) / step), round((delay + _PULSE[1] * period) / step))

    def of(self, traces: Array) -> Array:
        """The fitted part of a shot's traces (channel, time), at the rate at which it is modelled."""
        count = len(self._waves.times)
        units = scipy.fft.next_fast_len(2 * count // self._rate + 1, real=True)
        spectra = scipy.fft.rfft(traces[self.channels].astype(np.float32), _STEPS * units, norm="forward")
        return scipy.fft.irfft(spectra, self._rate * units, norm="forward")[:, :count] * self._window

    def _modeller(self, like: Waveguide | None = None) -> Callable[[Waveguide], Array]:
        """A function for a waveguide's traces, with the direct wave and before any gain. It has the wavelet of `like`.

        It keeps the factors of its last calls, since a search changes only one parameter at a time.
        """
        waves, blank = self._waves, like or Waveguide(0.0, 0.0, 0.0)
        delay = functools.lru_cache(2)(lambda depth: round_trip(waves, depth))
        reflection = functools.lru_cache(len(_BED_SPEEDS))(lambda *bed: Waveguide(0.0, *bed).reflection(waves))

        @functools.lru_cache(2)
        def source(directivity: float) -> tuple[Array, Array]:
            guide = replace(blank, directivity=directivity, direct=1.0)
            return guide.source(waves), guide.direct_wave(waves, self._offsets)

        def modelled(guide: Waveguide) -> Array:
            (sent, direct), plane_waves = source(guide.directivity), np.empty_like(waves.vertical)
            bed = reflection(guide.velocity, guide.shear, guide.density, guide.roughness)
            _reverberated(*(a.ravel() for a in (sent, bed, delay(guide.depth), plane_waves)))
            return waves.traces(times(self._kernel, plane_waves) + np.float32(guide.direct) * direct)

        return modelled

    def fit(self, traces: Array, depths: list[float]) -> Waveguide:
        """The waveguide that best explains a shot, sought in very shallow water and around each of the `depths`."""
        offsets, dt, period, top, *rest = self._described
        guide = FirstArrivals(offsets, dt, period, min(top, _SEARCHED_BAND / period), *rest)._searched(traces, depths)
        data, modelled = self.of(traces), self._modeller()
        weights = self._weights(data)

        def matched() -> _Match:
            return _Match(modelled(guide) * self.gain(guide.gain), data, weights, self._lags)

        for hopeless in _HOPELESS:
            if self._misfit(data, matched()) > hopeless:
                break
            guide = self._refined(guide, modelled, data, weights)
            weights = self._weights(data, data - matched().traces())
        match = matched()
        lags = self._lags * float(self._waves.times[1])
        return replace(guide, lags=lags, wavelet=match.wavelet, misfit=self._misfit(data, match))

    def direct_misfit(self, guide: Waveguide, traces: Array) -> float:
        """The misfit in dB if the shot held only a direct wave, with a wavelet of its own."""
        data, alone = self.of(traces), replace(guide, direct=1.0, wavelet=None)
        pulses = self._waves.traces(alone.direct_wave(self._waves, self._offsets))
        weights = self._weights(data)
        pulses *= _inverse_norms(pulses * weights)
        return self._misfit(data, _Match(pulses, data, weights, self._lags))

    def _misfit(self, data: Array, match: "_Match") -> float:
        left, whole = (np.sum((part * self._weights(data)) ** 2) for part in (data - match.traces(), data))
        return float(10 * np.log10((left + 1e-12) / (whole + 1e-12)))

    def gain(self, power: float) -> Array:
        return time_gain(self._waves.times, self._period, power)

    def _weights(self, data: Array, left: Array | None = None) -> Array:
        """Every live trace counts alike, and its start most. What a fit has `left` is mostly deeper reflections."""
        weights = self._fading * _inverse_norms(data * self._fading)
        if left is None:
            return weights
        length = round(2 * self._period / self._waves.times[1])
        power = np.abs(scipy.ndimage.uniform_filter1d((left * weights) ** 2, length))
        return weights / np.sqrt(1 + power / np.float32(2 * np.median(power[weights > 0]) + 0.02 / data.shape[1]))

    def _searched(self, traces: Array, depths: list[float]) -> Waveguide:
        """The best of a grid of depths and velocities. Each trace gets its own gain, as none is known yet."""
        data, modelled, step = self.of(traces), self._modeller(), _DEPTH_STEP * self._wavelength
        weights, around = self._weights(data), np.rint(np.array(depths)[:, None] / step) + np.arange(-2, 3)
        norms = np.linalg.norm(data * weights, axis=1, keepdims=True)

        def misfit(pulses: Array) -> float:
            return _Match(pulses, data, weights, self._lags).energy_left

        def evened(guide: Waveguide) -> Array:
            pulses = modelled(guide)
            return pulses * (_inverse_norms(pulses * weights) * norms)

        tried = (step * np.union1d(around.clip(2), np.arange(2, _ALWAYS_TRIED / _DEPTH_STEP))).tolist()
        speeds = [ratio * self._waves.speed for ratio in _BED_SPEEDS]
        best = min((Waveguide(z, v, 0.2 * v) for z in tried for v in speeds), key=lambda guide: misfit(evened(guide)))
        pulses = modelled(best)
        return replace(best, gain=min((0, 1, 2), key=lambda power: misfit(pulses * self.gain(power))))

    def _refined(
        self, start: Waveguide, modelled: Callable[[Waveguide], Array], data: Array, weights: Array
    ) -> Waveguide:
        """By least squares in all its parameters. The wavelet is solved for anew in every trial."""
        speed, wavelength = self._waves.speed, self._wavelength
        ranges = {  # the least value, the greatest, and a small change
            "depth": (0.05 * wavelength, np.inf, 0.03 * wavelength),
            "velocity": (1.01 * speed, 3 * speed, 0.02 * speed),
            "shear": (0.05 * speed, 0.95 * speed, 0.1 * speed),
            "density": (1.2, 2.8, 0.2),
            "roughness": (0, 0.03 * wavelength**2, 0.002 * wavelength**2),
            "directivity": (-0.015 * wavelength**2, 0.04 * wavelength**2, 0.005 * wavelength**2),
            "direct": (-0.1, 2, 0.3),
            "gain": (-1, 3, 0.3),
        }
        low, high, scale = np.array(list(ranges.values())).T
        first = np.clip([getattr(start, name) for name in ranges], low + 0.1 * scale, high - 0.1 * scale)

        def guide_at(steps: Array) -> Waveguide:
            return replace(start, **dict(zip(ranges, (first + steps * scale).tolist(), strict=True)))

        def pulses_at(steps: Array) -> Array:
            guide = guide_at(steps)
            return modelled(guide) * self.gain(guide.gain)

        def left(steps: Array) -> tuple[Array, Callable[[], Array]]:
            pulses = pulses_at(steps)
            match = _Match(pulses, data, weights, self._lags)
            # The differences are large enough for single precision.
            changes = (pulses_at(steps + 0.03 * unit) - pulses for unit in np.eye(len(steps)))
            return match.left().ravel(), lambda: match.slopes(changes) / 0.03

        bounds = (low - first) / scale, (high - first) / scale
        return guide_at(bounded.least_squares(left, 0 * first, *bounds, trials=9, tolerance=3e-3))

    def along_line(self, guide: Waveguide, shots: Iterable[Array]) -> tuple[Array, Array, Array]:
        """For each of the `shots` (channel, time): its depth, its strength, and the share that is explained."""
        step = 0.03 * self._wavelength
        depths = guide.depth + step * np.arange(-min(30, int(guide.depth / step) - 1), 31)
        modelled = self._modeller(guide)
        table = np.array([modelled(replace(guide, depth=depth)) for depth in depths]) * self.gain(guide.gain)
        fine, between = _finer(len(depths))
        found = []
        for traces in shots:
            data = self.of(traces)
            weights = self._weights(data)
            weighted, wanted = (table * weights).reshape(len(depths), -1), (data * weights).ravel()
            sums = np.stack([weighted @ wanted, np.sum(weighted**2, axis=1)], axis=1)
            cross, power = (between @ sums).T
            explained = np.maximum(cross, 0) ** 2 / (power * (wanted @ wanted) + 1e-30)
            best = explained.argmax()
            found.append((depths[0] + step * fine[best], cross[best] / (power[best] + 1e-30), explained[best]))
        best_depths, strengths, shares = np.transpose(found)
        return best_depths, strengths, shares


class _Match:
    """The least-squares wavelet, with taps at the `lags`, that turns `pulses` into the `data` under the `weights`."""

    def __init__(self, pulses: Array, data: Array, weights: Array, lags: Array) -> None:
        self._pulses, self._weights, self._lags, self._wanted = pulses, weights, lags, data * weights
        self._scale = 1 / (np.abs(pulses).max() + np.float32(1e-30))
        self._windows = self._shifted(pulses, weights)
        self._normal, right = self._windows.normal(), self._windows.adjoint(self._wanted)
        damping = _WHITE_NOISE * self._normal.diagonal().max() + 1e-30
        self._normal.flat[:: len(lags) + 1] += damping
        self._taps = np.linalg.solve(self._normal, right)
        self.wavelet = self._taps[::-1] * self._scale
        self.energy_left = float(np.vdot(self._wanted, self._wanted) - self._taps @ (right + damping * self._taps))

    def _shifted(self, pulses: Array, weights: Array) -> WeightedWindows:
        before, after, count = max(0, self._lags[-1]), max(0, -self._lags[0]), pulses.shape[1]
        padded = np.zeros((len(pulses), before + count + after), np.float32)
        padded[:, before : before + count] = pulses * self._scale
        return WeightedWindows(padded[:, before - self._lags[-1] :], weights, len(self._lags))

    def traces(self) -> Array:
        """The matched pulses, wherever they have weight."""
        return self._shifted(self._pulses, self._weights > 0).forward(self._taps)

    def left(self) -> Array:
        """The weighted residual."""
        return self._wanted - self._windows.forward(self._taps)

    def slopes(self, changes: Iterable[Array]) -> Array:
        """How small `changes` in the pulses change that residual, once the wavelet is refitted: (sample, change)."""
        windows, left, inverse, columns = self._windows, self.left(), np.linalg.inv(self._normal), []
        strongest = np.eye(len(inverse))[self._normal.diagonal().argmax()]  # the tap that sets the white noise
        its_column = windows.forward(strongest)
        for change in changes:
            changed = self._shifted(change, self._weights)
            moved, noise = changed.forward(self._taps), 2 * _WHITE_NOISE * changed.adjoint(its_column) @ strongest
            refitted = inverse @ (changed.adjoint(left) - windows.adjoint(moved) - noise * self._taps)
            columns.append(-(moved + windows.forward(refitted)).ravel())
        return np.stack(columns, axis=1)


def _finer(count: int) -> tuple[Array, Array]:
    """Places ten times as dense as `count` samples, and the matrix that interpolates to them by local cubics."""
    places = np.arange(10 * count - 9) / 10
    nodes = np.clip(places.astype(int) - 1, 0, count - 4)[:, None] + np.arange(4)
    matrix = np.zeros((len(places), count))
    weights = np.vander(places - nodes[:, 0], 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
    np.put_along_axis(matrix, nodes, weights, axis=1)
    return places, matrix


def time_gain(times: Array, period: float, power: float) -> Array:
    return ((times + period) / period).astype(np.float32) ** np.float32(power)


def _inverse_norms(traces: Array) -> Array:
    norms = np.linalg.norm(traces.astype(float), axis=-1, keepdims=True)
    return np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0).astype(np.float32)
