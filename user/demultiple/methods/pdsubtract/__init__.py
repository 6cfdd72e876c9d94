"""Constrained sparse adaptive filtering (Pham, Chaux, Duval and Pesquet 2014, IEEE Trans. Signal Process. 62, 4256).

Each trace z is split into primaries y, sparse in wavelets, and templates under filters h that change slowly:

    z = y + R h + b    (equations 1 and 6; b is random noise)

`constrained` states the problem (equation 13) and has the paper's solver, and `admm` a faster one. `bounds` has epsilon
(`change=`), lambda (`bound=`) and beta (`beta=`). The solver starts from a first pass of Wiener filters.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.matching.channels import shared_part
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.gather import Gather
from demultiple.matching.local import DAMP, Cascade, tap_spacing
from demultiple.matching.match import Match, Matched, match_as_typed
from demultiple.methods.pdsubtract.admm import admm
from demultiple.methods.pdsubtract.bounds import PLAIN, Bounds, Tightening, tightening
from demultiple.methods.pdsubtract.constrained import Problem, mlfbf
from demultiple.params import param, spell
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.projections import NORMS
from demultiple.transforms.frames import wavelets

T = TypeVar("T")

_TAPS = 5  # for each template; more follow larger time errors, and the cost grows with their square
_MOST_TAPS = 128
_SOLVERS = {"admm": admm, "mlfbf": mlfbf}


@dataclass(frozen=True)
class Settings(Matched):
    ntaps: tuple[int, ...] | None = param(
        None, "taps for each template, one sample apart", low=1, high=_MOST_TAPS, auto="5, a fifth of a period apart"
    )
    lag0: tuple[int, ...] | None = param(
        None, "the first tap's lag for each template", unit="taps", high=0, auto="centred"
    )
    wavelet: str = param("sym4", "haar, dbN or symN; the filter has 2N taps")
    frame: bool = param(True, "an undecimated tight frame; n is the orthogonal basis")
    levels: int | None = param(
        None, "wavelet levels", low=1, high=12, auto="down to an octave under the dominant frequency"
    )
    norm: str = param("l12", "the measure of the filters' concentration", choices=NORMS)
    change: tuple[float, ...] | None = param(
        None, "for each template, the most that a tap changes from sample to sample (epsilon)", low=0, auto="measured"
    )
    bound: float | None = param(
        None, "the most that the filters' concentration may be (lambda)", low=0, auto="measured"
    )
    beta: tuple[float, ...] | None = param(
        None, "the largest l1 norm of each subband of the primaries, fine to coarse", low=0, auto="measured"
    )
    solver: str = param("admm", "mlfbf is the paper's Algorithm 1, and far slower", choices=tuple(_SOLVERS))
    niter: int = param(1000, "the most iterations on a trace", low=1, high=10**7)
    tol: float = param(0.003, "stop when the relative residual is this small", low=0)
    denoise: bool = param(False, "return the paper's y, without random noise; then primaries + mult is not the data")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.wavelet != "sym4" and self.wavelet not in wavelets.names():
            raise DemultipleError(f"bad value wavelet={self.wavelet}; give haar, db1 to db38 or sym2 to sym20")


class _Solution(NamedTuple):
    """The paper's y (trace, time) and h (trace, tap, time), the solver's history, and the traces that failed."""

    primaries: Array
    filters: Array
    histories: Array
    failed: int


def fit(gather: Gather, s: Settings) -> Fit:
    """Subtract predicted multiples with slowly varying filters, under a sparsity bound on the primaries."""
    # Bounds that the user gives are on the data and the filters as they stand.
    given = s.beta or s.change or s.bound is not None or gather.inputs.keys() & {"yref", "href"}
    s = replace(s, auto=False) if given and s.auto is None else s
    found = match_as_typed(gather, s)
    taps = _taps(s, len(gather.models), tap_spacing(found.gather))

    first, tight = None, PLAIN
    if not _has_every_bound(gather, s):
        first, rough = _first_pass(found, s, taps)
        if s.automatic and not (given or s.denoise):  # tight bounds shrink y, which is harmless only if R h is the aim
            tight = tightening(found.gather.member(0), rough)
    found = found.member(0)
    columns = _Columns(found.matched, taps)
    bounds = _bounds(found.gather, s, taps, tight)
    primaries, filters, histories, failed = _solve(found.gather, s, columns, bounds, first)
    if first is not None and tight.shared < 1:
        changes = filters - first
        filters = first + np.float32(tight.own) * changes + np.float32(tight.shared - tight.own) * shared_part(changes)

    multiples = columns.filtered(filters)
    kept = multiples if tight.note else found.limited(multiples)
    denoised = primaries + (multiples - kept) if s.denoise else None
    warning = f"{failed} of {len(kept)} traces did not reach tol={s.tol:g} in niter={s.niter} iterations; raise niter="
    notes = (tight.note,) if tight.note else ()
    outputs = {"filters": filters, "history": histories}
    return found.finish(Fit(kept, denoised, outputs, notes, (warning,) if failed and s.tol else ()))


def _has_every_bound(gather: Gather, s: Settings) -> bool:
    of_primaries = s.beta or "yref" in gather.inputs
    of_filters = "href" in gather.inputs or (s.change and s.bound is not None)
    return bool(of_primaries and of_filters)


def _solve(gather: Gather, s: Settings, columns: "_Columns", bounds: Bounds, first: Array | None) -> _Solution:
    """Equation 13 on every trace, from the `first` pass's filters or else from zero."""
    (nx, nt), taps = gather.data.shape, int(bounds.groups[-1])
    true_y, true_h = _reference(gather, "yref", nt), _reference(gather, "href", taps * nt)
    filters = np.zeros((nx, taps, nt), np.float32) if first is None else first.copy()
    primaries = np.zeros_like(gather.data)
    histories = np.zeros((nx, 2, s.niter if "history" in gather.wanted else 0), np.float32)

    def converges(x: int) -> bool:
        z, live = gather.data[x].astype(float), gather.weight[x].astype(float)
        if not live @ (z * z):
            return True
        rows, h = columns.rows(x), filters[x].T.astype(float, "C")
        y = np.zeros(nt) if first is None else live * (z - np.einsum("tp,tp->t", rows, h))
        if true_y is not None:
            beta = bounds.beta(true_y[x].astype(float) / gather.scale, exact=True)
        else:
            beta = bounds.beta(wavelets.denoised(bounds.frame, y) if s.denoise else y, exact=False)
        like = (filters[x] if true_h is None else true_h[x].reshape(-1, nt)).astype(float)
        problem = Problem(z, live, rows, bounds.groups, beta, bounds.epsilon(like), bounds.norm, bounds.lambda_(like))
        history = np.empty((s.niter, 2))
        done = _SOLVERS[s.solver](problem, bounds.frame, y, h, s.tol, history)
        primaries[x], filters[x] = y, h.T
        if histories.size:
            histories[x, :, :done] = (history[:done] / [z @ z, 1]).T
        return bool(history[done - 1, 1] <= s.tol)

    failed = threads.each(converges, range(nx)).count(False)
    return _Solution(primaries, filters, histories, failed)


