"""Compiled loops that cost nothing until they are called, and need numba only the first time on a machine."""

import contextlib
import functools
import inspect
import os
import sys
import threading
import types
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_LOCK = threading.RLock()
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},  # lets sums vectorise; NaN and Inf keep their meaning
    "error_model": "numpy",
    "forceinline": True,  # so that how a kernel rounds does not depend on what was compiled before it
    "no_cfunc_wrapper": True,
}
_ORDERS, _WRITEABLE = "ACFC", 0x400  # numba's name for the two lowest of an array's flags; another flag
_SCALARS = (int, float, complex, np.number, np.bool_, str, types.NoneType)


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._versions: dict[Hashable, Callable[..., Any]] = {}

    def __call__(self, *args: Any) -> Any:
        kinds = tuple(map(_kind, args))
        if not (version := self._versions.get(kinds)):
            with _LOCK:
                version = self._versions[kinds] = self._versions.get(kinds) or self._version(kinds, args)
        return version(*args)

    def _packed(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        """Machine code takes what `*rest` gathers as one argument."""
        code = self._function.__code__
        return (*args[: code.co_argcount], args[code.co_argcount :]) if code.co_flags & inspect.CO_VARARGS else args

    def _version(self, kinds: Hashable, args: tuple[Any, ...]) -> Callable[..., Any]:
        """The kernel for arguments like these: from the cache, or else compiled and put there."""
        if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
            return self._function
        from demultiple.runtime import cache, machine_code

        def build() -> machine_code.Code | None:
            _announce()
            return machine_code.compiled(self._dispatcher, self._packed(args))

        options = {key: sorted(value) if isinstance(value, set) else value for key, value in _OPTIONS.items()}
        identity = repr((self._definition, kinds, options, machine_code.target()))
        code = cache.fetch(self._function.__name__, identity, build)
        if code and (function := machine_code.load(code)):
            return function if self._packed(args) is args else lambda *args: function(*self._packed(args))
        with contextlib.suppress(RuntimeError):  # a numba whose code cannot run without it still has its own cache
            self._dispatcher.enable_caching()
        return cast(Callable[..., Any], self._dispatcher)

    @functools.cached_property
    def _globals(self) -> dict[str, Any]:
        """What the function uses of its module."""
        scope = self._function.__globals__
        return {
            name: scope[name] for code in _bodies(self._function.__code__) for name in code.co_names if name in scope
        }

    @functools.cached_property
    def _definition(self) -> list[Any]:
        """Everything that the machine code depends on: instructions, constants, and the kernels that are called."""
        parts: list[Any] = []
        for code in _bodies(self._function.__code__):
            constants = [value for value in code.co_consts if not isinstance(value, types.CodeType)]
            parts.append((code.co_code, code.co_names, constants))
        for value in self._globals.values():
            if isinstance(value, _Kernel):
                parts.append(value._definition)
            elif isinstance(value, np.ndarray):
                parts.append((value.dtype, value.shape, value.tobytes()))
            else:
                parts.append(getattr(value, "_fields", None) if isinstance(value, type) else None)
                parts.append(getattr(value, "__name__", value))
        return parts

    @functools.cached_property
    def _dispatcher(self) -> Any:
        """numba's own function, which sees the kernels that this one calls as such functions too."""
        import numba

        called = {name: value._dispatcher for name, value in self._globals.items() if isinstance(value, _Kernel)}
        return numba.njit(**_OPTIONS)(types.FunctionType(self._function.__code__, self._function.__globals__ | called))


def kernel(function: F) -> F:
    """Compile `function` with numba on first use: cached on disk, free of the GIL.

    Kernels take arrays, scalars and tuples of those, by position, and may call kernels. One that returns an array
    loads numba to do so, which takes half a second; fill an argument instead.
    """
    return cast(F, _Kernel(function))


def _kind(value: Any) -> object:
    """Equal for values that numba gives one type."""
    if isinstance(value, np.ndarray):
        flags = value.flags.num
        return value.dtype, value.ndim, _ORDERS[flags & 3], flags & _WRITEABLE
    if isinstance(value, _SCALARS):
        return type(value)
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", None), *map(_kind, value)
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def _bodies(code: types.CodeType) -> list[types.CodeType]:
    """A function's code, and that of the functions and comprehensions within it."""
    return [code, *(body for inner in code.co_consts if isinstance(inner, types.CodeType) for body in _bodies(inner))]


@functools.cache
def _announce() -> None:
    if sys.stderr and sys.stderr.isatty():
        program = os.path.basename(sys.argv[0])
        name = program if program.startswith("sf") else "demultiple"
        print(f"\r{name}: compiling for this machine; later runs will start at once", file=sys.stderr, flush=True)
