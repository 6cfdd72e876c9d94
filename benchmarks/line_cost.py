"""The cost of sfsrme, in about ten minutes: python benchmarks/line_cost.py [short] [long] [wide] [convolution]

`wide` needs Dask. `convolution` also times PyLops, if that is installed.
"""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import demultiple.programs  # before NumPy, to hold BLAS to one thread

# isort: split
import numpy as np
from measuring import Cost, fft_seconds, measure, run, table

import demultiple
from demultiple import Axis
from demultiple.api.session import Session
from demultiple.files.reader import Reader
from demultiple.marine.water import Water
from demultiple.prediction.contract import Plan
from demultiple.prediction.srme.grid import Grid
from demultiple.prediction.srme.operators.line import Line
from demultiple.prediction.srme.predictor import PREDICTOR, Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream import cluster
from demultiple.stream.predicting import InputSurvey

LONG_LINE = 2000  # shots


@dataclass(frozen=True)
class Survey:
    """A flat line that repeats one modelled shot, each time with its own strength and noise. Depth is in metres."""

    shots: int
    channels: int
    samples: int
    dt: float
    depth: float

    @functools.cached_property
    def _shot(self) -> Array:
        made = demultiple.multsynth(
            kind="streamer", n1=self.samples, d1=self.dt, n2=self.channels, d2=12.5, n3=1, freq=25, depth=self.depth
        )
        return made.data.data.squeeze()

    def traces(self, numbers: Array) -> Array:
        """Traces of one shot."""
        rng, level = np.random.default_rng(numbers[0] // self.channels), 0.03 * self._shot[:, self.samples // 2 :].std()
        clean = self._shot[numbers % self.channels]
        return (rng.normal(1, 0.03) * clean + rng.normal(0, level, clean.shape)).astype(np.float32)

    def cost(self) -> Cost:
        """Of the whole command, on one thread."""
        with open("line.bin", "wb") as file:
            for numbers in np.arange(self.shots * self.channels).reshape(self.shots, -1):
                self.traces(numbers).tofile(file)
        with open("line.rsf", "w") as file:
            file.write(f"n1={self.samples} d1={self.dt} n2={self.channels} o2=-100 d2=-12.5 label2=Offset unit2=m\n")
            file.write(f"n3={self.shots} d3=25 data_format=native_float in=line.bin\n")
        return run("sfsrme", "input=line.rsf", "output=primaries.rsf", "nthreads=1")

    def plan(self, shots: int, stretch: int | None) -> Plan:
        """For a line of that many shots."""
        settings = Settings(stretch=stretch)
        with threads.using(1):
            return PREDICTOR.plan(InputSurvey(_Line(self, shots), settings, Session({})), settings)


class _Line(Reader):
    """A line of any length, whose shots are made as they are read."""

    def __init__(self, survey: Survey, shots: int) -> None:
        self._survey, self.name = survey, "the line"
        offsets, along = Axis(survey.channels, -12.5, -100, "Offset", "m"), Axis(shots, 25, 0, "Shot", "m")
        self.axes = Axis(survey.samples, survey.dt), offsets, along

    def _read(self, first: int, count: int) -> Array:
        numbers = np.arange(first // self._survey.samples, (first + count) // self._survey.samples)
        return np.concatenate(
            [self._survey.traces(shot) for shot in numbers.reshape(-1, self._survey.channels)]
        ).ravel()


def costs(*surveys: Survey) -> list[Cost]:
    used = [survey.cost() for survey in surveys]

    def row(s: Survey, cost: Cost) -> Sequence[object]:
        trips = cost.processor / (s.shots * s.channels * s.samples * fft_seconds(s.samples))
        return [
            f"{s.shots} x {s.channels} x {s.samples}",
            s.depth,
            *map(round, (cost.processor, trips, cost.megabytes)),
        ]

    head = ["Shots x channels x samples", "Water (m)", "Processor (s)", "FFT round trips", "Peak memory (MB)"]
    table("Cost", head, map(row, surveys, used))
    return used


def short() -> None:
    costs(Survey(160, 96, 512, 0.004, 390), Survey(160, 96, 512, 0.004, 85))


def long() -> None:
    costs(Survey(1600, 96, 512, 0.004, 390))


def wide() -> None:
    """Also estimates a long line on a cluster, taking a stretch's time to follow the shots that it reads."""
    survey = Survey(200, 480, 3000, 0.002, 390)
    whole, shot_bytes = costs(survey)[0].processor, 4 * survey.channels * survey.samples
    start = time.process_time()
    survey.plan(survey.shots, None)
    calibration = time.process_time() - start
    per_shot, rate = (whole - calibration) / survey.shots, dask_bytes_per_second()
    print(f"\nCalibration {calibration:.0f} s; {per_shot:.2f} s a shot read; Dask carries {rate / 1e6:.0f} MB/s")

    def row(machines: int, stretch: int | None) -> Sequence[object]:
        parts = survey.plan(LONG_LINE, stretch).parts
        read = [len(part.aperture) // survey.channels for part in parts]
        moved = shot_bytes * LONG_LINE  # the results; workers read their own shots
        work = per_shot * max(sum(read) / machines, max(read))
        return [machines, stretch or "", len(parts), sum(read), moved / 1e9, work / 60, moved / rate / 60]

    head = ["Machines", "stretch=", "Stretches", "Shots read", "Moved (GB)", "Work (min)", "Moving (min)"]
    table(f"{LONG_LINE} such shots", head, (row(*case) for case in ((1, None), (10, 200), (100, 20))))


def dask_bytes_per_second() -> float:
    """To a worker on this machine and back."""
    blocks = [np.random.default_rng(0).standard_normal(25_000_000, np.float32)] * 4
    with cluster.connect("local", 1) as client:
        list(cluster.cluster_map(client, np.negative, [blocks[0][:1]]))
        start = time.perf_counter()
        moved = sum(2 * back.nbytes for back in cluster.cluster_map(client, np.negative, blocks))
        return moved / (time.perf_counter() - start)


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
        surface, left = Line(25.0 * np.arange(shots), grid, water, ahead * grid.dx), noise(bins, shots, count)
        right = noise(*left.shape)
        with threads.using(1):
            ours = fastest(lambda: surface.convolve(left, right, 0.0))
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
    measure(__doc__, short, long, wide, convolution)
