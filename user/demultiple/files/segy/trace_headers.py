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
TRID, SCALCO, DELRT, NS, DT, TIME_SCALAR = (29, 2), (71, 2), (109, 2), (115, 2), (117, 2), (215, 2)
WEIGHT = (169, 2)  # the trace weighting factor
TIMES = [(position, 2) for position in range(95, 115, 2)]  # the fields to which the time scalar applies
SHARED = 180  # bytes that mean the same in SEG-Y and SU
SU_D1, SU_F1 = (181, 4), (185, 4)  # the interval and the start, as floats in seconds
_COORDINATES = (73, 77, 81, 85)


class Field(NamedTuple):
    position: int
    width: int


@functools.cache
def _standard() -> dict[int, Field]:
    import segyio

    starts = [*sorted(segyio.tracefield.keys.values()), SIZE + 1]
    return {start: Field(start, stop - start) for start, stop in itertools.pairwise(starts)}


@functools.cache
def field(key: str, typed: str = "key") -> Field:
    """The field that an SU name, a segyio name or a byte position stands for. `typed` is the key that gave it."""
    import segyio

    names = {name.lower(): at for name, at in (vars(segyio.su.words) | segyio.tracefield.keys).items()}
    names = {name: at for name, at in names.items() if isinstance(at, int) and at in _standard()}
    position = int(key) if key.isdecimal() else names.get(key.lower())
    if position is None:
        likely = nearest(key, names)
        raise DemultipleError(
            f"bad value {typed}={key}; give a header's name (the nearest is {likely}) or byte position"
        )
    if position not in _standard():
        raise DemultipleError(f"no header starts at byte {typed}={key}; count from 1, so that fldr is 9")
    return _standard()[position]


@functools.cache
def su_names(kind: str) -> list[str]:
    """A name for each field that a file of this kind, segy or su, has in the standard's sense."""
    import segyio

    names = {at: name for name, at in vars(segyio.su.words).items() if isinstance(at, int) and at in _standard()}
    return [name for at, name in sorted(names.items()) if kind == "segy" or at <= SHARED]


def get(headers: Array, where: tuple[int, int], order: str) -> Array:
    position, width = where
    return headers[:, position - 1 :][:, :width].copy().view(f"{order}i{width}")[:, 0].astype(np.int64)


def put(headers: Array, where: tuple[int, int], order: str, values: Array | int) -> None:
    position, width = where
    whole = np.reshape(values, (-1, 1)).astype(np.int64)  # so that a large unsigned value keeps its bits below
    headers[:, position - 1 :][:, :width] = whole.astype(f"{order}i{width}").view(np.uint8)


def get_float(headers: Array, where: tuple[int, int], order: str) -> Array:
    position, width = where
    with np.errstate(invalid="ignore"):
        return headers[:, position - 1 :][:, :width].copy().view(f"{order}f{width}")[:, 0].astype(float)


def put_float(headers: Array, where: tuple[int, int], order: str, values: Array | float) -> None:
    position, width = where
    headers[:, position - 1 :][:, :width] = np.reshape(values, (-1, 1)).astype(f"{order}f{width}").view(np.uint8)


def scaled(values: Array, scalars: Array) -> Array:
    """SEG-Y's scalars multiply if positive and divide if negative; 0 stands for 1."""
    return values * np.maximum(scalars, 1) / np.maximum(-scalars, 1)


def coordinates(headers: Array, order: str) -> Array:
    """(trace, 4): source x and y, then receiver x and y, with the coordinate scalar applied."""
    stored = np.stack([get(headers, (position, 4), order) for position in _COORDINATES], axis=1)
    return scaled(stored, get(headers, SCALCO, order)[:, None])


def time_scalars(headers: Array, order: str) -> Array:
    """The scalars of SEG-Y's times. Before revision 1 those bytes were free, so only the standard's values count."""
    scalars = get(headers, TIME_SCALAR, order)
    return np.where(np.isin(np.abs(scalars), (10, 100, 1000, 10000)), scalars, 1)


def start_times(headers: Array, order: str, kind: str) -> Array:
    """The time of each trace's first sample, in seconds. `kind` is segy or su."""
    delays = get(headers, DELRT, order)
    if kind == "segy":
        return scaled(delays, time_scalars(headers, order)) / 1000
    exact = get_float(headers, SU_F1, order)  # it may only refine the delay, as converters leave junk there
    refined = (np.abs(exact * 1000 - delays) < 1) & (np.abs(exact) > 1e-7)
    return np.where(refined, np.round(np.where(refined, exact, 0), 7), delays / 1000)


def swapped(headers: Array) -> Array:
    """Headers with the fields that SEG-Y and SU share in the other byte order."""
    fields = [f for f in _standard().values() if f.position <= SHARED]
    return headers[:, [*(f.position - 1 + k for f in fields for k in reversed(range(f.width))), *range(SHARED, SIZE)]]
