"""The subtraction methods."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from demultiple.api import declaring
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Traces
from demultiple.api.result import Result
from demultiple.api.session import KEY, SAMPLING, THREADS, Session
from demultiple.matching.contract import MASK_HELP, Method
from demultiple.stream.options import Pairing
from demultiple.stream.subtracting import SubtractionJob

_SHAPES = """`data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
`model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
`.plot()` and, for each name listed in `outputs`, `.outputs[name]`."""


def function(name: str, method: Method[Any]) -> Callable[..., Result]:
    """The public function for `method`."""
    declared = [*SAMPLING, *declaring.of(method.settings), *KEY, *declaring.of(Pairing), *THREADS]
    others = {key: Keyword("Traces | None", text) for key, text in {"mask": MASK_HELP, **method.inputs}.items()}
    others["outputs"] = declaring.outputs({key: output.help for key, output in method.outputs.items()})
    summary = (inspect.getdoc(method.fit) or "").partition("\n")[0]

    @declaring.public(declared, others, name, f"{summary}\n\n{_SHAPES}")
    def subtract(data: Traces, model: Traces | Sequence[Traces], values: Values) -> Result:
        settings = declaring.build(method.settings, values)
        wanted = ["primaries", "multiples", *declaring.wanted_outputs(values, method.outputs)]
        with Session(values) as session:
            session.open_data(data)
            inputs = {key: session.blocks(key) for key in ("mask", *method.inputs) if key in values}
            gathers = session.gathers(settings, session.open_models(model), inputs)
            rows, _ = session.run(SubtractionJob(gathers, method, settings, wanted), wanted)
        assert session.data is not None
        found = {name: each.reshape(*session.data.data.shape[:-1], *each.shape[1:]) for name, each in rows.items()}
        primaries, multiples = (session.form.outward(found.pop(name)) for name in ("primaries", "multiples"))
        said = tuple(session.notes), tuple(session.doubts)
        return Result(primaries, multiples, found, *said, session.data, values.get("key"), _form=session.form)

    return subtract
