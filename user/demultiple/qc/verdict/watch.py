"""Judging each gather once its neighbours have passed, and keeping the few that will be shown."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.qc.verdict import damage, signs
from demultiple.qc.verdict.names import Identity, Names
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread

MOST_DOUBTFUL, MOST_POOR = 8, 3  # gathers that are kept for their damage, and for how little their multiples fell


@dataclass(frozen=True)
class Seen:
    """Gather `index` before and after, as (2, trace, time). If it is `wanted`, it is shown whatever its damage."""

    index: int
    pair: Array
    spread: Spread
    losses: damage.Losses
    wanted: bool


@dataclass(frozen=True)
class Line:
    """The curves have a value for each gather; `fall` is NaN for a dead one. `figures` are those of `signs`."""

    names: Names
    removed: Array
    fall: Array
    damage: Array
    figures: dict[str, float]

    @property
    def doubtful(self) -> Sequence[int]:
        """The gathers with signs of damage, counting from 0, the worst first."""
        return [k for k in np.argsort(-self.damage, kind="stable").tolist() if self.damage[k] > damage.ALARM]

    @property
    def poor(self) -> Sequence[int]:
        """The gathers whose energy did not fall, the worst first."""
        return [k for k in np.argsort(self.fall, kind="stable").tolist() if self.fall[k] < signs.NO_FALL]


class _Cable:
    """The latest gathers of one cable along one sail line. Only such gathers are like their neighbours."""

    def __init__(self, sail_line: int) -> None:
        self.sail_line = sail_line
        self.run: deque[damage.Losses] = deque(maxlen=2 * damage.REACH + 1)
        self.waiting: deque[Seen] = deque()


class Watch:
    """Call `count` for every gather, and then `add` unless it is dead."""

    def __init__(self) -> None:
        self._identities: list[Identity] = []
        self._removed: list[float] = []
        self._fall: list[float] = []
        self._damage: list[float] = []
        self._sums = Counter[str]()
        self._cables: dict[int, _Cable] = {}
        self._wanted: list[Seen] = []
        self._worst: list[Seen] = []
        self._poorest: list[Seen] = []

    def count(self, spread: Spread, removed: float) -> int:
        """Returns the gather's index."""
        self._identities.append(Identity(spread.noun, spread.number, spread.cable, spread.sail_line))
        self._removed.append(removed)
        self._fall.append(math.nan)
        self._damage.append(0.0)
        return len(self._removed) - 1

    def add(self, seen: Seen) -> None:
        sums, spread = signs.sums(seen.losses.cells), seen.spread
        self._sums.update(sums)
        self._fall[seen.index] = signs.figures(sums)["fall"]
        if self._fall[seen.index] < signs.NO_FALL:
            self._poorest = sorted([*self._poorest, seen], key=lambda one: self._fall[one.index])[:MOST_POOR]
        if seen.wanted:
            self._wanted.append(seen)
        if spread.cable in self._cables and self._cables[spread.cable].sail_line != spread.sail_line:
            self._judge(self._cables.pop(spread.cable), 0)
        cable = self._cables.setdefault(spread.cable, _Cable(spread.sail_line))
        cable.run.append(seen.losses)
        cable.waiting.append(seen)
        if len(cable.run) == cable.run.maxlen:
            self._judge(cable, damage.REACH)

    def finish(self) -> tuple[Line, list[Seen]]:
        """Judge the last gathers. Returns the whole line, and the gathers to show, in its order."""
        for cable in self._cables.values():
            self._judge(cable, 0)
        shown = {seen.index: seen for seen in (*self._wanted, *self._worst, *self._poorest)}
        curves = np.array([self._removed, self._fall, self._damage])
        line = Line(Names.of(self._identities), curves[0], curves[1], curves[2], signs.figures(self._sums))
        return line, [shown[index] for index in sorted(shown)]

    def _judge(self, cable: _Cable, leave: int) -> None:
        while len(cable.waiting) > leave:
            found = damage.damage(list(cable.run), len(cable.run) - len(cable.waiting))
            seen = cable.waiting.popleft()
            self._damage[seen.index] = found
            if found > damage.ALARM:
                ranked = sorted([*self._worst, seen], key=lambda one: (-self._damage[one.index], one.index))
                self._worst = ranked[:MOST_DOUBTFUL]
