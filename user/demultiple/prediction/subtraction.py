"""The last step from a matched prediction to the multiples that are removed, under the watch of planted primaries.

Each correction is first tried on a sample of the shots, with and without faint primaries planted in them. It is then
applied to all only as far as those primaries survive it. A shot that does not bear the result out is left as it came.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.prediction import adaptation, verdict
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import window_sums

METHODS = {name: name for name in ("cwtunary", "pdsubtract", "curvscale", "curvsep")}
METHODS |= {"wienersub": "wiener", "demultiple": "subtract"}

_SAMPLE = 9, 200  # The sample has at least so many shots, and so many traces.
_LEAST_KEPT = 0.92  # of the planted primaries' amplitude
_LEAST_FALL = 0.5  # dB, beyond what the loss of primaries explains, for a shot to bear its prediction out
_BELIEVED = 60  # periods over which a prediction must be borne out, for the verdict to be measured there
_JUDGED_TRACES = 16  # Shots with fewer channels are judged together with their neighbours.

# This corrects the multiples, its second argument, in place. The third is the shots that it is given.
_Correction = Callable[[Array, Array, slice], object]


@dataclass(frozen=True)
class Outcome:
    """The energy of each shot `before` and `after` where multiples dominate, and whether it was `borne_out`.

    `kept` is the share of the planted primaries that came through. `warnings` give a method's own, each with its shots.
    """

    before: Array
    after: Array
    borne_out: Array
    kept: float
    warnings: dict[str, set[int]]


def finish(shots: Shots, multiples: Array, usable: Array, water: Water, method: str, uneven: bool = False) -> Outcome:
    """Correct the `multiples` of conditioned shots in place, by "local" adaptation, "none", or one of the `METHODS`.

    A prediction that had to guess at `uneven` beds errs event by event, and is corrected so too.
    """
    data, period, warnings = shots.traces, water.period / shots.dt, dict[str, set[int]]()
    if shots.mask is not None:
        data = data * shots.mask
        multiples *= shots.mask
    believed = multiples.copy()
    adaptation.withhold(data, believed, usable, period, _BELIEVED)
    gauge = verdict.Gauge(data, believed, usable, np.full(usable.shape, np.inf), period)
    del believed
    before, test = gauge.product(data, data), _PlantedTest(shots, data, multiples, gauge, water)
    if method == "local":

        def adapt(window: adaptation.Window) -> None:
            def on_sample(data: Array, multiples: Array, some: slice) -> None:
                adaptation.adapt(data, multiples, usable[some], period, window)

            share = test.tried(on_sample, _LEAST_KEPT)
            if test.is_whole:
                multiples[...] = test.multiples
            elif share:
                adaptation.adapt(data, multiples, usable, period, window, share)

        for window in (adaptation.WAVELET, adaptation.LOCAL, *[adaptation.EVENTS] * uneven):
            adapt(window)
        adaptation.withhold(data, multiples, usable, period)
    elif method != "none":
        test.tried(lambda d, m, some: _refit(method, d, m, shots.select(some)), 0)
        warnings = _refit(method, data, multiples, shots)

    left = data - multiples
    left = gauge.product(left, left)
    pooled = (window_sums(energy, _JUDGED_TRACES / data.shape[1], 0) for energy in (before, left))
    # Taking a share of the primaries lowers the energy by as much, even where there is no multiple.
    least = _LEAST_FALL + verdict.fall(1, max(test.kept, 0.1))
    borne_out = (verdict.fall(*pooled) > least) & (verdict.fall(before.sum(), left.sum()) > least)
    return Outcome(before, left, borne_out, test.kept, warnings)


class _PlantedTest:
    """A sample of the shots, kept twice over: as they are, and with faint primaries planted in them."""

    def __init__(self, shots: Shots, data: Array, multiples: Array, gauge: verdict.Gauge, water: Water) -> None:
        count = max(_SAMPLE[0], _SAMPLE[1] // data.shape[1])
        live = np.flatnonzero(shots.live.any(axis=1))
        first = max(0, min(live[len(live) // 2] - count // 2, len(data) - count))
        self._some, self._gauge, self.kept = slice(first, first + count), gauge, 1.0
        plain, predicted = data[self._some], multiples[self._some]
        along, floor = np.abs(shots.nominal) / water.speed / shots.dt, np.median(water.floor) / shots.dt
        self._planted = verdict.planted_primaries(plain - predicted, along, floor, water.period / shots.dt, shots.dt)
        self._data, self._multiples = (plain, plain + self._planted), np.array([predicted, predicted])
        self.is_whole = len(plain) == len(data)

    @property
    def multiples(self) -> Array:
        """Those of the sample as it is, after the corrections so far."""
        return self._multiples[0]

    def tried(self, correct: _Correction, least: float) -> float:
        """Correct the sample as far as leaves the `least` of the planted primaries, and return that share."""
        corrected = self._multiples.copy()
        for data, multiples in zip(self._data, corrected, strict=True):
            correct(data, multiples, self._some)
        planted, taken = (
            self._gauge.product(self._planted, a, self._some).sum()
            for a in (self._planted, corrected[1] - corrected[0])
        )
        kept = 1 - taken / (planted + 1e-30)
        share = 1.0 if kept >= min(least, self.kept) else max(0.0, (self.kept - least) / (self.kept - kept))
        self._multiples += np.float32(share) * (corrected - self._multiples)
        self.kept += share * (kept - self.kept)
        return share


def _refit(name: str, data: Array, multiples: Array, shots: Shots) -> dict[str, set[int]]:
    """Let a subtracting method match the `multiples` again, in place, shot by shot or over a whole section."""
    method, time = importlib.import_module(f"demultiple.methods.{METHODS[name]}").METHOD, Axis(data.shape[-1], shots.dt)
    panels: list[tuple[slice | int, slice | int]] = [(s, slice(None)) for s in range(len(data))]
    panels = [(slice(None), 0)] if shots.is_section else panels
    warnings: dict[str, set[int]] = {}

    def refit(panel: tuple[slice | int, slice | int]) -> None:
        inputs = {} if shots.mask is None else {"mask": shots.mask[panel]}
        result = method.apply(data[panel], [multiples[panel]], time, method.settings(), inputs)
        multiples[panel] = result.multiples
        for warning in result.warnings:
            warnings.setdefault(warning, set()).update(np.ravel(np.arange(len(data))[panel[0]]).tolist())

    threads.each(refit, panels)
    return dict(sorted(warnings.items()))
