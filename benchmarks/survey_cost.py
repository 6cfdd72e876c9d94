"""The cost of 3-D SRME, in about twenty minutes: python benchmarks/survey_cost.py [scale] [cores] [rates]

`rates` times the bounce sum on traces as long as a real survey's, and works out what such a survey would cost.
"""

import functools
import time
import timeit
from collections.abc import Callable, Iterator

import demultiple.programs  # noqa: F401  (before NumPy, to hold BLAS to one thread)

# isort: split
import numpy as np
from measuring import fft_seconds, measure, run, table

from demultiple.marine.band import Band
from demultiple.marine.conditioning import Conditioning
from demultiple.prediction.srme.areal import bounces, iteration, planning, tiling
from demultiple.prediction.srme.areal.apertures import Rule
from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.prediction.srme.areal.interpolation import coverage, legs, moveout, volumes
from demultiple.prediction.srme.preparation import Estimates
from demultiple.runtime import threads

EARTH = "kind=survey", "freq=9", "d1=0.012", "n1=150", "depth=300", "dip=0.5", "strength=1.6"
FLEET = "cables=4", "dcable=150", "n2=16", "d2=25", "d3=50", "near=150"
TRACES_OF_A_SHOT, SAMPLES = 4 * 16, 150
CORES, PASSES = 32, 3  # of a machine, and iterations, in the estimate for a real survey


def _cost(lines: int, shots: int, cores: int) -> tuple[float, float, float]:
    run("sfmultsynth", *EARTH, *FLEET, f"lines={lines}", f"n3={shots}", "output=survey.sgy")
    return run("sfsrme", "input=survey.sgy", "output=primaries.sgy", "niter=2", f"nthreads={cores}")


def scale() -> None:
    def rows() -> Iterator[list[object]]:
        _cost(2, 12, 1)  # This compiles the kernels.
        for lines, shots in ((6, 50), (6, 500)):
            (_, seconds, megabytes), traces = _cost(lines, shots, 1), lines * shots * TRACES_OF_A_SHOT
            trips = seconds / (fft_seconds(SAMPLES) * SAMPLES * traces)
            yield [f"{lines} x {shots}", traces, seconds, 1000 * seconds / traces, round(trips), round(megabytes)]

    table("One thread", ["Lines x shots", "Traces", "Processor (s)", "ms a trace", "FFT round trips", "MB"], rows())


def cores() -> None:
    _cost(2, 12, 1)
    one, two = (_cost(6, 50, count)[0] for count in (1, 2))
    table("Wall time", ["One core (s)", "Two cores (s)", "Gain"], [[one, two, f"{one / two:.2f}"]])


def _seconds(work: Callable[[], object]) -> float:
    return min(timeit.Timer(work, timer=time.thread_time).repeat(3, 1))


def _real_survey(highest: float, channels: int) -> list[object]:
    """25 by 20 km under 1,000 m of water, with 10 cables 100 m apart, 12.5 m groups, and 6 s at 2 ms."""
    longest = 150 + 12.5 * channels
    band = Band(0.1 * highest, 0.5 * highest, 0.8 * highest, highest)
    estimates, floor_time = Estimates(Conditioning(band, 3000, 0.002, 1, 0.5), 0.02, True), 2 * 1000 / 1500
    rule = Rule(1500, 1500 * band.period, planning.CELL * 1500 / band.strong, None)
    sampling, floor = (
        iteration.sampling_of(estimates, floor_time)[0],
        FloorMap(np.full((2, 2), floor_time), 0j, 1, np.ones(0)),
    )
    line, shot = np.divmod(np.arange(40 * 1000), 1000)
    sources, way = 25 * shot + 500j * line, (-1) ** line
    ends = np.repeat(sources, 2), np.ravel([sources - 150 * way + 450j, sources - longest * way - 450j], "F")
    apertures = rule.apertures(np.repeat(np.arange(len(sources)), 2), *ends, floor)
    sizes = tiling.Sizes(np.full(len(sources), 10 * channels), 3000, longest, rule.cell, sampling)
    tiles = tiling.tiles(sources, apertures, sizes, None)
    read = max((read for _, read in tiles), key=len)
    grid = bounces.BounceGrid(sources[read], apertures.take(read), rule.cell, sampling)
    needed, step = [np.ones(len(patch.shots), bool) for patch in grid.patches], 1 + len(grid.patches) // 40
    pairs = [pair for number in range(0, len(grid.patches), step) for pair in grid.pairs(number, needed, longest + 50)]
    rows = sum(pair.there.shape[1] + pair.back.shape[1] for pair in pairs)

    # The rates are measured on a small piece of such a survey.
    rng, count = np.random.default_rng(0), 3000
    midpoints, offsets = (
        rule.cell * rng.uniform(0, 25, (count, 2)) @ [1, 1j],
        rule.cell * rng.uniform(3, 30, count) + 0j,
    )
    traces = rng.standard_normal((count, sampling.samples), np.float32)
    law = moveout.Moveout(1500, 0.02, band.period, sampling.dt, 0.5)
    covered = coverage.of(
        midpoints, offsets.real, floor, -(1 + 1j) * 9 * rule.cell, (1 + 1j) * 40 * rule.cell, rule.cell
    )

    def interpolated() -> legs.Legs:
        fitted = volumes.fit(traces, midpoints, offsets, floor.at(midpoints), law, rule.cell)
        return legs.of(fitted, law, covered, sampling.leg_samples, 1e4, 1e4)

    made, nodes = interpolated(), grid.patches[0].nodes - grid.patches[0].nodes[0]
    spectra = functools.partial(grid.spectra, made, nodes, nodes + 20 * rule.cell)
    field, matrices = np.ones((len(sampling.frequencies), rows // len(pairs) // 2, len(nodes)), np.complex64), spectra()
    of_row = _seconds(lambda: field @ matrices) / field.shape[1]
    low, high = apertures.take(read).corners
    cube_nodes = (high - low).real * (high - low).imag / rule.cell**2 * longest / (volumes.CLASS * rule.cell)
    of_volumes = _seconds(interpolated) / (made.cubes[:, 0, ..., 0].size) * cube_nodes
    hours = PASSES * np.array([step * len(pairs) * _seconds(spectra), step * rows * of_row, of_volumes]) / 3600
    whole = hours.sum() * sum(len(read) for _, read in tiles) / len(read)
    waits = [max(hours.sum(), whole / machines) / CORES for machines in (1, 100, 1000)]
    shares = " / ".join(f"{100 * part:.0f}" for part in hours / hours.sum())
    gigaflops, memory = 8e-9 * matrices.size / of_row, round(sizes.memory(apertures, read) / 2**30)
    return [round(highest), channels, len(tiles), memory, round(whole), shares, gigaflops, *waits]


def rates() -> None:
    with threads.using(1):
        square = np.ones((2000, 2000), np.float32)
        peak = 2e-9 * len(square) ** 3 / _seconds(lambda: square @ square)
        head = [
            "fmax",
            "Channels",
            "Tiles",
            "GB a tile",
            "Core-hours",
            "Legs / products / volumes (%)",
            "Products (GFLOP/s)",
        ]
        head += [f"Hours on {machines}" for machines in (1, 100, 1000)]
        cases = (_real_survey(*case) for case in ((70, 480), (35, 480), (70, 160), (35, 160), (35, 80)))
        table(f"A real survey, on machines of {CORES} cores. One core multiplies at {peak:.0f} GFLOP/s.", head, cases)


if __name__ == "__main__":
    measure(__doc__, scale, cores, rates)
