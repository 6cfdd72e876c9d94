"""The subtraction methods."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from demultiple.api import declaring
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Traces
from demultiple.api.result import Result
from demultiple.api.session import KEY, SAMPLING, THREADS, Session
from demultiple.axes import Axis
from demultiple.cli import survey
from demultiple.errors import DemultipleError
from demultiple.files.memory import ArrayReader
from demultiple.files.reader import Reader
from demultiple.matching import contract
from demultiple.matching.contract import MASK_HELP, Method
from demultiple.stream.gathers import Piece

_SHAPES = """`data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path
or an `m8r.File`. `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
`.plot()` and, for each name listed in `outputs`, `.outputs[name]`."""


def function(name: str, method: Method[Any]) -> Callable[..., Result]:
    """The public function for `method`."""
    declared = [*SAMPLING, *declaring.of(method.settings), *KEY, *declaring.of(survey.Pairing), *THREADS]
    others = {key: Keyword("Traces | None", text) for key, text in {"mask": MASK_HELP, **method.inputs}.items()}
    choices = "; ".join(f'"{key}", {output.help}' for key, output in method.outputs.items())
    others["outputs"] = Keyword("str | Iterable[str]", f"the optional outputs to compute: {choices or 'none'}", ())
    summary = (inspect.getdoc(method.fit) or "").partition("\n")[0]

    @declaring.public(declared, others, name, f"{summary}\n\n{_SHAPES}")
    def subtract(data: Traces, model: Traces | Sequence[Traces], values: Values) -> Result:
        settings, outputs = declaring.build(method.settings, values), values.get("outputs", ())
        wanted = frozenset([outputs] if isinstance(outputs, str) else outputs)
        for key in wanted - method.outputs.keys():
            raise DemultipleError(f"no output is called {key}; choose from: {', '.join(method.outputs) or 'none'}")

        def work(piece: Piece) -> contract.Result:
            return method.apply(piece.data, piece.models, piece.time, settings, piece.inputs, wanted, piece.beside)

        with Session(values) as session:
            session.open_data(data)
            inputs = {key: _blocks(session, key) for key in ("mask", *method.inputs) if key in values}
            gathers = session.gathers(settings, session.open_models(model), inputs)
            for key in wanted:
                gathers.require_one_start(key)
            found = session.run(gathers, work, ["primaries", "multiples", *wanted], settings.neighbours)
        primaries, multiples = found.pop("primaries"), found.pop("multiples")
        said = tuple(session.notes), tuple(session.doubts)
        return Result(primaries, multiples, found, *said, session.data, values.get("key"))

    return subtract


def _blocks(session: Session, name: str) -> Reader:
    """An optional input, of one block a trace. A mask of one trace or one gather serves them all."""
    values, data = session.dataset(session.values[name], name).data, session.source
    time, traces = data.axes[0], data.size // data.axes[0].n
    if name == "mask" and values.shape[-1] == time.n:
        if values.size == time.n:
            values = np.tile(values, traces)
        for axes in (data.axes, data.axes[:2]):
            if values.size == math.prod(axis.n for axis in axes):
                return ArrayReader(values, axes, name)
        if data.headers:  # whose gathers are not known yet
            return ArrayReader(values, (time, Axis(values.size // time.n)), name)
    if name == "mask" or values.size % traces:
        raise DemultipleError(f"{name} has shape {values.shape}, which does not fit {traces} traces of {time.n}")
    return ArrayReader(values, (Axis(values.size // traces), Axis(traces)), name)
