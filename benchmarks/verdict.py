"""Does the report tell a good run from spoilt copies of it? verdict.py DATA RESULT [DATA RESULT ...]

A row has the answers on the multiples and on the primaries for each run, and a star where sfsubqc would warn.
Of a line, 14 gathers from its middle are judged.
"""

import itertools
import os
import sys
from collections import Counter
from collections.abc import Callable

import numpy as np

from demultiple.files.opening import open_input
from demultiple.qc import measures
from demultiple.qc.report.feed import Feed
from demultiple.qc.verdict import answers
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers

GATHERS = 14
RUNS: dict[str, Callable[[Array, Array, Array], Array]] = {  # from the data, the result, and the later half of time
    "as it is": lambda data, result, late: result,
    "nothing removed": lambda data, result, late: data,
    "doubled": lambda data, result, late: 2 * data - result,
    "1.8 times too much": lambda data, result, late: data - 1.8 * (data - result),
    "dimmed to 0.85": lambda data, result, late: 0.85 * result,
    "later half zeroed": lambda data, result, late: result * ~late,
}


def judge(data: str, result: str) -> list[str]:
    cells = []
    with open_input(data) as before, open_input(result) as after, threads.using(1):
        gathers = Gathers(before, [after])
        first = max(0, (gathers.count - GATHERS) // 2)
        pieces = list(itertools.islice(gathers, first, first + GATHERS))
        late = np.arange(gathers.time.n) > gathers.time.n / 2
        for spoil in RUNS.values():
            sums = Counter[str]()
            with Feed(gathers, pictures=False) as feed:
                for piece in pieces:
                    spoilt = spoil(piece.data, piece.models[0], late)
                    feed.add(piece.place, piece.data, spoilt)
                    sums.update(measures.gather_sums(piece.data, [], spoilt, None, piece.time))
                line = feed.finish().line
            verdict = answers.verdict(line, measures.summarise(sums) | line.figures)
            multiples, primaries, _ = verdict.answers
            cells.append(f"{multiples.word}, {primaries.word}{' *' * bool(verdict.warnings)}")
            if len(cells) == 1:
                cells[0] += "".join(f" {key}={value:.2f}" for key, value in line.figures.items())
    return cells


if __name__ == "__main__":
    print(" | ".join(["result", *RUNS]))
    for data, result in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        print(" | ".join([os.path.relpath(result), *judge(data, result)]), flush=True)
