"""What a name says: the files that it stands for, their format, and what messages call them."""

import glob
import os
import re
from collections.abc import Sequence

from demultiple.errors import DemultipleError

_SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".rsf": "rsf"}


def is_gzip_name(path: str | None) -> bool:
    return (path or "").lower().endswith(".gz")


def kind_of(path: str | None) -> str | None:
    """segy, su or rsf, if the name says so, with or without a final .gz."""
    return _SUFFIXES.get(os.path.splitext((path or "").lower().removesuffix(".gz"))[1])


def with_kind(path: str, kind: str | None) -> str:
    """The name for a copy in the format `kind`, if one is given."""
    if kind is None or kind == kind_of(path):
        return path
    stem = os.path.splitext(path[:-3] if is_gzip_name(path) else path)[0] if kind_of(path) else path
    return stem + next(suffix for suffix, its in _SUFFIXES.items() if its == kind)


def is_folder_name(path: str | None, several: bool = False) -> bool:
    """Whether an output is a folder: it is one, or ends in a slash, or is a new name with no suffix for `several`."""
    if not path:
        return False
    bare = several and not os.path.splitext(path)[1] and not os.path.lexists(path)
    return bare or path.endswith(("/", os.sep)) or os.path.isdir(path)


def describe(path: str | Sequence[str] | None, role: str) -> str:
    """What messages call an input that was given by the key `role`."""
    if path is None:
        return "standard input"
    text = path if isinstance(path, str) else ",".join(path if len(path) < 3 else [path[0], "...", path[-1]])
    return f"{role}={text}" if role else text


def short(path: str) -> str:
    """For a title: a file's own name, or a folder or pattern with the folder's name."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.basename(folder), name) if not name or _is_pattern(name) else name


def members(given: str | Sequence[str], role: str = "") -> list[str] | None:
    """The files that a pattern, a folder or a list stands for, or None for the name of one file.

    A list may be written with commas. A folder stands for its SEG-Y and SU files. The matches of each item are sorted
    as a person would sort them, with line2 before line10.
    """
    if isinstance(given, str) and not os.path.isdir(given):
        if os.path.lexists(given) or not (_is_pattern(given) or "," in given):
            return None
        if not _matches(given) and _matches(given.partition(",")[0]):
            given = [item.strip() for item in given.split(",") if item.strip()]
    found = []
    for item in [given] if isinstance(given, str) else given:
        if not (matches := _matches(item)) and os.path.isdir(item):
            raise DemultipleError(
                f"{describe(item, role)} is a folder with no .sgy, .segy or .su file; name a file or a pattern"
            )
        if not matches and _is_pattern(item):
            raise DemultipleError(f"no file matches {describe(item, role)}; check the folder and the pattern")
        found += matches or [item]
    return found


def _is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?[]", name))


def _matches(item: str) -> list[str]:
    """A shell does not expand ~ within quotes, which a pattern needs, so that is done here."""
    if os.path.lexists(item) and not os.path.isdir(item):
        return [item]
    if os.path.isdir(item):
        paths = [path for path in glob.glob(os.path.join(glob.escape(item), "*")) if kind_of(path) in ("segy", "su")]
    else:
        paths = glob.glob(os.path.expanduser(item), recursive=True)
    return sorted((path for path in paths if not os.path.isdir(path)), key=_natural_order)


def _natural_order(path: str) -> tuple[list[int | str], str]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", path))], path