def _bounds(gather: Gather, s: Settings, taps: Array, tight: Tightening) -> Bounds:
    models = len(gather.models)
    levels = s.levels or min(round(np.log2(gather.period)) + 1, 12)
    frame = wavelets.wavelets(s.wavelet, gather.time.n, levels, s.frame)
    beta = np.array(_each(s.beta, levels + 1, "beta", "subbands")) / gather.scale if s.beta else None
    epsilon = np.array(_each(s.change, models, "change"), float) if s.change else None
    groups = np.searchsorted(taps[:, 0], np.arange(models + 1))
    return Bounds(frame, groups, NORMS.index(s.norm), tight, beta, epsilon, s.bound)


class _Columns:
    """The templates r_j at each tap's lag p."""

    def __init__(self, templates: Array, taps: Array) -> None:
        reach, nt = np.abs(taps[:, 2]).max(), templates.shape[2]
        padded = np.pad(templates, ((0, 0), (0, 0), (reach, reach)))
        self._panels = [padded[j, :, reach - lag : reach - lag + nt] for j, _, lag in taps]

    def rows(self, x: int) -> Array:
        """The matrix R of equation 5 for trace `x`, without its zeros: (time, tap)."""
        return np.array([panel[x] for panel in self._panels]).T.astype(float, "C")

    def filtered(self, filters: Array) -> Array:
        """The multiples s = R h (equations 2 and 6), from filters (trace, tap, time)."""
        total = np.zeros_like(self._panels[0])
        for k, panel in enumerate(self._panels):
            total += panel * filters[:, k]
        return total


