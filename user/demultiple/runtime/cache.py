"""numba's disk cache, made safe: a cache that is full, damaged or shared may cost time, but never a run.

This reaches into numba, and is imported only when there is something to compile.
"""

import contextlib
import fcntl
import functools
import os
import pickle
import stat
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core import caching, compiler_lock, serialize

_PATIENCE = 120  # seconds to wait for another program's compiler, which may have been suspended
_POLL = 0.05  # seconds


def attach(dispatcher: Any) -> None:
    """Cache what `dispatcher` compiles, if any folder will take it."""
    if (cache := _open(dispatcher.py_func)) is None:
        return
    compile_anew = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with compiler_lock.global_compiler_lock, contextlib.ExitStack() as cache.turn:
            return compile_anew(signature)

    dispatcher._cache, dispatcher.compile = cache, compile_in_turn


class _Cache(caching.FunctionCache):
    """On a miss it waits for its `turn`, so that of programs that start together one compiles and the rest load."""

    turn: contextlib.ExitStack

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # unpickling damaged bytes can raise anything
            if (found := super().load_overload(signature, context)) is not None:
                return found
        _announce()
        self.turn.enter_context(_TURNS.take())
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


class _CheckedFiles:
    """Damaged machine code would be run, so each entry carries a checksum and the key that it was made for."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, entry: Any) -> None:
        raw = serialize.dumps((key, entry))
        self._files.save(key, (zlib.crc32(raw), raw))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None or stored[0] != zlib.crc32(stored[1]):
            return None
        made_for, entry = pickle.loads(stored[1])
        return entry if made_for == key else None


class _Turns:
    """One lock for all of the package's kernels. A kernel's callees compile within its turn."""

    _held = False

    @contextlib.contextmanager
    def take(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if not self._held and (home := _open(attach)):
                self._held = True
                stack.callback(setattr, self, "_held", False)
                with contextlib.suppress(OSError):  # a full disk, or one without locks
                    _wait_for(stack.enter_context(open(os.path.join(home.cache_path, "compiling.lock"), "ab")))
            yield


_TURNS = _Turns()


def _wait_for(file: Any) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(_POLL)


def _open(function: Callable[..., Any]) -> _Cache | None:
    """numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache. The last resort is a temporary folder."""
    with contextlib.suppress(RuntimeError, OSError):
        return _Cache(function)
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined]
        return _Cache(function)
    except (RuntimeError, OSError):
        return None
    finally:
        numba.config.CACHE_DIR = chosen  # type: ignore[attr-defined]


def _private_folder() -> str:
    """Whoever can write to a cache can run code as its user."""
    folder = os.path.join(tempfile.gettempdir(), f"demultiple-kernels-{os.getuid()}")
    os.makedirs(folder, 0o700, exist_ok=True)
    status = os.lstat(folder)
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


@functools.cache
def _announce() -> None:
    if sys.stderr and sys.stderr.isatty():
        program = os.path.basename(sys.argv[0])
        name = program if program.startswith("sf") else "demultiple"
        print(f"\r{name}: compiling for this machine; later runs will start at once", file=sys.stderr, flush=True)
