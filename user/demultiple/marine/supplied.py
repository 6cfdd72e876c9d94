"""What the user may supply in files: a far-field signature, and the sea floor along the line."""

import re
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset
from demultiple.files.tables import Table
from demultiple.runtime.arrays import Array
from demultiple.survey.units import METRES

_DEEPEST = 11_000.0  # metres
_SHOT, _FLOOR = r"shot|ffid|fldr|record|file|\b(sp|ep)\b", r"depth|floor|bottom|bed|time|twt|pick|\bwb|\bz\b"


@dataclass(frozen=True)
class Signature:
    """A far-field signature, sampled `dt` seconds apart."""

    samples: Array
    dt: float


def signature(given: Table | Dataset, dt: float, name: str) -> Signature:
    """A trace, or a table of times and amplitudes. Amplitudes with no times are as far apart as the data's, `dt`."""
    if isinstance(given, Dataset):
        time, samples = given.axes[0], given.data.reshape(-1, given.axes[0].n).mean(axis=0)
        interval = dt if time.d == 1 and not time.unit else time.in_seconds().d
    elif 1 in given.values.shape:
        samples, interval = given.values.ravel(), dt
        if len(samples) > 1 and (np.diff(samples) > 0).all():
            raise DemultipleError(f"{name} has one column, which only rises, as times do; give the amplitudes too")
    else:
        if np.isnan(given.values[:, :2]).any():
            row = np.isnan(given.values[:, :2]).any(axis=1).argmax() + 1
            raise DemultipleError(f"row {row} of the numbers in {name} has an empty cell; give every sample")
        times = given.column("time|^t\\b") or 0
        samples, steps = (
            given.values[:, given.column("amp|press|bar") or int(times == 0)],
            np.diff(given.values[:, times]),
        )
        interval = float(steps.mean())
        if (given.values.shape[1] > 2 and not given.headings) or not np.ptp(steps) < 0.5 * interval:
            raise DemultipleError(f"{name} does not list evenly rising times; give two columns, time and amplitude")
    interval = interval / 1000 if interval >= 0.02 else interval  # No signature is sampled so coarsely in seconds.
    if len(samples) < 4 or not np.isfinite(samples).all() or not samples.any() or not 0 < interval < 0.02:
        raise DemultipleError(f"{name} is not a signature; give at least four finite samples, under 20 ms apart")
    return Signature(np.asarray(samples, float), interval)


@dataclass(frozen=True)
class Depths:
    """Water depths in metres at rising shot numbers."""

    shots: Array
    metres: Array

    def at(self, shots: Array) -> Array:
        return np.interp(shots, self.shots, self.metres)


def depths(given: Table | Dataset, shots: Array, speed: float, name: str) -> Depths:
    """From shot numbers with a value for each, or from one value for each of the `shots`, in their order.

    Values are depths in metres, unless a heading or the RSF key `unit` or `label` says feet, kilometres or a time.
    """
    if isinstance(given, Dataset):
        values, axis, heading = np.squeeze(given.data), given.axes[0], given.value_label.lower()
        if values.ndim == 1 and len(values) != len(shots):
            values = np.c_[max(given.axes, key=lambda a: a.n, default=axis).coordinates, values]
    elif given.headings and given.values.shape[1] > 1:
        shot = given.column(_SHOT) or 0
        others = [k for k in range(len(given.headings)) if k != shot]
        floor = next((k for k in others if re.search(_FLOOR, given.headings[k])), others[-1])
        values, heading = given.values[:, [shot, floor]], given.headings[floor]
    else:
        values, heading = given.values, "".join(given.headings)
    only_shots = np.array_equal(np.sort(values, axis=None), np.sort(shots))
    if values.size == len(shots) and values.shape[1:] in ((), (1,)) and not only_shots:
        values = np.c_[shots, values]
    if values.ndim != 2 or values.shape[1] != 2:
        raise DemultipleError(
            f"{name} needs two columns, shot number and depth, or a depth for each of the {len(shots)} shots"
        )

    values = values[np.isfinite(values).all(axis=1)]
    numbers, rows = np.unique(values[:, 0], return_inverse=True)
    # Depths are often listed as negative elevations.
    metres = values[:, 1] * _metres(heading, values[:, 1], speed) * (-1 if (values[:, 1] < 0).all() else 1)
    if not len(metres) or metres.min() <= 0 or metres.max() > _DEEPEST:
        raise DemultipleError(f"{name} must give water depths between 0 and {_DEEPEST:g} m; remove rows that have none")
    if len(numbers) > 1 and (numbers[0] > shots.max() or numbers[-1] < shots.min()):
        raise DemultipleError(
            f"{name} lists shots {numbers[0]:g} to {numbers[-1]:g}, but the data have {shots.min()} to {shots.max()}; "
            "give shot numbers in the first column"
        )
    return Depths(numbers, np.bincount(rows, metres) / np.bincount(rows))


def _metres(heading: str, values: Array, speed: float) -> float:
    """The metres of water in one unit of a column. A time with no unit is in seconds, if it could be."""
    words = set(re.findall("[a-z]+", heading))
    if words & {"ms", "msec"}:
        return speed / 2000
    if words & {"s", "sec", "seconds", "time", "twt"}:
        return speed / 2 if words & {"s", "sec", "seconds"} or np.abs(values).max(initial=0) < 15 else speed / 2000
    return METRES["ft" if words & {"ft", "feet"} else "km" if "km" in words else "m"]
