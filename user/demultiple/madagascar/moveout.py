"""Sums along the hyperbolas t^2 = t0^2 + (offset / v)^2, on a line of shots or of channels, or on one gather.

moveout.py stack INPUT OUTPUT tnmo=0.5,3 vnmo=1500,2400
    sorts the traces by midpoint, corrects them for normal moveout and takes the mean of each that has full fold
moveout.py semblance INPUT OUTPUT vmin=1300 vmax=3000 [tpow=0] [against=FILE]
    the velocity spectrum of a gather, or of the midpoints in the middle of a line. With against= it is divided by
    that file's energy, so that an event which was left alone looks the same in both

Velocities are in the offsets' unit a second.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, write
from demultiple.madagascar.shots import read_cube, run

STRETCH = 1.5  # the greatest t / t0 that is kept; more adds fold and blurs shallow events
WINDOW = 0.04  # s of semblance; more is smoother and merges events
POOLED = 2  # midpoints on each side of the middle one; together they have every offset
QUIET = 0.01  # of the mean energy; weaker times get less semblance, however coherent they are


def corrected(traces: NDArray, offsets: NDArray, time: Axis, velocity: NDArray | float) -> NDArray:
    """Traces (..., offset, time) after normal moveout, with zeros where they would be stretched too far."""
    arrivals = np.hypot(time.coordinates, offsets[:, None] / velocity)
    kept = (arrivals <= STRETCH * time.coordinates) & (arrivals <= time.end)
    out = np.zeros(traces.shape)
    for k, at in enumerate(arrivals):
        out[..., k, :] = scipy.interpolate.CubicSpline(time.coordinates, traces[..., k, :], axis=-1)(at) * kept[k]
    return out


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


def stack(line: Dataset, keys: dict[str, str]) -> Dataset:
    if len(line.axes) != 3:
        raise DemultipleError(f"the data have {len(line.axes)} axes; a stack needs those of time, offset and shot")
    (time, offset, _), (bins, midpoint) = line.axes, bins_of(line)
    times, speeds = (np.array(keys[key].split(","), float) for key in ("tnmo", "vnmo"))
    flat = corrected(line.data, offset.coordinates, time, np.interp(time.coordinates, times, speeds))
    total, fold = np.zeros((2, midpoint.n, time.n))
    np.add.at(total, bins, flat)
    np.add.at(fold, bins, flat != 0)
    full = slice(bins[0].max(), bins[-1].min() + 1)
    if full.stop <= full.start:  # no midpoint has full fold, or the shots count down
        full = slice(0, midpoint.n)
    return Dataset(total[full] / np.maximum(fold[full], 1), (time, midpoint.cut(full)))


def middle(data: Dataset, tpow: float) -> tuple[NDArray, NDArray]:
    """The gained traces of a gather, or of a line's middle midpoints, and their offsets."""
    time, offset, *_ = data.axes
    traces = data.data.reshape(-1, offset.n, time.n) * time.coordinates**tpow
    if len(traces) == 1:
        return traces[0], offset.coordinates
    bins, midpoint = bins_of(data)
    shots, channels = np.nonzero(np.abs(bins - midpoint.n // 2) <= POOLED)
    return traces[shots, channels], offset.coordinates[channels]


def semblance(data: Dataset, keys: dict[str, str]) -> Dataset:
    time = data.axes[0]
    reference = by_shots(read_cube(keys["against"])) if "against" in keys else data
    (traces, offsets), (others, _) = (middle(each, float(keys.get("tpow", 0))) for each in (data, reference))
    speeds = np.linspace(float(keys["vmin"]), float(keys["vmax"]), 100)
    sums = np.zeros((2, len(speeds), time.n))
    for k, speed in enumerate(speeds):
        flat, other = corrected(np.array([traces, others]), offsets, time, speed)
        sums[:, k] = flat.sum(axis=0) ** 2, len(other) * np.sum(other**2, axis=0)
    power, energy = scipy.ndimage.uniform_filter1d(sums, round(WINDOW / time.d))
    unit = "km/s" if speeds[-1] < 30 else "m/s"
    velocity = Axis(len(speeds), speeds[1] - speeds[0], speeds[0], "Velocity", unit)
    return Dataset(power / (energy + QUIET * energy.mean()), (time, velocity))


def main(job: str, source: str, target: str, *words: str) -> None:
    work = {"stack": stack, "semblance": semblance}[job]
    write(target, work(by_shots(read_cube(source)), dict(word.split("=") for word in words)))


if __name__ == "__main__":
    run(main, "Stack or Semblance")
