"""`from demultiple.proj import *` starts a flow.

This is Madagascar's `rsf.proj` where that can be imported, and otherwise a stand-in with `Flow`, `Result` and `End`.
Either way our programs go by their short names, registered with Madagascar or not, and their figures are PNG.
"""

import importlib
import re
from typing import Any

from demultiple.madagascar import installed

try:
    _base = importlib.import_module("rsf.proj")
except ModuleNotFoundError as error:
    if error.name not in ("rsf", "rsf.proj"):
        raise
    _base = importlib.import_module("demultiple.madagascar.standalone")

globals().update({name: value for name, value in vars(_base).items() if not name.startswith("_")})
_base.project.PrependENVPath("PATH", installed.script_folder())
_SHORT = re.compile(rf"(^|\||&&)\s*({'|'.join(name[2:] for name in installed.entry_points())})(?=\s|\||$)")


def Flow(target: Any, source: Any, flow: str, **options: Any) -> Any:
    """Make `target` from `source` with the pipe `flow`."""
    return _base.Flow(target, source, flow and _SHORT.sub(r"\1 sf\2", flow), **options)


def Result(target: str, source: Any, flow: str | None = None, **options: Any) -> Any:
    """Make a figure in `Fig/`. With two arguments, the source has the figure's name."""
    source, flow = (source, flow) if flow else (target, source)
    flow = _SHORT.sub(r"\1 sf\2", flow or "")
    if re.match(r"\s*sfsub(fig|qc)\b", flow.rpartition("|")[2]):
        options.setdefault("suffix", ".pdf" if "format=pdf" in flow else ".png")
    return _base.Result(target, source, flow, **options)
