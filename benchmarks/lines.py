"""Measure sfsrme: python benchmarks/lines.py [quality] [depths] [causes] [cost] [long] [wide] [convolution]

With no argument it runs them all, in about half an hour. `convolution` also times PyLops, if that is installed.
"""

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import demultiple.programs  # before NumPy, to hold BLAS to one thread

# isort: split
import numpy as np
from measuring import fft_seconds, run, table

import demultiple
from demultiple.prediction.srme.convolution import Surface
from demultiple.prediction.srme.regular import Grid
from demultiple.prediction.srme.water import Water
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

NEAR = 300  # m; "near" scores offsets under this
AHEAD = 200  # m; shots nearer than this to the end of a line lack aperture
SMALL = {"n1": 400, "n2": 48, "n3": 40, "d2": 12.5, "freq": 18}
LINES: dict[str, dict[str, Any]] = {
    "350 m of water": SMALL | {"n1": 500, "depth": 350, "seed": 11},
    "200 m, dipping 5 degrees": SMALL | {"depth": 200, "dip": 5, "seed": 12},
    "90 m": SMALL | {"depth": 90, "seed": 13},
    "25 m groups, 50 m shots, 200 m near offset": SMALL | {"n2": 32, "d2": 25, "near": 200, "freq": 14, "seed": 14},
    "2 ms, 30 Hz, a shot at every group": SMALL | {"d1": 0.002, "freq": 30, "d3": 12.5, "depth": 110, "seed": 15},
}
DEPTHS = (30, 45, 65, 100, 150, 250, 400)


@dataclass(frozen=True)
class Line:
    """`shots` and their `truth`, (shot, channel, time)."""

    shots: Array
    truth: Array
    axes: Sequence[demultiple.Axis]

    @classmethod
    def modelled(cls, **keys: Any) -> "Line":
        made = demultiple.multsynth(kind="streamer", **keys)
        return cls(made.data.data, made.truth.data, made.data.axes)

    def from_channel(self, first: int) -> "Line":
        along, offset, shot = self.axes
        fewer = replace(offset, n=offset.n - first, o=offset.o + first * offset.d)
        return Line(self.shots[:, first:], self.truth[:, first:], [along, fewer, shot])

    def primaries(self) -> Array:
        return demultiple.srme(demultiple.Dataset(self.shots, self.axes)).primaries

    def gains(self, primaries: Array) -> list[float]:
        """dB closer to the answer: the shots that have the aperture, their near offsets, and the worst shot."""
        along, offset, shot = self.axes
        before, after = ((((x - self.truth) * along.coordinates) ** 2).sum(axis=-1) for x in (self.shots, primaries))
        distance = np.abs(offset.coordinates)
        later, near = slice(round(distance.max() / 2 / shot.d), -round(AHEAD / shot.d)), distance < NEAR
        ratios = [before[later].sum() / after[later].sum(), before[later, near].sum() / after[later, near].sum()]
        return [float(10 * np.log10(r)) for r in (*ratios, (before.sum(axis=1) / after.sum(axis=1)).min())]

    def floor_change(self, primaries: Array) -> float:
        """In per cent: the largest error, on any shot's nearest trace, at the peak of the sea floor's reflection."""
        multiples = np.abs(self.shots - self.truth)[:, 0]
        early = np.cumsum(multiples > 0.3 * multiples.max(axis=1, keepdims=True), axis=1) == 0
        peaks = np.arange(len(primaries)), 0, np.abs(self.truth[:, 0] * early).argmax(axis=1)
        return float(100 * np.abs(primaries[peaks] / self.truth[peaks] - 1).max())


def scored(label: object, line: Line) -> Sequence[object]:
    primaries = line.primaries()
    return [label, *line.gains(primaries), line.floor_change(primaries)]


def quality() -> None:
    rows = (scored(name, Line.modelled(**keys)) for name, keys in LINES.items())
    table("Modelled lines", ["Line", "Line (dB)", "Near (dB)", "Worst shot (dB)", "Sea floor (%)"], rows)


def depths() -> None:
    rows = (scored(depth, Line.modelled(**SMALL, depth=depth, seed=21)) for depth in DEPTHS)
    table("By water depth", ["Depth (m)", "Line (dB)", "Near (dB)", "Worst shot (dB)", "Sea floor (%)"], rows)


