"""`from demultiple.proj import *` starts a flow.

This is Madagascar's `rsf.proj` where that can be imported, and otherwise a stand-in with `Flow`, `Plot`, `Result`,
`Fetch` and `End`. Either way our programs go by their short names, registered or not, and their figures are PNG.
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
_base.project.Replace(QUOTED_BAR="|", QUOTED_AND="&")
_SHORT = re.compile(rf"(^|\||&&)\s*({'|'.join(name[2:] for name in installed.entry_points())})(?=\s|\||$)")
_QUOTED = re.compile(r"""\$\{[^}]*\}|\\.|("(?:[^"\\]|\\.)*"|'[^']*')""", re.DOTALL)


def Flow(target: Any, source: Any, flow: str, **options: Any) -> Any:
    """Make `target` from `source` with the pipe `flow`."""
    return _base.Flow(target, source, flow and _prepared(flow), **options)


def Result(target: str, source: Any, flow: str | None = None, **options: Any) -> Any:
    """Make a figure in `Fig/`. With two arguments, the source has the figure's name."""
    return _figure(_base.Result, target, source, flow, options)


def Plot(target: str, source: Any, flow: str | None = None, **options: Any) -> Any:
    """Likewise, but beside the flow's other files."""
    return _figure(_base.Plot, target, source, flow, options)


def _figure(make: Any, target: str, source: Any, flow: str | None, options: dict[str, Any]) -> Any:
    source, flow = (source, flow) if flow else (target, source)
    flow = _prepared(flow or "")
    last = flow.rpartition("|")[2]
    if re.match(r"\s*sfsub(fig|qc)\b", last):
        words = _QUOTED.sub(lambda found: re.sub(r"""[\s"']""", "", found[0]), last).split()
        options.setdefault("suffix", ".pdf" if "format=pdf" in words else ".png")
    return make(target, source, flow, **options)


def _prepared(flow: str) -> str:
    """Our programs get their full names, and quoted text is kept from being read as part of the flow."""
    hidden = _QUOTED.sub(lambda found: _hidden(found[1]) if found[1] else found[0], flow)
    return _SHORT.sub(r"\1 sf\2", hidden)


def _hidden(quoted: str) -> str:
    """Madagascar cuts a flow at any | or &&, closes up blanks, and treats the word matplotlib as a program.

    SCons puts the variables back after that, and the shell drops the empty quotes. Blanks that indent a line still go.
    """
    nothing = quoted[0] * 2
    quoted = quoted.replace("|", "${QUOTED_BAR}").replace("&&", "&${QUOTED_AND}")
    quoted = re.sub(r"(?<=\S)  +(?=\S)", lambda blanks: nothing.join(blanks[0]), quoted)
    return quoted.replace("matplotlib", f"matplot{nothing}lib")
