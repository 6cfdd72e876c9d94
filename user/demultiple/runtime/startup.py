"""Shortening a program's start. A flow calls programs hundreds of times, and a lone shot takes only a second or two."""

import gc
import importlib.util
import sys

import numpy as np

_YOUNG_OBJECTS = 50_000  # between two searches for garbage. Python's 700 makes imports search the same objects often.
_UNUSED = "f2py", "testing"  # SciPy imports all of NumPy's parts, and these two take a tenth of a second.


def shorten() -> None:
    """Only programs call this, since it changes the whole process. The unused parts still load if they are touched."""
    gc.set_threshold(_YOUNG_OBJECTS)
    for name in _UNUSED:
        if f"numpy.{name}" not in sys.modules and (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
