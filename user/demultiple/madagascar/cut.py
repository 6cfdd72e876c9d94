"""The steps `Cut` and `Difference`: cut.py INPUT OUTPUT [key=value ...]

A line has the axes time, receiver or offset, and shot. SEG-Y or SU that is written from SEG-Y or SU keeps its headers.
"""

import contextlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple import params
from demultiple.api.reading import read
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset, reader_of, write
from demultiple.files.names import kind_of
from demultiple.madagascar.shots import Layout, layout_of, run
from demultiple.params import FILE, param
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.survey.keys import Keys


@dataclass(frozen=True)
class Settings:
    take: str | None = param(None, "the part", choices=("shot", "receiver", "offset", "channel", "stack"))
    at: float | None = param(None, "the share of the way along the line, the offset, or the channel from 0")
    count: int = param(1, "how many offsets or channels", low=1)
    min1: float | None = param(None, "the first time to keep")
    max1: float | None = param(None, "the last time to keep")
    minus: str | None = param(None, "a file to subtract first", unit=FILE)
    times: float = param(1.0, "a factor")
    tpow: float = param(0.0, "a power of time to multiply by")


def main(files: Sequence[str], values: Mapping[str, str]) -> None:
    if len(files) != 2:
        raise DemultipleError(f"{' '.join(files[2:])} is not key=value; write no blanks round the =")
    (source, target), s, keys = files, params.build(Settings, values), params.build(Keys, values)
    data = read(source)
    if s.minus:
        data = data.like(_difference(data, source, s.minus))
    keeps_headers = data.headers is not None and kind_of(target) in ("segy", "su")

    if s.take:
        layout = _part(layout_of(data, source, keys), s)
        if s.take == "stack":
            data = Dataset(layout.filled(data).data.mean(axis=0), (data.axes[0], layout.axes[0]))
        else:
            data = data.select(layout.traces[layout.traces >= 0]) if keeps_headers else layout.filled(data)
    elif not keeps_headers:
        # RSF gets the axes of offset and shot only if no trace has to move, so that it still pairs with its source.
        with contextlib.suppress(DemultipleError):
            layout = layout_of(data, source, keys)
            if np.array_equal(layout.traces.ravel(), np.arange(data.data.size // data.axes[0].n)):
                data = layout.filled(data)

    kept = _window(data.axes[0], s)
    time = data.axes[0].cut(kept)
    if s.tpow < 0 and not time.coordinates.all():
        raise DemultipleError(f"tpow={s.tpow:g} would divide by time zero; start later, with min1=")
    samples = s.times * np.abs(time.coordinates) ** s.tpow * data.data[..., kept]
    write(target, Dataset(samples, (time, *data.axes[1:]), headers=data.headers if keeps_headers else None))


def _difference(data: Dataset, source: str, minus: str) -> Array:
    """Traces pair by their headers if both files have them, and otherwise by their order."""
    other = read(minus)
    ours, theirs = data.axes[0], other.axes[0]
    if ours.n != theirs.n or not np.allclose(ours.coordinates, theirs.coordinates, rtol=0, atol=abs(ours.d) / 10):
        raise DemultipleError(f"{source} and {minus} have different times; cut them to one window")
    if data.headers is None or other.headers is None:
        if data.data.size != other.data.size:
            raise DemultipleError(f"{source} and {minus} have different numbers of traces")
        return data.data - other.data.reshape(data.data.shape)
    gathers = Gathers(reader_of(data, source), [reader_of(other, minus)], tiled=False, say=_warn)
    gathers.require_one_start("minus")
    samples = np.zeros_like(data.data)
    for piece in gathers:
        samples[piece.place.traces] = piece.data - piece.models[0]
    return samples


def _warn(message: str) -> None:
    if message.startswith("warning"):
        print(f"Cut: {message}", file=sys.stderr)


def _part(layout: Layout, s: Settings) -> Layout:
    if len(layout.axes) != 2:
        raise DemultipleError(f"take={s.take} needs a line, with the three axes of time, offset or receiver, and shot")
    traces, (across, along) = layout.traces, layout.axes
    at = s.at if s.at is not None else 0 if s.take == "channel" else 0.5
    if s.take in ("shot", "receiver"):
        if not 0 <= at <= 1:
            raise DemultipleError(f"at={at:g} is off the line; give a share of the way along it, from 0 to 1")
        traces, axis = (traces, across) if s.take == "shot" else (traces.T, along)
        recorded = traces[(traces >= 0).any(axis=1)]
        return Layout(recorded[min(int(at * len(recorded)), len(recorded) - 1)], (axis,))
    if s.take == "stack":
        return layout

    # A streamer's offsets are its channels. A fixed spread has its offsets on the diagonals of receiver and shot.
    diagonal = s.take == "offset" and across.label != "Offset"
    if diagonal:
        first = round(at / across.d)
    else:
        first = int(at) if s.take == "channel" else int(np.abs(np.abs(across.coordinates) - abs(at)).argmin())
    if first < 0 or first + s.count > across.n:
        raise DemultipleError(f"at={at:g} count={s.count} reaches past the {across.n} traces of a gather")
    if diagonal:
        shots = min(along.n, across.n - first - s.count + 1)
        sections = np.array([np.diagonal(traces, first + k)[:shots] for k in range(s.count)])
        offsets = replace(across, n=s.count, o=first * across.d, label="Offset")
        return Layout(sections, (replace(along, n=shots), offsets))
    channels = slice(first, first + s.count)
    return Layout(traces[:, channels].T, (along, across.cut(channels)))


def _window(time: Axis, s: Settings) -> slice:
    start = 0 if s.min1 is None else max(0, round((s.min1 - time.o) / time.d))
    stop = time.n if s.max1 is None else min(time.n, round((s.max1 - time.o) / time.d) + 1)
    if stop <= start:
        raise DemultipleError(f"min1= and max1= leave nothing of the times from {time.o:g} to {time.end:g}")
    return slice(start, stop)


if __name__ == "__main__":
    run("Cut", main, Settings)
