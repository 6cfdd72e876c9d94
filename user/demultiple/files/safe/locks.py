"""One writer for each output. The system drops a lock when its run dies, so a dead run never blocks another."""

import contextlib
import fcntl
import os
from collections.abc import Iterator

from demultiple.errors import DemultipleError


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    """Hold the right to write `path`, by a lock on the empty file `PATH.running`."""
    name = os.path.realpath(path) + ".running"
    descriptor = _acquire(name, path)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            if not os.fstat(descriptor).st_size:  # otherwise it is somebody's own file
                os.unlink(name)
        os.close(descriptor)


def _acquire(name: str, path: str) -> int:
    while True:
        foreign = os.path.exists(name) and not os.access(name, os.W_OK)  # left by another user's run
        descriptor = os.open(name, os.O_CREAT | os.O_NONBLOCK | (os.O_RDONLY if foreign else os.O_RDWR), 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise DemultipleError(f"another run is writing {path}; wait for it, or choose another name") from None
        except OSError:  # the file system has no locks
            return descriptor
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(name)):
                return descriptor
        os.close(descriptor)  # its holder removed it while we opened it
