"""One writer for each output. The system drops a lock when its run dies, so a dead run never blocks another."""

import contextlib
import errno
import os
from collections.abc import Iterator

from demultiple.errors import DemultipleError


@contextlib.contextmanager
def writing(path: str) -> Iterator[bool]:
    """Hold the right to write `path`, by a lock on the empty file `PATH.running`.

    Gives False where the system, or the file system, has no locks. Runs then go unguarded.
    """
    try:
        import fcntl  # noqa: F401
    except ImportError:
        yield False
        return
    name = os.path.realpath(path) + ".running"
    descriptor, locked = _acquire(name, path)
    try:
        yield locked
    finally:
        with contextlib.suppress(OSError):
            if not os.fstat(descriptor).st_size:  # otherwise it is a file of the user's that has the same name
                os.unlink(name)
        os.close(descriptor)


def _acquire(name: str, path: str) -> tuple[int, bool]:
    while True:
        descriptor = _open(name)
        try:
            _lock(descriptor)
        except BlockingIOError:
            os.close(descriptor)
            raise DemultipleError(f"another run is writing {path}; wait for it, or choose another name") from None
        except OSError:
            return descriptor, False
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(name)):
                return descriptor, True
        os.close(descriptor)  # its holder removed it while we opened it


def _open(name: str) -> int:
    """NFS locks a file exclusively only if it is open for writing, so a new one is made writable for every user."""
    try:
        descriptor = os.open(name, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
    except FileExistsError:
        mode = os.O_RDWR if os.access(name, os.W_OK) else os.O_RDONLY
        return os.open(name, os.O_CREAT | os.O_NONBLOCK | mode, 0o666)
    with contextlib.suppress(OSError):
        os.fchmod(descriptor, 0o666)
    return descriptor


def _lock(descriptor: int) -> None:
    """A file that we may only read can have a shared lock on NFS, which still excludes the file's owner."""
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno != errno.EBADF:
            raise
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
