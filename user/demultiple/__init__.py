"""Adaptive subtraction of predicted multiples from seismic data.

The names in `__all__` are the public interface; the modules behind them are not. They load on first use,
because every program imports this package and start-up time counts.
"""

import importlib
from typing import Any

__all__ = [
    "Axis",
    "Dataset",
    "DemultipleError",
    "DemultipleWarning",
    "Result",
    "curvscale",
    "curvsep",
    "cwtunary",
    "pdsubtract",
    "read",
    "subtract",
    "wiener",
    "write",
]

_HOMES = {
    "Axis": "axes",
    "Dataset": "files.dataset",
    "DemultipleError": "errors",
    "DemultipleWarning": "errors",
    "Result": "matching.contract",
    "read": "files.dataset",
    "write": "files.dataset",
}


def __getattr__(name: str) -> Any:
    """A class or function from `_HOMES`, or the function for the `METHOD` of `methods.<name>`."""
    if name not in __all__:
        raise AttributeError(f"module 'demultiple' has no attribute {name!r}")
    if name in _HOMES:
        value = getattr(importlib.import_module(f"demultiple.{_HOMES[name]}"), name)
    else:
        method = importlib.import_module(f"demultiple.methods.{name}").METHOD
        value = importlib.import_module("demultiple.api").function(name, method)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
