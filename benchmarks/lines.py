"""The quality of sfsrme, in about ten minutes: python benchmarks/lines.py [quality] [depths] [shallow] [causes]"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import demultiple.programs  # before NumPy, to hold BLAS to one thread

# isort: split
import numpy as np
from measuring import measure, table

import demultiple
from demultiple.runtime.arrays import Array

NEAR = 300  # m; "near" scores offsets under this
AHEAD = 200  # m; shots nearer than this to the end of a line lack aperture
SMALL = {"n1": 400, "n2": 48, "n3": 40, "d2": 12.5, "freq": 18}
LINES: dict[str, dict[str, Any]] = {
    "350 m of water": SMALL | {"n1": 500, "depth": 350, "seed": 11},
    "200 m, dipping 5 degrees": SMALL | {"depth": 200, "dip": 5, "seed": 12},
    "90 m": SMALL | {"depth": 90, "seed": 13},
    "25 m groups, 50 m shots, 200 m near offset": SMALL | {"n2": 32, "d2": 25, "near": 200, "freq": 14, "seed": 14},
    "2 ms, 30 Hz, a shot at every group": SMALL
    | {"d1": 0.002, "freq": 30, "d3": 12.5, "n3": 64, "depth": 110, "seed": 15},
}
DEPTHS = (30, 45, 65, 100, 150, 250, 400)
SHALLOW_DEPTHS = (15, 22, 30, 45)


@dataclass(frozen=True)
class Line:
    """`shots` and their `truth`, (shot, channel, time)."""

    shots: Array
    truth: Array
    axes: tuple[demultiple.Axis, ...]

    @classmethod
    def modelled(cls, **keys: Any) -> "Line":
        made = demultiple.multsynth(kind="streamer", **keys)
        return cls(made.data.data, made.truth.data, made.data.axes)

    def from_channel(self, first: int) -> "Line":
        along, offset, shot = self.axes
        fewer = replace(offset, n=offset.n - first, o=offset.o + first * offset.d)
        return Line(self.shots[:, first:], self.truth[:, first:], (along, fewer, shot))

    def primaries(self) -> Array:
        return demultiple.srme(demultiple.Dataset(self.shots, self.axes)).primaries

    def gains(self, primaries: Array) -> list[float]:
        """dB closer to the answer: the shots that have the aperture, their near offsets, and the worst shot."""
        along, offset, shot = self.axes
        before, after = ((((x - self.truth) * along.coordinates) ** 2).sum(axis=-1) for x in (self.shots, primaries))
        distance = np.abs(offset.coordinates)
        later, near = slice(round(distance.max() / 2 / shot.d), -round(AHEAD / shot.d)), distance < NEAR
        ratios = [before[later].sum() / after[later].sum(), before[later, near].sum() / after[later, near].sum()]
        return [float(10 * np.log10(r)) for r in (*ratios, (before.sum(axis=1) / after.sum(axis=1)).min())]

    def floor_change(self, primaries: Array) -> float:
        """In per cent: the largest error, on any shot's nearest trace, at the peak of the sea floor's reflection."""
        multiples = np.abs(self.shots - self.truth)[:, 0]
        early = np.cumsum(multiples > 0.3 * multiples.max(axis=1, keepdims=True), axis=1) == 0
        peaks = np.arange(len(primaries)), 0, np.abs(self.truth[:, 0] * early).argmax(axis=1)
        return float(100 * np.abs(primaries[peaks] / self.truth[peaks] - 1).max())


def scored(label: object, line: Line) -> Sequence[object]:
    primaries = line.primaries()
    return [label, *line.gains(primaries), line.floor_change(primaries)]


def quality() -> None:
    rows = (scored(name, Line.modelled(**keys)) for name, keys in LINES.items())
    table("Modelled lines", ["Line", "Line (dB)", "Near (dB)", "Worst shot (dB)", "Sea floor (%)"], rows)


def depths() -> None:
    rows = (scored(depth, Line.modelled(**SMALL, depth=depth, seed=21)) for depth in DEPTHS)
    table("By water depth", ["Depth (m)", "Line (dB)", "Near (dB)", "Worst shot (dB)", "Sea floor (%)"], rows)


def shallow() -> None:
    """The curve of water depth, continued down to where the gun hangs just above the sea floor."""
    gap = round(150 / SMALL["d2"])

    def rows() -> Iterator[Sequence[object]]:
        for depth in SHALLOW_DEPTHS:
            line = Line.modelled(**SMALL | {"n2": SMALL["n2"] + gap}, depth=depth, seed=21)
            for near, recorded in ((100, line), (250, line.from_channel(gap))):
                yield [depth, near, *recorded.gains(recorded.primaries())]

    table(
        "In very shallow water", ["Depth (m)", "Near offset (m)", "Line (dB)", "Near (dB)", "Worst shot (dB)"], rows()
    )


def causes() -> None:
    gap = round(100 / SMALL["d2"])

    def rows() -> Iterator[Sequence[object]]:
        for direct in (True, False):
            whole = Line.modelled(**SMALL | {"n2": SMALL["n2"] + gap}, near=0, depth=85, seed=22, direct=direct)
            recorded, wave = whole.from_channel(gap), "recorded" if direct else "absent"
            yield [wave, "missing", *recorded.gains(recorded.primaries())[:2]]
            if not direct:  # beside the gun it swamps everything
                yield [wave, "recorded", *recorded.gains(whole.primaries()[:, gap:])[:2]]

    table("In 85 m of water", ["Direct wave", "Offsets under 100 m", "Line (dB)", "Near (dB)"], rows())


if __name__ == "__main__":
    measure(__doc__, quality, depths, shallow, causes)