def causes() -> None:
    gap = round(100 / SMALL["d2"])

    def rows() -> Iterator[Sequence[object]]:
        for direct in (True, False):
            whole = Line.modelled(**SMALL | {"n2": SMALL["n2"] + gap}, near=0, depth=85, seed=22, direct=direct)
            recorded, wave = whole.from_channel(gap), "recorded" if direct else "absent"
            yield [wave, "missing", *recorded.gains(recorded.primaries())[:2]]
            if not direct:  # beside the gun it swamps everything
                yield [wave, "recorded", *recorded.gains(whole.primaries()[:, gap:])[:2]]

    table("In 85 m of water", ["Direct wave", "Offsets under 100 m", "Line (dB)", "Near (dB)"], rows())


def costed(shots: int, channels: int, samples: int, dt: float, depth: float) -> Sequence[object]:
    """The whole command on one thread. The line repeats one modelled shot, with its own strength and noise."""
    one = Line.modelled(n1=samples, d1=dt, n2=channels, n3=1, d2=12.5, freq=25, depth=depth)
    rng, shot = np.random.default_rng(0), one.shots.reshape(channels, samples)
    level = 0.03 * shot[:, samples // 2 :].std()
    with open("line.bin", "wb") as file:
        for strength in rng.normal(1, 0.03, shots):
            np.float32(strength * shot + rng.normal(0, level, shot.shape)).tofile(file)
    with open("line.rsf", "w") as file:
        file.write(f"n1={samples} d1={dt} n2={channels} o2=-100 d2=-12.5 label2=Offset unit2=m n3={shots} d3=25\n")
        file.write("data_format=native_float in=line.bin\n")
    used = run("sfsrme", "input=line.rsf", "output=primaries.rsf", "nthreads=1")
    trips = used.processor / (shots * shot.size * fft_seconds(samples))
    return [f"{shots} x {channels} x {samples}", depth, round(used.processor), round(trips), round(used.megabytes)]


def costs(*lines: tuple[int, int, int, float, float]) -> None:
    head = ["Shots x channels x samples", "Water (m)", "Processor (s)", "FFT round trips", "Peak memory (MB)"]
    table("Cost", head, (costed(*line) for line in lines))


def cost() -> None:
    costs((160, 96, 512, 0.004, 390), (160, 96, 512, 0.004, 85))


def long() -> None:
    costs((1600, 96, 512, 0.004, 390))


def wide() -> None:
    costs((200, 480, 3000, 0.002, 390))


def fastest(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(4))


def convolution() -> None:
    rng, bins, ahead = np.random.default_rng(0), 24, 36

    def noise(*shape: int) -> Array:
        return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]

    water = Water(1500, 0, 0.03, np.zeros(1), np.array([0.5]))
    square = noise(768, 768)
    rate = len(square) ** 3 / fastest(lambda: square @ square)

    def row(shots: int, count: int) -> Sequence[object]:
        grid = Grid(12.5, count, slice(8, count), 0.004, 2 * bins, 2 * bins, bins)
        surface, left = Surface(25.0 * np.arange(shots), grid, water, ahead * grid.dx), noise(bins, shots, count)
        right = noise(*left.shape)
        with threads.using(1):
            ours = fastest(lambda: surface.convolve(left, right))
        # A bounce at offset k from the source serves the receivers within a cable's length of it.
        needed = bins * shots * sum(count - max(0, -k) for k in range(-ahead, count))
        return [f"{shots} x {count}", round(100 * needed / ours / rate), pylops_seconds(shots, count) / ours]

    def pylops_seconds(shots: int, count: int) -> float:
        """Its operator takes the whole surface as one dense matrix, and makes its own FFTs, which are not counted."""
        try:
            import pylops
        except ImportError:
            return float("nan")
        points = 2 * shots + count
        product = pylops.waveeqprocessing.MDC(noise(bins, points, points), 2 * bins - 1, shots, usematmul=True)
        parts, sources = [product], noise(bins * points * shots)
        while not isinstance(part := parts.pop(), pylops.signalprocessing.Fredholm1):
            parts += [p for p in getattr(part, "args", ()) if isinstance(p, pylops.LinearOperator)]
            parts += [part.Op] if isinstance(getattr(part, "Op", None), pylops.LinearOperator) else []
        return fastest(lambda: part @ sources)

    head = ["Shots x offsets", "Of the cgemm rate (%)", "Times faster than PyLops' MDC"]
    table("The convolution over the surface", head, (row(*size) for size in ((160, 114), (200, 498))))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, depths, causes, cost, long, wide, convolution)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    os.environ["DATAPATH"] = "./"
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            parts[name]()
