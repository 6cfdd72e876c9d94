"""Radon prediction as work on the pieces of a stream."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from demultiple.matching.contract import Result
from demultiple.prediction import moveout
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.spreads import offsets_of
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities


@dataclass(frozen=True)
class RadonWork:
    count: int
    offsets: Callable[[Piece], Spread]
    settings: moveout.Settings
    given: Velocities | None

    @classmethod
    def on(cls, gathers: Gathers, settings: moveout.Settings, given: Velocities | None) -> Self:
        return cls(gathers.count, offsets_of(gathers.geometry), settings, given)

    def __call__(self, piece: Piece) -> Result:
        fraction = piece.place.gather / max(1, self.count - 1)
        return moveout.predict(piece.data, self.offsets(piece), piece.time, self.settings, self.given, fraction)
