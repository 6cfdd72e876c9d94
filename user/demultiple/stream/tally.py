"""What the pieces of a run have said and found so far, in a form that a resume record can hold."""

import dataclasses
import enum
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

_MOST_LINES = 10  # of warnings, and of notes, that a program prints


class Tally:
    """Passes messages on to `say`. If `brief`, as in programs, they name their gather and only the first are said.

    `missing` counts the pieces of an interrupted run whose findings could not be had again.
    """

    def __init__(self, say: Callable[[str], None], brief: bool) -> None:
        self.say, self._brief = say, brief
        self.findings: list[Any] = []
        self.missing = 0
        self._lines: list[str] = []
        self._counts = Counter[str]()
        self._encoded: list[Any] = []

    def add(self, label: str, warnings: Iterable[str], notes: Iterable[str], findings: Any) -> None:
        if findings is not None:
            self.findings.append(findings)
        for kind, texts in (("warning: ", warnings), ("", notes)):
            for text in texts:
                if not self._brief:
                    self.say(kind + text)
                elif (line := label + kind + text) not in self._lines:  # the tiles of a gather may repeat themselves
                    self._counts[kind] += 1
                    if self._counts[kind] <= _MOST_LINES:
                        self._lines.append(line)
                        self.say(line)

    def finish(self) -> None:
        for kind, count in self._counts.items():
            if count > _MOST_LINES:
                self.say(f"{kind}and {count - _MOST_LINES} more such messages")

    def saved(self) -> dict[str, Any]:
        """The state, for JSON."""
        self._encoded += map(encode, self.findings[len(self._encoded) :])
        return {"lines": self._lines, "counts": self._counts, "findings": self._encoded, "missing": self.missing}

    def restore(self, saved: Mapping[str, Any] | None, done: int) -> None:
        """Go on from the state that was saved after `done` pieces, and say again what they said."""
        try:
            saved = saved or {}
            lines, counts = [str(line) for line in saved["lines"]], {k: int(n) for k, n in saved["counts"].items()}
            self.findings, self.missing = [decode(each) for each in saved["findings"]], int(saved["missing"])
        except (KeyError, TypeError, ValueError, AttributeError):  # another release wrote the record
            self.missing = done
            return
        self._lines, self._counts = lines, Counter(counts)
        for line in lines:
            self.say(line)


def encode(value: Any) -> Any:
    """Findings as JSON. Unlike a pickle, that cannot make a record run code of its own."""
    if isinstance(value, np.ndarray | np.generic):
        flat = np.ravel(value)
        numbers = (flat.view(flat.real.dtype) if flat.dtype.kind == "c" else flat).tolist()
        return {"array": numbers, "dtype": value.dtype.str, "shape": value.shape, "scalar": np.isscalar(value)}
    if isinstance(value, enum.Enum):
        return {"type": [type(value).__module__, type(value).__name__], "member": value.name}
    if dataclasses.is_dataclass(value):
        values = {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"type": [type(value).__module__, type(value).__name__], "fields": values}
    if type(value) in (tuple, list):
        return {type(value).__name__: [encode(item) for item in value]}
    if value is None or isinstance(value, int | float | str):
        return value
    raise TypeError(f"findings cannot hold a {type(value).__name__}")


def decode(saved: Any) -> Any:
    """The inverse of `encode`. It makes only dataclasses and enums of modules that are loaded already."""
    if not isinstance(saved, dict):
        return saved
    if "array" in saved:
        dtype = np.dtype(saved["dtype"])
        array = np.array(saved["array"], np.empty(0, dtype).real.dtype).view(dtype).reshape(saved["shape"])
        return array[()] if saved["scalar"] else array
    if "type" not in saved:
        return tuple(map(decode, saved["tuple"])) if "tuple" in saved else [*map(decode, saved["list"])]
    module, name = saved["type"]
    kind = getattr(sys.modules[module], name)
    if issubclass(kind, enum.Enum):
        return kind[saved["member"]]
    if saved["fields"].keys() != {field.name for field in dataclasses.fields(kind)}:
        raise TypeError(f"{name} has other fields now")
    return kind(**{field: decode(value) for field, value in saved["fields"].items()})
