"""The work on one stretch: a run of consecutive shots that share one wavelet."""

from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.marine.shots import Shots
from demultiple.prediction import shallow, subtraction
from demultiple.prediction.contract import Block, Prediction
from demultiple.prediction.srme import inverse_wavelet, iteration
from demultiple.prediction.srme.findings import OfStretch
from demultiple.prediction.srme.grid import Grid
from demultiple.prediction.srme.preparation import Estimates, Prepared
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Kind, listed
from demultiple.survey.lines import Cable
from demultiple.transforms import interference
from demultiple.transforms.amplitude import live_samples

_MOST_SELF_PREDICTION = 0.15  # of a primary. In very shallow water, its true multiples overlap it by up to 0.07.
_SHALLOW = (
    "In water this shallow little but its ringing can be predicted, and that may be faint or uneven; "
    "check the depth that is printed above, or give depth="
)
_TAKES_PRIMARIES = (
    "The prediction falls on the primaries themselves, as when the direct wave passes for the sea floor; "
    "check the depth that is printed above, and give depth= or floor="
)


@dataclass(frozen=True)
class Stretch:
    """The shots of a `cable` that one part reads, of which it finishes those in `own`.

    `method` is the last step, or None if the prediction is only to be written. `wavelet` is that output's axis.
    """

    cable: Cable
    typed_depths: Array | None
    own: slice
    estimates: Estimates
    settings: Settings
    method: str | None
    wavelet: Axis

    def predict(self, block: Block) -> Prediction:
        records, numbers = as_shots(block, self.cable, self.typed_depths), self.cable.traces[self.own]
        multiples, wavelet = np.zeros((*numbers.shape, block.time.n), np.float32), np.zeros(self.wavelet.n, np.float32)
        found, warnings = None, list[str]()
        if records.live[self.own].any():
            prepared = Prepared(records, self.estimates, self.settings)
            found, warnings = self._first_findings(prepared), [*self._contradictions(prepared)]
            if prepared.holds_multiples:
                multiples, wavelet, found = self._solve(records, prepared, found, warnings)
            if self.settings.niter is None if self.settings.shallow is None else self.settings.shallow:
                found = self._with_water_layer(records, prepared, multiples, found, warnings)
        in_file_order = np.argsort(numbers, axis=None)[np.count_nonzero(numbers < 0) :]
        rows = multiples.reshape(numbers.size, -1)[in_file_order]
        return Prediction(rows, found, {"wavelet": wavelet}, warnings=tuple(warnings))

    def _first_findings(self, prepared: Prepared) -> OfStretch:
        """The findings if nothing is predicted."""
        shots, own, nothing = prepared.shots, self.own, np.zeros(len(self.cable.traces[self.own]))
        covered = (shots.positions[own] > shots.positions[0] + shots.nominal[-1] / 2) | bool(own.start)
        if own.stop == len(shots.positions):
            covered &= shots.positions[own] < shots.positions[-1] - min(prepared.aperture, shots.nominal[-1]) / 2
        return OfStretch(
            self.cable.shot_numbers[own],
            fired=np.asarray(shots.live[own].any(axis=1)),
            covered=covered | (shots.kind is not Kind.LINE),
            depths=prepared.water.depth_at(shots.positions[own]),
            cause=_likely_cause(prepared),
            before=nothing,
            after=nothing,
            borne_out=nothing > 0,
            statics=0.0 if prepared.statics is None else float(prepared.statics[own].std()),
            noisy=int(np.sum(shots.live[own] & ~prepared.balance.sound[own])),
            reversed=tuple(round(offset) for offset in shots.nominal[prepared.balance.reversed]),
        )

    def _solve(
        self, records: Shots, prepared: Prepared, found: OfStretch, warnings: list[str]
    ) -> tuple[Array, Array, OfStretch]:
        """The multiples as recorded, the wavelet, and the findings. A method's `warnings` are added to that list."""
        own, problem = self.own, prepared.pose(starts_line=not self.own.start)
        solution = iteration.solve(problem, self.settings.niter, self.settings.directivity)
        wavelet = _wavelet(prepared, problem.grid, solution.wavelet.spectrum, self.wavelet)
        directivity = None if records.is_section else solution.directivity
        found = replace(found, iterations=solution.iterations, directivity=directivity)
        takes_primaries = iteration.self_prediction(problem, solution) > _MOST_SELF_PREDICTION
        multiples = prepared.multiples(problem, solution.primaries, own)
        del problem, solution  # Their wavefields make room for the last step.

        for recorded, predicted in zip(records.traces[own], multiples, strict=True):
            predicted *= self.estimates.conditioning.resampled(live_samples(recorded))
        sound, method = prepared.balance.sound[own], self.method or "none"
        outcome = subtraction.finish(
            prepared.shots.select(own), multiples, sound, prepared.water, method, self.estimates.uneven
        )
        borne_out = outcome.borne_out & (not takes_primaries)
        found = replace(found, before=outcome.before, after=outcome.after, borne_out=borne_out, kept=outcome.kept)
        found = replace(
            found, cause=_TAKES_PRIMARIES if takes_primaries else _likely_cause(prepared, bool(borne_out.any()))
        )
        for text, where in outcome.warnings.items():
            warnings.append(f"method={method} on {listed('shot', found.shots[list(where)])}: {text}")
        if self.method:
            multiples[~borne_out] = 0
        multiples = prepared.as_recorded(multiples, own)
        for recorded, predicted in zip(records.traces[own], multiples, strict=True):
            predicted *= live_samples(recorded)
        return multiples, wavelet, found

    def _with_water_layer(
        self, records: Shots, prepared: Prepared, multiples: Array, found: OfStretch, warnings: list[str]
    ) -> OfStretch:
        """Blend models of the water layer into the `multiples` where they help, and judge the result again."""
        layer = shallow.blend_in(records, prepared, multiples, self.own, self.settings)
        if layer is None:
            return found
        if layer.depths is not None:  # They agree with any typed depth, and are better evidence than a pick.
            warnings[:] = [text for text in warnings if text not in self._contradictions(prepared)]
        # The blend leaves the shots sparser than SRME alone, so what SRME was measured to remove still stands.
        stands = found.borne_out & (found.before * layer.after > layer.before * found.after)
        return replace(
            found,
            depths=found.depths if layer.depths is None else layer.depths,
            cause=_SHALLOW,
            before=np.where(stands, found.before, layer.before),
            after=np.where(stands, found.after, layer.after),
            borne_out=np.asarray(multiples.any(axis=(1, 2))),
            kept=min(layer.kept, found.kept if found.borne_out.any() else 1.0),
            water_layer=layer.used,
            certain=layer.certain,
        )

    def _contradictions(self, prepared: Prepared) -> tuple[str, ...]:
        key, own = "depth=" if self.typed_depths is None else "floor=", self.own
        warning = prepared.sea_floor.contradiction(key, prepared.shots.positions[own], self.cable.shot_numbers[own])
        return (warning,) if warning else ()


