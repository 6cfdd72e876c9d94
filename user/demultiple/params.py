"""Parameters, declared once as dataclass fields.

Validation, self-doc, Python signatures and the reference page all read that declaration::

    @dataclass(frozen=True)
    class Settings:
        wt: float | None = param(None, "window length", unit=WINDOW, low=0, auto="8 periods")
"""

import dataclasses
import difflib
import math
import numbers
import re
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from demultiple.axes import Axis
from demultiple.errors import DemultipleError

T = TypeVar("T")

# Quantities along time. All are typed in the units of d1; `check_times` treats each kind differently.
WINDOW, LAG, INSTANT = "window", "lag", "instant"
FILE = "file"
REQUIRED: Any = object()

_BOOLEANS = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(("n", "no", "false", "0"), False)
_MOST_REPEATS = 1000


@dataclass(frozen=True)
class Param:
    """One declared parameter. `low` and `high` are inclusive, `above` is not; `auto` explains a default of None."""

    name: str
    kind: type
    many: bool
    default: Any
    help: str
    unit: str = ""
    low: float | None = None
    above: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    auto: str = ""

    @property
    def type_text(self) -> str:
        word = "file" if self.unit == FILE else "string" if self.kind is str else self.kind.__name__
        return word + "s" * self.many

    @property
    def unit_text(self) -> str:
        return "units of d1" if self.unit in (WINDOW, LAG, INSTANT) else "" if self.unit == FILE else self.unit

    @property
    def default_text(self) -> str:
        return "" if self.default is None or self.default is REQUIRED else spell(self.default)

    @property
    def range_text(self) -> str:
        if self.kind is bool:
            return "y/n"
        limits = ((">", self.above), (">=", self.low), ("<=", self.high))
        return "/".join(self.choices) or ", ".join(f"{sign} {x:g}" for sign, x in limits if x is not None)

    @property
    def help_text(self) -> str:
        note = " (required)" if self.default is REQUIRED else f" (default: {self.auto})" if self.auto else ""
        return self.help + note

    def convert(self, value: Any) -> Any:
        """Turn typed text or a Python value into a checked value."""
        if value is None and self.default is None:
            return None
        if not self.many:
            return self._convert_one(value)
        if isinstance(value, str):
            value = value.split(",") if self.kind is str else _expand_repeats(value.split(","))
        return tuple(self._convert_one(item) for item in (value if isinstance(value, Iterable) else [value]))

    def _convert_one(self, value: Any) -> Any:
        if self.kind is bool:
            if (flag := _BOOLEANS.get(str(value).lower())) is None:
                raise self._refusal(value, "y or n")
            return flag
        if self.kind is str:
            text = str(value).lower() if self.choices else str(value)
            if self.choices and text not in self.choices:
                raise self._refusal(value, "one of " + ", ".join(self.choices))
            if self.unit == FILE and not text:
                raise self._refusal(value, "a file name")
            return text
        wanted = "a whole number" if self.kind is int else "a number"
        try:
            number = float(value) if isinstance(value, str | numbers.Real) else math.nan
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            unit = f" in {self.unit_text}" if self.unit_text else ""
            raise self._refusal(value, f"{wanted}{unit}, with a decimal point and no unit" if unit else wanted)
        if (
            (self.low is not None and number < self.low)
            or (self.above is not None and number <= self.above)
            or (self.high is not None and number > self.high)
        ):
            raise self._refusal(value, f"{wanted} {self.range_text}")
        return self.kind(number)

    def _refusal(self, value: Any, wanted: str) -> DemultipleError:
        return DemultipleError(f"bad value {self.name}={value}; give {wanted}")


def param(default: Any, help: str, **details: Any) -> Any:
    """Declare a dataclass field as a parameter. `details` are the optional fields of `Param`."""
    return dataclasses.field(default=default, metadata={"help": help, **details})


def declared(cls: type) -> tuple[Param, ...]:
    """The parameters of a dataclass."""
    found = []
    hints = typing.get_type_hints(cls)
    for field in dataclasses.fields(cls):
        kind = hints[field.name]
        if isinstance(kind, types.UnionType):
            kind = typing.get_args(kind)[0]
        many = typing.get_origin(kind) is tuple
        kind = typing.get_args(kind)[0] if many else kind
        found.append(Param(field.name, kind, many, field.default, **field.metadata))
    return tuple(found)


def convert_all(params: Iterable[Param], values: Mapping[str, Any]) -> dict[str, Any]:
    """The checked value of each of `params` that `values` gives; other keys are passed over."""
    given = {}
    for p in params:
        if p.name in values:
            given[p.name] = p.convert(values[p.name])
        elif p.default is REQUIRED:
            raise DemultipleError(f"{p.name}= is missing; give {p.help}")
    return given


def build(cls: type[T], values: Mapping[str, Any]) -> T:
    """An instance of the dataclass `cls` from those of `values` that it declares."""
    return cls(**convert_all(declared(cls), values))


def nearest(key: str, known: Iterable[str]) -> str:
    """The one of `known` that is spelt most like `key`."""
    return difflib.get_close_matches(key.lower(), list(known), n=1, cutoff=0)[0]


def unknown_key(key: str, known: Iterable[str]) -> str:
    """A message that names the known key nearest to `key`."""
    return f"unknown key {key}= (nearest known key: {nearest(key, known)}=)"


def spell(value: Any) -> str:
    """A value as a user would type it."""
    if isinstance(value, tuple):
        return ",".join(map(spell, value))
    if isinstance(value, bool):
        return "y" if value else "n"
    return f"{value:g}" if isinstance(value, float) else str(value)


def typed_times(settings: Any) -> list[str]:
    """The keys that hold a time other than zero."""
    return [p.name for p in declared(type(settings)) if p.unit in (WINDOW, LAG, INSTANT) and getattr(settings, p.name)]


def check_times(settings: Any, time: Axis) -> list[str]:
    """Refuse times that cannot be meant for this time axis; return warnings about those that are only doubtful."""
    warnings = []
    length = time.n * time.d
    for p in declared(type(settings)):
        values = getattr(settings, p.name)
        if p.unit not in (WINDOW, LAG, INSTANT) or values is None:
            continue
        for value in values if p.many else (values,):
            typed = f"{p.name}={spell(values)}"
            units = f"times are in the units of d1={time.d:g}"
            remedy = f"{units}, so for {value:g} ms on an axis in seconds type {value / 1000:g}"
            if p.unit == INSTANT and value > time.end + time.d and not (p.many and min(values) <= time.end):
                raise DemultipleError(f"{typed} is after the last sample, at {time.end:g}; {remedy}")
            if (p.unit == LAG and abs(value) >= length) or (p.unit == WINDOW and value > 10 * length):
                raise DemultipleError(f"{typed} is longer than the trace ({length:g}); {remedy}")
            if p.unit == WINDOW and 0 < value < 2 * time.d:
                raise DemultipleError(f"{typed} is shorter than two samples; {units}")
            if p.unit == WINDOW and value > length:
                warnings.append(f"{typed} is longer than the trace ({length:g}); {p.name}=0 means the whole trace")
    return warnings


def _expand_repeats(items: list[str]) -> list[str]:
    """Madagascar's `3x5` or `3*5`: three fives."""
    expanded: list[str] = []
    for item in items:
        repeat = re.fullmatch(r"(\d+)[x*](.+)", item)
        expanded += [repeat[2]] * int(repeat[1]) if repeat and 0 < int(repeat[1]) <= _MOST_REPEATS else [item]
    return expanded
