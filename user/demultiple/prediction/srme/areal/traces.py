"""A tile's traces: prepared subline by subline, as a line's are, and then held side by side in one array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.marine import direct_wave
from demultiple.prediction.contract import Block
from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.prediction.srme.areal.layout import Frame, Subline
from demultiple.prediction.srme.preparation import Estimates, Prepared
from demultiple.prediction.srme.problem import FITTED_PERIODS
from demultiple.prediction.srme.settings import Settings
from demultiple.prediction.srme.stretch import as_shots
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_RELIEF = 0.4  # periods by which the sea floor may come sooner than its smooth map has it


@dataclass(frozen=True)
class Piece:
    """The part of a subline that lies in a tile. Its traces, missing ones too, are the `rows` of the tile's arrays."""

    line: Subline
    prepared: Prepared
    rows: slice

    def of(self, array: Array) -> Array:
        """The piece's part of one of the tile's arrays, as a view (shot, channel, ...)."""
        return array[self.rows].reshape(*self.line.cable.traces.shape, *array.shape[1:])

    def below(self, order: int, early: float = 0) -> Array:
        """A mute that opens at the sea floor or, with `order` 2, at its first multiple, or so many seconds `early`."""
        shots = self.prepared.shots
        return self.prepared.water.below(
            shots.positions[:, None], shots.offsets, shots.times + np.float32(early), order
        )

    def fitted(self) -> Array:
        """The weights of the samples to which a wavelet is fitted."""
        shots, water = self.prepared.shots, self.prepared.water
        last = water.arrival(shots.positions[:, None], shots.offsets, 2) + FITTED_PERIODS * water.period
        weights = self.below(2) * (shots.times < last[..., None])
        return weights if shots.mask is None else weights * shots.mask


class Traces:
    """Each array has a row for every trace. `reflections` are conditioned and balanced, and have no direct wave.

    `shots` count from 0 in the order of their numbers in the geometry. Only the `sound` traces are predicted from.
    """

    def __init__(
        self,
        block: Block,
        lines: Sequence[Subline],
        frame: Frame,
        floor: FloorMap,
        guns: Sequence[Estimates],
        settings: Settings,
    ) -> None:
        def prepare(line: Subline) -> Prepared | None:
            records, depths = as_shots(block, line.cable, None), floor.at(line.abreast) * settings.vwater / 2
            return Prepared(records, guns[line.gun], settings, depths) if records.live.any() else None

        self.pieces, count = list[Piece](), 0
        for line, prepared in zip(lines, threads.each(prepare, lines), strict=True):
            if prepared:
                self.pieces.append(Piece(line, prepared, slice(count, count := count + line.cable.traces.size)))
        self.reflections = np.empty((count, guns[0].conditioning.nt), np.float32)
        self.sound, self.guns = np.empty(count, bool), np.empty(count, int)
        # A missing trace is put where its shot's first one is.
        rows = np.empty(count, int)

        def fill(piece: Piece) -> None:
            prepared, numbers = piece.prepared, piece.line.cable.traces
            shots, water = prepared.shots, prepared.water
            direct = direct_wave.wave(shots, water, prepared.band) if prepared.estimates.direct else 0
            piece.of(self.reflections)[...] = (shots.traces - direct) * piece.below(1, _RELIEF * water.period)
            piece.of(self.sound)[...], piece.of(self.guns)[...] = prepared.balance.sound, piece.line.gun
            present = np.where(numbers < 0, numbers.max(axis=1, keepdims=True), numbers)
            piece.of(rows)[...] = np.searchsorted(block.numbers, present)

        threads.each(fill, self.pieces)
        geometry = block.geometry
        self.sources, self.receivers = frame.local(geometry.sources[rows]), frame.local(geometry.receivers[rows])
        self.shots, self.wanted = np.unique(geometry.shots[rows], return_inverse=True)[1], block.wanted[rows]

    @property
    def midpoints(self) -> Array:
        return (self.sources + self.receivers) / 2
