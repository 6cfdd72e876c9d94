"""The steps `Stack` and `Semblance`: moveout.py stack|semblance INPUT OUTPUT [key=value ...]

Both sum along the hyperbolas t^2 = t0^2 + (offset / v)^2, on a line of shots or of channels. A semblance may also be
of one gather. Velocities are in the offsets' unit a second.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from demultiple import params
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, write
from demultiple.madagascar.shots import counts_traces, read_cube, run
from demultiple.params import FILE, param
from demultiple.survey import units
from demultiple.survey.keys import Keys

STRETCH = 1.5  # The greatest t / t0 that is kept. More adds fold, and blurs shallow events.
WINDOW = 0.04  # Seconds over which semblance is summed. More is smoother, and merges events.
POOLED = 2  # Midpoints on each side of the middle one that join it, so that together they have every offset.
QUIET = 0.01  # Times weaker than this share of the mean energy get less semblance, however coherent they are.
SCANNED = 1300, 3000  # m/s
POSSIBLE = 100, 20_000  # m/s. A velocity outside these was typed in another unit.


@dataclass(frozen=True)
class Settings:
    vnmo: tuple[float, ...] | None = param(None, "stacking velocities", above=0)
    tnmo: tuple[float, ...] | None = param(None, "their times")
    vmin: float | None = param(None, "the slowest velocity of a spectrum", above=0)
    vmax: float | None = param(None, "the fastest", above=0)
    tpow: float = param(0.0, "the power of time by which a spectrum's traces are gained", low=0)
    against: str | None = param(None, "the file by whose energy a spectrum is divided", unit=FILE)
    like: str | None = param(None, "the SEG-Y or SU file that RSF data were made from", unit=FILE)


def corrected(traces: NDArray, offset: float, time: Axis, velocity: NDArray) -> NDArray:
    """Traces of one offset after normal moveout, with zeros where they would be stretched too far.

    `velocity` has one value for each time, or is a column of velocities that are each tried in turn.
    """
    arrivals = np.hypot(time.coordinates, offset / velocity)
    kept = (arrivals <= STRETCH * time.coordinates) & (arrivals <= time.end)
    return scipy.interpolate.CubicSpline(time.coordinates, traces, axis=-1)(arrivals) * kept


def by_shots(data: Dataset) -> Dataset:
    """With axes time, offset and shot, even if the file holds common-channel sections."""
    time, *others = data.axes
    return Dataset(data.data.swapaxes(0, 1), (time, *others[::-1])) if others[0].label == "Shot" else data


def bins_of(line: Dataset) -> tuple[NDArray, Axis]:
    """The midpoint bin of each trace (shot, offset), and the bins' axis. They are half a group apart."""
    _, offset, shot = line.axes
    midpoints, step = shot.coordinates[:, None] + offset.coordinates / 2, abs(offset.d) / 2
    bins = np.rint((midpoints - midpoints.min()) / step).astype(int)
    return bins, Axis(bins.max() + 1, step, midpoints.min(), "Midpoint", offset.unit)


def stack(line: Dataset, s: Settings) -> Dataset:
    """The mean of each midpoint that has full fold, after normal moveout."""
    if len(line.axes) != 3:
        raise DemultipleError(f"the data have {len(line.axes)} axes; a stack needs those of time, offset and shot")
    (time, offset, _), (bins, midpoint) = line.axes, bins_of(line)
    times, speeds = s.tnmo or (0.0,), s.vnmo or ()
    if len(times) != len(speeds) or (np.diff(times) <= 0).any():
        raise DemultipleError("give velocities with vnmo=, and if there are several, as many rising times with tnmo=")
    _require_possible(speeds, line)
    velocity = np.interp(time.coordinates, times, speeds)
    total, fold = np.zeros((2, midpoint.n, time.n))
    for channel, distance in enumerate(offset.coordinates):
        flat = corrected(line.data[:, channel], distance, time, velocity)
        np.add.at(total, bins[:, channel], flat)
        np.add.at(fold, bins[:, channel], flat != 0)
    full = slice(bins[0].max(), bins[-1].min() + 1)
    if full.stop <= full.start:  # no midpoint has full fold, or the shots count down
        full = slice(0, midpoint.n)
    return Dataset(total[full] / np.maximum(fold[full], 1), (time, midpoint.cut(full)))


