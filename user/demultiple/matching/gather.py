"""A gather as methods see it: checked, normalised, with its mutes found and its bandwidth measured."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import has_samples, normalise
from demultiple.transforms.spectrum import Band, measure_band

FEWEST_TRACES = 8  # fewer traces than this show no dips, and cannot be compared with their neighbours
_WIDENING = 1.7  # each pass has windows this many times wider than the next pass has


@dataclass(frozen=True)
class Gather:
    """Float32 arrays, trace by time. The data and each model have unit RMS, or a model is all zero.

    `weight` is 0 on mutes, dead traces and protected samples, which must stay out of a fit, and otherwise
    the user's mask or 1. Multiply by `scale` and `model_scales` to get back to the user's amplitudes.
    `inputs` holds the method's optional inputs as the user gave them, one row a trace, and `wanted` names the
    optional outputs to compute. `unmasked` is the data with their protected samples, if they have any.
    With `neighbours=`, it holds several gathers, its `members`, with the wanted one first. Their traces alternate, so
    a window across traces reaches across gathers too.
    `taken_from` is the gather, and the rows of it, that this one was cut from.
    """

    data: Array
    models: Array
    weight: Array
    time: Axis
    scale: float = 1.0
    model_scales: tuple[float, ...] = (1.0,)
    inputs: Mapping[str, Array] = field(default_factory=dict)
    wanted: frozenset[str] = frozenset()
    unmasked: Array | None = None
    members: int = 1
    taken_from: tuple["Gather", Array] | None = None

    @functools.cached_property
    def band(self) -> Band:
        """The frequencies that the data and the models share."""
        if self.taken_from:
            return self.taken_from[0].band
        return measure_band(threads.product(self.data, self.weight), self.models)

    @property
    def period(self) -> float:
        """The dominant period, in samples."""
        return self.band.period_samples

    @property
    def recorded(self) -> Array:
        """The data, including their protected samples."""
        return self.data if self.unmasked is None else self.unmasked

    @property
    def places(self) -> Array:
        """Where each trace lies in the whole gather, from -1 to 1."""
        if not self.taken_from:
            return np.linspace(-1, 1, len(self.data))
        whole, rows = self.taken_from
        return whole.places[rows]

    @property
    def stride(self) -> float:
        """How many traces of the whole gather each of these stands for."""
        if not self.taken_from:
            return 1.0
        whole, rows = self.taken_from
        side_by_side = rows[-1] - rows[0] < len(rows)
        return whole.stride * (1 if side_by_side else len(whole.data) / len(rows))

    def thinned(self, traces: int) -> "Gather":
        """At most `traces` traces of each member, spread evenly over those that have both data and a model."""
        useful = np.flatnonzero(has_samples(self.weight) & has_samples(self.models).any(axis=0))
        if len(self.data) <= traces * self.members or not len(useful):
            return self
        by_member = [_spread(useful[useful % self.members == k], traces) for k in range(self.members)]
        return self._only(np.sort(np.concatenate(by_member)))

    def middle(self, traces: int) -> "Gather":
        """At most `traces` traces that lie side by side."""
        spare = len(self.data) - traces
        return self._only(spare // 2 + np.arange(traces)) if spare > 0 else self

    def _only(self, rows: Array) -> "Gather":
        data, models, weight = (a.take(rows, axis=-2) for a in (self.data, self.models, self.weight))
        return Gather(data, models, weight, self.time, self.scale, self.model_scales, taken_from=(self, rows))

    def member(self, k: int) -> "Gather":
        """One member alone. It keeps the scale that all the members share."""
        if self.members == 1:
            return self
        data, models, weight = (self.of_member(k, panels) for panels in (self.data, self.models, self.weight))
        unmasked = None if self.unmasked is None else self.of_member(k, self.unmasked)
        return replace(self, data=data, models=models, weight=weight, unmasked=unmasked, members=1)

    def of_member(self, k: int, panels: Array) -> Array:
        """One member's traces, taken from panels that have the size of this gather."""
        return np.ascontiguousarray(panels[..., k :: self.members, :])

    def rows_of(self, panels: Array) -> Array:
        """This gather's traces, taken from panels that have the size of the gather that it was cut from."""
        return panels.take(self.taken_from[1], axis=-2) if self.taken_from else panels

    def with_models(self, models: Sequence[Array]) -> "Gather":
        """The same data with other predictions, of any scale."""
        units = np.empty((len(models), *self.data.shape), np.float32)
        scales = tuple(normalise(model, unit)[1] for model, unit in zip(models, units, strict=True))
        return replace(self, models=units, model_scales=scales)

    def with_data(self, change: Callable[[Array], Array]) -> "Gather":
        """The gather with `change` made to its data, protected or not."""
        return replace(self, data=change(self.data), unmasked=None if self.unmasked is None else change(self.unmasked))

    def samples(self, length: float) -> int:
        """A length in the units of d1, in whole samples."""
        return int(np.rint(length / self.time.d))

    def window(
        self, wt: float | None, wx: int | None, periods: float, traces: float, later: int
    ) -> tuple[float, float]:
        """The window, in traces and samples, of a pass that has `later` more passes after it.

        `wt` and `wx` are those of the last pass: None takes the given default and 0 is everything. Each earlier pass
        has windows twice as long.
        """
        length = periods * self.period if wt is None else wt / self.time.d
        width = (traces if wx is None else wx) * self.members
        return width * _WIDENING**later or np.inf, length * 2**later or np.inf


def seconds(time: Axis) -> float:
    """The sampling interval in seconds. Where the axis names no unit, 0.1 or more is taken to be milliseconds."""
    interval = time.in_seconds().d
    return interval / 1000 if interval >= 0.1 else interval


def interleaved(panels: Sequence[Array]) -> Array:
    """One panel in which the traces of these panels alternate."""
    return panels[0] if len(panels) == 1 else np.stack(panels, axis=1).reshape(-1, panels[0].shape[-1])


def _spread(rows: Array, most: int) -> Array:
    count = min(most, len(rows))
    return rows[(2 * np.arange(count) + 1) * len(rows) // max(2 * count, 1)]
