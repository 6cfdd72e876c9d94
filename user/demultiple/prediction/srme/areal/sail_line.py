"""One sail line of a tile, laid out for the last step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from demultiple.marine.shots import Shots
from demultiple.prediction.srme.areal.traces import Piece
from demultiple.runtime.arrays import Array


class SailLine:
    """The wanted shots of the `pieces` of one sail line as one array, with a row for each cable of each shot in turn.

    A window that spans rows so reaches across the cables, and along the line.
    """

    def __init__(self, pieces: list[Piece], wanted: Array) -> None:
        self.pieces, self._own = pieces, [np.flatnonzero(piece.of(wanted)[:, 0]) for piece in pieces]
        shots = np.concatenate([piece.line.shots[own] for piece, own in zip(pieces, self._own, strict=True)])
        rows = np.argsort(np.argsort(shots, kind="stable"))
        self._rows = np.split(rows, np.cumsum([len(own) for own in self._own])[:-1])
        self.shot_of_row = np.unique(np.sort(shots), return_inverse=True)[1]
        self._shape = len(rows), max(piece.line.cable.traces.shape[1] for piece in pieces)

    def parts(self) -> list[tuple[Piece, Array, Array]]:
        """Each piece, with its wanted shots and their rows."""
        return list(zip(self.pieces, self._own, self._rows, strict=True))

    def joined(self, arrays: Sequence[Array]) -> Array:
        """One array from those of the pieces, which are (shot,) or (shot, channel, ...). Short cables get zeros."""
        out = np.zeros((*self._shape[: arrays[0].ndim], *arrays[0].shape[2:]), arrays[0].dtype)
        for array, own, rows in zip(arrays, self._own, self._rows, strict=True):
            (out[:, : array.shape[1]] if array.ndim > 1 else out)[rows] = array[own]
        return out

    def by_shot(self, values: Array) -> Array:
        """For each shot, the mean of the `values` of its rows."""
        return np.bincount(self.shot_of_row, values) / np.bincount(self.shot_of_row)

    def shots(self) -> Shots:
        each = [piece.prepared.shots for piece in self.pieces]
        traces, offsets = self.joined([one.traces for one in each]), self.joined([one.offsets for one in each])
        masks = [one.mask for one in each if one.mask is not None]
        offsets = np.maximum.accumulate(np.abs(offsets), axis=1)
        positions, mask = np.arange(len(traces), dtype=float), self.joined(masks) if masks else None
        return replace(each[0], traces=traces, offsets=offsets, positions=positions, mask=mask, typed_depths=None)
