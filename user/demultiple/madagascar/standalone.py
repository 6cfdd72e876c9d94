"""The core of Madagascar's `rsf.proj`, under the same signatures, on plain SCons. Binaries go beside their headers."""

import os
import shutil
from collections.abc import Sequence
from typing import Any, TypeAlias

from SCons.Errors import UserError
from SCons.Script import DefaultEnvironment, Environment

Names: TypeAlias = str | Sequence[str] | None

_MADAGASCAR_PLOTTERS = ("grey", "grey3", "wiggle", "graph", "dots", "contour")

DefaultEnvironment(tools=[])
project = Environment(tools=[], ENV=os.environ | {"DATAPATH": "./"})
project.view = []  # The targets of `scons view`.


def Flow(
    target: Names,
    source: Names,
    flow: str | None,
    stdout: int = 1,
    stdin: int = 1,
    suffix: str = ".rsf",
    src_suffix: str = ".rsf",
    **options: Any,
) -> Any:
    """Run `flow` from the first source to the first target."""
    # These share the work among machines, or look programs up in Madagascar's list, and so change no result.
    harmless = {"split", "reduce", "np", "jobmult", "local", "noderotate", "wall", "rsfflow", "prefix"}
    if unknown := sorted(options.keys() - harmless):
        raise UserError(f"without Madagascar, a flow has no option {unknown[0]}=")
    if not flow:
        return None
    targets, sources = _files(target, suffix), _files(source, src_suffix)
    command = "< $SOURCE " * bool(stdin and sources) + " ".join(flow.split())
    built = project.Command(targets, sources, command + {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, ""))
    project.Clean(built, [name + "@" for name in targets if name.endswith(".rsf")])
    project.Default(built)
    return built


def Plot(target: str, source: Names, flow: str, suffix: str = ".vpl", **options: Any) -> Any:
    """A figure beside the flow's other files."""
    program = (flow.rpartition("|")[2].split() or [""])[0]
    if program.removeprefix("sf") in _MADAGASCAR_PLOTTERS and not shutil.which(program):
        raise UserError(f"{target} is drawn by {program}, which needs Madagascar; without it, draw with subfig")
    return Flow(target, source, flow, suffix=suffix, **options)


def Result(target: str, source: Names, flow: str, **options: Any) -> Any:
    """A figure in `Fig/`."""
    return Plot(f"Fig/{target}", source, flow, **options)


def End(**options: Any) -> None:
    """Every flow is a default target already. This lets `scons view` succeed in a project that has no figures."""
    project.Alias("view", project.view)


def _files(names: Names, suffix: str) -> list[str]:
    return [
        name if "." in name else name + suffix for name in (names.split() if isinstance(names, str) else names or ())
    ]
