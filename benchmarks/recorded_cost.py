"""The cost of sfsrme and sfdeconpred on lone shots, each a file: python benchmarks/recorded_cost.py SHOT.su ...

Each command runs three times on one thread, and its least processor time counts, start-up included.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import fft_seconds, run, table

import demultiple


def row(path: Path) -> Sequence[object]:
    shot = demultiple.read(path).data
    with TemporaryDirectory() as folder:
        keys = f"input={path}", f"output={folder}/out{path.suffix}", "nthreads=1"
        srme, deconvolution = (min(run(name, *keys).processor for _ in range(3)) for name in ("sfsrme", "sfdeconpred"))
    trips = srme / (shot.size * fft_seconds(shot.shape[-1]))
    return [path.stem, f"{shot.size // shot.shape[-1]} x {shot.shape[-1]}", srme, round(trips), deconvolution]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    head = ["Shot", "Traces x samples", "sfsrme (s)", "In round trips", "sfdeconpred (s)"]
    table("Lone shots", head, (row(Path(name)) for name in sys.argv[1:]))
