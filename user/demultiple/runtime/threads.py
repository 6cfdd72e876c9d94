"""Threads inside one gather. Work is cut into independent items, so results never depend on the count."""

import contextlib
import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from demultiple.runtime import blas, limits
from demultiple.runtime.arrays import Array

T = TypeVar("T")
R = TypeVar("R")

_CHUNK = 2**17  # numbers that are worked on at a time, so that they stay in the processor's cache
_ADDRESS_SPACE = 384 * 2**20  # bytes a thread, for its own stack and heap and those of a thread of SciPy's FFT
_state = threading.local()


def available() -> int:
    """`OMP_NUM_THREADS`, or else the number of processors that this process may use."""
    wanted = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return limits.processors()


def count() -> int:
    """How many threads the calling thread may use."""
    return getattr(_state, "count", 1)


@contextlib.contextmanager
def using(threads: int) -> Iterator[None]:
    """Let the calling thread spread its work over `threads` threads. BLAS starts none of its own meanwhile."""
    before, _state.count = count(), _affordable(threads)
    try:
        with blas.one_thread():
            yield
    finally:
        _state.count = before


def executor(workers: int) -> Executor:
    """A pool of `workers` threads, or of fewer if the system will not start that many. With none, the caller works."""
    workers = _affordable(workers)
    while workers:
        pool, all_started = ThreadPoolExecutor(workers), threading.Event()
        try:
            for _ in range(workers):
                pool.submit(all_started.wait)
            return pool
        except RuntimeError:  # "can't start new thread"
            pool.shutdown(wait=False, cancel_futures=True)
            workers //= 2
        finally:
            all_started.set()
    return _InCaller()


def _affordable(threads: int) -> int:
    """As many of `threads` as fit under `ulimit -v`. SciPy's FFT fails if it cannot start its threads."""
    return min(threads, max(1, limits.address_space() // _ADDRESS_SPACE))


class _InCaller(Executor):
    def submit(self, work: Callable[..., R], /, *args: Any, **keywords: Any) -> Future[R]:
        future = Future[R]()
        try:
            future.set_result(work(*args, **keywords))
        except Exception as error:
            future.set_exception(error)
        return future


def each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`[work(item) for item in items]`, on the allowed threads."""
    if count() == 1 or len(items) < 2:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))  # each index goes to one thread, the caller among them

    def drain() -> None:
        try:
            with using(1):
                for k in waiting:
                    results[k] = work(items[k])
        finally:
            deque(waiting, maxlen=0)  # after a failure, the others stop too

    helpers = [_pool(count(), os.getpid()).submit(drain) for _ in range(min(count(), len(items)) - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def over_range(work: Callable[..., object], n: int, *args: object) -> None:
    """Call `work(start, stop, *args)` on ranges that together cover `range(n)`."""
    parts = max(1, min(count(), n))
    each(lambda k: work(k * n // parts, (k + 1) * n // parts, *args), range(parts))


def blocks(count: int, size: int) -> list[slice]:
    """Slices of `count` items of `size` numbers each. A slice is worth a call of NumPy, and still fits the cache."""
    step = max(1, 2 * _CHUNK // size)
    return [slice(first, first + step) for first in range(0, count, step)]


def in_chunks(work: Callable[..., R], *arrays: Array) -> list[R]:
    """`work` on matching flat views of contiguous arrays. Chunks are of one size, which fits the cache."""
    flat = [array.reshape(-1) for array in arrays]
    return each(
        lambda first: work(*(array[first : first + _CHUNK] for array in flat)), range(0, arrays[0].size, _CHUNK)
    )


def by_traces(work: Callable[..., Array], *arrays: Array) -> Array:
    """`work(*arrays)`, for work that treats each trace alone, in blocks that fit the cache.

    Traces are the last axis but one of every array and of the result; give one value a trace as a column.
    """
    traces = arrays[0].shape[-2]
    largest = max(array.size for array in arrays)
    if largest <= _CHUNK or traces == 1:
        return work(*arrays)
    step = max(1, _CHUNK * traces // largest)
    result: dict[None, Array] = {}  # the first block to finish knows its shape and type

    def block(first: int) -> None:
        rows = np.s_[..., first : first + step, :]
        part = work(*(array[rows] for array in arrays))
        if not result:
            result.setdefault(None, np.empty((*part.shape[:-2], traces, part.shape[-1]), part.dtype))
        result[None][rows] = part

    each(block, range(0, traces, step))
    return result[None]


def product(a: Array, b: Array) -> Array:
    """`a * b` for panels of traces."""
    return by_traces(np.multiply, a, b)


@functools.cache
def _pool(threads: int, process: int) -> Executor:
    """A forked child has none of its parent's threads, so each process has a pool of its own."""
    return executor(threads)
