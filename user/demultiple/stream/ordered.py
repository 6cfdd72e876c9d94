"""Running work on many gathers at once, in order, with few in flight."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from demultiple.runtime import threads

T = TypeVar("T")
R = TypeVar("R")


def in_order(submit: Callable[[T], Any], items: Iterable[T], room: Callable[[], int]) -> Iterator[Any]:
    """The results of the futures that `submit` gives, with at most `room()` of them pending."""
    pending: deque[Any] = deque()
    for item in items:
        pending.append(submit(item))
        while len(pending) >= room():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def ordered_map(work: Callable[[T], R], items: Iterable[T], count: int, nthreads: int) -> Generator[R, None, None]:
    """`map(work, items)` for `count` items. With fewer items than threads, each item gets several."""
    workers = max(1, min(nthreads, count))

    def run(item: T) -> R:
        with threads.using(nthreads // workers):
            return work(item)

    pool = ThreadPoolExecutor(workers)
    try:
        yield from in_order(lambda item: pool.submit(run, item), items, lambda: workers + 2)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
