"""Measure quality, speed and memory.

python benchmarks/run.py [quality] [tuning] [flaws] [neighbours] [speed] [scale] [solvers]

With no argument it runs them all. Madagascar's sflpf joins in where RSFROOT is set. Scratch files go to TMPDIR,
and `scale` needs 3 GB there.
"""

import contextlib
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from cases import TUNING, UNSEEN, Panel, panel
from flawed import FLAWS, SHOTS
from measuring import SFLPF, fft_seconds, run, sflpf, snr, table

import demultiple
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.synth.kinds import Settings, make

METHODS: dict[str, Callable[..., demultiple.Result]] = {
    "sfwienersub": demultiple.wiener,
    "sfcwtunary": demultiple.cwtunary,
    "sfpdsubtract": demultiple.pdsubtract,
    "sfcurvsep": demultiple.curvsep,
    "sfcurvscale": demultiple.curvscale,
    "sfdemultiple": demultiple.subtract,
}
Rows = Iterator[Sequence[object]]


def quality() -> None:
    _quality("Unseen set", UNSEEN, rival=bool(SFLPF))


def tuning() -> None:
    _quality("Tuning set", TUNING, rival=False)


def _quality(title: str, cases: dict[str, str], rival: bool) -> None:
    def rows() -> Rows:
        scores = []
        for name, recipe in cases.items():
            p = panel(recipe)
            results = [p.data, *(method(p.data, p.models, dt=p.dt).primaries for method in METHODS.values())]
            scores.append([snr(p.truth, x) for x in results + ([sflpf(p.data, p.models)[0]] if rival else [])])
            yield [name, *scores[-1]]
        yield ["**mean**", *np.mean(scores, axis=0)]

    table(f"{title}: SNR in dB", ["Case", "Input", *METHODS, *["sflpf"] * rival], rows())


def flaws() -> None:
    def rows() -> Rows:
        shots = [panel(recipe) for recipe in SHOTS]
        for name, flaw in FLAWS.items():
            panels = [flaw(shot, np.random.default_rng(seed)) for seed, shot in enumerate(shots)]
            yield [name, *(np.mean([score(method, p) for p in panels]) for method in METHODS.values())]

    def score(method: Callable[..., demultiple.Result], p: Panel) -> float:
        kept = np.s_[..., : p.data.shape[-1] - round(0.25 / p.dt)]  # a late model has lost its end
        found = method(p.data, p.models, dt=p.dt).primaries - p.noise
        return snr(p.truth[kept], found[kept], most=40)

    table("Flaws: mean SNR in dB", ["Flaw", *METHODS], rows())


def neighbours() -> None:
    case, _ = make(Settings("streamer", seed=71, dip=2, depth=160, strength=1.3, direct=False))
    data = np.asarray(case.primaries + case.multiples, np.float32)
    model = demultiple.srmepred(demultiple.Dataset(data, tuple(case.axes)), niter=1).data
    shots = np.s_[-20:-10]

    def score(method: Callable[..., demultiple.Result], reach: int) -> float:
        near = np.s_[shots.start - reach : shots.stop + reach]
        found = method(data[near], model[near], dt=0.004, neighbours=reach).primaries
        return snr(case.primaries[shots], found[reach : len(found) - reach])

    print(f"\nThe prediction as it is gives {snr(case.primaries[shots], (data - model)[shots]):.1f} dB")
    rows = ([f"neighbours={reach}", *(score(method, reach) for method in METHODS.values())] for reach in (0, 2, 5))
    table("Ten shots of a streamer line: SNR in dB", ["Key", *METHODS], rows)


def _repeated(name: str, gather: Array, count: int) -> None:
    with open(f"{name}.rsf", "wb") as file:
        file.write(f"n1={gather.shape[1]} d1=0.004 n2={len(gather)} n3={count} ".encode())
        file.write(b'data_format=native_float in="stdin"\n\f\f\x04')
        for _ in range(count):
            file.write(gather.tobytes())


def speed() -> None:
    p = panel("kind=shot n1=3000 n2=480 d2=12.5 depth=600 strength=1.3 noise=0.0005")
    _repeated("d", p.data, 1)
    _repeated("m", p.models[0], 1)
    unit = fft_seconds(3000) * p.data.size

    def seconds(name: str) -> float:
        start = time.process_time()
        METHODS[name](p.data, p.models, dt=p.dt, nthreads=1)
        return time.process_time() - start

    def rows() -> Rows:
        for name in METHODS:
            least = min(seconds(name) for _ in range(3))
            whole = run(name, "model=m.rsf", stdin="d.rsf")
            yield [name, f"{least:.2f}", round(least / unit), round(whole.megabytes)]
        if SFLPF:
            cost = sflpf(p.data, p.models)[1]
            yield ["sflpf", cost.processor, round(cost.processor / unit), round(cost.megabytes)]

    table("One gather of 3,000 samples by 480 traces", ["Program", "Processor (s)", "Round trips", "Peak (MB)"], rows())


def scale() -> None:
    p = panel("kind=shot n1=640 n2=192")

    def rows() -> Rows:
        for count in (100, 2000):
            _repeated("d", p.data, count)
            _repeated("m", p.models[0], count)
            cost = run("sfwienersub", "input=d.rsf", "model=m.rsf", "output=p.sgy")
            yield [count, f"{count * p.data.nbytes / 1e9:.2f}", cost.processor, round(cost.megabytes)]

    head = ["Gathers", "Data (GB)", "Processor (s)", "Peak (MB)"]
    table("sfwienersub on gathers of 640 by 192, to SEG-Y", head, rows())


def solvers() -> None:
    case, noise = make(Settings("pham", noise=0.01))
    given: dict[str, Any] = {
        "match": False,
        "ntaps": (10, 14),
        "levels": 4,
        "yref": case.primaries,
        "href": case.extras["filters"][0],
    }

    def solve(solver: Any, niter: int) -> tuple[Array, float]:
        data, start = case.primaries + case.multiples + noise, time.process_time()
        found = demultiple.pdsubtract(
            data, case.models, dt=0.004, denoise=True, tol=0, solver=solver, niter=niter, **given
        )
        return found.primaries, time.process_time() - start

    def rows() -> Rows:
        for solver in ("admm", "mlfbf"):
            niter = 1
            for accuracy in (20, 30):
                while snr(optimum, (trial := solve(solver, niter))[0]) < accuracy:
                    niter = int(niter * 1.3) + 1
                yield [solver, f"{accuracy} dB", niter, f"{trial[1]:.3f}"]

    optimum = solve("admm", 10000)[0]
    table("sfpdsubtract on the paper's trace", ["Solver", "Distance from the optimum", "Iterations", "Seconds"], rows())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, tuning, flaws, neighbours, speed, scale, solvers)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    warnings.simplefilter("ignore", demultiple.DemultipleWarning)
    os.environ["DATAPATH"] = "./"
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), threads.using(threads.available()):
            parts[name]()
