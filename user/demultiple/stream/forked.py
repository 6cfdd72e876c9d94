"""Running work on many gathers in copies of this process.

A method spends a third of its time on a small gather in Python, between calls of NumPy and of kernels. Threads take
turns at that, under the GIL; processes do not.
"""

import contextlib
import gc
import itertools
import mmap
import os
import pickle
import queue
import signal
import socket
import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any, NoReturn, TypeVar

from demultiple.runtime import threads
from demultiple.stream.cluster import ClusterError
from demultiple.stream.ordered import ordered_map

T = TypeVar("T")
R = TypeVar("R")

_FEWEST = 4  # items for each process; with fewer, doing the first one alone costs more than the GIL does
_SHARED = 2**26  # bytes of arrays that pass through shared memory at a time; more go through a socket, at half the rate
_DESCRIPTORS = "/proc/self/fd"
_STOPS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def forked_map(work: Callable[[T], R], items: Iterator[T], count: int, nthreads: int) -> Generator[R, None, None]:
    """As `ordered_map`, but in `nthreads` processes where that pays. `work` must use no open file. Close it when done.

    The first item is done here, so that the copies inherit every import and kernel.
    """
    if nthreads == 1 or count <= _FEWEST * nthreads or not can_fork():
        yield from ordered_map(work, items, count, nthreads)
        return
    with threads.using(nthreads):
        first = [work(item) for item in itertools.islice(items, 1)]
    with processes(work, nthreads) as elsewhere:
        while first:
            yield first.pop()
        yield from ordered_map(elsewhere, items, count - 1, nthreads)


def can_fork() -> bool:
    return sys.platform == "linux" and os.path.isdir(_DESCRIPTORS)  # macOS's libraries do not survive it


@contextlib.contextmanager
def processes(work: Callable[[T], R], count: int, nthreads: int = 1) -> Iterator[Callable[[T], R]]:
    """`work`, done by whichever is idle of `count` new processes, each with `nthreads`. Call it from threads."""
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
                idle.put(workers.enter_context(_worker(work, nthreads)))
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
def _worker(work: Callable[[T], R], nthreads: int) -> Iterator[Callable[[T], R]]:
    """`work`, done by a new process."""
    shared, (ours, theirs) = mmap.mmap(-1, _SHARED), socket.socketpair()

    def remote(item: T) -> Any:
        try:
            channel.send(item)
            result, error = channel.receive()
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ClusterError("a worker process was killed, perhaps for want of memory; lower nthreads=") from None
        if error:
            raise error
        return result

    with ours:
        with theirs:
            process = _fork(lambda: _serve(work, nthreads, theirs, shared))
        try:
            channel = _Channel(ours, shared)
            yield remote
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):  # if SIGCHLD is ignored, none is kept
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)


def _fork(child: Callable[[], NoReturn]) -> int:
    """The child never sees an interruption, nor returns to the code that tidies up after one."""
    gc.freeze()  # or it would copy every page that the collector looks at
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about other threads, and ours are idle
            process = os.fork()
        if not process:
            try:
                child()
            finally:
                os._exit(0)
        return process
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _serve(work: Callable[[T], R], nthreads: int, end: socket.socket, shared: mmap.mmap) -> NoReturn:
    """Work until the parent is gone. Its locks and pipes are let go, so that they end when it does."""
    for descriptor in {*map(int, os.listdir(_DESCRIPTORS))} - {2, end.fileno()}:
        with contextlib.suppress(OSError):
            os.close(descriptor)
    channel = _Channel(end, shared)
    while True:
        item = channel.receive()
        try:
            with threads.using(nthreads):
                channel.send((work(item), None))
        except Exception as error:
            error.add_note(traceback.format_exc())
            channel.send((None, error))
