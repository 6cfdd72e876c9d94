"""Measure start-up and the gain from a second core: python benchmarks/speed.py [startup] [many] [large] [compiling]

With no argument it runs all four, in about ten minutes. It needs Linux and two idle cores.
"""

import compileall
import contextlib
import functools
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import demultiple.programs  # before NumPy, to hold BLAS to one thread

# isort: split
import numpy as np
from cases import panel
from measuring import measure, table

import demultiple
from demultiple.madagascar.installed import script_folder

Rows = Iterator[Sequence[object]]

METHODS = {
    "sfwienersub": "wiener",
    "sfcwtunary": "cwtunary",
    "sfpdsubtract": "pdsubtract",
    "sfcurvsep": "curvsep",
    "sfcurvscale": "curvscale",
    "sfdemultiple": "subtract",
}
SMALL = "kind=shot n1=640 n2=192 d2=12.5"
SUBTRACTING = ("input=d.rsf", "model=m.rsf")
CORES = sorted(os.sched_getaffinity(0))[:2]
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"} | {"DATAPATH": "./"}
ARGUMENTS = {"sfradonpred": ("input=d.rsf", "vnmo=1500"), "sfsubqc": ("input=d.rsf", "result=m.rsf", "format=txt")}
GATHERS = {  # about ten seconds' work for each
    "sfwienersub": 480,
    "sfcwtunary": 400,
    "sfpdsubtract": 80,
    "sfcurvsep": 160,
    "sfcurvscale": 64,
    "sfdemultiple": 64,
    "sfradonpred": 48,
    "sfsubqc": 1600,
}
SHOTS = 160, 1024  # one stretch, and eight


def start(command: Sequence[str], cores: Sequence[int] = CORES, **environment: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [Path(script_folder(), command[0]), *command[1:]],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=ENVIRONMENT | environment,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )


def seconds(*starts: Callable[[], subprocess.Popen[bytes]]) -> float:
    """On the clock, until all have ended."""
    begun = time.perf_counter()
    for process in [begin() for begin in starts]:
        if process.wait():
            sys.exit(f"{process.args!r} failed")
    return time.perf_counter() - begun


def timed(command: Sequence[str], cores: Sequence[int] = CORES) -> float:
    return seconds(lambda: start(command, cores))


def write_gathers(count: int) -> None:
    small = panel(SMALL)
    axes = [demultiple.Axis(640, small.dt), demultiple.Axis(192, 12.5, 100, "Offset", "m"), demultiple.Axis(count)]
    for name, gather in (("d.rsf", small.data), ("m.rsf", small.models[0])):
        demultiple.write(name, np.broadcast_to(gather, (count, *gather.shape)), axes)


def write_line(count: int) -> None:
    """One raw shot, and a line of it over a flat earth."""
    with open("shot.rsf", "wb") as file:
        command = [str(Path(script_folder(), "sfmultsynth")), "kind=streamer", "n1=500", "n2=48", "n3=1"]
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=file, env=ENVIRONMENT, check=True)
    shot = demultiple.read("shot.rsf")
    along, offset = shot.axes[:2]
    shots = demultiple.Axis(count, 2 * offset.d, 0, "Shot", offset.unit)
    demultiple.write("line.rsf", np.broadcast_to(shot.data, (count, offset.n, along.n)), [along, offset, shots])


def startup() -> None:
    write_gathers(1)
    commands = {"import numpy, scipy.fft": [sys.executable, "-c", "import numpy, scipy.fft"]}
    commands |= {name: [name, *SUBTRACTING] for name in ("sfwienersub", "sfcwtunary", "sfdemultiple")}
    rounds = [[timed(command) for command in commands.values()] for _ in range(10)]
    medians = np.median(rounds[1:], axis=0)
    rows = ([name, f"{x:.2f}", f"{x / medians[0]:.2f}"] for name, x in zip(commands, medians, strict=True))
    table("Start-up: one gather of 640 by 192", ["Command", "Seconds", "Ratio"], rows)


def many() -> None:
    def row(command: Sequence[str], gathers: int, fixed: float) -> Sequence[object]:
        one, two = np.min([[timed(command, CORES[:1]), timed(command)] for _ in range(2)], axis=0)
        return [command[0], gathers, one, two, f"{one / two:.2f}", f"{(one - fixed) / (two - fixed):.2f}"]

    def rows() -> Rows:
        for name, count in GATHERS.items():
            command = [name, *ARGUMENTS.get(name, SUBTRACTING)]
            write_gathers(1)
            fixed = min(timed(command, CORES[:1]) for _ in range(2))
            write_gathers(count)
            yield row(command, count, fixed)
        for count in SHOTS:
            write_line(count)
            yield row(["sfsrme", "input=line.rsf"], count, min(timed(["sfsrme", "input=shot.rsf"]) for _ in range(2)))

    head = ["Program", "Gathers", "One core (s)", "Two cores (s)", "Gain", "Gain after the first gather"]
    table("Many gathers: whole commands", head, rows())
    write_gathers(100)
    alone, beside = (functools.partial(start, ["sfwienersub", *SUBTRACTING], [core]) for core in CORES)
    one, two = np.min([[seconds(alone), seconds(alone, beside)] for _ in range(3)], axis=0)
    print(f"\nTwo separate runs, one on each core, gain {2 * one / two:.2f}.")


def large() -> None:
    gather = panel("kind=shot n1=3000 n2=480 d1=0.002 d2=12.5")

    def call(method: str, cores: Sequence[int]) -> float:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), cores)
        begun = time.perf_counter()
        getattr(demultiple, method)(gather.data, gather.models, dt=gather.dt, nthreads=len(cores))
        return time.perf_counter() - begun

    def rows() -> Rows:
        for name, method in METHODS.items():
            repeats = 7 if call(method, CORES) < 1 else 2
            one, two = np.min([[call(method, CORES[:1]), call(method, CORES)] for _ in range(repeats)], axis=0)
            yield [name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]

    table("One gather of 3,000 by 480, from Python", ["Program", "One core (s)", "Two cores (s)", "Gain"], rows())


def compiling() -> None:
    write_gathers(1)

    def together(count: int, cache: str) -> float:
        return seconds(*[lambda: start(["sfwienersub", *SUBTRACTING], NUMBA_CACHE_DIR=cache)] * count)

    rows = [[count, together(count, f"cache{count}"), together(count, f"cache{count}")] for count in (1, 10)]
    table("sfwienersub with an empty cache", ["Started together", "First time (s)", "Second time (s)"], rows)


if __name__ == "__main__":
    if len(CORES) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", demultiple.DemultipleWarning)
    for package in (demultiple, demultiple.programs):  # as pip does when it installs
        compileall.compile_dir(package.__path__[0], quiet=1)
    measure(__doc__, startup, many, large, compiling)
