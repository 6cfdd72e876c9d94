"""Judging each gather once its neighbours have passed, and keeping the few that will be shown."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from demultiple.qc.report import damage
from demultiple.runtime.arrays import Array
from demultiple.survey.spread import Spread

MOST_DOUBTFUL = 8  # gathers shown for their damage


@dataclass(frozen=True)
class Seen:
    """Gather `index` before and after, as (2, trace, time)."""

    index: int
    pair: Array
    spread: Spread
    losses: damage.Losses


class Watch:
    """`damage` has a value for each gather that is judged. `shown` holds the `wanted` ones and the most damaged."""

    def __init__(self, wanted: Collection[int]) -> None:
        self.damage: dict[int, float] = {}
        self._wanted = wanted
        self._run: deque[damage.Losses] = deque(maxlen=2 * damage.REACH + 1)
        self._waiting: deque[Seen] = deque()
        self._chosen: list[Seen] = []
        self._worst: list[Seen] = []

    def add(self, seen: Seen) -> None:
        self._run.append(seen.losses)
        self._waiting.append(seen)
        if len(self._run) == self._run.maxlen:
            self._judge(damage.REACH)

    def finish(self) -> list[Seen]:
        """Judge the last gathers, and return those to show, in the order of the line."""
        self._judge(0)
        shown = {seen.index: seen for seen in (*self._chosen, *self._worst)}
        return [shown[index] for index in sorted(shown)]

    def _judge(self, leave: int) -> None:
        while len(self._waiting) > leave:
            found = damage.damage(list(self._run), len(self._run) - len(self._waiting))
            seen = self._waiting.popleft()
            self.damage[seen.index] = found
            if seen.index in self._wanted:
                self._chosen.append(seen)
            if found > damage.ALARM:
                self._worst = sorted([*self._worst, seen], key=lambda one: -self.damage[one.index])[:MOST_DOUBTFUL]
