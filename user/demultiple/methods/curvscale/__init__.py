"""Curvelet-domain scaling, then Bayesian separation (Herrmann, Wang and Verschuur 2008, Geophysics 73, A17)."""

from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.gather import Gather
from demultiple.matching.match import match_as_typed
from demultiple.methods.curvscale.scaling import Scaling, exponential
from demultiple.methods.curvsep import Separating, in_frames, separated
from demultiple.params import param
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import misfit_weights
from demultiple.transforms.curvelet import Curvelets, wedge_count


@dataclass(frozen=True)
class Settings(Separating):
    gamma: float = param(2.0, "smoothness of the weights across space and angle; too little overfits", low=0)
    rotate: bool = param(
        True, "let the weights turn the phase too, which mends small time errors; n keeps them positive"
    )
    misfit: str = param(
        "robust", "robust weights by the inverse of the residual's local power", choices=("robust", "l2")
    )
    niter: int = param(35, "the most L-BFGS iterations", low=1, high=10000)
    tol: float = param(1e-5, "stop when an iteration gains less than this fraction of the objective", low=0)
    separate: bool = param(True, "end with the Bayesian separation; n subtracts the scaled prediction")
    lambda1: float = param(0.2, "sparsity of the primaries; more removes more", low=0)
    lambda2: float = param(0.1, "sparsity of the multiples; more protects primaries", low=0)
    nsep: int = param(3, "iterations of the separation", low=1, high=10000)

    @property
    def textbook(self) -> bool:
        return self.misfit != "robust"


def fit(gather: Gather, s: Settings) -> Fit:
    """Scale predicted multiples smoothly in the curvelet domain, then separate them from the primaries."""
    found = match_as_typed(gather, s)
    gather, models = found.gather, found.templates
    wedges = wedge_count(s.scales, s.angles)

    def work(frame: Curvelets, tile: tuple[slice, slice]) -> list[Array]:
        data, live = gather.data[tile], gather.weight[tile]
        scaled, w = scale(frame, data, models[:, *tile], live, gather.band.period, s)
        panels = [separated(frame, data, scaled, live, (s.lambda1, s.lambda2), s.eta, s.nsep) if s.separate else scaled]
        if "weights" in gather.wanted:
            spread = np.zeros((len(w), wedges, *data.shape), np.float32)
            for j, size in enumerate(np.abs(w)):
                for k, panel in zip(range(wedges), frame.spread(size), strict=False):
                    spread[j, k] = panel
            return [*panels, scaled, spread]
        return [*panels, scaled]

    multiples, scaled, *weights = in_frames(gather, s, work)
    outputs = {"scaled": found.restored(scaled) * gather.weight * np.float32(gather.scale)} if gather.wanted else {}
    if weights:
        outputs["weights"] = np.moveaxis(weights[0].reshape(-1, *multiples.shape), 1, 0)
    return found.finish(Fit(found.tempered(multiples), outputs=outputs))


def scale(frame: Curvelets, data: Array, models: Array, live: Array, period: float, s: Settings) -> tuple[Array, Array]:
    """The scaled prediction and its weights."""
    coefficients = np.array([frame.forward(model) for model in models])
    scaled = models.sum(axis=0)
    outside = scaled - frame.backward(coefficients.sum(axis=0))
    z = np.zeros(coefficients.shape, np.complex64 if s.rotate else np.float32)
    # Curvelets are as many as the band's samples, so the last factor keeps gamma's meaning at any sampling.
    weight = misfit_weights(s.misfit, data - scaled, live, period) * np.float32(frame.kept / frame.padded[1])
    problem = Scaling(frame, data - outside, coefficients, weight, s.gamma)
    w = exponential(problem.solve(z, s.niter, s.tol))
    return outside + frame.backward(problem.scaled(w)), w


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
