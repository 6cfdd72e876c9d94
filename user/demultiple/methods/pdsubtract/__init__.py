"""Constrained sparse adaptive filtering (Pham, Chaux, Duval and Pesquet 2014, IEEE Trans. Signal Process. 62, 4256).

Each trace z is split into primaries y, sparse in wavelets, and templates under filters h that change slowly:
`constrained` states the problem. Each bound is typed, or measured on reference signals, or else measured
on a first pass, which is also where the solver starts.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.gather import Gather
from demultiple.matching.local import DAMP, Cascade, tap_spacing
from demultiple.matching.match import Match, Matched, match_as_typed
from demultiple.methods.pdsubtract.admm import admm
from demultiple.methods.pdsubtract.constrained import Problem, mlfbf
from demultiple.params import param, spell
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.projections import NORMS, concentration
from demultiple.transforms import wavelets

T = TypeVar("T")

_TAPS, _MOST_TAPS = 5, 128
_SOLVERS = {"admm": admm, "mlfbf": mlfbf}
_SPARSER = 0.98  # true primaries against the first pass's, which hold leftovers; at 1 the first pass is a solution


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


def fit(gather: Gather, s: Settings) -> Fit:
    """Subtract predicted multiples with slowly varying filters, under a sparsity bound on the primaries."""
    # Bounds that the user gives are on the data and the filters as they stand.
    given = s.beta or s.change or s.bound is not None or gather.inputs.keys() & {"yref", "href"}
    found = match_as_typed(gather, replace(s, auto=False) if given and s.auto is None else s)
    gather, templates, (nx, nt) = found.gather, found.templates, gather.data.shape
    taps = _taps(s, len(templates), tap_spacing(gather))
    groups = np.searchsorted(taps[:, 0], np.arange(len(templates) + 1))
    frame = wavelets.wavelets(s.wavelet, nt, s.levels or min(round(np.log2(gather.band.period)) + 1, 12), s.frame)
    true_y, true_h = _reference(gather, "yref", nt), _reference(gather, "href", len(taps) * nt)
    all_given = (s.beta or true_y is not None) and (true_h is not None or (s.change and s.bound is not None))
    filters = np.zeros((nx, len(taps), nt), np.float32) if all_given else _first_pass(found, s, taps)
    norm = NORMS.index(s.norm)
    multiples, primaries = np.zeros((2, nx, nt), np.float32)
    histories = np.zeros((nx, 2, s.niter if "history" in gather.wanted else 0), np.float32)

    def solve(x: int) -> bool:
        data, rows, h = gather.data[x].astype(float), _rows(templates[:, x], taps), filters[x].T.astype(float, "C")
        live = gather.weight[x].astype(float)
        if not (live * data).any():
            return True
        y = live * (data - np.einsum("tp,tp->t", rows, h)) * (not all_given)
        measured = (filters[x] if true_h is None else true_h[x].reshape(-1, nt)).astype(float)
        if s.beta:
            radii = np.array(_each(s.beta, len(frame.edges) - 1, "beta", "subbands")) / gather.scale
        elif true_y is not None:
            radii = wavelets.subband_norms(frame, true_y[x].astype(float)) / gather.scale
        else:
            radii = _SPARSER * wavelets.subband_norms(frame, wavelets.denoised(frame, y) if s.denoise else y)
        steps = np.abs(np.diff(measured)).max(axis=1, initial=0)
        change = np.array(
            _each(s.change, len(templates), "change") if s.change else np.maximum.reduceat(steps, groups[:-1])
        )
        bound = concentration(measured.T, groups, norm) if s.bound is None else s.bound
        problem = Problem(data, live, rows, groups, radii, change[taps[:, 0]], norm, bound)
        history = np.empty((s.niter, 2))
        done = _SOLVERS[s.solver](problem, frame, y, h, s.tol, history)
        primaries[x], multiples[x], filters[x] = y, np.einsum("tp,tp->t", rows, h), h.T
        if histories.size:
            histories[x, :, :done] = (history[:done] / [data @ data, 1]).T
        return bool(history[done - 1, 1] <= s.tol)

    failed = threads.each(solve, range(nx)).count(False)
    warning = f"{failed} of {nx} traces did not reach tol={s.tol:g} in niter={s.niter} iterations; raise niter="
    outputs = {"filters": filters, "history": histories}
    kept = found.tempered(multiples)
    denoised = primaries + (multiples - kept) if s.denoise else None
    return found.finish(Fit(kept, denoised, outputs, warnings=(warning,) * bool(failed)))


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


def _rows(templates: Array, taps: Array) -> Array:
    """The matrix R of equation 5, without its zeros: (time, tap)."""
    reach = np.abs(taps[:, 2]).max()
    padded = np.zeros((len(templates), templates.shape[1] + 2 * reach))
    padded[:, reach : padded.shape[1] - reach] = templates
    return np.stack([padded[j, reach - lag :][: templates.shape[1]] for j, _, lag in taps], axis=1)


def _reference(gather: Gather, name: str, size: int) -> Array | None:
    values = gather.inputs.get(name)
    if values is not None and values.shape[1] != size:
        raise DemultipleError(
            f"{name} has {values.shape[1]} values a trace and needs {size}; check its axes, and ntaps="
        )
    return values


def _first_pass(matched: Match, s: Settings, taps: Array) -> Array:
    """Local Wiener filters on the same taps, as (trace, tap, time)."""
    gather, cascade = matched.gather, Cascade(DAMP * matched.stiffness, wx=s.wx, eps=1e-5 if s.match else 1e-2)
    templates, start = (matched.templates, matched.templates.sum(axis=0)) if s.match else (gather.models, None)
    _, corrections = cascade.fit(gather, templates, start, taps)
    filters = np.zeros((len(gather.data), len(taps), gather.time.n), np.float32)
    filters[:, taps[:, 2] == 0] = s.match
    for matcher, found in corrections:
        matcher.add_blended(
            found if s.match else found * (gather.scale / np.array(gather.model_scales))[taps[:, 0]], filters
        )
    return filters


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
