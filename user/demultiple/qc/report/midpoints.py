"""Sorting the passing traces into midpoint gathers, in a temporary file of bounded size.

Velocities are known only when the line has passed, and the line passes once, so the traces to stack must wait.
Whenever there are too many, every other midpoint is dropped and its room is used again.
"""

import tempfile
from collections import defaultdict

import numpy as np

from demultiple.files.byte_file import ByteFile
from demultiple.runtime.arrays import Array

_MOST_BYTES = 400e6
_MOST_FOLD = 240  # traces kept at one midpoint


class Midpoints:
    """Holds at most `most` midpoints, `stride` bins apart. Close it to free the file."""

    def __init__(self, samples: int, most: int) -> None:
        self._record = np.dtype([("offset", "f4"), ("scale", "f4"), ("pair", "f2", (2, samples))])
        self._most, self._file = most, tempfile.TemporaryFile()  # noqa: SIM115
        self._slots: defaultdict[int, list[int]] = defaultdict(list)
        self._free: list[int] = []
        self._used = 0
        self.stride = 1

    def close(self) -> None:
        self._file.close()

    @property
    def bins(self) -> list[int]:
        return sorted(self._slots)

    def add(self, pair: Array, offsets: Array, bins: Array) -> None:
        """Take traces before and after, (2, trace, time), in numbered `bins`."""
        kept = np.flatnonzero(pair[0].any(axis=1) & (bins % self.stride == 0))
        traces, records = pair[:, kept].swapaxes(0, 1), np.empty(len(kept), self._record)
        records["offset"], records["scale"] = offsets[kept], np.abs(traces).max(axis=(1, 2))
        records["pair"] = traces / records["scale"][:, None, None]
        for number, record in zip(bins[kept].tolist(), records, strict=True):
            if len(slots := self._slots[int(number)]) < _MOST_FOLD:
                slots.append(self._free.pop() if self._free else self._used)
                self._used = max(self._used, slots[-1] + 1)
                self._file.seek(slots[-1] * self._record.itemsize)
                self._file.write(record.tobytes())
        while len(self._slots) > self._most or (self._used - len(self._free)) * self._record.itemsize > _MOST_BYTES:
            self.stride *= 2
            for dropped in [number for number in self._slots if number % self.stride]:
                self._free += self._slots.pop(dropped)

    def fold(self, number: int) -> int:
        return len(self._slots[number])

    def gather(self, number: int) -> tuple[Array, Array]:
        """The traces of a bin, as they were added, and their offsets. Threads may ask at once."""
        self._file.flush()
        size = self._record.itemsize
        raw = [ByteFile(self._file).read(slot * size, size) for slot in self._slots[number]]
        records = np.frombuffer(b"".join(raw), self._record)
        return (records["pair"] * records["scale"][:, None, None]).swapaxes(0, 1), records["offset"]


class Binning:
    """Bins along the line, as wide as the first gather's midpoints are apart and centred on them.

    Map coordinates are projected on the direction of that gather. Where it has one midpoint only, each gather is a bin.
    """

    def __init__(self, midpoints: Array, offsets: Array) -> None:
        self._mapped = midpoints.ndim == 2
        points = midpoints.reshape(len(midpoints), -1)
        self._origin = points[0]
        self._direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
        self._direction *= 1 if self._mapped else self._direction[0]
        along = self._along(midpoints)
        # The midpoints of a midpoint gather scatter a little, but far less than its offsets do.
        self.by_gather = np.ptp(along) <= (0.1 * np.ptp(np.abs(offsets)) if self._mapped else 0)
        steps = np.diff(np.unique(along))
        self._width = 1.0 if self.by_gather else float(steps[steps <= 1.5 * np.median(steps)].mean())
        self._centres: list[float] = []

    def bins(self, midpoints: Array, index: int) -> Array:
        """The bin of each trace of gather number `index`."""
        along = self._along(midpoints)
        self._centres[1:] = [float(along.mean())]
        return np.full(len(along), index) if self.by_gather else np.rint(along / self._width).astype(int)

    def places(self, bins: Array) -> Array:
        """Where bins lie. On a map that is the distance from the first of them, the way the line was shot."""
        if not self._mapped:
            return self._origin[0] + self._width * bins
        distance = self._width * bins * (1 if self._centres[-1] >= self._centres[0] else -1)
        return distance - distance.min()

    def _along(self, midpoints: Array) -> Array:
        return (midpoints.reshape(len(midpoints), -1) - self._origin) @ self._direction
