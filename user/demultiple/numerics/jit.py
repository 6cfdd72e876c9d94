"""Compiled loops that cost nothing until they are called."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_LOCK = threading.RLock()
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}  # lets sums vectorise; NaN and Inf keep their meaning


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        return (self._compiled or self.compiled())(*args)

    def compiled(self) -> Callable[..., Any]:
        with _LOCK:
            if self._compiled is None:
                import numba

                scope = self._function.__globals__
                for name in self._function.__code__.co_names:
                    if isinstance(scope.get(name), _Kernel):
                        scope[name] = scope[name].compiled()
                options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
                try:
                    self._compiled = numba.njit(cache=True, **options)(self._function)
                except RuntimeError:  # neither the package's folder nor the user's cache can be written
                    self._compiled = numba.njit(**options)(self._function)
            return self._compiled


def kernel(function: F) -> F:
    """Compile `function` with numba on first use: cached on disk, free of the GIL.

    A kernel may call only kernels of its own file, because numba's cache watches that file alone.
    """
    return cast(F, _Kernel(function))
