"""What the name of a file says of its format, and what messages call it."""

import os

_SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".rsf": "rsf"}


def is_gzip_name(path: str | None) -> bool:
    return (path or "").lower().endswith(".gz")


def kind_of(path: str | None) -> str | None:
    """segy, su or rsf, if the name says so, with or without a final .gz."""
    return _SUFFIXES.get(os.path.splitext((path or "").lower().removesuffix(".gz"))[1])


def describe(path: str | None, role: str) -> str:
    """What messages call an input that was given by the key `role`."""
    return "standard input" if path is None else f"{role}={path}" if role else path
