"""Methods as Python functions of arrays."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from demultiple import params
from demultiple.axes import Axis
from demultiple.errors import DemultipleError, DemultipleWarning
from demultiple.files.dataset import Dataset, read
from demultiple.matching.contract import MASK_HELP, Method, Result, join, require_finite
from demultiple.params import Param
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.ordered import ordered_map
from demultiple.stream.sections import Stitcher, tiles_of

_DT = Param("dt", float, False, None, "the sampling interval; taken from `data` if that came from a file", above=0)
_T0 = Param("t0", float, False, None, "the time of the first sample; likewise, or else 0")
_NTHREADS = Param("nthreads", int, False, None, "threads; the result does not depend on it", low=1)
_SHAPES = """`data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset` or an
`m8r.File`. `model` has the same shape, or is a list of such predictions. The result has `.primaries`,
`.multiples`, `.notes` and, for each name listed in `outputs`, `.outputs[name]`."""


def function(name: str, method: Method[Any]) -> Callable[..., Result]:
    """The public function for `method`, with the signature and docstring that its declaration gives."""
    declared = [_DT, _T0, *params.declared(method.settings), _NTHREADS]
    arrays = {"mask": MASK_HELP, **method.inputs}
    defaults = {p.name: p.default for p in declared} | dict.fromkeys(arrays) | {"outputs": ()}

    def subtract(data: Any, model: Any, **keywords: Any) -> Result:
        for key in keywords.keys() - defaults.keys():
            raise TypeError(f"{name}(): {params.unknown_key(key, defaults)}")
        given = params.convert_all(declared, keywords)
        inputs = {key: keywords[key] for key in arrays if keywords.get(key) is not None}
        return _subtract(method, data, model, given, inputs, keywords.get("outputs", ()))

    kind = inspect.Parameter
    signature = [kind(key, kind.POSITIONAL_OR_KEYWORD) for key in ("data", "model")]
    signature += [kind(key, kind.KEYWORD_ONLY, default=value) for key, value in defaults.items()]
    helps = {p.name: p.help_text for p in declared} | arrays
    helps |= {f'outputs=["{key}"]': output.help for key, output in method.outputs.items()}
    subtract.__signature__ = inspect.Signature(signature, return_annotation=Result)  # type: ignore[attr-defined]
    subtract.__name__ = subtract.__qualname__ = name
    subtract.__module__ = "demultiple"
    summary = (inspect.getdoc(method.fit) or "").partition("\n")[0]
    subtract.__doc__ = "\n".join([summary, "", _SHAPES, "", *(f"{key}: {text}" for key, text in helps.items())])
    return subtract


def _subtract(
    method: Method[Any], data: Any, model: Any, given: dict[str, Any], inputs: dict[str, Any], outputs: Sequence[str]
) -> Result:
    settings = params.build(method.settings, given)
    wanted = frozenset([outputs] if isinstance(outputs, str) else outputs)
    for key in wanted - method.outputs.keys():
        raise DemultipleError(f"no output is called {key}; choose from: {', '.join(method.outputs) or 'none'}")
    samples, axis = _load(data, "data")
    dt, t0 = given.get("dt") or (axis and axis.d), given.get("t0")
    if not dt or dt < 0:
        raise DemultipleError("dt= is missing; give the sampling interval")
    time = Axis(samples.shape[-1], dt, t0 if t0 is not None else axis.o if axis else 0.0)
    doubts = params.check_times(settings, time)

    shape = (-1, samples.shape[-2] if samples.ndim > 1 else 1, time.n)
    gathers = samples.reshape(shape)
    models = [m.reshape(shape) for m in _models(model, samples, axis)]
    blocks = {key: _blocks(key, _load(values, key)[0], gathers.shape) for key, values in inputs.items()}

    def work(i: int) -> Result:
        for label, values in (("data", gathers), *(("model", m) for m in models), *blocks.items()):
            require_finite(values[i], label, i)
        stitcher, tiles, parts = Stitcher(), tiles_of(shape[1]), []
        for k in range(tiles.count):
            own = i, tiles.span(k)
            rows = {key: values[own] for key, values in blocks.items()}
            found = method.apply(gathers[own], [m[own] for m in models], time, settings, rows, wanted)
            done = stitcher.add(tiles, k, found.arrays)
            parts.append(Result(done.pop("primaries"), done.pop("multiples"), done, found.notes, found.warnings))
        return join(parts, np.concatenate)

    count = len(gathers)
    results = list(ordered_map(work, range(count), count, given.get("nthreads") or threads.available()))
    result = join(results, lambda parts: np.stack(parts).reshape(*samples.shape[:-1], *parts[0].shape[1:]))
    for doubt in (*doubts, *result.warnings):
        warnings.warn(doubt, DemultipleWarning, stacklevel=3)
    return result


def _load(source: Any, name: str) -> tuple[Array, Axis | None]:
    """Float32 samples, and their time axis if they have one."""
    if type(source).__module__.rpartition(".")[2] in ("m8r", "api") and hasattr(source, "tag"):
        source = str(source.tag)  # m8r misreads several formats, so only the file's name is taken from it
    if isinstance(source, str | os.PathLike):
        source = read(source)
    samples = np.asarray(source)
    if samples.dtype.kind not in "fiub" or not samples.ndim or not samples.size:
        raise DemultipleError(f"{name} has shape {samples.shape} and type {samples.dtype}; give real traces")
    with np.errstate(over="ignore"):
        return np.require(samples, np.float32, ["C", "W"]), source.axes[0] if isinstance(source, Dataset) else None


def _models(model: Any, data: Array, time: Axis | None) -> list[Array]:
    def is_whole(item: Any) -> bool:
        return not isinstance(item, np.ndarray | list | tuple | int | float | np.number) or np.size(item) == data.size

    several = isinstance(model, list | tuple) and len(model) > 0 and is_whole(model[0])
    found = []
    for samples, axis in (_load(item, "model") for item in (model if several else [model])):
        if samples.squeeze().shape != data.squeeze().shape:
            raise DemultipleError(f"data has shape {data.shape} but model has {samples.shape}; list several models")
        if axis and time and not math.isclose(axis.d, time.d, rel_tol=1e-4):
            raise DemultipleError(f"data has d1={time.d:g} but model has d1={axis.d:g}; resample one to match")
        found.append(samples)
    return found


def _blocks(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """An optional input as (gather, trace, block). A mask of one trace or one gather serves them all."""
    count, width, nt = shape
    if name == "mask" and values.shape[-1] == nt and values.size in (nt, width * nt):
        return np.broadcast_to(values.reshape(-1, nt), shape)
    if values.size % (count * width) or (name == "mask" and (values.shape[-1], values.size) != (nt, math.prod(shape))):
        raise DemultipleError(f"{name} has shape {values.shape}, which does not fit {count * width} traces of {nt}")
    return values.reshape(count, width, -1)
