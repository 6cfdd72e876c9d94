"""Stacking velocities as users give them: typed pairs, or a file."""

from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset
from demultiple.params import FILE, INSTANT, param
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import in_seconds

_FASTEST_KM = 30  # velocities that all lie under this are in km/s, or in kft/s beside offsets in feet
_RANGE = 100, 20_000  # m/s; a velocity outside this range must be in another unit


@dataclass(frozen=True)
class Settings:
    vnmo: tuple[float, ...] | None = param(
        None, "stacking velocities, in m/s or km/s; in ft/s if offsets are in feet", above=0, auto="picked"
    )
    tnmo: tuple[float, ...] | None = param(None, "the rising times of vnmo=", unit=INSTANT)
    velocity: str | None = param(
        None, "or velocities against time: one trace, or several spread evenly along the line", unit=FILE
    )


@dataclass(frozen=True)
class Velocities:
    """`values` (place, time) at `times` in seconds. Places are spread evenly along the line."""

    times: Array
    values: Array

    def at(self, fraction: float, time: Axis, metres: float) -> Array:
        """In m/s on an axis in seconds, at a `fraction` of the line, whose offsets have `metres` to the unit."""
        place = fraction * (len(self.values) - 1)
        first = int(place)
        left, right = self.values[first], self.values[min(first + 1, len(self.values) - 1)]
        factor = (0.3048 if metres in (0.3048, 304.8) else 1) * (1000 if self.values.max() < _FASTEST_KM else 1)
        return factor * np.interp(time.coordinates, self.times, left + (place - first) * (right - left))


def given(s: Settings, time: Axis, file: Dataset | None) -> Velocities | None:
    """The user's velocities, if any. `file` is `s.velocity`, read."""
    if file is not None and (s.vnmo or s.tnmo):
        raise DemultipleError("velocity= and vnmo= both give velocities; drop one")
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
    factor = 1000 if greatest < _FASTEST_KM else 1
    if not _RANGE[0] <= factor * least <= factor * greatest <= _RANGE[1]:
        raise DemultipleError(f"{key} runs from {least:g} to {greatest:g}; give velocities, all in m/s or all in km/s")
    return found
