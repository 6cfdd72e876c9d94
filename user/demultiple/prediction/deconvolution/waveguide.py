"""The water layer as a waveguide: a level layer over an elastic sea bed, fitted to the first arrivals of a shot.

For a plane wave of wavenumber k, a bounce at the sea floor is X = R exp(-2 i kz depth), where R is the reflection
coefficient of the sea bed. With S the source and both ghosts, the sea floor's reflection is S X, and it and all its
multiples are S X / (1 + X). Past the critical angle R has modulus 1, so those multiples never fade: they are the
guided waves. They depend so sharply on the depth and on the sea bed's velocity that they measure both, even when the
cable is too far behind the source to record the sea floor's reflection on its own.

A point source's traces are Hankel transforms of those plane waves. Frequencies are damped, which keeps the poles of
1 / (1 + X) off the axis and late arrivals from wrapping round.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.runtime.arrays import Array

_DAMPING = 4.0  # nepers over the padded record
_SHEAR_LOSS = 0.02  # half the inverse of Q for shear waves, which soft sediments absorb quickly
_PULSE = 1.5, 10.5  # dominant periods for which the wavelet may last before and after its peak
_FITTED_REACH, _FITTED_TRACES = 10, 16  # wavelengths of cable that are fitted, and at most so many traces of them
_BED_SPEEDS = 1.06, 1.13, 1.21, 1.3, 1.42, 1.6, 1.9  # times the water's, from which the search starts
_DEPTH_STEP, _ALWAYS_TRIED = 0.1, 1.5  # wavelengths between the depths of the search, and down to which it tries all
_FADING = 2.5  # dominant periods in which a trace's weight falls by the factor e, once the guided waves have passed
_REWEIGHTINGS = 2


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
        self.speed, self.vertical = speed, self.vertical_in(speed)

    def vertical_in(self, speed: complex) -> Array:
        """The vertical wavenumber, in a medium of that speed."""
        return -1j * np.sqrt((self.k**2 - (self.omega / speed) ** 2).astype(np.complex64))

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
        speed = self.shear / (1 - 1j * _SHEAR_LOSS)
        below, across = waves.vertical_in(self.velocity), waves.vertical_in(speed)
        inverse = ((speed / waves.omega) ** 2).astype(np.complex64)
        sines = (waves.k**2).astype(np.float32) * inverse
        solid = (
            np.float32(self.density) * waves.vertical * ((1 - 2 * sines) ** 2 + 4 * sines * inverse * across * below)
        )
        blurred = np.exp(np.float32(-2 * self.roughness) * waves.vertical.real * below.real) if self.roughness else 1
        return (solid - below) / (solid + below) * blurred

    def spectrum(self, waves: PlaneWaves) -> Array:
        if self.lags is None or self.wavelet is None:
            return waves.band
        return waves.band * (np.exp(-1j * waves.omega[:, None] * self.lags) @ self.wavelet).astype(np.complex64)

    def source(self, waves: PlaneWaves) -> Array:
        """S: the plane waves of the source, as a hydrophone and both ghosts receive them."""
        squared = np.minimum(waves.k**2, 1.2 * (waves.omega.real / waves.speed) ** 2)
        return 4j * waves.vertical * np.exp(-self.directivity * squared, dtype=np.float32) * self.spectrum(waves)

    def direct_wave(self, waves: PlaneWaves, offsets: Array) -> Array:
        """Its spectra (offset, frequency), between the two dipoles that gun and hydrophone make with their ghosts."""
        k, distance = waves.omega / waves.speed, np.maximum(offsets, 1.0)[:, None]
        strength = 2 * self.direct * np.exp(-self.directivity * k.real**2) * self.spectrum(waves)
        return (strength * np.exp(-1j * k * distance) * (1j * k + 1 / distance) / distance**2).astype(np.complex64)


def round_trip(waves: PlaneWaves, depth: float) -> Array:
    """The phase shift of each plane wave down through that much water and up again."""
    exponent = waves.vertical * np.float32(2 * depth)
    return np.exp(exponent.imag) * (np.cos(exponent.real) - np.complex64(1j) * np.sin(exponent.real))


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
        self._every = max(1, int(0.5 / (1.4 * top * dt)))
        step = dt * self._every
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
        count = self._every * len(self._waves.times)
        early = traces[self.channels, : 2 * count].astype(np.float32)
        spectra = scipy.fft.rfft(early, 2 * count)
        return (
            scipy.fft.irfft(spectra, 2 * count // self._every)[:, : count // self._every] / self._every * self._window
        )

    def modelled(self, guide: Waveguide, reflection: Array | None = None) -> Array:
        """Its traces, with the direct wave, and before any gain."""
        waves = self._waves
        bounce = (guide.reflection(waves) if reflection is None else reflection) * round_trip(waves, guide.depth)
        spectra = times(self._kernel, guide.source(waves) * bounce / (1 + bounce))
        return waves.traces(spectra + guide.direct_wave(waves, self._offsets))

    def fit(self, traces: Array, depths: list[float]) -> Waveguide:
        """The waveguide that best explains a shot, sought in very shallow water and around each of the `depths`."""
        data = self.of(traces)
        weights = self._weights(data)
        guide = self._searched(data, weights, depths)
        for _ in range(_REWEIGHTINGS):
            guide = self._refined(guide, data, weights)
            modelled = self._matched(self.modelled(guide) * self.gain(guide.gain), data, weights)[1]
            weights = self._weights(data, data - modelled)
        wavelet, modelled = self._matched(self.modelled(guide) * self.gain(guide.gain), data, weights)
        lags = self._lags * float(self._waves.times[1])
        return replace(guide, lags=lags, wavelet=wavelet, misfit=self._misfit(data, modelled))

    def direct_misfit(self, guide: Waveguide, traces: Array) -> float:
        """The misfit in dB if the shot held only a direct wave, with a wavelet of its own."""
        data, alone = self.of(traces), replace(guide, direct=1.0, wavelet=None)
        pulses = self._waves.traces(alone.direct_wave(self._waves, self._offsets))
        weights = self._weights(data)
        pulses *= _inverse_norms(pulses * weights)
        return self._misfit(data, self._matched(pulses, data, weights)[1])

    def _misfit(self, data: Array, modelled: Array) -> float:
        left, whole = (np.sum((part * self._weights(data)) ** 2) for part in (data - modelled, data))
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

    def _left(self, pulses: Array, data: Array, weights: Array) -> Array:
        return ((data - self._matched(pulses, data, weights)[1]) * weights)[self._window].astype(float)

    def _searched(self, data: Array, weights: Array, depths: list[float]) -> Waveguide:
        """The best of a grid of depths and velocities. Each trace gets its own gain, as none is known yet."""
        step = _DEPTH_STEP * self._wavelength
        around = np.rint(np.array(depths)[:, None] / step) + np.arange(-2, 3)
        norms, scores = np.linalg.norm(data * weights, axis=1, keepdims=True), {}
        for ratio in _BED_SPEEDS:
            bed = Waveguide(0.0, ratio * self._waves.speed, 0.2 * ratio * self._waves.speed)
            reflection = bed.reflection(self._waves)
            for depth in step * np.union1d(around.clip(2), np.arange(2, _ALWAYS_TRIED / _DEPTH_STEP)):
                guide = replace(bed, depth=float(depth))
                pulses = self.modelled(guide, reflection)
                scores[guide] = np.sum(
                    self._left(pulses * _inverse_norms(pulses * weights) * norms, data, weights) ** 2
                )
        best = min(scores, key=scores.__getitem__)
        pulses = self.modelled(best)
        return replace(
            best, gain=min((0, 1, 2), key=lambda g: np.sum(self._left(pulses * self.gain(g), data, weights) ** 2))
        )

    def _refined(self, start: Waveguide, data: Array, weights: Array) -> Waveguide:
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

        def left(steps: Array) -> Array:
            guide = guide_at(steps)
            return self._left(self.modelled(guide) * self.gain(guide.gain), data, weights)

        def jacobian(steps: Array) -> Array:
            """By differences that are large enough for single precision."""
            here = left(steps)
            return np.stack([(left(steps + 0.03 * unit) - here) / 0.03 for unit in np.eye(len(steps))], axis=1)

        bounds = (low - first) / scale, (high - first) / scale
        return guide_at(scipy.optimize.least_squares(left, 0 * first, jacobian, bounds, max_nfev=10, ftol=3e-3).x)

    def _matched(self, pulses: Array, data: Array, weights: Array) -> tuple[Array, Array]:
        """The least-squares wavelet that turns the `pulses` into the `data`, and the traces that it makes of them."""
        before, after = max(0, self._lags[-1]), max(0, -self._lags[0])
        scale = np.abs(pulses).max() + 1e-30
        padded = np.pad(pulses / scale, ((0, 0), (before, after)))
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(self._lags), axis=1)
        rows = windows[:, before - self._lags[-1] :][:, : data.shape[1]][self._window]
        weighted = rows * weights[self._window][:, None]
        normal = (weighted.T @ weighted).astype(float)
        normal.flat[:: len(normal) + 1] += 1e-4 * normal.diagonal().max() + 1e-30
        taps = np.linalg.solve(normal, weighted.T @ (data * weights)[self._window])
        modelled = np.zeros_like(data)
        modelled[self._window] = rows @ taps.astype(np.float32)
        return taps[::-1] / scale, modelled

    def along_line(self, guide: Waveguide, shots: Iterable[Array]) -> tuple[Array, Array, Array]:
        """For each of the `shots` (channel, time): its depth, its strength, and the share that is explained."""
        step = 0.03 * self._wavelength
        depths = guide.depth + step * np.arange(-min(30, int(guide.depth / step) - 1), 31)
        reflection = guide.reflection(self._waves)
        table = np.array([self.modelled(replace(guide, depth=depth), reflection) for depth in depths])
        table *= self.gain(guide.gain)
        fine = np.linspace(depths[0], depths[-1], 10 * len(depths))
        found = []
        for traces in shots:
            data = self.of(traces)
            weights = self._weights(data)
            weighted, wanted = (table * weights).reshape(len(depths), -1), (data * weights).ravel()
            sums = np.stack([weighted @ wanted, np.sum(weighted**2, axis=1)], axis=1)
            cross, power = scipy.interpolate.make_interp_spline(depths, sums)(fine).T
            explained = np.maximum(cross, 0) ** 2 / (power * (wanted @ wanted) + 1e-30)
            best = explained.argmax()
            found.append((fine[best], cross[best] / (power[best] + 1e-30), explained[best]))
        best_depths, strengths, shares = np.transpose(found)
        return best_depths, strengths, shares


def time_gain(times: Array, period: float, power: float) -> Array:
    return ((times + period) / period).astype(np.float32) ** np.float32(power)


def _inverse_norms(traces: Array) -> Array:
    norms = np.linalg.norm(traces.astype(float), axis=-1, keepdims=True)
    return np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0).astype(np.float32)
