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
        f"multsynth kind=line {size} truth=${{TARGETS[1]}} model={names} {options}",
    )


def Script(target: str, source: str | None, script: str, arguments: str = "", **options: Any) -> None:
    """A flow, or with a `suffix` a figure, made by a Python script of the book."""
    make = Result if "suffix" in options else Flow
    Depends(make(target, source, f"{shlex.quote(sys.executable)} {script} {arguments}", **options), script)


def Cut(target: str, source: str, arguments: str) -> None:
    Script(target, source, "../tools/cut.py", arguments)


def Difference(target: str, first: str, second: str) -> None:
    Cut(target, f"{first} {second}", "minus=${SOURCES[1]}")


def Panels(name: str, sources: str, titles: str, options: str = "") -> None:
    more = f"panels={others(sources)}" if others(sources) else ""
    Result(name, sources, f'subfig {more} titles="{titles}" {options}')


def Judge(result: str, data: str, model: str, truth: str = "") -> None:
    """`result`.txt: the numbers of sfsubqc, for `scons check`."""
    answer = "truth=${SOURCES[3]}" if truth else ""
    Flow(
        f"{result}.txt",
        f"{data} {model} {result} {truth}",
        f"subqc model=${{SOURCES[1]}} result=${{SOURCES[2]}} {answer} format=txt",
    )
