"""The part of Madagascar's `rsf.proj` that the book uses, on plain SCons. Binaries go beside their headers."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

from SCons.Script import DefaultEnvironment, Environment

Names: TypeAlias = str | Sequence[str] | None

DefaultEnvironment(tools=[])
project = Environment(tools=[], ENV=os.environ | {"DATAPATH": "./"})


def Flow(
    target: Names, source: Names, flow: str, stdout: int = 1, stdin: int = 1, suffix: str = ".rsf", split: Any = None
) -> Any:
    """Run `flow` from the first source to the first target. `split` changes no result and is passed over."""
    targets, sources = _files(target, suffix), _files(source, ".rsf")
    command = "< $SOURCE " * bool(stdin and sources) + " ".join(flow.split())
    built = project.Command(targets, sources, command + {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, ""))
    project.Clean(built, [name + "@" for name in targets if name.endswith(".rsf")])
    project.Default(built)
    return built


def Result(target: str, source: Names, flow: str, **options: Any) -> Any:
    """A figure in `Fig/`."""
    return Flow(f"Fig/{target}", source, flow, **options)


def End() -> None:
    """Nothing is left to do: every flow is a default target already."""


def _files(names: Names, suffix: str) -> list[str]:
    return [
        name if "." in name else name + suffix for name in (names.split() if isinstance(names, str) else names or ())
    ]
