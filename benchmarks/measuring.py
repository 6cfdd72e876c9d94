"""Running a program and reading its cost."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

import demultiple
from demultiple.madagascar.installed import script_folder
from demultiple.runtime.arrays import Array

# A child starts with its parent's peak memory on record, so a small process stands between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, used = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(bool(status))
"""
SFLPF = Path(os.environ.get("RSFROOT", "/"), "bin/sflpf") if "RSFROOT" in os.environ else None


class Cost(NamedTuple):
    wall: float
    processor: float
    megabytes: float


def run(program: str | Path, *arguments: str, stdin: str = os.devnull) -> Cost:
    with open(stdin, "rb") as source:
        command = [sys.executable, "-c", _LAUNCHER, str(Path(script_folder(), program)), *arguments]
        return Cost(
            *map(float, subprocess.run(command, stdin=source, stdout=subprocess.PIPE, check=True).stdout.split())
        )


def fft_seconds(samples: int) -> float:
    """Processor time per sample, for a single-precision real FFT and its inverse on traces of that length."""
    block = np.random.default_rng(0).standard_normal((16, samples), np.float32)
    timer = timeit.Timer(lambda: scipy.fft.irfft(scipy.fft.rfft(block), samples), timer=time.thread_time)
    return min(timer.repeat(repeat=500, number=10)) / 10 / block.size


def sflpf(data: Array, models: Sequence[Array]) -> tuple[Array, Cost]:
    """Madagascar's nonstationary regression on 11 shifts of each model, at one fixed setting."""
    assert SFLPF
    padded = [np.pad(model * data.std() / model.std(), ((0, 0), (5, 5))) for model in models]
    demultiple.write("shifts.rsf", [model[:, k : k + data.shape[1]] for model in padded for k in range(11)])
    demultiple.write("match.rsf", data)
    cost = run(SFLPF, "match=match.rsf", "pred=pred.rsf", "rect1=70", "rect2=30", "niter=100", stdin="shifts.rsf")
    return data - demultiple.read("pred.rsf").data.reshape(data.shape), cost


def snr(truth: Array, estimate: Array, most: float = 200) -> float:
    error = np.sum((truth - estimate).astype(float) ** 2) / np.sum(truth.astype(float) ** 2)
    return float(-10 * np.log10(max(error, 10 ** (-most / 10))))


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(head)} |\n{'|---' * len(head)}|")
    for row in rows:
        print(f"| {' | '.join(f'{x:.1f}' if isinstance(x, float) else str(x) for x in row)} |", flush=True)


def measure(usage: str, *parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all, each in a folder of its own."""
    named = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= named.keys():
        sys.exit(usage)
    os.environ["DATAPATH"] = "./"
    for name in sys.argv[1:] or named:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            named[name]()
