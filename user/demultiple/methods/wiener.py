"""Wiener matching filters: a global step, then a cascade of local corrections.

Each filter f minimises, in its window,

    sum w (r - f * m)^2 + f' D f + penalty |f|_1

where m is the model, r the data less the multiples found so far, w the misfit's weights times the window's
taper, and D the damping. A positive lag delays the model.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.filters import Matcher, require_few_taps, tap_table
from demultiple.matching.gather import Gather
from demultiple.matching.global_match import LONGEST_REACH, GlobalMatch, Matched, fit_filters, global_match
from demultiple.params import INSTANT, LAG, WINDOW, param, spell
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import MISFITS, misfit_weights

_FILTER_STEP = 16  # samples between the filters that are written out
_LAG_DAMPING = 12.0  # a tap one period from the centre is damped this much more: small errors are the likelier


@dataclass(frozen=True)
class Settings(Matched):
    design: tuple[float, ...] | None = param(
        None, "first and last time of the global filter's design window", unit=INSTANT, auto="the whole trace"
    )
    shared: bool = param(True, "one global filter for the gather; n gives each trace its own")
    xlag: int = param(0, "how far the global filter reaches each way across traces", unit="traces", low=0, high=10)
    local: bool | None = param(None, "correct with time-varying filters", auto="y, unless design= is given")
    wt: float | None = param(
        None, "length of the last local window; 0 is the whole trace", unit=WINDOW, low=0, auto="1.5 dominant periods"
    )
    lag: float | None = param(
        None,
        "how far local filters reach each way in time",
        unit=LAG,
        low=0,
        auto="0.4 of a period, half that in the last pass",
    )
    passes: int = param(4, "local passes; each has windows half as long as the one before", low=1, high=10)
    misfit: str = param("robust", "robust weights by the inverse of the residual's local power", choices=MISFITS)
    niter: int | None = param(None, "reweightings of each filter", low=1, high=1000, auto="10 for l1, else 1")
    eps: float = param(1e-5, "white noise, as a fraction of the autocorrelation's zero lag", low=0)
    damp: float = param(15.0, "resistance to local corrections; more protects primaries, 0 is a plain fit", low=0)
    sparse: float = param(0.0, "L1 penalty on the filters; 1 makes them zero", low=0, high=1)

    def __post_init__(self) -> None:
        if self.design is not None and not (len(self.design) == 2 and self.design[0] < self.design[1]):
            raise DemultipleError(f"bad value design={spell(self.design)}; give two times, the earlier first")
        if not (self.match or self.goes_local):
            raise DemultipleError("match=n leaves only the local step, which is off; type local=y or match=y")

    @property
    def goes_local(self) -> bool:
        return self.design is None if self.local is None else self.local

    @property
    def reweightings(self) -> int:
        return self.niter or (10 if self.misfit == "l1" else 1)


def fit(gather: Gather, settings: Settings) -> Fit:
    """Subtract predicted multiples with global and local Wiener matching filters."""
    first = _global_step(gather, settings) if settings.match else None
    templates = first.parts if first else gather.models
    multiples, corrections = (
        local_step(gather, settings, templates) if settings.goes_local else (templates.sum(axis=0), [])
    )
    outputs = {"filters": _total_filters(gather, settings, first, corrections)} if gather.wanted else {}
    return Fit(multiples, outputs=outputs)


def local_step(
    gather: Gather, settings: Settings, templates: Array, taps: Array | None = None, start: Array | None = None
) -> tuple[Array, list[tuple[Matcher, Array]]]:
    """The multiples, and each pass's filters. With `match`, they correct `start`, or the sum of the templates."""
    if start is not None:
        multiples = start.copy()
    else:
        multiples = templates.sum(axis=0) if settings.match else np.zeros_like(gather.data)
    corrections: list[tuple[Matcher, Array]] = []
    residual = gather.data - multiples
    for matcher in _cascade(gather, settings, templates, taps):
        target = residual
        # With no estimate to stay near, the first filters are fitted freely.
        damped = damping(gather, matcher.taps, settings.damp if settings.match or corrections else 0)
        for _ in range(1 if settings.misfit == "l2" else settings.reweightings):
            weight = misfit_weights(settings.misfit, residual, gather.weight, gather.band.period)
            products = matcher.window_products(matcher.cell_products(target, weight))
            filters = fit_filters(products, settings.eps, settings.sparse, damped)
            change, residual = matcher.summed(filters), np.empty_like(target)
            threads.in_chunks(np.subtract, target, change, residual)
        threads.in_chunks(np.add, multiples, change, multiples)
        corrections.append((matcher, filters))
    return multiples, corrections


