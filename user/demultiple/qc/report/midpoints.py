"""Sorting the passing traces into midpoint gathers, in a temporary file of bounded size.

Velocities are known only when the line has passed, and the line passes once, so the traces to stack must wait.
Whenever there are too many, every other midpoint is dropped and its room is used again.
"""

import math
import tempfile
from collections import defaultdict

import numpy as np

from demultiple.files.byte_file import ByteFile
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread

MOST_BYTES = 400e6
_MOST_FOLD = 240  # traces kept at one midpoint


class Midpoints:
    """Holds at most `most` midpoints, `stride` bins apart. Close it to free the file.

    With no limit on them, there is none on the file either. An `exact` store keeps every trace, in full precision.
    """

    def __init__(self, samples: int, most: float, exact: bool = False) -> None:
        self._record = np.dtype([("offset", "f4"), ("scale", "f4"), ("pair", "f4" if exact else "f2", (2, samples))])
        self._most, self._file = most, tempfile.TemporaryFile()  # noqa: SIM115
        self._most_fold = math.inf if exact else _MOST_FOLD
        self._most_records = math.inf if math.isinf(most) else MOST_BYTES / self._record.itemsize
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
            if len(slots := self._slots[int(number)]) < self._most_fold:
                slots.append(self._free.pop() if self._free else self._used)
                self._used = max(self._used, slots[-1] + 1)
                self._file.seek(slots[-1] * self._record.itemsize)
                self._file.write(record.tobytes())
        while len(self._slots) > self._most or self._used - len(self._free) > self._most_records:
            self.stride *= 2
            for dropped in [number for number in self._slots if number % self.stride]:
                self._free += self._slots.pop(dropped)

    def fold(self, number: int) -> int:
        return len(self._slots.get(number, ()))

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
        self._means: list[float] = []  # of the first and the latest gather
        self._cmps: dict[int, float] = {}  # what the file calls each live bin, or NaN
        self._points: dict[int, tuple[complex, int]] = {}  # the sum and the count of the midpoints in each bin

    def bins(self, spread: Spread, index: int, live: Array) -> Array:
        """The bin of each trace of gather number `index`."""
        assert spread.midpoints is not None
        along = self._along(spread.midpoints)
        self._means[1:] = [float(along.mean())]
        bins = np.full(len(along), index) if self.by_gather else np.rint(along / self._width).astype(int)
        cmps = np.full(len(bins), np.nan) if spread.cmps is None else spread.cmps
        self._cmps.update(zip(bins[live].tolist(), cmps[live].tolist(), strict=True))
        if spread.centres is not None:
            for number, point in zip(bins[live].tolist(), (spread.centres[live] / spread.metres).tolist(), strict=True):
                total, count = self._points.get(number, (0, 0))
                self._points[number] = total + point, count + 1
        return bins

    @property
    def forward(self) -> bool:
        """Whether a section has its bins in rising order. On a map it goes the way the line was shot."""
        return self.by_gather or not self._mapped or self._means[-1] >= self._means[0]

    @property
    def numbered(self) -> bool:
        """Whether the file has numbers, or places, for its midpoints that follow the line."""
        bins, cmps = np.array(list(self._cmps.items())).T
        if not np.ptp(cmps) > 0:
            return False
        return len(set(cmps)) == len(cmps) if self.by_gather else bool(abs(np.corrcoef(bins, cmps)[0, 1]) > 0.99)

    def numbers(self, bins: Array) -> Array:
        """Those of the file, or else counted from 1 along the section."""
        if self.numbered:
            return np.interp(bins, *np.array(sorted(self._cmps.items())).T)
        return self._steps(bins) + 1.0

    def fractions(self, bins: Array) -> Array:
        return self._steps(bins) / max(1, max(self._cmps) - min(self._cmps))

    def places(self, bins: Array) -> Array:
        """Where bins lie. On a map that is the distance from the first of them."""
        return self._width * self._steps(bins) if self._mapped else self._origin[0] + self._width * bins

    def centres(self, bins: Array) -> Array | None:
        """The mean of each bin's midpoints on the map, x + iy, if the file has coordinates."""
        known = sorted(self._points)
        means = [total / count for total, count in map(self._points.__getitem__, known)]
        return np.interp(bins, known, means) if known else None

    def _steps(self, bins: Array) -> Array:
        return bins - min(self._cmps) if self.forward else max(self._cmps) - bins

    def _along(self, midpoints: Array) -> Array:
        return (midpoints.reshape(len(midpoints), -1) - self._origin) @ self._direction
