"""Steps that the book's flows share."""

import shlex
import sys
from typing import Any

from SCons.Script import ARGUMENTS, Depends

from demultiple.proj import Flow, Result

SMALL = ARGUMENTS.get("small", "n") == "y"  # a quick build, whose numbers are not the recorded ones
MADAGASCAR = "rsf.proj" in sys.modules
METHODS = ("wienersub", "cwtunary", "pdsubtract", "curvsep", "curvscale", "demultiple")


def others(sources: str, first: int = 1) -> str:
    """The sources from the `first` on, as a list for `panels=` or `model=`."""
    return ",".join(f"${{SOURCES[{k}]}}" for k in range(first, len(sources.split())))


def Line(traces: int, options: str = "", models: str = "line-model") -> None:
    """The finite-difference marine line: line-data, line-truth and its predictions."""
    size = "n2=24 n1=400" if SMALL else f"n2={traces}"
    names = ",".join(f"${{TARGETS[{k + 2}]}}" for k in range(len(models.split())))
    Flow(
        f"line-data line-truth {models}",
        None,
        f"sfmultsynth kind=line {size} truth=${{TARGETS[1]}} model={names} {options}",
    )


def Script(target: Any, source: Any, script: str, arguments: str = "", **options: Any) -> None:
    """A flow, or with a `suffix` a figure, made by a Python script of the book."""
    make = Result if "suffix" in options else Flow
    Depends(make(target, source, f"{shlex.quote(sys.executable)} {script} {arguments}", **options), script)


def _step(module: str, target: str, source: str, arguments: str) -> None:
    """A flow made by a module of `demultiple.madagascar`, which works in any folder."""
    Flow(
        target,
        source,
        f"{shlex.quote(sys.executable)} -m demultiple.madagascar.{module} {arguments}",
        stdin=0,
        stdout=0,
    )


def Cut(target: str, source: str, arguments: str) -> None:
    """A gather, a section or a time window; `demultiple/madagascar/cut.py` lists the arguments."""
    _step("cut", target, source, f"$SOURCE $TARGET {arguments}")


def Stack(target: str, source: str, arguments: str) -> None:
    """The NMO stack of a streamer's shots; `demultiple/madagascar/moveout.py` lists the arguments."""
    _step("moveout", target, source, f"stack $SOURCE $TARGET {arguments}")


def Semblance(target: str, source: str, arguments: str = "") -> None:
    """The velocity spectrum of a gather, or of a line's middle. A second source sets its gain."""
    against = "against=${SOURCES[1]}" if others(source) else ""
    _step("moveout", target, source, f"semblance $SOURCE $TARGET {against} {arguments}")


def Difference(target: str, first: str, second: str) -> None:
    Cut(target, f"{first} {second}", "minus=${SOURCES[1]}")


def Panels(name: str, sources: str, titles: str, options: str = "") -> None:
    more = f"panels={others(sources)}" if others(sources) else ""
    Result(name, sources, f'sfsubfig {more} titles="{titles}" {options}')


def Judge(result: str, data: str, model: str = "", truth: str = "") -> None:
    """`result`.txt: the numbers of sfsubqc, for `scons check`."""
    files = {key: name for key, name in (("result", result), ("model", model), ("truth", truth)) if name}
    keys = " ".join(f"{key}=${{SOURCES[{k}]}}" for k, key in enumerate(files, 1))
    Flow(f"{result}.txt", [data, *files.values()], f"sfsubqc {keys} format=txt")
