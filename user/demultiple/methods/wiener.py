"""Wiener matching filters: a global step, then the cascade of local corrections in `matching.local`."""

from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.matching import shift
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.gather import Gather
from demultiple.matching.global_match import LONGEST_REACH, GlobalMatch, global_match
from demultiple.matching.local import DAMP, Cascade, Corrections
from demultiple.matching.match import Match, Matched, match, shifted
from demultiple.params import INSTANT, LAG, WINDOW, param, spell
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import MISFITS

_FILTER_STEP = 16  # samples between the filters that are written out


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
    misfit: str = param(
        "robust",
        "the measure of fit; robust weights each sample by the inverse of the residual's local power",
        choices=MISFITS,
    )
    niter: int | None = param(
        None, "how often each filter is fitted again with new weights", low=1, high=1000, auto="10 for l1, else 1"
    )
    eps: float = param(1e-5, "white noise, as a fraction of the autocorrelation's zero lag", low=0)
    damp: float = param(DAMP, "damping of the local corrections; more protects primaries, and 0 is a plain fit", low=0)
    sparse: float = param(0.0, "L1 penalty on the filters; 1 makes them zero", low=0, high=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.auto and self.designed:
            raise DemultipleError("auto=y designs its own global filter; drop it, or design=, shared= and xlag=")
        if self.design is not None and not (len(self.design) == 2 and self.design[0] < self.design[1]):
            raise DemultipleError(f"bad value design={spell(self.design)}; give two times, the earlier first")
        if not (self.match or self.goes_local):
            raise DemultipleError("match=n leaves only the local step, which is off; type local=y or match=y")

    @property
    def designed(self) -> bool:
        return bool(self.design or self.xlag or not self.shared)

    @property
    def textbook(self) -> bool:
        return self.designed or self.misfit != "robust" or bool(self.sparse) or not (self.damp and self.goes_local)

    @property
    def goes_local(self) -> bool:
        return self.design is None if self.local is None else self.local

    @property
    def reweightings(self) -> int:
        return self.niter or (10 if self.misfit == "l1" else 1)


def fit(gather: Gather, s: Settings) -> Fit:
    """Subtract predicted multiples with global and local Wiener matching filters."""
    first = None
    if s.automatic:
        found = match(gather, s.shift, s.glag, s.eps, s.lag or 0)
    else:
        shifts = [gather.samples(s.shift or 0)] * len(gather.models)
        gather = shifted(gather, shifts)
        first = _global_step(gather, s) if s.match else None
        found = Match(gather, first.parts if first else gather.models, shifts=shifts)
    multiples = found.multiples
    corrections: Corrections = []
    if s.goes_local and found.share:
        damp = s.damp * found.stiffness
        cascade = Cascade(damp, s.passes, s.wt, s.wx, s.lag, s.misfit, s.reweightings, s.eps, s.sparse)
        multiples, corrections = cascade.fit(found.gather, found.matched, multiples if s.match else None)
    outputs = {"filters": _total_filters(found, s, first, corrections)} if gather.wanted else {}
    return found.finish(Fit(multiples, outputs=outputs))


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


def _filter_axes(settings: Settings, time: Axis, models: int) -> list[Axis]:
    def reach(typed: float | None, longest: int) -> int:
        return longest if typed is None else round(typed / time.d)

    # The lags that each step can reach, added up: global, local, the shift, and the tail.
    half = settings.match * reach(settings.glag, LONGEST_REACH)
    half += settings.goes_local * reach(settings.lag, LONGEST_REACH // 2)
    half += abs(reach(settings.shift, settings.automatic * shift.longest(time)))
    half += settings.automatic * shift.longest(time)
    times = -(-time.n // _FILTER_STEP) if settings.goes_local or settings.automatic else 1
    return [
        Axis(2 * half + 1, time.d, -half * time.d, "Lag", time.unit),
        Axis(times, _FILTER_STEP * time.d, time.o, time.label, time.unit),
        Axis(models * (2 * settings.xlag * settings.match + 1), label="Model"),
    ]


def _total_filters(found: Match, settings: Settings, first: GlobalMatch | None, corrections: Corrections) -> Array:
    """Every step as one filter on the model as it was given, at every trace and every `_FILTER_STEP`-th sample."""
    gather = found.gather
    lags, times, rows = (axis.n for axis in _filter_axes(settings, gather.time, len(gather.models)))
    nx, models = len(gather.data), len(gather.models)
    fixed = np.zeros((nx, models, rows // models, 1, lags), np.float32)
    if found.wavelet:
        fixed[:, :, 0, 0] = found.wavelet.response(lags // 2)
    elif first:
        j, dx, dt = first.taps.T
        by_trace = np.repeat(first.filters[:, 0], nx // len(first.filters), axis=0)
        fixed[:, j, dx // gather.members + settings.xlag, 0, dt + lags // 2] = by_trace
    else:
        fixed[..., lags // 2] = 1
    total = np.repeat(fixed, times, axis=3) * settings.match
    for matcher, filters in corrections:
        at_samples = matcher.across.blend(matcher.along.blend(filters, 1)[:, ::_FILTER_STEP], 0)
        for k, (j, _, dt) in enumerate(matcher.taps):
            total[:, j] += at_samples[:, None, :, k, None] * np.roll(fixed[:, j], dt, axis=-1)
    if found.allowed is not None:
        read = np.arange(times)[:, None] * _FILTER_STEP - (np.arange(lags) - lags // 2)  # the sample that a tap reads
        gains = found.model_gains[:, read.clip(0, gather.time.n - 1)] * found.allowed[:, ::_FILTER_STEP, None]
        total *= gains[:, None, None]
    for j, samples in enumerate(found.shifts):
        total[:, j] = np.roll(total[:, j], samples, axis=-1)
    total *= (gather.scale / np.array(gather.model_scales))[:, None, None, None]
    return total.reshape(nx, rows, times, lags)


METHOD = Method(
    Settings,
    fit,
    {"filters": Output("the filters from model to multiples, by lag, time, model and trace", _filter_axes)},
)