def damping(gather: Gather, taps: Array, damp: float) -> Array:
    """What is added to each tap's diagonal, when samples are weighted by their inverse variance."""
    return damp * (gather.band.period + _LAG_DAMPING * np.abs(taps[:, 2]))


def tap_spacing(gather: Gather) -> int:
    """Samples between the default taps of local filters."""
    return min(max(1, round(0.2 * gather.band.period)), LONGEST_REACH // 4)


def _global_step(gather: Gather, s: Settings) -> GlobalMatch:
    live = gather.weight
    if s.design:
        index = np.arange(gather.time.n)
        start, end = (gather.samples(t - gather.time.o) for t in s.design)
        if end < 0:
            raise DemultipleError(f"design={spell(s.design)} ends before the first sample, at {gather.time.o:g}")
        live = live * ((index >= start) & (index <= end))
    return global_match(
        gather,
        s.glag,
        live=live,
        xlag=s.xlag,
        shared=s.shared,
        misfit=s.misfit,
        reweightings=s.reweightings,
        eps=s.eps,
        sparse=s.sparse,
    )


def _cascade(gather: Gather, settings: Settings, templates: Array, given: Array | None) -> Iterator[Matcher]:
    """The local windows and their taps, largest first."""
    spacing = tap_spacing(gather)
    for larger in reversed(range(settings.passes)):
        if settings.lag is None:
            reach = spacing * (2 if larger or settings.passes == 1 else 1)
            lags = range(-reach, reach + 1, spacing)
        else:
            lags = range(-gather.samples(settings.lag), gather.samples(settings.lag) + 1)
        taps = tap_table(len(templates), lags) if given is None else given
        require_few_taps(taps, "lag")
        yield Matcher.of(
            templates, taps, *gather.window(settings.wt, settings.wx, periods=1.5, traces=10, later=larger)
        )


def _filter_axes(settings: Settings, time: Axis, models: int) -> list[Axis]:
    def reach(typed: float | None, longest: int) -> int:
        return longest if typed is None else round(typed / time.d)

    half = settings.match * reach(settings.glag, LONGEST_REACH)
    half += settings.goes_local * reach(settings.lag, LONGEST_REACH // 2)
    times = -(-time.n // _FILTER_STEP) if settings.goes_local else 1
    return [
        Axis(2 * half + 1, time.d, -half * time.d, "Lag", time.unit),
        Axis(times, _FILTER_STEP * time.d, time.o, time.label, time.unit),
        Axis(models * (2 * settings.xlag * settings.match + 1), label="Model"),
    ]


def _total_filters(
    gather: Gather, settings: Settings, first: GlobalMatch | None, corrections: list[tuple[Matcher, Array]]
) -> Array:
    """Global and local filters convolved into one, at every trace and every `_FILTER_STEP`-th sample."""
    lags, times, rows = (axis.n for axis in _filter_axes(settings, gather.time, len(gather.models)))
    nx, models = len(gather.data), len(gather.models)
    fixed = np.zeros((nx, models, rows // models, 1, lags), np.float32)
    if first:
        j, dx, dt = first.taps.T
        fixed[:, j, dx + settings.xlag, 0, dt + lags // 2] = first.filters[:, 0]
    else:
        fixed[..., lags // 2] = 1
    total = np.repeat(fixed, times, axis=3) * bool(first)
    for matcher, filters in corrections:
        at_samples = matcher.across.blend(matcher.along.blend(filters, 1)[:, ::_FILTER_STEP], 0)
        for k, (j, _, dt) in enumerate(matcher.taps):
            total[:, j] += at_samples[:, None, :, k, None] * np.roll(fixed[:, j], dt, axis=-1)
    total *= (gather.scale / np.array(gather.model_scales))[:, None, None, None]
    return total.reshape(nx, rows, times, lags)


METHOD = Method(
    Settings,
    fit,
    {"filters": Output("the filters from model to multiples, by lag, time, model and trace", _filter_axes)},
)