def as_shots(block: Block, cable: Cable, typed_depths: Array | None) -> Shots:
    """A block's traces by shot and channel, without the bias, hum and fill values that would sway an estimate."""

    def on_cable(rows: Array) -> Array:
        if np.array_equal(cable.traces.ravel(), block.numbers):  # The usual case needs no copy.
            return rows.reshape(*cable.traces.shape, -1)
        found = rows[np.searchsorted(block.numbers, cable.traces)]
        found[cable.traces < 0] = 0
        return found

    traces, header_depths = on_cable(interference.remove(block.traces, block.time.d)), None
    if cable.depths is not None and (stated := cable.depths > 0).any():
        header_depths = np.interp(cable.positions, cable.positions[stated], cable.depths[stated])
    mask = None if block.mask is None else on_cable(block.mask)
    return Shots(traces, cable.offsets, cable.positions, block.time.d, cable.kind, mask, header_depths, typed_depths)


def _likely_cause(prepared: Prepared, borne_out: bool = False) -> str:
    """Why SRME would fail on these shots, if it did, and the remedy. A prediction `borne_out` confirms the floor."""
    shots, water = prepared.shots, prepared.water
    depth, near = float(np.median(water.depth_at(shots.positions))), np.abs(shots.nominal).min()
    if not prepared.holds_multiples:
        return f"The records end before the first multiple of a sea floor {depth:.0f} m deep; give longer ones"
    if not prepared.sea_floor.confirmed and depth < max(near, water.speed * water.period):
        return (
            f"The water seems too shallow for SRME, which needs the sea floor's reflection at offsets well under the "
            f"nearest, {near:.0f} m; try sfdeconpred, or give depth="
        )
    if not (prepared.sea_floor.confirmed or borne_out):
        return (
            f"No multiple confirms the sea floor that was picked at {depth:.0f} m, so the pick may be wrong or the "
            "floor rough; check it and the offsets, and give depth= or floor="
        )
    if shots.kind is Kind.GATHER:
        return "One gather cannot show how the earth changes along the line; give the neighbouring shots too"
    return "The multiples may be faint, or the earth may dip across the line; check the geometry that is printed above"


def _wavelet(prepared: Prepared, grid: Grid, inverse: Array, time: Axis) -> Array:
    frequencies = grid.frequencies
    turn = 1 if prepared.shots.is_section else np.sqrt(1j * frequencies)  # from a line source to a point
    return inverse_wavelet.pulse(inverse, frequencies, prepared.estimates.conditioning, time, turn)
