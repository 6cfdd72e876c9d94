"""`from demultiple.proj import *` starts a flow.

This is Madagascar's `rsf.proj` where that can be imported, and otherwise a stand-in with `Flow`, `Plot`, `Result`,
`Fetch` and `End`. Either way our programs go by their short names, registered or not, and their figures are PNG.
"""

import importlib
import os
import re
import sys
import urllib.parse
from pathlib import Path as _Path
from typing import Any

from SCons.Errors import UserError as _UserError

from demultiple.errors import DemultipleError
from demultiple.madagascar import download as _download
from demultiple.madagascar import installed
from demultiple.madagascar import pictures as _pictures

try:
    _base = importlib.import_module("rsf.proj")
except ModuleNotFoundError as error:
    if error.name not in ("rsf", "rsf.proj"):
        raise
    _base = importlib.import_module("demultiple.madagascar.standalone")

globals().update({name: value for name, value in vars(_base).items() if not name.startswith("_")})
_project = _base.project
_project.PrependENVPath("PATH", installed.script_folder())
_project.Replace(QUOTED_BAR="|", QUOTED_AND="&")
_HAS_MADAGASCAR = _base.__name__ == "rsf.proj"
_SHORT = re.compile(rf"(^|\||&&)\s*({'|'.join(name[2:] for name in installed.entry_points())})(?=\s|\||$)")
_QUOTED = re.compile(r"""\$\{[^}]*\}|\\.|("(?:[^"\\]|\\.)*"|'[^']*')""", re.DOTALL)
_plots: dict[str, str] = {}  # The file of each figure that has been declared, by its name in the flow.


def Flow(target: Any, source: Any, flow: str, **options: Any) -> Any:
    """Make `target` from `source` with the pipe `flow`."""
    return _base.Flow(_names(target), _names(source), flow and _prepared(flow), **options)


def Plot(target: str, source: Any, flow: str | None = None, **options: Any) -> Any:
    """Make a figure beside the flow's other files. With two arguments, the source has the figure's name.

    `flow` may also be one of Madagascar's ways to join the plots `source`, such as "SideBySideAniso".
    """
    made = _figure(_base.Plot, target, source, flow, options)
    _plots[target] = str(made[0])
    return made


def Result(target: str, source: Any, flow: str | None = None, **options: Any) -> Any:
    """Like `Plot`, but the figure goes to `Fig/`, and `scons view` shows it."""
    viewed = len(_project.view)
    made = _figure(_base.Result, target, source, flow, options)
    if len(_project.view) == viewed and made[0].suffix != ".vpl":  # Madagascar has no viewer for it.
        show = _project.Action(lambda target, source, env: _pictures.show(str(source[0])), None)
        _project.view.append(_project.AlwaysBuild(_project.Alias(f"{target}.view", made, show)))
    return made


def Fetch(file: Any, dir: str, private: Any = 0, sha256: Any = None, **options: Any) -> Any:
    """Bring files from `top`/`dir` on a `server`, by default Madagascar's, or from this machine if that is "local".

    `sha256` has a hash for each file. A file that does not match its hash stops the build, and is not kept.
    """
    if _HAS_MADAGASCAR and not sha256:
        return _base.Fetch(file, dir, private, **options)
    if private:
        raise _UserError("Fetch from a private server needs Madagascar, and takes no sha256=")
    if unknown := sorted(options.keys() - {"server", "top", "usedatapath"}):
        raise _UserError(f"Fetch has no option {unknown[0]}=")
    names, top = _names(file), options.get("top", "data") or ""
    server = options.get("server") or os.environ.get("RSF_DATASERVER", "https://ahay.org")
    try:
        hashes = [*map(_download.checked_hash, _names(sha256))] or [""] * len(names)
    except DemultipleError as error:
        raise _UserError(str(error)) from None
    if len(hashes) != len(names):
        raise _UserError(f"Fetch has {len(names)} files and {len(hashes)} hashes; give a hash for each")

    def origin(name: str) -> str | _Path:
        if server == "local":
            return _Path(top, dir, name).expanduser()
        parts = (server, *(urllib.parse.quote(part, safe="/%") for part in (top, dir, name)))
        return "/".join(part.strip("/") for part in parts if part.strip("/"))

    made = [_fetch(name, origin(os.path.basename(name)), sha) for name, sha in zip(names, hashes, strict=True)]
    return [node for nodes in made for node in nodes]


def _fetch(name: str, origin: str | _Path, sha256: str) -> Any:
    def fetch(target: Any, source: Any, env: Any) -> int:
        try:
            if not (sha256 and _download.hash_of(_Path(name)) == sha256):
                _download.bring(origin, _Path(name), sha256)
        except DemultipleError as error:
            print(f"Fetch: {error}", file=sys.stderr)
            return 1
        return 0

    sources = [_project.Value(f"{origin} {sha256}")]
    in_place = isinstance(origin, _Path) and origin.resolve() == _Path(name).resolve()
    if isinstance(origin, _Path) and origin.is_file() and not in_place:
        sources.append(_project.File(str(origin)))
    made = _project.Command([name], sources, _project.Action(fetch, "Fetch $TARGET"))
    _project.Precious(made)  # SCons would delete the file first, even one that was put there by hand for use offline.
    if in_place:
        _project.NoClean(made)
    if sha256 and _download.hash_of(_Path(name)) != sha256:
        _project.AlwaysBuild(made)
    return made


def _figure(make: Any, target: str, source: Any, flow: str | None, options: dict[str, Any]) -> Any:
    sources, flow = (_names(source), flow) if flow else ([target], str(source))
    if flow in _pictures.JOINS:
        files = [_plots.get(name, name) for name in sources]
        if _HAS_MADAGASCAR and not any(name.endswith((".png", ".pdf")) for name in files):
            return make(target, sources, flow, **options)
        if others := [name for name in files if "." in name and not name.endswith(".png")]:
            raise _UserError(f"{flow} cannot join {others[0]} into {target}; draw every plot as a PNG, with subfig")
        flow = f"{installed.module_command('pictures')} {flow} $SOURCES"
        return make(target, files, flow, suffix=".png", src_suffix=".png", stdin=0)
    flow = _prepared(flow)
    last = flow.rpartition("|")[2]
    if re.match(r"\s*sfsub(fig|qc)\b", last):
        words = _QUOTED.sub(lambda found: re.sub(r"""[\s"']""", "", found[0]), last).split()
        options.setdefault("suffix", ".pdf" if "format=pdf" in words else ".png")
        options.pop("view", None)  # Madagascar would send the picture's bytes to the terminal.
    return make(target, sources, flow, **options)


def _names(names: Any) -> list[Any]:
    return names.split() if isinstance(names, str) else list(names or ())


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
