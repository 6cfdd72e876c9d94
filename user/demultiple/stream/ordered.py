"""Running work on many gathers at once, in order, with few in flight."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from demultiple.numerics import threads

T = TypeVar("T")
R = TypeVar("R")


def ordered_map(work: Callable[[T], R], items: Iterable[T], count: int, nthreads: int) -> Iterator[R]:
    """`map(work, items)` for `count` items. With fewer items than threads, each item gets several."""
    workers = max(1, min(nthreads, count))

    def run(item: T) -> R:
        with threads.using(nthreads // workers):
            return work(item)

    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(run, item))
            if len(pending) > workers + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
