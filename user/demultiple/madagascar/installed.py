"""The programs that pip installed, and where."""

import functools
import importlib.metadata
import os
import shlex
import shutil
import sys
import sysconfig
from typing import Any

from demultiple.errors import DemultipleError


@functools.cache
def entry_points() -> dict[str, Any]:
    """Each program's entry point by name; `.load()` gives its `Program`."""
    return {point.name: point for point in importlib.metadata.distribution("madagascar-demultiple").entry_points}


def script_folder() -> str:
    """The folder of the programs that belong to this Python."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    folders = [*(sysconfig.get_path("scripts", scheme) for scheme in schemes), os.environ.get("PATH", "")]
    if not (found := shutil.which("sfwienersub", path=os.pathsep.join(folders))):
        raise DemultipleError("sfwienersub is not installed for this Python; run pip install madagascar-demultiple")
    return os.path.dirname(found)


def module_command(module: str) -> str:
    """The command that runs a module of this folder. With -P, no script in the flow's folder can hide a library."""
    return f"{shlex.quote(sys.executable)} -P -m demultiple.madagascar.{module}"
