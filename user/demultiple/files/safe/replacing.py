"""Putting one file in the place of another, so that it keeps the other's permissions and survives a power cut."""

import contextlib
import errno
import os
import stat
from typing import BinaryIO

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EBADF)  # errors that mean that this kind of file cannot be synced


def require_writable(path: str) -> None:
    """Refuse a write-protected file. A rename would replace it, because that needs only the folder's permission."""
    with contextlib.suppress(FileNotFoundError):
        if not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK)):
            raise PermissionError(errno.EACCES, "it is write-protected", path)


def create_like(draft: str, target: str) -> BinaryIO:
    """A new file with the owner, mode and access list of `target`, if that exists, as far as we may give them."""
    if not os.path.exists(target):
        return open(draft, "x+b")
    status = os.stat(target)
    descriptor = os.open(draft, os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600)
    for owner in (-1, status.st_uid):
        with contextlib.suppress(OSError, AttributeError):  # Windows has no owners
            os.fchown(descriptor, owner, status.st_gid)
    with contextlib.suppress(OSError, AttributeError):  # some file systems have no modes
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
    with contextlib.suppress(OSError, AttributeError):  # or no access lists
        os.setxattr(descriptor, "system.posix_acl_access", os.getxattr(target, "system.posix_acl_access"))
    return open(descriptor, "r+b")


def sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync_name(path: str) -> None:
    """Make a new name last, by syncing its folder."""
    with contextlib.suppress(PermissionError):  # a folder may be writable but not readable
        descriptor = os.open(os.path.dirname(os.path.abspath(path)), os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def finish(file: BinaryIO, draft: str, target: str) -> None:
    """Close `file`, and rename it from `draft` to `target` once its bytes are on the disk."""
    file.flush()
    sync(file.fileno())
    file.close()
    os.replace(draft, target)
    sync_name(target)


def write_whole(target: str, payload: bytes) -> None:
    """Replace a small file all at once."""
    draft = target + ".part"
    try:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(draft)
        with create_like(draft, target) as file:
            file.write(payload)
            finish(file, draft, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(draft)
