"""Compiled kernels on disk. A cache that is full, damaged, read-only or shared may cost time, but never a run.

An entry's name holds a hash of all that it depends on, so none is ever stale. Its file is a checksum, of that name and
of the rest, and then a pickle.
"""

import contextlib
import fcntl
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
    """What was stored for `identity`, or else what `build` makes. Of programs that miss together, one builds."""
    name = f"{label.strip('_')}-{_hash(identity.encode()).hex()}.kernel"
    with contextlib.suppress(KeyError):
        return cast(T, _read(name))
    with _turn():
        with contextlib.suppress(KeyError):
            return cast(T, _read(name))
        built = build()
        _write(name, pickle.dumps(built))
        return built


def _folders() -> Iterator[Path]:
    """The places for entries, best first. The user's choice stands alone, unless it cannot be used."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield (folder := Path(chosen, "demultiple"))
        if _can_make(folder):
            return
    yield _PACKAGE / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home, "demultiple")
    with contextlib.suppress(OSError):
        yield _private_folder()


def _can_make(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.path.isdir(folder) and os.access(folder, os.W_OK)


def _private_folder() -> Path:
    """Whoever can write to a cache can run code as its user."""
    import tempfile

    folder = Path(tempfile.gettempdir(), f"demultiple-kernels-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def _hash(raw: bytes) -> bytes:
    return hashlib.blake2b(raw, digest_size=_DIGEST).digest()


def _read(name: str) -> object:
    for folder in _folders():
        with contextlib.suppress(OSError):
            raw = (folder / name).read_bytes()
            if raw[:_DIGEST] == _hash(name.encode() + raw[_DIGEST:]):  # damaged machine code would be run
                return pickle.loads(raw[_DIGEST:])
    raise KeyError(name)


def _write(name: str, raw: bytes) -> None:
    for folder in filter(_can_make, _folders()):
        part = folder / f"{name}.{os.urandom(4).hex()}.part"
        try:
            part.write_bytes(_hash(name.encode() + raw) + raw)
            part.replace(folder / name)
            return
        except OSError:
            with contextlib.suppress(OSError):
                part.unlink()


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if folder := next(filter(_can_make, _folders()), None):
            with contextlib.suppress(OSError):  # a full disk, or one without locks
                _wait_for(stack.enter_context(open(folder / "compiling.lock", "ab")))
        yield


def _wait_for(file: IO[bytes]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(_POLL)
