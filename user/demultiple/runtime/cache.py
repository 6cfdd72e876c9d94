"""Compiled kernels on disk. A cache that is full, damaged, read-only or shared may cost time, but never a run.

An entry's name holds a hash of all that it depends on, so none is ever stale. Its file is a checksum, of that name and
of the rest, and then a pickle. Whoever can write an entry can run code as its reader, so a folder or file that other
users can change is passed over.
"""

import contextlib
import hashlib
import os
import pickle
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TypeVar, cast

T = TypeVar("T")

_PACKAGE = Path(__file__).parent.parent
_PATIENCE = 120  # seconds to wait for another program's compiler, which may have been suspended
_POLL = 0.05  # seconds
_DIGEST = 16  # bytes


def fetch(label: str, identity: str, build: Callable[[], T]) -> T:
    """What was stored for `identity`, or else what `build` makes. If several programs need it at once, one builds."""
    name = f"{label.strip('_')}-{_hash(identity.encode()).hex()}.kernel"
    with contextlib.suppress(KeyError):
        return cast(T, _read(name))
    with _turn(label):
        with contextlib.suppress(KeyError):
            return cast(T, _read(name))
        built = build()
        _write(name, pickle.dumps(built))
        return built


def private_folder(identity: str) -> Path | None:
    """A folder that only this user can enter, in which numba may keep its own cache for `identity`."""
    for parent in filter(_can_write, _folders()):
        folder = parent / f"numba-{_hash(identity.encode()).hex()}"
        if _can_write(folder, 0o700):
            return folder
    return None


def _folders() -> Iterator[Path]:
    """The places for entries, best first. The user's choice stands alone, unless it cannot be used."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield (folder := Path(chosen, "demultiple"))
        if _can_write(folder):
            return
    yield _PACKAGE / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home, "demultiple")
    with contextlib.suppress(OSError):
        import tempfile

        yield Path(tempfile.gettempdir(), f"demultiple-kernels-{os.getuid() if hasattr(os, 'getuid') else 0}")


def _can_write(folder: Path, mode: int = 0o755) -> bool:
    """Make the folder if it is missing, and say whether it is both trusted and ours to write in."""
    try:
        os.makedirs(folder, mode, exist_ok=True)
        return _is_trusted(folder.stat()) and os.access(folder, os.W_OK)
    except OSError:
        return False


def _is_trusted(status: os.stat_result) -> bool:
    """Whether only this user, root or whoever installed the package can change a file or folder."""
    if not hasattr(os, "getuid"):  # Windows has no such bits, and keeps each user's folders private
        return True
    owners = (os.getuid(), 0, os.stat(__file__).st_uid)
    return status.st_uid in owners and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _hash(raw: bytes) -> bytes:
    return hashlib.blake2b(raw, digest_size=_DIGEST).digest()


def _read(name: str) -> object:
    for folder in _folders():
        with contextlib.suppress(OSError):
            if not _is_trusted(folder.stat()):
                continue
            with open(folder / name, "rb") as file:
                raw = file.read() if _is_trusted(os.fstat(file.fileno())) else b""
            if raw[:_DIGEST] == _hash(name.encode() + raw[_DIGEST:]):  # damaged machine code would be run
                return pickle.loads(raw[_DIGEST:])
    raise KeyError(name)


def _write(name: str, raw: bytes) -> None:
    for folder in filter(_can_write, _folders()):
        part = folder / f"{name}.{os.urandom(4).hex()}.part"
        try:
            part.touch(0o644, exist_ok=False)  # whatever the umask, nobody else may write it
            part.write_bytes(_hash(name.encode() + raw) + raw)
            part.replace(folder / name)
            return
        except OSError:
            with contextlib.suppress(OSError):
                part.unlink()


@contextlib.contextmanager
def _turn(label: str) -> Iterator[None]:
    """Wait until no other program is compiling a kernel of that name."""
    with contextlib.ExitStack() as stack:
        if folder := next(filter(_can_write, _folders()), None):
            with contextlib.suppress(OSError, ImportError):  # the disk is full, or the system has no locks
                _wait_for(stack.enter_context(open(folder / f"{label.strip('_')}.lock", "ab")))
        yield


def _wait_for(file: IO[bytes]) -> None:
    import fcntl

    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(_POLL)
