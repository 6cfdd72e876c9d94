"""Doing many tasks at once, on threads or in processes, with the results in order and few tasks in flight."""

import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from demultiple.runtime import threads
from demultiple.stream import forked

T = TypeVar("T")
R = TypeVar("R")

_FEWEST = 4  # short tasks for each process; with fewer, doing the first one alone costs more than the GIL does


def in_order(submit: Callable[[T], Any], tasks: Iterable[T], room: Callable[[], int]) -> Iterator[Any]:
    """The results of the futures that `submit` gives, with at most `room()` of them pending."""
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        del task
        while len(pending) >= room():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def on_threads(work: Callable[[T], R], tasks: Iterable[T], count: int, nthreads: int) -> Generator[R, None, None]:
    """`map(work, tasks)` for `count` tasks. With fewer tasks than threads, each task gets several."""
    workers = max(1, min(nthreads, count))

    def run(task: T) -> R:
        with threads.using(nthreads // workers):
            return work(task)

    pool = threads.executor(workers)
    try:
        yield from in_order(lambda task: pool.submit(run, task), tasks, lambda: workers + 2)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def on_this_machine(
    work: Callable[[T], R], tasks: Iterator[T], count: int, nthreads: int, at_once: int | None, fork: bool
) -> Generator[R, None, None]:
    """`map(work, tasks)`, in processes if they may be forked and that pays. Close it when done.

    Tasks are short, such as gathers, unless `at_once` says how many long ones fit in memory together.
    """
    workers, fork = min(nthreads, count, count if at_once is None else at_once), fork and forked.can_fork()
    if at_once is not None and (workers < 2 or not fork):
        with threads.using(nthreads):
            yield from map(work, tasks)
        return
    if at_once is None and (nthreads == 1 or count <= _FEWEST * nthreads or not fork):
        yield from on_threads(work, tasks, count, nthreads)
        return
    with threads.using(nthreads):  # after one short task here, the processes inherit every import and kernel
        first = [work(task) for task in itertools.islice(tasks, int(at_once is None))]
    with (
        forked.processes(work, workers, nthreads // workers) as elsewhere,
        contextlib.closing(on_threads(elsewhere, tasks, count - len(first), workers)) as results,
    ):
        while first:
            yield first.pop()
        yield from results
