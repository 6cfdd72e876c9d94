"""The stacks and their velocities as files that other software can read."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.names import kind_of
from demultiple.files.opening import open_output
from demultiple.files.safe.destination import Outputs, find_datapath
from demultiple.files.segy.description import StackHeaders
from demultiple.params import FILE, param
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread


@dataclass(frozen=True)
class Wanted:
    stack: str | None = param(None, "output: the stack of the result, as .sgy, .su or .rsf", unit=FILE)
    rawstack: str | None = param(None, "output: the stack of the data, with the same velocities", unit=FILE)
    picks: str | None = param(None, "output: the stacking velocities, as a text table for velocity=", unit=FILE)

    @property
    def stacks(self) -> bool:
        return bool(self.stack or self.rawstack)


@dataclass(frozen=True)
class Stacks:
    """The stacks (before or after, trace, time) with no gain, their RSF axes, and their SEG-Y headers."""

    pair: Array
    axes: Sequence[Axis]
    headers: StackHeaders

    @classmethod
    def of(
        cls,
        pair: Array,
        axes: Sequence[Axis],
        folds: Sequence[int],
        centres: Array | None,
        spread: Spread,
        numbers: Mapping[str, Array],
    ) -> Self:
        """The `centres` of the bins, x + iy, are in the unit of `spread`. `numbers` are headers by their SU names."""
        feet = "ft" in spread.length_unit
        centres = None if centres is None else centres * spread.metres / (0.3048 if feet else 1)
        return cls(pair, axes, StackHeaders(numbers, np.array(folds), centres, feet))


def reserve(outputs: Outputs, wanted: Wanted) -> Callable[[Stacks | None, str, Mapping[str, str]], None]:
    """Check the names before the work. Returns the function that writes the stacks and the table of picks.

    That is also told why views are missing, which are the reasons to give if there is nothing to write.
    """
    paths = {"rawstack": wanted.rawstack, "stack": wanted.stack}
    for key, path in paths.items():
        if path and not kind_of(path):
            raise DemultipleError(f"bad value {key}={path}; give a name that ends in .sgy, .su or .rsf")
        if path and outputs.is_input(path):
            raise DemultipleError(f"writing {path} would overwrite an input; choose another name")
    table = outputs.stage(wanted.picks) if wanted.picks else None

    def deliver(stacks: Stacks | None, picks: str, missing: Mapping[str, str]) -> None:
        if wanted.stacks and not stacks:
            raise DemultipleError(f"cannot stack, because {missing['Stack']}")
        if table and not picks:
            raise DemultipleError(f"picks= has no velocities to write, because {missing['Velocity spectra']}")
        writers = []
        for layer, path in enumerate(paths.values()):
            if path and stacks:
                binary = None if outputs.program != "python" or find_datapath(None) else os.path.abspath(path) + "@"
                writers.append(open_output(outputs, path, kind_of(path), stacks.axes, None, binary, stacks.headers))
                writers[-1].write(stacks.pair[layer])
        for writer in writers:
            writer.commit()
        if table:
            table.file.write(picks.encode())
            table.commit()

    return deliver
