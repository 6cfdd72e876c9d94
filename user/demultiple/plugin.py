"""Register the programs with an installed Madagascar: python -m demultiple.plugin install (or uninstall).

Installing links each program into $RSFROOT/bin, writes their doc entries to rsf/sfdemultiple_docs.py, and adds a
guarded import of that module to rsf/prog.py. Reinstalling Madagascar rewrites prog.py, so then install again.
"""

import importlib.metadata
import os
import shutil
import sys
from pathlib import Path

from demultiple.cli.program import Program
from demultiple.errors import DemultipleError
from demultiple.files.safe import replacing
from demultiple.madagascar import installed

_MODULE = "sfdemultiple_docs"
_IMPORT = f"\ntry:  # madagascar-demultiple\n    import rsf.{_MODULE}\nexcept ImportError:\n    pass\n".encode()


def install(root: Path) -> str:
    package, links = _package(root), _links(root)
    for link, script in links.items():
        if os.path.lexists(link) and not (_is_ours(link) or (link.exists() and link.samefile(script))):
            raise DemultipleError(f"{link} exists and is not a link of ours; move it away")
    replacing.require_writable(str(package / "prog.py"))
    for link, script in links.items():
        if link.is_symlink() or not link.exists():
            link.unlink(missing_ok=True)
            link.symlink_to(script)
    entries = [_entry(point.load()) for point in installed.entry_points().values()]
    _replace(package / f"{_MODULE}.py", "\n".join(["import rsf.doc", *entries, ""]).encode())
    shutil.copymode(package / "prog.py", package / f"{_MODULE}.py")  # whoever imports the one imports the other
    _replace(package / "prog.py", (package / "prog.py").read_bytes().replace(_IMPORT, b"") + _IMPORT)
    return f"{len(links)} programs are registered in {root}"


def uninstall(root: Path) -> str:
    package = _package(root)
    _replace(package / "prog.py", (package / "prog.py").read_bytes().replace(_IMPORT, b""))
    for path in (
        *package.glob(f"{_MODULE}.py"),
        *package.glob(f"__pycache__/{_MODULE}.*"),
        *filter(_is_ours, _links(root)),
    ):
        path.unlink()
    return f"the programs are no longer registered in {root}"


def _package(root: Path) -> Path:
    found = sorted(root.glob("lib*/python*/*-packages/rsf/prog.py")) or sorted(root.glob("**/rsf/prog.py"))
    if not found:
        raise DemultipleError(f"RSFROOT={root} holds no rsf/prog.py; set it to an installed Madagascar")
    in_use = [path for path in found if str(path.parent.parent) in sys.path]
    return (in_use or found)[-1].parent


def _links(root: Path) -> dict[Path, Path]:
    return {root / "bin" / name: Path(installed.script_folder(), name) for name in installed.entry_points()}


def _entry(program: Program) -> str:
    """Python text that makes a program's doc entry."""
    lines = [
        f"\nentry = rsf.doc.rsfprog({program.name!r}, 'madagascar-demultiple', {program.summary!r})",
        "rsf.doc.progs[entry.name] = entry",
        f"entry.synopsis({program.name + ' ' + program.usage!r}, {program.description!r})",
        f"entry.version({importlib.metadata.version('madagascar-demultiple')!r})",
    ]
    for p in program.params:
        limits = " ".join(f"[{text}]" for text in (p.range_text, p.unit_text) if text)
        lines.append(
            f"entry.par({p.name!r}, rsf.doc.rsfpar({p.type_text!r}, {p.default_text!r}, {limits!r}, {p.help_text!r}))"
        )
    for key in ("par", "out", "datapath"):  # CHECKPAR=y refuses a key that is not listed
        lines.append(f"entry.par({key!r}, rsf.doc.rsfpar('string', '', '', 'as in every Madagascar program'))")
    return "\n".join(lines)


def _is_ours(link: Path) -> bool:
    """A link to one of our programs, in any environment, even one that has since been removed."""
    if not link.is_symlink() or not link.exists():
        return link.is_symlink() and link.readlink().name == link.name
    with link.open("rb") as script:
        return b"demultiple.programs" in script.read(4096)


def _replace(path: Path, text: bytes) -> None:
    """All at once: half a prog.py would break Madagascar."""
    replacing.require_writable(str(path))
    replacing.write_whole(os.path.realpath(path), text)


def main(arguments: list[str]) -> None:
    actions = {"install": install, "uninstall": uninstall}
    if len(arguments) != 1 or arguments[0] not in actions:
        sys.exit(__doc__)
    try:
        if not os.environ.get("RSFROOT"):
            raise DemultipleError("RSFROOT is not set; source Madagascar's env.sh first")
        print(actions[arguments[0]](Path(os.environ["RSFROOT"]).absolute()))
    except DemultipleError as error:
        sys.exit(f"demultiple.plugin: {error}")
    except OSError as error:
        sys.exit(f"demultiple.plugin: {error.strerror}: {error.filename}; run this as the owner of RSFROOT")


if __name__ == "__main__":
    main(sys.argv[1:])