def _each(values: tuple[T, ...], count: int, key: str, what: str = "models") -> tuple[T, ...]:
    """One value for each of `count`. As in Madagascar, a short list repeats its last."""
    if len(values) > count:
        raise DemultipleError(
            f"{key}={spell(values)} has {len(values)} values; give at most {count}, the number of {what}"
        )
    return values + values[-1:] * (count - len(values))


def _taps(s: Settings, models: int, spacing: int) -> Array:
    counts = _each(s.ntaps or (_TAPS,), models, "ntaps")
    firsts = _each(s.lag0, models, "lag0") if s.lag0 else tuple(-(count // 2) for count in counts)
    if any(first <= -count for first, count in zip(firsts, counts, strict=True)):
        raise DemultipleError(f"lag0={spell(firsts)} leaves no tap at lag 0; give values from 1 - ntaps to 0")
    if sum(counts) > _MOST_TAPS:
        raise DemultipleError(f"the filters would have {sum(counts)} taps and the limit is {_MOST_TAPS}; lower ntaps=")
    lags = [(j, firsts[j] + k) for j in range(models) for k in range(counts[j])]
    return np.array([(j, 0, lag * (1 if s.ntaps else spacing)) for j, lag in lags], np.int64)


def _reference(gather: Gather, name: str, size: int) -> Array | None:
    values = gather.inputs.get(name)
    if values is not None and values.shape[1] != size:
        raise DemultipleError(
            f"{name} has {values.shape[1]} values a trace and needs {size}; check its axes, and ntaps="
        )
    return values


def _first_pass(found: Match, s: Settings, taps: Array) -> tuple[Array, Array]:
    """Local Wiener filters on the same taps, as (trace, tap, time), and their multiples, for the first member."""
    gather, cascade = found.gather, Cascade(DAMP * found.stiffness, wx=s.wx, eps=1e-5 if s.match else 1e-2)
    templates, start = (found.matched, found.matched.sum(axis=0)) if s.match else (gather.models, None)
    multiples, corrections = cascade.fit(gather, templates, start, taps)
    filters = np.zeros((len(gather.data), len(taps), gather.time.n), np.float32)
    filters[:, taps[:, 2] == 0] = s.match
    units = 1.0 if s.match else (gather.scale / np.array(gather.model_scales))[taps[:, 0]]
    for matcher, change in corrections:
        matcher.add_blended(change * units, filters)
    return filters[:: gather.members], gather.of_member(0, multiples)


METHOD = Method(
    Settings,
    fit,
    {
        "filters": Output(
            "the filters by time, tap (template by template) and trace",
            lambda s, time, models: [time, Axis(len(_taps(s, models, 1)), label="Tap")],
        ),
        "history": Output(
            "the relative misfit, then the residual, by iteration and trace; zero after the last iteration",
            lambda s, time, models: [Axis(s.niter, 1, 1, "Iteration"), Axis(2, label="Measure")],
        ),
    },
    {
        "yref": "reference primaries, from which beta is measured",
        "href": "reference filters, laid out like filters=, from which change and bound are measured",
    },
)
