"""The part of Madagascar's `rsf.proj` that the book uses, on plain SCons. Binaries go beside their headers."""

import os
import shutil
import sys
import urllib.request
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


def Plot(target: str, source: Names, flow: str, **options: Any) -> Any:
    """A figure beside the flow's other files. It is taken to be in Madagascar's format, unless a `suffix` is given."""
    return Flow(target, source, flow, **{"suffix": ".vpl", **options})


def Fetch(files: Names, dir: str, server: str | None = None, top: str = "data", usedatapath: bool = True) -> Any:
    """Copy files from `top`/`dir` on a server, by default Madagascar's, or from this machine if it is "local"."""
    server = server or os.environ.get("RSF_DATASERVER", "https://ahay.org")

    def fetch(target: Any, source: Any, env: Any) -> int:
        name = target[0].name
        origin = (
            os.path.join(top or "", dir, name)
            if server == "local"
            else "/".join(filter(None, (server, top, dir, name)))
        )
        try:
            with open(origin, "rb") if server == "local" else urllib.request.urlopen(origin, timeout=60) as theirs:
                with open(f"{target[0]}.part", "wb") as ours:
                    shutil.copyfileobj(theirs, ours)
                if getattr(theirs, "length", 0):
                    raise OSError("the connection closed early")
        except (OSError, ValueError) as error:
            print(f"cannot fetch {origin}: {error}", file=sys.stderr)
            return 1
        os.replace(f"{target[0]}.part", str(target[0]))
        return 0

    names = files.split() if isinstance(files, str) else files or ()
    return [project.Command(name, None, project.Action(fetch, "Fetch $TARGET")) for name in names]


def End() -> None:
    """Nothing is left to do: every flow is a default target already."""


def _files(names: Names, suffix: str) -> list[str]:
    return [
        name if "." in name else name + suffix for name in (names.split() if isinstance(names, str) else names or ())
    ]
