"""Gather the SNR of files KIND-METHOD.txt into one table: collect.py FILE... > table.txt"""

import sys
from pathlib import Path

cells = {}
for path in map(Path, sys.argv[1:]):
    kind, _, method = path.stem.rpartition("-")
    numbers = dict(word.split("=") for word in path.read_text().split())
    cells[f"{kind}/input"], cells[f"{kind}/sf{method}"] = numbers["snr_in"], numbers["snr"]
print(*(f"{cell}={snr}" for cell, snr in cells.items()), sep="\n")
