"""Holding NumPy's BLAS to one thread in somebody else's process. Programs do so by the environment instead.

Our own threads already use the cores, and a threaded BLAS adds in an order that depends on how many there are.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

import numpy  # noqa: F401  (loads the library that the controller must find)
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[contextlib.ExitStack] = []  # one for each call under way; only the first holds anything


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so of calls that overlap, the last to end lifts it."""
    with _lock:
        held = contextlib.ExitStack()
        if not _limits:
            held.enter_context(_controller().limit(limits=1, user_api="blas"))
        _limits.append(held)
    try:
        yield
    finally:
        with _lock:
            _limits.pop().close()


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
