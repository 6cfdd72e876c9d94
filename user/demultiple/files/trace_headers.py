"""The 240-byte trace headers of SEG-Y and SU, as arrays (trace, byte). Byte positions count from 1."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.params import nearest
from demultiple.runtime.arrays import Array

SIZE = 240
TRACL, FLDR, TRACF, OFFSET = (1, 4), (9, 4), (13, 4), (37, 4)
DELRT, NS, DT = (109, 2), (115, 2), (117, 2)


class Field(NamedTuple):
    position: int
    width: int


@functools.cache
def _standard() -> dict[int, Field]:
    import segyio

    starts = [*sorted(segyio.tracefield.keys.values()), SIZE + 1]
    return {start: Field(start, stop - start) for start, stop in itertools.pairwise(starts)}


def field(key: str) -> Field:
    """The field that an SU name, a segyio name or a byte position stands for."""
    import segyio

    names = {name.lower(): at for name, at in (vars(segyio.su.words) | segyio.tracefield.keys).items()}
    names = {name: at for name, at in names.items() if isinstance(at, int) and at in _standard()}
    position = int(key) if key.isdecimal() else names.get(key.lower())
    if position is None:
        likely = nearest(key, names)
        raise DemultipleError(f"bad value key={key}; give a header's name (the nearest is {likely}) or byte position")
    if position not in _standard():
        raise DemultipleError(f"no header starts at byte key={key}; count from 1, so that fldr is 9")
    return _standard()[position]


def get(headers: Array, where: tuple[int, int], order: str) -> Array:
    position, width = where
    return headers[:, position - 1 :][:, :width].copy().view(f"{order}i{width}")[:, 0].astype(np.int64)


def put(headers: Array, where: tuple[int, int], order: str, values: Array | int) -> None:
    position, width = where
    headers[:, position - 1 :][:, :width] = np.reshape(values, (-1, 1)).astype(f"{order}i{width}").view(np.uint8)


def swapped_su(headers: Array) -> Array:
    """SU headers in the other byte order. From byte 181 on, SU has seven long fields and then short ones."""
    fields = [f for f in _standard().values() if f.position < 181]
    fields += [Field(at, 4) for at in range(181, 209, 4)] + [Field(at, 2) for at in range(209, SIZE, 2)]
    return headers[:, [f.position - 1 + k for f in fields for k in reversed(range(f.width))]]