def middle(data: Dataset, tpow: float) -> tuple[NDArray, NDArray]:
    """The gained traces of a gather, or of a line's middle midpoints, and their offsets."""
    time, offset, *_ = data.axes
    traces = data.data.reshape(-1, offset.n, time.n) * np.abs(time.coordinates) ** tpow
    if len(traces) == 1:
        return traces[0], offset.coordinates
    bins, midpoint = bins_of(data)
    shots, channels = np.nonzero(np.abs(bins - midpoint.n // 2) <= POOLED)
    return traces[shots, channels], offset.coordinates[channels]


def semblance(data: Dataset, s: Settings, reference: Dataset) -> Dataset:
    """It is divided by the energy of `reference`, so that an event which was left alone looks the same in both."""
    if data.data.shape != reference.data.shape:
        raise DemultipleError("the two sources differ in size; a spectrum is set against the same traces")
    time, unit = data.axes[0], _unit(data)
    (traces, offsets), (others, _) = (middle(each, s.tpow) for each in (data, reference))
    slowest, fastest = s.vmin or SCANNED[0] / units.METRES[unit], s.vmax or SCANNED[1] / units.METRES[unit]
    _require_possible((slowest, fastest), data)
    if fastest <= slowest:
        raise DemultipleError(f"vmax={fastest:g} is not above vmin={slowest:g}")
    speeds = np.linspace(slowest, fastest, 100)
    total, squares = np.zeros((2, len(speeds), time.n))
    for trace, other, offset in zip(traces, others, offsets, strict=True):
        flat = corrected(np.array([trace, other]), offset, time, speeds[:, None])
        total += flat[0]
        squares += flat[1] ** 2
    sums = np.array([total**2, len(traces) * squares])
    power, energy = scipy.ndimage.uniform_filter1d(sums, max(1, round(WINDOW / time.d)))
    velocity = Axis(len(speeds), speeds[1] - speeds[0], speeds[0], "Velocity", f"{unit}/s")
    return Dataset(power / (energy + QUIET * energy.mean() + 1e-300), (time, velocity))


def _unit(data: Dataset) -> str:
    return units.length_unit_of(data.axes[1]) or units.likely_unit(data.axes[1].coordinates)


def _require_possible(speeds: Sequence[float], data: Dataset) -> None:
    unit = _unit(data)
    for speed in speeds:
        if not POSSIBLE[0] < speed * units.METRES[unit] < POSSIBLE[1]:
            raise DemultipleError(f"{speed:g} {unit}/s is no seismic velocity; the offsets are in {unit}")


def _read(path: str, keys: Keys, like: str | None) -> Dataset:
    data = read_cube(path, keys, like)
    if [axis.label for axis in data.axes[1:]] == ["Offset", "Gather"]:
        raise DemultipleError(f"{path} does not say how far apart its shots are; type dshot=")
    if counts_traces(data):
        raise DemultipleError(
            f"{path} has no offsets. RSF that is made from SEG-Y or SU loses them, so give that file "
            "as a second source; or type near=, dgroup= and dshot="
        )
    return by_shots(Dataset(data.data, (data.axes[0].in_seconds(), *data.axes[1:])))


def main(words: Sequence[str], values: Mapping[str, str]) -> None:
    if len(words) != 3:
        raise DemultipleError(f"{' '.join(words[3:])} is not key=value; write no blanks round the =")
    (job, source, target), s, keys = words, params.build(Settings, values), params.build(Keys, values)
    data = _read(source, keys, s.like or s.against)
    if job == "stack":
        write(target, stack(data, s))
    else:
        write(target, semblance(data, s, _read(s.against, keys, source) if s.against else data))


if __name__ == "__main__":
    run(sys.argv[1].capitalize(), main, Settings)
