"""Stacking velocities as users give them: typed pairs, a text table, or traces."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import tables
from demultiple.files.dataset import Dataset
from demultiple.params import FILE, INSTANT, param
from demultiple.survey.spread import in_seconds
from demultiple.survey.velocities.field import FASTEST_KM, Velocities
from demultiple.survey.velocities.picks import of_table, table

__all__ = ["Settings", "Velocities", "given", "read", "table"]

_RANGE = 100, 20_000  # m/s; a velocity outside this range must be in another unit


@dataclass(frozen=True)
class Settings:
    vnmo: tuple[float, ...] | None = param(
        None, "stacking velocities, in m/s or km/s; in ft/s if offsets are in feet", above=0, auto="picked"
    )
    tnmo: tuple[float, ...] | None = param(None, "the rising times of vnmo=", unit=INSTANT)
    velocity: str | None = param(
        None,
        "stacking velocities as a text table of [CDP,] time and velocity, or as traces spread evenly along the line",
        unit=FILE,
    )


def read(named: Any, traces: Callable[[], Dataset | None]) -> Dataset | tables.Table | None:
    """What `velocity=` names, if anything: a text table, or else its `traces`."""
    if named is None:
        return None
    return tables.read_table(named, f"velocity={named}") if tables.is_table(named) else traces()


def given(s: Settings, time: Axis, file: Dataset | tables.Table | None) -> Velocities | None:
    """The user's velocities, if any. `file` is `s.velocity`, read."""
    if file is not None and (s.vnmo or s.tnmo):
        raise DemultipleError("velocity= and vnmo= both give velocities; drop one")
    if isinstance(file, tables.Table):
        return _checked(of_table(file, in_seconds(time)), "velocity=")
    if file is not None:
        values = file.data.reshape(-1, file.axes[0].n).astype(float)
        return _checked(Velocities(in_seconds(file.axes[0]).coordinates, values), "velocity=")
    if not (s.vnmo or s.tnmo):
        return None
    speeds, times = s.vnmo or (), s.tnmo or (0.0,)
    if len(speeds) != len(times):
        raise DemultipleError(f"vnmo= has {len(speeds)} values and tnmo= has {len(s.tnmo or ())}; give a time for each")
    return _checked(Velocities(np.array(times) * in_seconds(time).d / time.d, np.array([speeds])), "vnmo=")


def _checked(found: Velocities, key: str) -> Velocities:
    if np.any(np.diff(found.times) <= 0):
        raise DemultipleError(f"the times of {key} do not rise; sort them")
    least, greatest = found.values.min(), found.values.max()
    factor = found.unit or (1000 if greatest < FASTEST_KM else 1)
    if not _RANGE[0] <= factor * least <= factor * greatest <= _RANGE[1]:
        raise DemultipleError(f"{key} runs from {least:g} to {greatest:g}; give velocities, all in m/s or all in km/s")
    return found
