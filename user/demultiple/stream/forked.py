"""Doing tasks in copies of this process.

A method spends a third of its time on a small gather in Python, between calls of NumPy and of kernels. Threads take
turns at that, under the GIL; processes do not.

The standard library's process pool is not used, for two measured reasons. It waits for ever if a worker is killed
while it sends a result, as happens when memory runs out. And it costs the main process 1.5 ms for a gather of 1 MB
each way, against 0.4 ms here, which bounds how many cores can be kept busy.
"""

import contextlib
import ctypes
import gc
import itertools
import mmap
import os
import pickle
import queue
import signal
import socket
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar

from demultiple.errors import WorkerError
from demultiple.runtime import progress, threads

T = TypeVar("T")
R = TypeVar("R")

_SHARED = 2**26  # bytes of arrays that pass through shared memory at a time; more go through a socket, at half the rate
_DESCRIPTORS = "/proc/self/fd"
_SET_PARENT_DEATH_SIGNAL = 1  # the option of Linux's prctl


def can_fork() -> bool:
    return (
        sys.platform == "linux" and hasattr(os, "fork") and os.path.isdir(_DESCRIPTORS)
    )  # macOS's libraries fail in a fork


@contextlib.contextmanager
def processes(work: Callable[[T], R], count: int) -> Iterator[Callable[[T], R]]:
    """`work`, done by whichever is idle of `count` new processes.

    Call it from threads. Each thread's listener hears the progress of its task.
    """
    idle = queue.SimpleQueue[Callable[[T], R]]()

    def on_idle_worker(item: T) -> R:
        worker = idle.get()
        try:
            return worker(item)
        finally:
            idle.put(worker)

    with contextlib.ExitStack() as workers:
        for _ in range(count):
            try:
                idle.put(workers.enter_context(_worker(work)))
            except OSError:  # at a limit on processes or memory, a thread does the work itself
                idle.put(work)
        yield on_idle_worker


class _Channel:
    """One end of a connection on which the two sides speak in turn. Arrays travel in `shared`."""

    def __init__(self, end: socket.socket, shared: mmap.mmap) -> None:
        self._end, self._incoming, self._shared = end, end.makefile("rb"), memoryview(shared)

    def send(self, message: object) -> None:
        bounds = [0]

        def overflows(buffer: pickle.PickleBuffer) -> bool:
            raw = buffer.raw()
            if (stop := bounds[-1] + len(raw)) > len(self._shared):
                return True
            self._shared[bounds[-1] : stop] = raw
            bounds.append(stop)
            return False

        rest = pickle.dumps(message, protocol=5, buffer_callback=overflows)
        self._end.sendall(pickle.dumps((bounds, rest)))

    def receive(self) -> Any:
        bounds, rest = pickle.load(self._incoming)
        return pickle.loads(rest, buffers=[bytearray(self._shared[a:b]) for a, b in itertools.pairwise(bounds)])


@contextlib.contextmanager
def _worker(work: Callable[[T], R]) -> Iterator[Callable[[T], R]]:
    """`work`, done by a new process."""
    shared, (ours, theirs) = mmap.mmap(-1, _SHARED), socket.socketpair()

    def remote(item: T) -> Any:
        try:
            channel.send(item)
            while not isinstance(message := channel.receive(), tuple):
                progress.reporter()(message)
            result, error = message
        except (EOFError, OSError, pickle.UnpicklingError):
            raise WorkerError("a worker process was killed, perhaps for want of memory; lower nthreads=") from None
        if error:
            raise error
        return result

    with ours:
        with theirs:
            process = _fork(lambda: _serve(work, theirs, shared))
        try:
            channel = _Channel(ours, shared)
            yield remote
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):  # it may have been reaped already
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)


def _fork(child: Callable[[], NoReturn]) -> int:
    """Run `child` in a new process. It blocks interruptions, so that only the parent tidies up after one."""
    gc.freeze()  # otherwise the child would copy every page that the garbage collector looks at
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # it warns of other threads, but ours are idle
            process = os.fork()
        if not process:
            try:
                child()
            finally:
                os._exit(0)
        return process
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _serve(work: Callable[[T], R], end: socket.socket, shared: mmap.mmap) -> NoReturn:
    """Work until the parent is gone, even if that is in the middle of a task.

    The parent's locks and pipes are closed here, so that they end when it does.
    """
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    for descriptor in {*map(int, os.listdir(_DESCRIPTORS))} - {2, end.fileno()}:
        with contextlib.suppress(OSError):
            os.close(descriptor)
    channel, speaking = _Channel(end, shared), threading.Lock()

    def tell(share: float) -> None:
        with speaking:
            channel.send(float(share))

    while True:
        item = channel.receive()
        try:
            with threads.using(1), progress.listening(tell):
                channel.send((work(item), None))
        except Exception as error:
            error.add_note(traceback.format_exc())
            channel.send((None, error))
