"""The cost of sfsrme on lone shots, each a file: python benchmarks/recorded_cost.py SHOT.su ...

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
        seconds = min(run("sfsrme", *keys).processor for _ in range(3))
    trips = seconds / (shot.size * fft_seconds(shot.shape[-1]))
    return [path.stem, f"{shot.size // shot.shape[-1]} x {shot.shape[-1]}", seconds, round(trips)]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    head = ["Shot", "Traces x samples", "Processor (s)", "Round trips"]
    table("Lone shots", head, (row(Path(name)) for name in sys.argv[1:]))
