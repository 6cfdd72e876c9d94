"""What every kind of synthetic data is asked for, and what it returns."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.files.dataset import Dataset
from demultiple.files.segy import named_headers
from demultiple.runtime.arrays import Array

WATER_VELOCITY = 1500.0
WATER_DENSITY = 1000.0


@dataclass(frozen=True)
class Towing:
    """How a streamer is towed: lengths in metres, and the sea floor's dip in degrees."""

    shots: int = 1
    interval: float = 25.0
    near: float = 100.0
    dip: float = 0.0
    direct: float = 1.0  # scales the direct wave
    bubble: float | None = None  # each pulse of the gun's bubble over the one before; by default a short train
    swell: float = 0.0  # how far waves lift and lower the gun and the cable


@dataclass(frozen=True)
class Survey:
    """Sampling and source. `strength` scales the sea floor's reflection, and with it the multiples."""

    time: Axis
    traces: int
    spacing: float
    frequency: float
    depth: float
    strength: float
    seed: int
    towing: Towing = Towing()

    @property
    def times(self) -> Array:
        return np.arange(self.time.n) * self.time.d

    @property
    def sea_floor(self) -> float:
        """The sea floor's reflection coefficient."""
        return 0.35 * self.strength

    def random(self, stream: int = 0) -> np.random.Generator:
        """Separate streams keep the earth the same whatever else is drawn."""
        return np.random.default_rng([self.seed, stream])


@dataclass(frozen=True)
class Case:
    """Noise-free primaries and multiples, predictions of the multiples, and further files as (samples, axes).

    A 3-D survey comes as many cases of a few shots each. Their `axes` are those of the whole survey, and `headers`
    holds the trace headers of their own traces, by SU names.
    """

    primaries: Array
    multiples: Array
    models: list[Array]
    axes: list[Axis]
    extras: dict[str, tuple[Array, list[Axis]]] = field(default_factory=dict)
    headers: dict[str, Array] = field(default_factory=dict)
    sail_line: int = 0

    def dataset(self, samples: Array) -> Dataset:
        """Samples of the shape of `primaries`, under the case's axes or, as a list of traces, under its headers."""
        samples, time = np.asarray(samples, np.float32), self.axes[0]
        if not self.headers:
            return Dataset(samples.reshape([axis.n for axis in reversed(self.axes)]), tuple(self.axes))
        traces, headers = samples.reshape(-1, time.n), named_headers.new(self.headers, time, "m", "sfmultsynth")
        return Dataset(traces, (time, Axis(len(traces), 1, 1, "Trace")), headers=headers)


def ricker(t: Array, frequency: float) -> Array:
    """The zero-phase Ricker wavelet with peak 1."""
    square = (np.pi * frequency * t) ** 2
    return (1 - 2 * square) * np.exp(-np.minimum(square, 60))


def distort(multiples: Array, survey: Survey, stream: int = 1) -> Array:
    """The multiples with smooth errors of up to a fifth of a period, 40 degrees and 40 %."""
    rng = survey.random(stream)
    traces = multiples.reshape(-1, *multiples.shape[-2:])
    nx, nt = traces.shape[1:]
    x, t = np.meshgrid(np.arange(nx) / max(nx, 100), survey.times * survey.frequency / 50, indexing="ij")

    def error(largest: float) -> Array:
        waves = sum(np.sin(2 * np.pi * (a * x + b * t + c)) for a, b, c in rng.uniform(-1.3, 1.3, (4, 3)))
        return largest * waves / np.abs(waves).max()

    delay, phase, gain = error(0.2 / survey.frequency / survey.time.d), error(np.radians(40)), 1 + error(0.4)
    where = np.array(np.meshgrid(np.arange(nx), np.arange(nt), indexing="ij"), float)
    where[1] -= delay
    out = []
    for panel in traces:
        analytic = scipy.signal.hilbert(scipy.ndimage.map_coordinates(panel, where, order=5), 2 * nt)[:, :nt]
        out.append(gain * (analytic * np.exp(1j * phase)).real)
    return np.reshape(out, multiples.shape)
