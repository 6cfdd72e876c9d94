"""Curvelet-domain scaling, then Bayesian separation (Herrmann, Wang and Verschuur 2008, Geophysics 73, A17).

The paper's data p are `gather.data`, its predicted multiples are the matched models, and C is the `frame`. `scaling`
has equations 3 to 5. The separation of equation 6 is `curvsep`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from demultiple.axes import Axis
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.gather import Gather
from demultiple.matching.local import LARGE_WINDOWS, corrected
from demultiple.matching.match import Match, match_as_typed
from demultiple.methods.curvscale.scaling import Scaling, exponential
from demultiple.methods.curvsep import Separating, in_frames, separated
from demultiple.params import param
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import misfit_weights
from demultiple.transforms.frames.curvelet import Curvelets, wedge_count


@dataclass(frozen=True)
class Settings(Separating):
    gamma: float | None = param(
        None, "smoothness of the weights across space and angle; too little overfits", low=0, auto="3; 2 with auto=n"
    )
    rotate: bool = param(
        True, "let the weights turn the phase too, which mends small time errors; n keeps them positive"
    )
    misfit: str = param(
        "robust",
        "the measure of fit; robust weights each sample by the inverse of the residual's local power",
        choices=("robust", "l2"),
    )
    niter: int | None = param(None, "the most L-BFGS iterations", low=1, high=10000, auto="12; 35 with auto=n")
    tol: float = param(1e-5, "stop when an iteration gains less than this fraction of the objective", low=0)
    separate: bool = param(True, "end with the Bayesian separation; n subtracts the scaled prediction")
    lambda1: float | None = param(
        None, "sparsity of the primaries; more removes more", low=0, auto="0.1; 0.2 with auto=n"
    )
    lambda2: float = param(0.1, "sparsity of the multiples; more protects primaries", low=0)
    nsep: int = param(3, "iterations of the separation", low=1, high=10000)

    @property
    def textbook(self) -> bool:
        return self.misfit != "robust"


class _Effort(NamedTuple):
    """The keys whose defaults are gentler after the automatic steps, which leave less to mend."""

    gamma: float
    niter: int
    lambda1: float

    @classmethod
    def of(cls, s: Settings) -> "_Effort":
        usual = cls(3.0, 12, 0.1) if s.automatic else cls(2.0, 35, 0.2)
        return usual._replace(**{key: value for key in cls._fields if (value := getattr(s, key)) is not None})


def fit(gather: Gather, s: Settings) -> Fit:
    """Scale predicted multiples smoothly in the curvelet domain, then separate them from the primaries."""
    found = match_as_typed(gather, s)
    if not (found.adaptable or gather.wanted):
        return found.finish(Fit(found.multiples))
    found = (_retimed(found) if s.automatic and found.share else found).member(0)
    gather, lambdas = found.gather, (_Effort.of(s).lambda1, s.lambda2)

    def work(frame: Curvelets, tile: tuple[slice, slice]) -> list[Array]:
        data, live = gather.data[tile], gather.weight[tile]
        scaled, w = scale(frame, data, found.matched[:, *tile], live, gather.period, s)
        multiples = separated(frame, data, scaled, live, lambdas, s.eta, s.nsep) if s.separate else scaled
        return [multiples, scaled, *([_by_wedge(frame, w, s)] if "weights" in gather.wanted else [])]

    multiples, scaled, *weights = in_frames(gather, s, work)
    outputs = {"scaled": found.restored(scaled) * gather.weight * np.float32(gather.scale)} if gather.wanted else {}
    if weights:
        outputs["weights"] = np.moveaxis(weights[0].reshape(-1, *multiples.shape), 1, 0)
    return found.finish(Fit(found.limited(multiples), outputs=outputs))


def _retimed(found: Match) -> Match:
    """The local matched filtering that the paper supposes before equation 2.

    Positive weights cannot move a wavefront, and complex ones only a little, so this mends the timing first. Its
    damping rises with the square of the stiffness, so that errors of amplitude alone are left to the weights.
    """
    cascade = replace(LARGE_WINDOWS, damp=LARGE_WINDOWS.damp * found.stiffness**2)
    _, corrections = cascade.fit(found.gather, found.matched, found.multiples)
    return replace(found, matched=corrected(found.matched, corrections))


def scale(frame: Curvelets, data: Array, models: Array, live: Array, period: float, s: Settings) -> tuple[Array, Array]:
    """The scaled prediction C' diag(w) C s2 (equation 2), and its weights w. `models` are the paper's predicted s2."""
    coefficients = np.array([frame.forward(model) for model in models])
    predicted, effort = models.sum(axis=0), _Effort.of(s)
    outside = predicted - frame.backward(coefficients.sum(axis=0))
    z = np.zeros(coefficients.shape, np.complex64 if s.rotate else np.float32)
    # Curvelets are as many as the band's samples, so the last factor keeps gamma's meaning at any sampling.
    weight = misfit_weights(s.misfit, data - predicted, live, period) * np.float32(frame.kept / frame.padded[1])
    problem = Scaling(frame, data - outside, coefficients, weight, effort.gamma)
    w = exponential(problem.solve(z, effort.niter, s.tol))
    return outside + frame.backward(problem.scaled(w)), w


def _by_wedge(frame: Curvelets, w: Array, s: Settings) -> Array:
    """The size of the weights as (model, wedge, trace, time)."""
    wedges = wedge_count(s.scales, s.angles)
    spread = np.zeros((len(w), wedges, *frame.shape), np.float32)
    for j, size in enumerate(np.abs(w)):
        for k, panel in zip(range(wedges), frame.spread(size), strict=False):
            spread[j, k] = panel
    return spread


def _weight_axes(s: Settings, time: Axis, models: int) -> list[Axis]:
    return [time, Axis(models * wedge_count(s.scales, s.angles), label="Wedge")]


METHOD = Method(
    Settings,
    fit,
    {
        "scaled": Output("the scaled prediction, before the separation", lambda s, time, models: [time]),
        "weights": Output(
            "the size of the weights by time, wedge (coarse to fine, model by model) and trace", _weight_axes
        ),
    },
)
