"""Reading a predictor's block, here or on a worker's own machine, and bringing its prediction back to the file."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import Address, Reader
from demultiple.matching.contract import require_finite
from demultiple.prediction.contract import Block, Prediction
from demultiple.runtime import progress, threads
from demultiple.runtime.arrays import Array
from demultiple.stream.models import require_finite_traces
from demultiple.stream.runner import Outcome
from demultiple.survey import retiming
from demultiple.survey.geometry import Geometry


@dataclass(frozen=True)
class Request:
    """All that makes a block but the samples.

    `delays` are the samples by which each trace starts after the axis `time` does, and `protected` counts the samples
    at the start of each trace that lie before `tmin=`. `samples` and `mask` are as the files hold them. Until they are
    read, they are None, or the addresses at which a worker is to find them.
    """

    numbers: Array
    wanted: Array
    geometry: Geometry
    time: Axis
    delays: Array | None
    protected: Array | None
    gather: int | None = None
    samples: Array | Address | None = None
    mask: Array | Address | None = None

    def read(self, data: Reader, mask: Reader | None) -> Self:
        """With the samples of the data and of any mask, which are checked. A short mask is repeated."""
        samples = data.take(self.numbers)
        samples[~self.geometry.live] = 0
        self._require_finite(samples, data, self.numbers)
        weights = None if mask is None else mask.take(self.numbers % mask.traces)
        if mask and weights is not None:
            self._require_finite(weights, mask, self.numbers % mask.traces)
            if weights.min() < 0 or weights.max() > 1:
                raise DemultipleError(f"mask runs from {weights.min():g} to {weights.max():g}; give values from 0 to 1")
        return replace(self, samples=samples, mask=weights)

    def fetched(self) -> Self:
        """With the samples, read from their addresses if they were not sent."""
        if not isinstance(self.samples, Address):
            return self
        mask_opener = self.mask.open if isinstance(self.mask, Address) else contextlib.nullcontext
        with self.samples.open() as data, mask_opener() as mask:
            return self.read(data, mask)

    def block(self) -> Block:
        assert isinstance(self.samples, np.ndarray) and not isinstance(self.mask, Address)
        mask = self.mask
        if self.protected is not None:
            late = np.arange(self.samples.shape[1]) >= self.protected[:, None]
            mask = late.astype(np.float32) if mask is None else mask * late
        mask = None if mask is None else self._on_axis(mask)
        return Block(self._on_axis(self.samples), self.geometry, self.time, self.numbers, self.wanted, mask)

    def _on_axis(self, rows: Array) -> Array:
        return rows if self.delays is None else _window(rows, -self.delays, self.time.n)

    def _require_finite(self, samples: Array, reader: Reader, numbers: Array) -> None:
        if self.gather is not None and reader.locate(int(numbers[0]))[0] == reader.name:
            require_finite(samples[self.wanted], reader.name, self.gather)
        require_finite_traces(samples, reader, numbers)


@dataclass(frozen=True)
class Task:
    """A block to predict. Of its wanted traces, those marked as `written` come back, with `length` samples."""

    request: Request
    predict: Callable[[Block], Prediction]
    written: Array
    length: int


def predict(task: Task) -> Outcome:
    """What is protected has no multiples, whatever the predictor says."""
    request = task.request
    block = replace(request.fetched().block(), progress=progress.reporter())
    found = task.predict(block)
    multiples = np.asarray(found.multiples, np.float32)
    if not np.isfinite(multiples).all():
        raise DemultipleError("the prediction overflows single precision; scale the data down")
    if block.mask is not None:
        multiples = multiples * block.mask[block.wanted]
    if request.delays is not None:
        multiples = _window(multiples, request.delays[block.wanted], task.length)
    arrays = {"multiples": multiples if task.written.all() else multiples[task.written]}
    label = "" if request.gather is None else f"gather {request.gather + 1}: "
    return Outcome(arrays, label, found.notes, found.warnings, found.findings, found.outputs)


def _window(rows: Array, firsts: Array, length: int) -> Array:
    """A few traces at a time, because `retiming.window` needs several times their memory."""
    return threads.by_traces(lambda some, first: retiming.window(some, first, length), rows, firsts[:, None])
