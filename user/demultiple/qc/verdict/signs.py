"""Signs of a run that went wrong in every gather alike, which no comparison of neighbours can show.

They are read from the cells of `damage.Losses`. Every cell counts alike, so that the weak, deep part of a record has as
much say as the sea floor.
"""

import math
from collections import Counter

import numpy as np

from demultiple.runtime.arrays import Array

NO_FALL = 0.3  # dB. A smaller fall counts as none.
_SILENT = 1e-5  # of the mean energy. Weaker cells hold only the tails of wavelets, and are left out.
_MOST_CHANGED = 0.25  # of the cells, in which the fall is measured. Multiples fill at least this much of most records.
_EMPTY = 1e-6  # of a cell's energy. No subtraction leaves so little, since it leaves the noise.
_TRIFLE = 1e-3  # of the energy. If less was removed, it hardly matters whether it was too much.
_ALIKE = 0.9  # the correlation from which what was kept and what was removed are one event
_DIMMED = 0.3, 0.93  # of the amplitude. Less is the remnant of a multiple, and more is no change to speak of.


def sums(cells: Array) -> Counter[str]:
    """The sums of one gather, from the energies (data, result or removed; cells). Those of gathers add up."""
    cells = cells.reshape(3, -1)
    data, kept, removed = cells[:, cells[0] > _SILENT * cells[0].mean()]
    if not data.size:
        return Counter()
    kept, removed = kept / data, removed / data
    shared = (1 - kept - removed) / 2  # the product of what was kept and what was removed
    changed = np.argsort(-removed, kind="stable")[: math.ceil(_MOST_CHANGED * len(data))]
    size = np.maximum(1, np.maximum(kept, removed))  # so that a cell in which events cancel does not decide alone
    alike = shared > _ALIKE * np.sqrt(kept * removed)
    found = {
        "cells": len(data),
        "before": np.sum(1 / size[changed]),
        "after": np.sum((kept / size)[changed]),
        "removed": np.sum(removed / size),
        "shared": np.sum(shared / size),
        "dimmed": np.sum(alike & (kept > _DIMMED[0] ** 2) & (kept < _DIMMED[1] ** 2)),
        "emptied": np.sum(kept < _EMPTY),
    }
    return Counter({key: float(value) for key, value in found.items()})


def figures(total: Counter[str]) -> dict[str, float]:
    """The figures that `numbers.FIGURES` explains."""
    cells, before = total["cells"] or 1, total["before"]
    return {
        "fall": 10 * math.log10(before / max(total["after"], _EMPTY * before)) if before else 0.0,
        "excess": max(0.0, -total["shared"] / total["removed"]) if total["removed"] > _TRIFLE * cells else 0.0,
        "dimmed": total["dimmed"] / cells,
        "emptied": total["emptied"] / cells,
    }
