"""Adaptive subtraction of predicted multiples from seismic data.

The names in `__all__` are the public interface; the modules behind them are not. They load on first use,
because every program imports this package and start-up time counts. `__init__.pyi`, which `docs/stub.py` writes,
shows them to editors.
"""

import importlib
from typing import Any

__all__ = [
    "Axis",
    "Dataset",
    "DemultipleError",
    "DemultipleWarning",
    "Headers",
    "Report",
    "Result",
    "Synthetic",
    "curvscale",
    "curvsep",
    "cwtunary",
    "deconpred",
    "gathers",
    "multsynth",
    "pdsubtract",
    "radonpred",
    "read",
    "srme",
    "srmepred",
    "subqc",
    "subtract",
    "wiener",
    "write",
]

_HOMES = {
    "Axis": "axes",
    "Dataset": "files.dataset",
    "DemultipleError": "errors",
    "DemultipleWarning": "errors",
    "Headers": "files.segy.named_headers",
    "Report": "api.quality",
    "Result": "api.result",
    "Synthetic": "api.synthetic",
    "deconpred": "api.prediction",
    "gathers": "api.reading",
    "multsynth": "api.synthetic",
    "radonpred": "api.prediction",
    "read": "api.reading",
    "srme": "api.prediction",
    "srmepred": "api.prediction",
    "subqc": "api.quality",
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
        value = importlib.import_module("demultiple.api.subtraction").function(name, method)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
