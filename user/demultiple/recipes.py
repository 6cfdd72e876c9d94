"""Steps that flows often need. They work in any folder, with or without Madagascar, on RSF, SEG-Y and SU."""

import shlex
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from SCons.Errors import UserError
from SCons.Script import ARGUMENTS, Depends, GetOption

from demultiple.errors import DemultipleError
from demultiple.madagascar import download, installed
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
    """A flow, or with a `suffix` a figure, made by a Python script, and made again when the script changes."""
    make = Result if "suffix" in options else Flow
    Depends(make(target, source, f"{shlex.quote(sys.executable)} {script} {arguments}", **options), script)


def _step(module: str, target: str, source: str, arguments: str) -> None:
    Flow(target, source, f"{installed.module_command(module)} {arguments}", stdin=0, stdout=0)


def Cut(target: str, source: str, arguments: str) -> None:
    """A shot, a section or a time window of `source`."""
    _step("cut", target, source, f"$SOURCE $TARGET {arguments}")


def Stack(target: str, source: str, arguments: str) -> None:
    """The NMO stack of a streamer's shots. A second source, in SEG-Y or SU, lends its headers to RSF made from it."""
    like = "like=${SOURCES[1]}" if others(source) else ""
    _step("moveout", target, source, f"stack $SOURCE $TARGET {like} {arguments}")


def Semblance(target: str, source: str, arguments: str = "") -> None:
    """The velocity spectrum of a gather, or of a line's middle. A second source sets its gain."""
    against = "against=${SOURCES[1]}" if others(source) else ""
    _step("moveout", target, source, f"semblance $SOURCE $TARGET {against} {arguments}")


def Difference(target: str, first: str, second: str) -> None:
    """`first` less `second`."""
    Cut(target, f"{first} {second}", "minus=${SOURCES[1]}")


def Panels(name: str, sources: str, titles: str, options: str = "") -> None:
    """A figure of the sources side by side, at one clip. `titles` has one for each, with commas."""
    more = f"panels={others(sources)}" if others(sources) else ""
    Result(name, sources, f'sfsubfig {more} titles="{titles}" {options}')


def Judge(result: str, data: str, model: str = "", truth: str = "") -> None:
    """`result`.txt: the numbers of sfsubqc, as key=value lines."""
    files = {key: name for key, name in (("result", result), ("model", model), ("truth", truth)) if name}
    keys = " ".join(f"{key}=${{SOURCES[{k}]}}" for k, key in enumerate(files, 1))
    Flow(f"{result}.txt", [data, *files.values()], f"sfsubqc {keys} format=txt")


def Available(name: str, address: str, sha256: str, key: str = "") -> bool:
    """Put an outside file at `name` now, checked by its hash. If it cannot be had, say so and return False.

    A local copy is taken from `scons KEY=FILE`, or from the folder `scons copies=FOLDER`. `download=n` stays offline.
    """
    if GetOption("clean") or GetOption("help"):
        return True
    target, usual, folder = Path(name), unquote(address.rpartition("/")[2]), ARGUMENTS.get("copies")
    if folder and not Path(folder).expanduser().is_dir():
        raise UserError(f"copies={folder} is not a folder")
    copy = Path(ARGUMENTS.get(key) or Path(folder or ".", usual)).expanduser()
    try:
        sha256 = download.checked_hash(sha256)
        if ARGUMENTS.get(key) or (folder and copy.exists()):
            download.bring(copy, target, sha256)
    except DemultipleError as error:
        raise UserError(str(error)) from None
    try:
        if download.hash_of(target) == sha256:
            return True
        if ARGUMENTS.get("download", "y").lower() in ("n", "no", "0", "false"):
            raise DemultipleError("download=n")
        download.bring(address, target, sha256)
    except DemultipleError as error:
        remedy = f"{key}=PATH/{usual}" if key else f"copies=FOLDER, with {usual} in it"
        print(f"{Path.cwd().name}: what needs {usual} is skipped ({error}); give {remedy}")
        return False
    return True
