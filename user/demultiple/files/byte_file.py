"""The bytes of an input, at any position. Pipes and compressed files are copied to a nameless temporary file."""

import contextlib
import errno
import gzip
import io
import os
import tempfile
import threading
import zlib
from collections.abc import Callable
from typing import BinaryIO

from demultiple.errors import DemultipleError

_SEEKING = threading.Lock()
_MANY_FILES = 16
_FOR_EACH_FILE = 6  # descriptors: the input, and two outputs with their locks, with one to spare
_BLOCK = 2**20
_FIRST_LOOK = 16 * 2**20  # bytes that are copied before asking whether the rest is worth it


class ByteFile:
    """An open regular file, of the size that it had when this was made."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, os.fstat(file.fileno()).st_size

    def read(self, at: int, count: int) -> bytes:
        """Up to `count` bytes, fewer at the end of the file."""
        count = min(count, self.size - at)
        if not hasattr(os, "pread"):  # Windows
            with _SEEKING:
                self.file.seek(at)
                return self.file.read(max(0, count))
        raw = os.pread(self.file.fileno(), count, at) if count > 0 else b""
        while len(raw) < count and (more := os.pread(self.file.fileno(), count - len(raw), at + len(raw))):
            raw += more
        return raw

    def word(self, start: int, where: tuple[int, int], order: str, signed: bool = False) -> int:
        """A field of the header at byte `start`, by its position, counted from 1, and its width."""
        raw = self.read(start + where[0] - 1, where[1])
        return int.from_bytes(raw, "big" if order == ">" else "little", signed=signed)


def allow_open(count: int) -> None:
    """Before many files are opened, raise the limit on open files as far as the system allows."""
    if count > _MANY_FILES:
        with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limit
            import resource

            soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            wanted = soft + _FOR_EACH_FILE * count
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard)
            )


def open_stream(path: str | None, name: str) -> BinaryIO:
    """A file, or standard input if `path` is None, with no buffer."""
    try:
        return open(0 if path is None else path, "rb", buffering=0, closefd=path is not None)
    except OSError as error:
        remedy = "raise ulimit -n, or join some of the files" if error.errno == errno.EMFILE else "check the path"
        raise DemultipleError(f"cannot open {name}: {error.strerror}; {remedy}") from None


def is_gzip(head: bytes) -> bool:
    """The magic number alone would not do: it is also the start of an SU trace whose number is 559,903."""
    try:
        return head.startswith(b"\x1f\x8b") and bool(zlib.decompressobj(31).decompress(head, 1))
    except zlib.error:
        return False


def spool(head: bytes, stream: BinaryIO, name: str, folder: str | None, wanted: Callable[[ByteFile], bool]) -> ByteFile:
    """A copy of `head` and the rest of `stream`, unpacked if they are gzip. The caller closes it.

    Copying stops early if its beginning is not `wanted`, so that an endless or inflated input cannot fill the disk.
    """
    joined = io.BufferedReader(_Joined(head, stream))
    reader = gzip.GzipFile(fileobj=joined) if is_gzip(head) else joined
    try:
        with tempfile.TemporaryFile(dir=folder) as copy:
            while block := reader.read(_BLOCK):
                copy.write(block)
                copy.flush()
                if copy.tell() == _FIRST_LOOK and not wanted(ByteFile(copy)):
                    raise DemultipleError(f"{name} is not RSF, SEG-Y or SU; check what wrote it")
            return ByteFile(open(os.dup(copy.fileno()), "rb", buffering=0))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DemultipleError(f"{name} is a truncated or damaged gzip file ({error}); restore it") from None
    except OSError as error:
        raise DemultipleError(
            f"cannot keep a copy of {name} in {folder or tempfile.gettempdir()}: {error.strerror}; "
            "set tmpdatapath= to a folder with room for it"
        ) from None


class _Joined(io.RawIOBase):
    """A stream with the bytes that were already taken from it put back."""

    def __init__(self, head: bytes, stream: BinaryIO) -> None:
        self._head, self._stream = io.BytesIO(head), stream

    def readable(self) -> bool:
        return True

    def readinto(self, space: memoryview) -> int:  # type: ignore[override]
        return self._head.readinto(space) or self._stream.readinto(space)  # type: ignore[attr-defined]
