"""The work on one tile: a patch of the survey whose shots are finished together, with the shots around it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.marine.shots import Shots
from demultiple.prediction import subtraction
from demultiple.prediction.contract import Block, Prediction
from demultiple.prediction.srme import inverse_wavelet
from demultiple.prediction.srme.areal import iteration
from demultiple.prediction.srme.areal.apertures import Rule
from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.prediction.srme.areal.layout import Frame, Subline
from demultiple.prediction.srme.areal.traces import Piece, Traces
from demultiple.prediction.srme.findings import OfStretch
from demultiple.prediction.srme.preparation import Estimates
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import listed
from demultiple.transforms.amplitude import live_samples

_SOLVING_SHARE = 0.95  # of a tile's time, for the progress bar
_CAUSE = (
    "The multiples may be faint, or the sublines too far apart for the dips; look at the sea floor (seafloor=), "
    "and try a wider aperture=, or areal=n"
)


@dataclass(frozen=True)
class Tile:
    """The `lines` that one part reads, and the estimates for each of the `guns`.

    `method` is the last step, or None if the prediction is only to be written. `wavelet` is that output's time axis.
    """

    lines: Sequence[Subline]
    frame: Frame
    floor: FloorMap
    rule: Rule
    guns: Sequence[Estimates]
    settings: Settings
    method: str | None
    wavelet: Axis

    def predict(self, block: Block) -> Prediction:
        """The findings are one for each sail line."""
        traces = Traces(block, self.lines, self.frame, self.floor, self.guns, self.settings)
        out = np.zeros((np.count_nonzero(block.wanted), block.time.n), np.float32)
        wavelets = np.zeros((len(self.guns), self.wavelet.n), np.float32)
        if not np.any(traces.sound & traces.wanted):
            return Prediction(out, None, {"wavelet": wavelets})
        solution = iteration.solve(
            traces, self.floor, self.rule, self.settings.niter, lambda share: block.progress(_SOLVING_SHARE * share)
        )
        for gun, taps in solution.filters.items():
            conditioning = self.guns[gun].conditioning
            frequencies = scipy.fft.rfftfreq(len(taps), conditioning.dt)
            wavelets[gun] = inverse_wavelet.pulse(scipy.fft.rfft(taps), frequencies, conditioning, self.wavelet)

        def finish(pieces: list[Piece]) -> tuple[OfStretch, list[str]]:
            return self._finish(_SailLine(pieces, traces.wanted), solution, block, out)

        own = sorted((piece for piece in traces.pieces if traces.wanted[piece.rows].any()), key=_sail_line)
        results = threads.each(finish, [list(pieces) for _, pieces in itertools.groupby(own, _sail_line)])
        findings, warnings = zip(*results, strict=True)
        return Prediction(out, findings, {"wavelet": wavelets}, warnings=tuple(itertools.chain(*warnings)))

    def _finish(
        self, line: "_SailLine", solution: iteration.Solution, block: Block, out: Array
    ) -> tuple[OfStretch, list[str]]:
        """Adapt and judge the multiples of one sail line, and write them into `out` as they were recorded."""
        pieces, wanted = line.pieces, block.numbers[block.wanted]
        prepared, method = [piece.prepared for piece in pieces], self.method or "none"
        numbers = line.joined([piece.line.cable.traces + 1 for piece in pieces]) - 1
        live = live_samples(block.traces[np.searchsorted(block.numbers, numbers)]) * (numbers >= 0)[..., None]
        multiples = line.joined([piece.of(solution.multiples) for piece in pieces])
        multiples *= self.guns[0].conditioning.resampled(live)
        shots, sound = line.shots(), line.joined([one.balance.sound for one in prepared])
        outcome = subtraction.finish(shots, multiples, sound, prepared[0].water, method)
        shot_numbers = line.joined([piece.line.cable.shot_numbers for piece in pieces])
        borne_out = _by_shot(outcome.borne_out, line.joined([piece.line.shots for piece in pieces]))
        # A cable whose energy would rise keeps its multiples, even if the other cables vouch for its shot.
        spared = (outcome.after >= outcome.before) & bool(self.method)
        if self.method:
            multiples[spared | ~borne_out] = 0
        for piece, own, rows in line.parts():
            channels = slice(piece.line.cable.traces.shape[1])
            recorded = piece.prepared.as_recorded(multiples[rows, channels], own) * live[rows, channels]
            present = numbers[rows, channels] >= 0
            out[np.searchsorted(wanted, numbers[rows, channels][present])] = recorded[present]

        ends_early = not any(one.holds_multiples for one in prepared)
        found = OfStretch(
            shot_numbers,
            fired=np.asarray(shots.live.any(axis=1)),
            covered=line.joined([np.quantile(piece.of(solution.inside), 0.25, axis=1) > 0 for piece in pieces]),
            depths=line.joined([self.floor.at(piece.line.midpoints) for piece in pieces]) * self.rule.speed / 2,
            cause="The records end before the first multiple; give longer ones" if ends_early else _CAUSE,
            before=outcome.before,
            after=np.where(spared, outcome.before, outcome.after),
            borne_out=borne_out,
            kept=outcome.kept,
            iterations=solution.iterations,
            statics=max(0.0 if one.statics is None else float(one.statics.std()) for one in prepared),
            noisy=int(np.sum(shots.live & ~sound)),
            reversed=tuple(round(offset) for one in prepared for offset in one.shots.nominal[one.balance.reversed]),
        )
        warned = outcome.warnings.items()
        return found, [
            f"method={method} on {listed('shot', shot_numbers[list(rows)])}: {text}" for text, rows in warned
        ]


def _by_shot(borne_out: Array, shots: Array) -> Array:
    """For each row, whether its shot bears the prediction out, which it does if half of its cables do."""
    shots = np.unique(shots, return_inverse=True)[1]
    return (np.bincount(shots, borne_out) >= np.bincount(shots) / 2)[shots]


def _sail_line(piece: Piece) -> int:
    return piece.line.sail_line


class _SailLine:
    """The wanted shots of the `pieces` of one sail line as one array, with a row for each cable of each shot in turn.

    A window that spans rows so reaches across the cables, and along the line.
    """

    def __init__(self, pieces: list[Piece], wanted: Array) -> None:
        self.pieces, self._own = pieces, [np.flatnonzero(piece.of(wanted)[:, 0]) for piece in pieces]
        shots = np.concatenate([piece.line.shots[own] for piece, own in zip(pieces, self._own, strict=True)])
        rows = np.argsort(np.argsort(shots, kind="stable"))
        self._rows = np.split(rows, np.cumsum([len(own) for own in self._own])[:-1])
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

    def shots(self) -> Shots:
        each = [piece.prepared.shots for piece in self.pieces]
        traces, offsets = self.joined([one.traces for one in each]), self.joined([one.offsets for one in each])
        masks = [one.mask for one in each if one.mask is not None]
        offsets = np.maximum.accumulate(np.abs(offsets), axis=1)
        positions, mask = np.arange(len(traces), dtype=float), self.joined(masks) if masks else None
        return replace(each[0], traces=traces, offsets=offsets, positions=positions, mask=mask, typed_depths=None)
