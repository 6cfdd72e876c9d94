"""Doing many tasks at once, on threads or in processes, with the results in order and few tasks in flight."""

import contextlib
import functools
import itertools
import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from demultiple.runtime import progress, threads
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
    work: Callable[[T], R], tasks: Iterator[T], count: int, nthreads: int, fork: bool
) -> Generator[R, None, None]:
    """`map(work, tasks)` for short tasks, such as gathers: in processes if they may be forked and that pays."""
    if nthreads == 1 or count <= _FEWEST * nthreads or not (fork and forked.can_fork()):
        yield from on_threads(work, tasks, count, nthreads)
        return
    with threads.using(nthreads):  # after one task here, the processes inherit every import and kernel
        first = [work(next(tasks))]
    with (
        forked.processes(work, nthreads) as elsewhere,
        contextlib.closing(on_threads(elsewhere, tasks, count - 1, nthreads)) as results,
    ):
        yield first.pop()
        yield from results


def long_tasks(
    work: Callable[[T], R],
    tasks: Iterator[T],
    count: int,
    nthreads: int,
    at_once: int,
    heard: Callable[[int, float], object],
) -> Generator[R, None, None]:
    """`map(work, tasks)`, in up to `at_once` processes that share all the threads, or else one by one in this process.

    `heard` is told a task's number, from 0, and the share of it that is done.
    """
    workers = max(1, min(nthreads, count, at_once)) if forked.can_fork() else 1

    def with_threads(item: tuple[int, T]) -> R:
        """The tasks of the last round may be fewer than the processes, and then have more threads each."""
        k, task = item
        with threads.using(math.ceil(nthreads / min(workers, count - k // workers * workers))):
            return work(task)

    def listened_to(do: Callable[[tuple[int, T]], R], item: tuple[int, T]) -> R:
        with progress.listening(functools.partial(heard, item[0])):
            return do(item)

    numbered = map(lambda k, task: (k, task), itertools.count(), tasks)  # enumerate would keep the last task alive
    if workers == 1:
        yield from map(functools.partial(listened_to, with_threads), numbered)
        return
    with (
        forked.processes(with_threads, workers) as elsewhere,
        contextlib.closing(on_threads(functools.partial(listened_to, elsewhere), numbered, count, workers)) as results,
    ):
        yield from results
