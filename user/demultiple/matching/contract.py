"""The interface of a subtraction method, and the work that is done for every method.

A method is a function from a normalised `Gather` and its settings to a `Fit`. `Method.apply` wraps it
in everything that all methods share: scaling, mutes, masks, interference, an empty model, neighbours and `wx=1`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.matching.gather import Gather, interleaved, seconds
from demultiple.params import INSTANT, param
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms import interference
from demultiple.transforms.amplitude import has_samples, live_samples, normalise

MASK_HELP = "1 where multiples may be removed, 0 where the data are protected and left out of the fit"
_SWAPPED = "the model starts well before the data, but multiples follow primaries; are data and model swapped?"
# The data begin when the first share of their energy has arrived. The model comes first if it has the second share of
# its own by `_WELL_BEFORE` of that time. Closer shares would take a model's precursors for events.
_DATA_BEGUN, _MODEL_BEGUN = 1e-3, 0.02
_WELL_BEFORE = 0.85  # a larger value finds swaps in shallower water, but takes a mistimed model for a swap


@dataclass(frozen=True)
class Common:
    """The settings that every method has."""

    tmin: float | None = param(None, "start time: earlier samples are protected and left out of the fit", unit=INSTANT)
    wx: int | None = param(
        None,
        "window width; 0 is the whole gather and 1 treats traces independently",
        unit="traces",
        low=0,
        auto="chosen by the method",
    )
    neighbours: int = param(
        0, "how many gathers on each side join the global filter and the windows", unit="gathers", low=0, high=50
    )


S = TypeVar("S", bound=Common)


@dataclass(frozen=True)
class Neighbour:
    """Another gather, on the traces and times of the one that is being worked."""

    data: Array
    models: Sequence[Array]
    mask: Array | None = None

    def rows(self, traces: slice) -> "Neighbour":
        mask = None if self.mask is None else self.mask[traces]
        return Neighbour(self.data[traces], [model[traces] for model in self.models], mask)


@dataclass(frozen=True)
class Fit:
    """What a method found: `multiples`, and `primaries` only if noise is removed too, both at the gather's unit RMS.

    `outputs` are in the user's amplitudes. `notes` report choices, and `warnings` doubts. Each array covers either
    all the gather's traces or those of its first member.
    """

    multiples: Array
    primaries: Array | None = None
    outputs: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Result:
    """A subtraction. `primaries + multiples` is the data, unless noise removal was asked for."""

    primaries: Array
    multiples: Array
    outputs: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def arrays(self) -> dict[str, Array]:
        """The primaries, the multiples and the optional outputs, by name."""
        return {"primaries": self.primaries, "multiples": self.multiples, **self.outputs}


@dataclass(frozen=True)
class Output(Generic[S]):
    """An optional output: one block per trace.

    `axes(settings, time, number of models)` describes a block, fastest axis first. It cannot depend on the
    samples, so that all gathers fit in one file.
    """

    help: str
    axes: Callable[[S, Axis, int], Sequence[Axis]]


@dataclass(frozen=True)
class Method(Generic[S]):
    """A subtraction method. `inputs` gives the help text of each optional input other than the mask."""

    settings: type[S]
    fit: Callable[[Gather, S], Fit]
    outputs: Mapping[str, Output[S]] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)

    def apply(
        self,
        data: Array,
        models: Sequence[Array],
        time: Axis,
        settings: S,
        inputs: Mapping[str, Array],
        wanted: frozenset[str] = frozenset(),
        beside: Sequence[Neighbour] = (),
    ) -> Result:
        """Subtract from one gather of finite float32 samples. `inputs` may hold `mask`."""
        members = [Neighbour(data, models, inputs.get("mask")), *beside]

        def part(traces: slice) -> Result:
            rows = {name: values[traces] for name, values in inputs.items()}
            gather, found = _prepare([member.rows(traces) for member in members], time, settings.tmin, rows, wanted)
            result = self._subtract(data[traces], gather, settings)
            note = f"kept out of the fit and left in the result: {', '.join(found)}"
            return replace(result, notes=(note, *result.notes)) if found else result

        if settings.wx == 1:
            result = join(threads.each(part, [slice(x, x + 1) for x in range(len(data))]), np.concatenate)
        else:
            result = part(slice(None))
        if _comes_first(models[0], data) and _comes_first(*map(interference.without_fills, (models[0], data))):
            return replace(result, warnings=(_SWAPPED, *result.warnings))
        return result

    def _subtract(self, data: Array, gather: Gather, settings: S) -> Result:
        wanted = gather.wanted
        own = gather.member(0)
        if not (has_samples(own.models).any() and has_samples(threads.product(own.data, own.weight)).any()):
            blocks = {name: self.outputs[name].axes(settings, gather.time, len(gather.models)) for name in wanted}
            empty = {name: np.zeros((len(data), *(a.n for a in axes[::-1])), "f4") for name, axes in blocks.items()}
            return Result(data.copy(), np.zeros_like(data), empty)

        fit = self.fit(gather, settings)

        def ours(rows: Array) -> Array:
            return np.asarray(rows[:: len(rows) // len(data)], np.float32)

        def scaled(panel: Array, weight: Array) -> Array:
            return panel * (weight * np.float32(gather.scale))

        multiples = threads.by_traces(scaled, ours(fit.multiples), own.weight)
        removed = multiples if fit.primaries is None else scaled(own.data - ours(fit.primaries), own.weight)
        primaries = threads.by_traces(np.subtract, data, removed)
        if not np.isfinite(primaries).all():
            raise DemultipleError("the result overflows single precision; scale the data down or damp the fit more")
        outputs = {name: ours(fit.outputs[name]) for name in wanted}
        return Result(primaries, multiples, outputs, fit.notes, fit.warnings)


def join(results: Sequence[Result], combine: Callable[[list[Array]], Any]) -> Result:
    """One result from many. `combine` puts their arrays together."""
    return Result(
        combine([r.primaries for r in results]),
        combine([r.multiples for r in results]),
        {name: combine([r.outputs[name] for r in results]) for name in results[0].outputs},
        tuple(dict.fromkeys(note for r in results for note in r.notes)),
        tuple(dict.fromkeys(warning for r in results for warning in r.warnings)),
    )


def require_finite(traces: Array, name: str, gather: int, first_trace: int = 0) -> None:
    """Refuse NaN and Inf. `gather` and `first_trace` count from 0; the message counts from 1."""
    if not np.isfinite(traces).all():
        rows = traces.reshape(len(traces), -1)
        x, t = np.argwhere(~np.isfinite(rows))[0]
        raise DemultipleError(
            f"{'NaN' if np.isnan(rows[x, t]) else 'Inf'} in {name} at gather {gather + 1}, "
            f"trace {first_trace + x + 1}, sample {t + 1} (counting from 1); zero or repair that trace"
        )


def _comes_first(model: Array, data: Array) -> bool:
    """Whether the model begins well before the data, on about 16 traces. Data that begin at once cannot tell."""
    some = np.s_[:: 1 + len(data) // 16]
    early, late = (np.square(panel[some], dtype=float).sum(axis=0).cumsum() for panel in (model, data))
    start = int(np.argmax(late > _DATA_BEGUN * late[-1]))
    return bool(start > 20 and early[int(_WELL_BEFORE * start)] > _MODEL_BEGUN * early[-1])


def _prepare(
    members: Sequence[Neighbour], time: Axis, tmin: float | None, inputs: Mapping[str, Array], wanted: frozenset[str]
) -> tuple[Gather, list[str]]:
    """The gather that a method sees, and the kinds of interference that were taken out of its data."""
    recorded, dt = interleaved([member.data for member in members]), seconds(time)
    allowed = _allowed(members, time, tmin)
    # Protected samples are blanked, so that they cannot sway the scale or leak through a transform.
    data, found = interference.separate(recorded if allowed is None else recorded * (allowed > 0), dt)
    whole = data if allowed is None else interference.remove(recorded, dt)
    weight = live_samples(data if allowed is None else interference.without_fills(recorded))
    if allowed is not None:
        weight *= allowed
    unit_data, scale = normalise(data)
    unmasked = None if allowed is None else (whole / np.float64(scale)).clip(-1e9, 1e9).astype(np.float32)
    models = [interleaved(panels) for panels in zip(*(member.models for member in members), strict=True)]
    # A prediction from data with bias or hum may have them too.
    models = [interference.remove(model, dt) if found else interference.without_fills(model) for model in models]
    unit_models = np.empty((len(models), *data.shape), np.float32)
    scales = tuple(normalise(model, out)[1] for model, out in zip(models, unit_models, strict=True))
    return Gather(unit_data, unit_models, weight, time, scale, scales, inputs, wanted, unmasked, len(members)), found


def _allowed(members: Sequence[Neighbour], time: Axis, tmin: float | None) -> Array | None:
    """The share of each sample that `mask=` and `tmin=` allow to be changed, or None if neither is given."""
    if tmin is None and all(member.mask is None for member in members):
        return None
    allowed = np.ones((len(members) * len(members[0].data), time.n), np.float32)
    for k, member in enumerate(members):
        if (mask := member.mask) is not None:
            if mask.min() < 0 or mask.max() > 1:
                raise DemultipleError(f"mask runs from {mask.min():g} to {mask.max():g}; give values from 0 to 1")
            allowed[k :: len(members)] = mask.reshape(member.data.shape)
    allowed[:, : time.before(tmin)] = 0
    return allowed
