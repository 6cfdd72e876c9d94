"""A gather as methods see it: checked, normalised, with its mutes found and its bandwidth measured."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import normalise
from demultiple.transforms.spectrum import Band, measure_band

_WIDENING = 1.7  # from one pass's window width to the previous pass's; lengths double


@dataclass(frozen=True)
class Gather:
    """Float32 arrays, trace by time. The data and each model have unit RMS, or a model is all zero.

    `weight` is 0 on mutes, dead traces and protected samples, which must stay out of a fit, and otherwise
    the user's mask or 1. Multiply by `scale` and `model_scales` to get back to the user's amplitudes.
    `inputs` holds the method's optional inputs as the user gave them, one row a trace, and `wanted` names the
    optional outputs to compute.
    """

    data: Array
    models: Array
    weight: Array
    time: Axis
    scale: float = 1.0
    model_scales: tuple[float, ...] = (1.0,)
    inputs: Mapping[str, Array] = field(default_factory=dict)
    wanted: frozenset[str] = frozenset()

    @functools.cached_property
    def band(self) -> Band:
        """The frequencies that the data and the models share."""
        return measure_band(self.data * self.weight, self.models)

    def with_models(self, models: Sequence[Array]) -> "Gather":
        """The same data with other predictions, of any scale."""
        units, scales = zip(*map(normalise, models), strict=True)
        return replace(self, models=np.array(units), model_scales=scales)

    def samples(self, length: float) -> int:
        """A length in the units of d1, in whole samples."""
        return int(np.rint(length / self.time.d))

    def window(self, wt: float | None, wx: int | None, periods: float, traces: int, later: int) -> tuple[float, float]:
        """The (traces, samples) of a pass that has `later` more after it.

        `wt` and `wx` are those of the last pass: None takes the given default and 0 is endless.
        """
        length = periods * self.band.period if wt is None else wt / self.time.d
        return (traces if wx is None else wx) * _WIDENING**later or np.inf, length * 2**later or np.inf
