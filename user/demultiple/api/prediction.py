"""Predicting multiples, and removing them by prediction."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from demultiple.api import declaring
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Traces
from demultiple.api.result import Result
from demultiple.api.session import KEY, SAMPLING, THREADS, VELOCITY, Session
from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import subset
from demultiple.files.dataset import Dataset
from demultiple.params import FILE
from demultiple.prediction import moveout, surface
from demultiple.prediction.contract import MASK_HELP, Predictor
from demultiple.prediction.deconvolution import predictor as deconvolution
from demultiple.prediction.srme import predictor as srme_predictor
from demultiple.stream.gathers import Gathers
from demultiple.stream.options import Selection
from demultiple.stream.predicting import InputSurvey, PredictionJob
from demultiple.survey.geometry import Geometry

_OFFSETS = Keyword("ArrayLike | None", "of every trace, or of one gather's (default: from the headers, or axis 2)")


def function(
    name: str, predictor: Predictor[Any], doc: str, others: Mapping[str, Keyword] = {}
) -> Callable[..., Dataset]:
    """The public function that gives the prediction of `predictor`. `others` are keywords of its own."""

    @_declared(name, predictor, doc, others)
    def predict(data: Traces, values: Values) -> Dataset:
        with Session(values) as session:
            written, arrays, findings = _run(session, data, predictor, ["multiples"])
        found = replace(written.like(arrays["multiples"]), notes=tuple(session.notes), findings=findings)
        samples = session.form.outward(found.data)
        return replace(found, data=samples) if session.form.like is None else samples.assign_attrs(notes=found.notes)

    return predict


def removal(name: str, predictor: Predictor[Any], doc: str) -> Callable[..., Result]:
    """The public function that removes what `predictor` predicts. It gives every optional output it can."""

    @_declared(name, predictor, doc, {"outputs": declaring.outputs(predictor.outputs)})
    def remove(data: Traces, values: Values) -> Result:
        declaring.wanted_outputs(values, predictor.outputs)
        with Session(values) as session:
            written, arrays, findings = _run(session, data, predictor, ["primaries", "multiples", *predictor.outputs])
        primaries, multiples = (
            session.form.outward(arrays.pop(name).reshape(written.data.shape)) for name in ("primaries", "multiples")
        )
        said = tuple(session.notes), tuple(session.doubts)
        return Result(primaries, multiples, arrays, *said, written, values.get("key"), findings, session.form)

    return remove


def _declared(
    name: str, predictor: Predictor[Any], doc: str, others: Mapping[str, Keyword]
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    own = declaring.of(predictor.settings)
    inputs = {p.name: p.help_text for p in own if p.unit == FILE} | {"mask": MASK_HELP}
    keywords = {key: Keyword("Traces | None", text) for key, text in inputs.items()} | dict(others)
    return declaring.public([*SAMPLING, *own, *declaring.of(Selection), *KEY, *THREADS], keywords, name, doc)


def _run(
    session: Session, data: Traces, predictor: Predictor[Any], wanted: list[str]
) -> tuple[Dataset, dict[str, Any], Any]:
    """The traces that `shots` selects, the `wanted` arrays, and the findings."""
    reader, settings = session.open_data(data), declaring.build(predictor.settings, session.values)
    geometry = _of_offsets(session.values["offsets"], session) if "offsets" in session.values else None
    job = PredictionJob(InputSurvey(reader, settings, session, geometry), predictor, settings, wanted)
    arrays, findings = session.run(job, [key for key in wanted if key in job.outputs or key not in predictor.outputs])
    arrays |= {key: Dataset(np.asarray(grid.values, np.float32), (grid.x, grid.y)) for key, grid in job.maps.items()}
    whole = session.data
    assert whole is not None
    if len(job.numbers) == reader.traces:
        return whole, arrays, findings
    some, axes = whole.select(job.numbers), subset.axes_of(whole.axes, job.numbers)
    session.form = session.form.of_traces(job.numbers)
    if session.form.like is not None:
        sizes = [session.form.like.sizes[dim] for dim in reversed(session.form.order)]
        axes = (
            tuple(replace(axis, n=n) for axis, n in zip(axes, sizes, strict=True))
            if len(axes) == len(sizes)
            else (axes[0], *map(Axis, sizes[1:]))
        )
    return replace(some, data=some.data.reshape([axis.n for axis in reversed(axes)]), axes=axes), arrays, findings


def _of_offsets(given: ArrayLike, session: Session) -> Geometry:
    offsets, gathers = np.asarray(given, float).reshape(-1), Gathers(session.reader, key=session.values.get("key"))
    if gathers.traces not in (offsets.size, offsets.size * gathers.count) or not np.isfinite(offsets).all():
        raise DemultipleError(f"there are {offsets.size} offsets for {gathers.traces} traces; give a number for each")
    known = gathers.geometry
    typed = Geometry.of_offsets(np.resize(offsets, gathers.traces))
    return replace(typed, shots=known.shots, shot_numbers=known.shot_numbers)


radonpred = function(
    "radonpred",
    moveout.PREDICTOR,
    """Predict the multiples of midpoint gathers by a parabolic Radon transform, as sfradonpred does.

The prediction has the data's axes and headers. Its `.notes` give any velocities that were picked.""",
    VELOCITY | {"offsets": _OFFSETS},
)

deconpred = function(
    "deconpred",
    deconvolution.PREDICTOR,
    """Predict the reverberations of shallow water by predictive deconvolution, as sfdeconpred does.

A bare array (trace, time) with no `offsets` is a section. The prediction has the data's axes and headers. Its
`.findings` give the water's period, the gun's bubble and the operator's size for each gather.""",
    {"offsets": _OFFSETS},
)

srmepred = function(
    "srmepred",
    surface.PREDICTOR,
    """Predict the surface multiples of a marine line or survey, as sfsrmepred does, under its axes and headers.

A bare array (shot, receiver, time) with as many shots as receivers, and no `dgroup`, is a fixed spread.""",
)

srme = removal(
    "srme",
    srme_predictor.PREDICTOR,
    """Remove the surface multiples of raw marine shots, as sfsrme does. The whole line or survey is held in memory.

A bare array (shot, channel, time) needs `dt`, `near` and `dgroup`. The result's `.notes` and `.findings` say what was
estimated, and `.outputs["wavelet"]` is the source's wavelet (stretch, time). For a 3-D survey it is
(tile, gun, time), and `.outputs["seafloor"]` is a `Dataset` with the map of the water's depth.""",
)
