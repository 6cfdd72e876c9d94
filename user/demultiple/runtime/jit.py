"""Compiled loops that cost nothing until they are called."""

import functools
import threading
import types
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_LOCK = threading.RLock()
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}  # lets sums vectorise; NaN and Inf keep their meaning


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._files: set[str] = set()
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        return (self._compiled or self.compiled())(*args)

    def compiled(self) -> Callable[..., Any]:
        with _LOCK:
            if self._compiled is None:
                import numba

                from demultiple.runtime import cache

                self._link()
                options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
                # Were callees not inlined, a kernel would round differently when fresh and when loaded from the cache.
                options["forceinline"] = True
                dispatcher = numba.njit(**options)(self._function)
                if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
                    cache.attach(dispatcher)
                self._compiled = dispatcher
            return self._compiled

    def _link(self) -> None:
        """Let numba see the kernels that this one calls.

        Its cache watches one file only, so a checksum of the other files joins the name that it is stored under.
        """
        function = self._function
        called = {
            name: k for name in function.__code__.co_names if isinstance(k := function.__globals__.get(name), _Kernel)
        }
        scope = function.__globals__ | {name: k.compiled() for name, k in called.items()}
        self._files = {function.__code__.co_filename}.union(*(k._files for k in called.values()))
        self._function = types.FunctionType(function.__code__, scope)
        if len(self._files) > 1:
            self._function.__qualname__ += (
                f"_{zlib.crc32(b''.join(Path(f).read_bytes() for f in sorted(self._files))):x}"
            )


def kernel(function: F) -> F:
    """Compile `function` with numba on first use: cached on disk, free of the GIL. Kernels may call kernels."""
    return cast(F, _Kernel(function))
