"""The work on one tile: a patch of the survey whose shots are finished together, with the shots around it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.prediction import subtraction
from demultiple.prediction.contract import Block, Prediction
from demultiple.prediction.srme import inverse_wavelet
from demultiple.prediction.srme.areal import iteration
from demultiple.prediction.srme.areal.apertures import Rule
from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.prediction.srme.areal.layout import Frame, Subline
from demultiple.prediction.srme.areal.sail_line import SailLine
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
            return self._finish(SailLine(pieces, traces.wanted), solution, block, out)

        own = sorted((piece for piece in traces.pieces if traces.wanted[piece.rows].any()), key=_sail_line)
        results = threads.each(finish, [list(pieces) for _, pieces in itertools.groupby(own, _sail_line)])
        findings, warnings = zip(*results, strict=True)
        return Prediction(out, findings, {"wavelet": wavelets}, warnings=tuple(itertools.chain(*warnings)))

    def _finish(
        self, line: SailLine, solution: iteration.Solution, block: Block, out: Array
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
        borne_out = line.by_shot(outcome.borne_out) >= 0.5
        # A cable whose energy would rise keeps its multiples, even if the other cables vouch for its shot.
        spared = (outcome.after >= outcome.before) & bool(self.method)
        if self.method:
            multiples[spared | ~borne_out[line.shot_of_row]] = 0
        for piece, own, rows in line.parts():
            channels = slice(piece.line.cable.traces.shape[1])
            recorded = piece.prepared.as_recorded(multiples[rows, channels], own) * live[rows, channels]
            present = numbers[rows, channels] >= 0
            out[np.searchsorted(wanted, numbers[rows, channels][present])] = recorded[present]

        ends_early = not any(one.holds_multiples for one in prepared)
        covered = line.joined([np.quantile(piece.of(solution.inside), 0.25, axis=1) > 0 for piece in pieces])
        floors = line.joined([self.floor.at(piece.line.midpoints) for piece in pieces])
        found = OfStretch(
            shot_numbers[np.unique(line.shot_of_row, return_index=True)[1]],
            fired=line.by_shot(shots.live.sum(axis=1)) > 0,
            covered=line.by_shot(covered) > 0.5,
            depths=line.by_shot(floors) * self.rule.speed / 2,
            cause="The records end before the first multiple; give longer ones" if ends_early else _CAUSE,
            before=line.by_shot(outcome.before),
            after=line.by_shot(np.where(spared, outcome.before, outcome.after)),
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


def _sail_line(piece: Piece) -> int:
    return piece.line.sail_line
