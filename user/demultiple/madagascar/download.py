"""Bringing outside data into a flow's folder, checked against their SHA-256."""

import hashlib
import http.client
import os
import re
import shutil
import urllib.request
from pathlib import Path

from demultiple.errors import DemultipleError

_PATIENCE = 20  # seconds that a server may stay silent


def checked_hash(sha256: str) -> str:
    """The hash in lower case, however it was pasted."""
    digits = sha256.strip().lower().removeprefix("sha256:")
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise DemultipleError(f"sha256={sha256} is not 64 hexadecimal digits; give what sha256sum prints")
    return digits


def hash_of(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def bring(origin: str | Path, target: Path, sha256: str) -> None:
    """Copy a local file, or download an address. `target` appears only when it is whole and has the hash, if any."""
    partial = target.with_name(f"{target.name}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        local = isinstance(origin, Path)
        with open(origin, "rb") if local else urllib.request.urlopen(str(origin), timeout=_PATIENCE) as theirs:
            with partial.open("wb") as ours:
                shutil.copyfileobj(theirs, ours)
            if getattr(theirs, "length", 0):
                raise OSError("the connection closed early")
        if sha256 and (found := hash_of(partial)) != sha256:
            raise DemultipleError(f"{origin} has the SHA-256 {found}, and not {sha256}")
        os.replace(partial, target)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, DemultipleError):
            raise
        raise DemultipleError(f"cannot fetch {origin}: {getattr(error, 'reason', error)}") from None
    finally:
        partial.unlink(missing_ok=True)
