"""Public functions whose keywords, checks, signature and help all follow from declared parameters."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from demultiple import params
from demultiple.errors import DemultipleError
from demultiple.params import FILE, Param
from demultiple.runtime import blas

Values: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Keyword:
    """One that is not a program's parameter, or not in the form that a program takes. `kind` is its annotation."""

    kind: str
    help: str
    default: Any = None


class _Text(str):
    """An annotation that `help` prints without quotes."""

    def __repr__(self) -> str:
        return self


def of(*classes: type, without: Iterable[str] = ()) -> list[Param]:
    """The parameters of several dataclasses."""
    return [p for cls in classes for p in params.declared(cls) if p.name not in without]


def public(
    declared: Iterable[Param], others: Mapping[str, Keyword] = {}, name: str = "", doc: str = ""
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorate `body(positional..., values)`, which is given the keywords that the caller gave, checked.

    Its annotations are shown as written, so its module needs `from __future__ import annotations`.
    """
    checked = [p for p in declared if p.name not in others]
    keywords = {p.name: Keyword(_annotation(p), _help(p), p.default) for p in checked} | dict(others)

    def decorate(body: Callable[..., Any]) -> Callable[..., Any]:
        own = inspect.signature(body)
        leading = [p.replace(annotation=_Text(p.annotation)) for p in list(own.parameters.values())[:-1]]
        named = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=k.default, annotation=_Text(k.kind))
            for key, k in keywords.items()
        ]
        signature = inspect.Signature([*leading, *named], return_annotation=_Text(own.return_annotation))

        def function(*args: Any, **given: Any) -> Any:
            for key in given.keys() - signature.parameters.keys():
                raise TypeError(f"{function.__name__}(): {params.unknown_key(key, signature.parameters)}")
            bound = signature.bind(*args, **given).arguments
            values = {key: bound[key] for key in others if bound.get(key) is not None}
            values |= params.convert_all(checked, bound)
            with blas.one_thread():
                return body(*(bound.get(p.name, p.default) for p in leading), values)

        lines = (textwrap.fill(f"{key}: {k.help}", 110, subsequent_indent="    ") for key, k in keywords.items())
        function.__doc__ = "\n".join([doc or inspect.getdoc(body) or "", "", *lines])
        function.__name__ = function.__qualname__ = name or body.__name__
        function.__module__, function.__signature__ = "demultiple", signature  # type: ignore[attr-defined]
        return function

    return decorate


def build(cls: type[params.T], values: Mapping[str, Any]) -> params.T:
    """The dataclass `cls` from those of the checked `values` that are its parameters, files apart."""
    own = {p.name for p in params.declared(cls) if p.unit != FILE}
    return cls(**{key: value for key, value in values.items() if key in own})


def outputs(helps: Mapping[str, str]) -> Keyword:
    """The keyword that asks for optional outputs, given the help text of each."""
    choices = "; ".join(f'"{key}", {text}' for key, text in helps.items())
    return Keyword("str | Iterable[str]", f"the optional outputs to compute: {choices or 'none'}", ())


def wanted_outputs(values: Values, known: Collection[str]) -> list[str]:
    """The names that were given to that keyword, checked."""
    given = values.get("outputs", ())
    wanted = [given] if isinstance(given, str) else list(given)
    for key in set(wanted) - set(known):
        raise DemultipleError(f"no output is called {key}; choose from: {', '.join(known) or 'none'}")
    return wanted


def _annotation(p: Param) -> str:
    one = f"Literal[{', '.join(map(repr, p.choices))}]" if p.choices else p.kind.__name__
    one = "Path" if p.unit == FILE else one
    return one + f" | Iterable[{one}]" * p.many + " | None" * (p.default is None)


def _help(p: Param) -> str:
    facts = [text for text in (p.unit_text.replace("d1", "dt"), "" if p.kind is bool else p.range_text) if text]
    return p.help_text + "".join(f" [{text}]" for text in facts)
