"""Synthetic data with a known answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from demultiple.api import declaring
from demultiple.api.declaring import Values
from demultiple.api.session import THREADS, Session
from demultiple.files.dataset import Dataset
from demultiple.params import Param
from demultiple.runtime import threads
from demultiple.synth import kinds

_MODELS = Param(
    "nmodel", int, False, 1, "the fewest predictions; those past the kind's own are distorted", low=0, high=99
)


@dataclass(frozen=True)
class Synthetic:
    """The files of sfmultsynth. `truth` keeps the noise and `clean` does not; only some kinds have the last two."""

    data: Dataset
    models: list[Dataset]
    truth: Dataset
    clean: Dataset
    mult: Dataset
    filters: Dataset | None = None
    velocity: Dataset | None = None


@declaring.public([*declaring.of(kinds.Settings), _MODELS, *THREADS])
def multsynth(values: Values) -> Synthetic:
    """Make data with multiples, their predictions and the answer, as sfmultsynth does.

    With kind="survey" they are lists of traces with SEG-Y headers, as `read` gives them.
    """
    with Session(values) as session, threads.using(session.nthreads):
        case, noise = kinds.make(declaring.build(kinds.Settings, values), values.get("nmodel", _MODELS.default))
    extras = {
        key: Dataset(np.asarray(samples, np.float32).reshape([axis.n for axis in reversed(axes)]), tuple(axes))
        for key, (samples, axes) in case.extras.items()
    }
    return Synthetic(
        data=case.dataset(case.primaries + case.multiples + noise),
        models=[case.dataset(model) for model in case.models],
        truth=case.dataset(case.primaries + noise),
        clean=case.dataset(case.primaries),
        mult=case.dataset(case.multiples),
        **extras,
    )
