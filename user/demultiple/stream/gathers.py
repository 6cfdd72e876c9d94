"""Reading data and the files that go with them, gather by gather."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.rsf_input import RsfInput, require_memory
from demultiple.methods.contract import require_finite
from demultiple.numerics.arrays import Array

_WORKING_COPIES = 8  # no method gets by with less


@dataclass(frozen=True)
class Piece:
    """One gather of every input, trace by sample."""

    index: int
    data: Array
    models: list[Array]
    inputs: dict[str, Array]


class Gathers:
    """The gathers of `data`, with `models` of the same size and `inputs` that hold one block per trace.

    A mask of one gather serves every gather.
    """

    def __init__(self, data: RsfInput, models: Sequence[RsfInput] = (), inputs: Mapping[str, RsfInput] = {}) -> None:
        self._data, self._models, self._inputs = data, models, inputs
        self.time = data.axes[0]
        self.traces = data.size // self.time.n
        self._width = data.axes[1].n if len(data.axes) > 1 else 1
        self.count = self.traces // self._width
        if self.time.d <= 0:
            raise DemultipleError(f"{data.name} has d1={self.time.d:g}; set the sampling interval, above 0")
        require_memory(4 * _WORKING_COPIES * self.time.n * self._width, f"a gather of {data.name}")
        for model in models:
            require_same_axes(data, model)
        self._one_mask = "mask" in inputs and inputs["mask"].size == self.time.n * self._width
        for name, source in inputs.items():
            if name == "mask":
                require_same_axes(data, source, 2 if self._one_mask else None, sampling=False)
            elif source.size % self.traces:
                raise DemultipleError(
                    f"{source.name} has {source.size} samples; give a block for each of {self.traces} traces"
                )

    def __iter__(self) -> Iterator[Piece]:
        shared: dict[str, Array] = {}
        for index in range(self.count):
            data = self._read(self._data, index, self.time.n)
            models = [self._read(model, index, self.time.n) for model in self._models]
            if self._one_mask and not shared:
                shared["mask"] = self._read(self._inputs["mask"], index, self.time.n)
            own = {k: self._read(v, index, v.size // self.traces) for k, v in self._inputs.items() if k not in shared}
            yield Piece(index, data, models, own | shared)

    def across(self, piece: Piece) -> Axis:
        """The axis along the traces of a gather."""
        return self._data.axes[1] if len(self._data.axes) > 1 else Axis(len(piece.data))

    def _read(self, source: RsfInput, index: int, per_trace: int) -> Array:
        traces = source.read(self._width * per_trace).reshape(self._width, per_trace)
        require_finite(traces, source.name, index)
        return traces


def require_same_axes(data: RsfInput, other: RsfInput, upto: int | None = None, sampling: bool = True) -> None:
    """Refuse a file whose sizes, on the first `upto` axes, or time sampling differ from the data's."""

    def refuse(key: str, ours: float, theirs: float) -> DemultipleError:
        return DemultipleError(
            f"the data have {key}={ours:.10g} but {other.name} has {key}={theirs:.10g}; window or resample one to match"
        )

    for i in range(upto or max(len(data.axes), len(other.axes))):
        ours, theirs = (source.axes[i].n if i < len(source.axes) else 1 for source in (data, other))
        if ours != theirs:
            raise refuse(f"n{i + 1}", ours, theirs)
    a, b = data.axes[0], other.axes[0]
    if sampling and not math.isclose(a.d, b.d, rel_tol=1e-4):
        raise refuse("d1", a.d, b.d)
    if sampling and not math.isclose(a.o, b.o, rel_tol=1e-5, abs_tol=0.01 * a.d):
        raise refuse("o1", a.o, b.o)
