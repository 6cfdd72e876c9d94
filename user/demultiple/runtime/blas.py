"""Holding BLAS to one thread while we work.

Our own threads already use the cores, and a threaded BLAS adds in an order that depends on how many there are. A BLAS
that is built on OpenMP also hangs if it starts threads in a forked process.

threadpoolctl finds the libraries. We set their limits ourselves, because it lets only the thread that set a limit lift
it, and here the last call to end must do that.
"""

import contextlib
import functools
import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy  # noqa: F401  (loads the library that threadpoolctl must find)

Setter = Callable[[int], int]  # sets a library's number of threads, and returns the number that it had


class _Holders:
    """The calls that are under way, and the limits that the whole process shares."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.count = 0
        self.shared = contextlib.ExitStack()
        self.of_each_thread: list[Setter] = []


_holders = _Holders()
if hasattr(os, "register_at_fork"):  # the thread that has the lock does not exist in a forked process
    os.register_at_fork(after_in_child=lambda: setattr(_holders, "lock", threading.Lock()))


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Every thread that calls BLAS must enter this, as `threads.using` does, because some limits are a thread's own."""
    with _holders.lock:
        if not _holders.count:
            shared, _holders.of_each_thread = _setters(len(sys.modules))
            _hold(shared, _holders.shared)
        _holders.count += 1
    try:
        with contextlib.ExitStack() as own:
            _hold(_holders.of_each_thread, own)
            yield
    finally:
        with _holders.lock:
            _holders.count -= 1
            if not _holders.count:
                _holders.shared.close()


def _hold(setters: list[Setter], until: contextlib.ExitStack) -> None:
    for setter in setters:
        until.callback(setter, setter(1))


@functools.lru_cache(maxsize=1)
def _setters(modules: int) -> tuple[list[Setter], list[Setter]]:
    """The limits of the whole process, and those of each thread. They are looked for again after any import."""
    from threadpoolctl import ThreadpoolController

    shared, of_each_thread = [], []
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        functions = library.dynlib
        if library.internal_api == "mkl":
            of_each_thread.append(functions.MKL_Set_Num_Threads_Local)
        elif getattr(library, "threading_layer", "") == "openmp" and library.internal_api == "openblas":
            if hasattr(functions, "omp_set_num_threads"):  # Windows does not look into a library's dependencies
                of_each_thread.append(_setter(functions.omp_get_max_threads, functions.omp_set_num_threads))
        else:
            affixes = itertools.product(("", "scipy_"), ("", "64_", "_64"))
            known = (getattr(functions, f"{a}openblas_set_num_threads{b}", None) for a, b in affixes)
            shared.append(_setter(library.get_num_threads, next(filter(None, known), library.set_num_threads)))
    return shared, of_each_thread


def _setter(read: Callable[[], int], write: Callable[[int], Any]) -> Setter:
    def setter(count: int) -> int:
        before = read()
        if before and before != count:  # OpenBLAS would start its threads again after a fork, even to set one
            write(count)
        return before

    return setter
