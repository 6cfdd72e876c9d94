"""Compiled loops that cost nothing until they are called, and need numba only the first time on a machine."""

import contextlib
import functools
import importlib
import inspect
import os
import sys
import threading
import types
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from demultiple.errors import DemultipleError

F = TypeVar("F", bound=Callable[..., Any])

_LOCK = threading.RLock()
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},  # lets sums vectorise; NaN and Inf keep their meaning
    "error_model": "numpy",
    "forceinline": True,  # so that how a kernel rounds does not depend on what was compiled before it
    "no_cfunc_wrapper": True,
}
_NUMBA_CONFIG = ".numba_config.yaml"
_SWITCHES = ("DISABLE_JIT", "BOUNDSCHECK")
_NO_EFFECT = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")  # settings that leave the code as it is
_ORDERS = "ACFC"  # numba's name for an array's layout, by the two lowest bits of NumPy's flags
_WRITEABLE = 0x400  # another of those flags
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
        """The arguments as machine code takes them: those that `*rest` would gather are one tuple."""
        code = self._function.__code__
        return (*args[: code.co_argcount], args[code.co_argcount :]) if code.co_flags & inspect.CO_VARARGS else args

    def _version(self, kinds: Hashable, args: tuple[Any, ...]) -> Callable[..., Any]:
        """The kernel for arguments like these: from the cache, or else compiled and put there."""
        settings = _numba_settings()
        if settings.get("NUMBA_DISABLE_JIT"):
            _announce("numba's disable_jit is set, so this run will be very slow")
            return self._function
        from demultiple.runtime import cache, machine_code

        def build() -> machine_code.Code | None:
            _announce("compiling for this machine; later runs will start at once")
            return machine_code.compiled(self._dispatcher, self._packed(args))

        options = {key: sorted(value) if isinstance(value, set) else value for key, value in _OPTIONS.items()}
        identity = repr((self._definition, options, sorted(settings.items())))
        if machine_code.is_tested():
            code = cache.fetch(self._function.__name__, repr((identity, kinds, machine_code.target())), build)
            if code and (function := machine_code.load(code)):
                return function if self._packed(args) is args else lambda *args: function(*self._packed(args))
        return self._cached_by_numba(cache.private_folder(identity))

    def _cached_by_numba(self, folder: Path | None) -> Callable[..., Any]:
        """The kernel by numba's public interface alone, with its own cache in `folder`."""
        import numba

        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            return self._jitted(cache=folder is not None)
        except RuntimeError:  # numba caches only functions that have a source file
            return cast(Callable[..., Any], self._dispatcher)
        finally:
            config.CACHE_DIR = usual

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
        return self._jitted(cache=False)

    def _jitted(self, cache: bool) -> Callable[..., Any]:
        import numba

        called = {name: value._dispatcher for name, value in self._globals.items() if isinstance(value, _Kernel)}
        function = types.FunctionType(self._function.__code__, self._function.__globals__ | called)
        return cast(Callable[..., Any], numba.njit(cache=cache, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile `function` with numba on first use: cached on disk, free of the GIL.

    Kernels take arrays, scalars and tuples of those, by position, and may call kernels. One that returns an array
    loads numba to do so, which takes half a second; fill an argument instead.
    """
    return cast(F, _Kernel(function))


def _kind(value: Any) -> object:
    """A key that is equal for values to which numba gives the same type."""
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


def _numba_settings() -> dict[str, str]:
    """The settings that can change numba's code, under the names of its environment variables.

    numba takes them from a file in the working folder, then from the environment, and a script may change them later.
    """
    settings: dict[str, Any] = {}
    if os.path.isfile(_NUMBA_CONFIG):
        with contextlib.suppress(ImportError), open(_NUMBA_CONFIG, "rb") as file:  # without PyYAML, numba ignores it
            yaml = importlib.import_module("yaml")
            try:
                settings = {f"NUMBA_{key.upper()}": value for key, value in (yaml.safe_load(file) or {}).items()}
            except (yaml.YAMLError, AttributeError):
                raise DemultipleError(f"{_NUMBA_CONFIG} is not a list of `key: value` lines; mend it") from None
    settings |= {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    config = getattr(sys.modules.get("numba"), "config", None)
    settings |= {f"NUMBA_{name}": 1 for name in _SWITCHES if getattr(config, name, None)}
    for name in (f"NUMBA_{switch}" for switch in _SWITCHES):
        if str(settings.pop(name, 0)) not in ("", "0", "False", "None"):
            settings[name] = 1
    return {name: str(value) for name, value in settings.items() if name not in _NO_EFFECT}


@functools.cache
def _announce(message: str) -> None:
    if sys.stderr and sys.stderr.isatty():
        program = os.path.basename(sys.argv[0])
        print(f"\r{program if program.startswith('sf') else 'demultiple'}: {message}", file=sys.stderr, flush=True)
