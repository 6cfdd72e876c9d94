"""Fitting one filter to many traces, by weighted least squares."""

import numpy as np

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel

_ROWS = 1024  # are gathered and multiplied at once, so that they stay in the processor's cache


class WeightedWindows:
    """The tall matrix A whose row (x, t) is `roots[x, t]` times the `length` samples of `padded[x]` from t on.

    Rows whose root is zero cost nothing. Vectors with a value for each row have the shape of `roots`.
    """

    def __init__(self, padded: Array, roots: Array, length: int) -> None:
        self._padded, self._roots = (np.ascontiguousarray(a, np.float32) for a in (padded, roots))
        used, self._length = roots > 0, length
        first, stop = used.argmax(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1)
        self._spans = np.stack([first, np.where(used.any(axis=1), stop, first)], axis=1)

    def forward(self, taps: Array) -> Array:
        out = np.zeros(self._roots.shape, np.float32)
        threads.over_range(_forward, len(out), self._padded, self._roots, self._spans, taps.astype(np.float32), out)
        return out

    def adjoint(self, values: Array) -> Array:
        out, weighted = np.empty((len(values), self._length), np.float32), (values * self._roots).astype("f4", "C")
        threads.over_range(_adjoint, len(out), self._padded, weighted, self._spans, out)
        return out.sum(axis=0, dtype=float)

    def normal(self, rows: int | None = None) -> Array:
        """A'A in double precision, or its estimate from at least so many `rows`.

        Those are evenly spaced along each trace, and staggered from one trace to the next, so every event counts.
        """
        step = max(1, int(np.diff(self._spans).sum()) // rows) if rows else 1
        firsts = self._spans[:, 0] + (np.arange(len(self._spans)) * 0.618 % 1 * step).astype(int)
        counts = np.maximum(0, -(-(self._spans[:, 1] - firsts) // step))
        traces = np.repeat(np.arange(len(counts)), counts)
        times = firsts[traces] + step * (np.arange(len(traces)) - (np.cumsum(counts) - counts)[traces])

        def product(first: int) -> Array:
            some = slice(first, first + _ROWS)
            block = np.empty((len(traces[some]), self._length), np.float32)
            _gather(self._padded, self._roots, traces[some], times[some], block)
            return block.T @ block

        return step * np.sum(threads.each(product, range(0, max(1, len(traces)), _ROWS)), axis=0, dtype=float)


@kernel
def _gather(padded: Array, roots: Array, traces: Array, times: Array, out: Array) -> None:
    for n in range(len(out)):
        row, window, root = out[n], padded[traces[n], times[n] :], roots[traces[n], times[n]]
        for j in range(len(row)):
            row[j] = root * window[j]


@kernel
def _forward(start: int, stop: int, padded: Array, roots: Array, spans: Array, taps: Array, out: Array) -> None:
    for x in range(start, stop):
        trace, weights = out[x, spans[x, 0] : spans[x, 1]], roots[x, spans[x, 0] :]
        for j in range(len(taps)):
            tap, shifted = taps[j], padded[x, spans[x, 0] + j :]
            for t in range(len(trace)):
                trace[t] += tap * shifted[t]
        for t in range(len(trace)):
            trace[t] *= weights[t]


@kernel
def _adjoint(start: int, stop: int, padded: Array, values: Array, spans: Array, out: Array) -> None:
    for x in range(start, stop):
        trace = values[x, spans[x, 0] : spans[x, 1]]
        for j in range(out.shape[1]):
            total, shifted = np.float32(0), padded[x, spans[x, 0] + j :]
            for t in range(len(trace)):
                total += trace[t] * shifted[t]
            out[x, j] = total
