"""Draw the SNR of files ROW-COLUMN.txt as a table: table.py TITLE FILE... > table.png"""

import sys
from pathlib import Path

import numpy as np

from demultiple.qc import drawing, tables


def main(title: str, *files: str) -> None:
    cells = {}
    for path in map(Path, files):
        row, _, column = path.stem.rpartition("-")
        numbers = dict(word.split("=") for word in path.read_text().split())
        cells[row, "input"], cells[row, "sf" + column] = float(numbers["snr_in"]), float(numbers["snr"])
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    values = np.array([[cells[row, column] for column in columns] for row in rows])
    sys.stdout.buffer.write(drawing.render(tables.draw(title, rows, columns, values), "png"))


if __name__ == "__main__":
    main(*sys.argv[1:])
