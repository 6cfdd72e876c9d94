"""Reading RSF: files, packed files and pipes, in every real format."""

import contextlib
import math
import os
import stat
from types import TracebackType
from typing import BinaryIO, Self

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files import header
from demultiple.runtime.arrays import Array

_TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "long": "i8", "char": "i1"}
_TYPES |= {"uchar": "u1", "byte": "u1"}
_FORMS = {"native": "=", "xdr": ">", "ascii": "="}
_BLOCK = 2**16


class RsfInput:
    """An open RSF file, or standard input if `path` is None, read from front to back.

    `files` holds the status of the header and the binary, so that no output can overwrite them.
    `begun` is the header's stream, its status and the bytes already read from it, if it is open.
    """

    timed = True

    def __init__(
        self, path: str | None, role: str = "", begun: tuple[BinaryIO, os.stat_result, bytes] | None = None
    ) -> None:
        self.name = describe(path, role)
        self.files: list[os.stat_result] = []
        self._ahead = b""  # read from the stream but not yet used
        self._words: list[bytes] = []
        self._done = 0
        with contextlib.ExitStack() as self._opened:
            if begun:
                self._stream, status, self._ahead = begun
                self.files.append(status)
            else:
                self._stream = self._open(path, self.name)
            text, packed = self._read_header()
            self.header = header.parse(text, self.name)
            binary = self.header.keys.get("in")
            if not binary:
                raise DemultipleError(f"{self.name} has no in= naming its samples; is it an RSF header?")
            self.axes = self.header.axes()
            self.size = math.prod(axis.n for axis in self.axes)
            self._ascii, self._dtype = self._format()
            if binary != b"stdin":
                self._ahead = b""
                self._stream = self._open(_find(os.fsdecode(binary), path), f"in={os.fsdecode(binary)} of {self.name}")
            elif not packed:
                raise DemultipleError(f'{self.name} says in="stdin" but no samples follow; the writer probably failed')
            self._first = self._stream.tell() - len(self._ahead) if self._stream.seekable() else None
            self._check_size()
            self._opened = self._opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._opened.close()

    @property
    def seekable(self) -> bool:
        """Whether `rewind` can work: the samples are in a file, not a pipe."""
        return self._first is not None

    def rewind(self) -> None:
        """Let `read` begin again."""
        if not self._done:
            return
        if self._first is None:
            raise DemultipleError(f"{self.name} is a pipe, and has to be read twice; give a file")
        self._stream.seek(self._first)
        self._ahead, self._words, self._done = b"", [], 0

    @property
    def can_seek(self) -> bool:
        """Whether `seek` can work: the samples are binary, and in a file."""
        return self.seekable and not self._ascii

    def seek(self, sample: int) -> None:
        """Let `read` go on from that sample, counted from 0."""
        self.rewind()
        self._stream.seek(sample * self._dtype.itemsize, os.SEEK_CUR)
        self._done = sample

    def read(self, count: int) -> Array:
        """The next `count` samples as float32."""
        require_memory(count * self._dtype.itemsize, self.name)
        values = self._read_text(count) if self._ascii else self._read_binary(count)
        self._done += count
        with np.errstate(over="ignore"):  # becomes Inf, which callers report with its position
            return values.astype(np.float32, copy=False)

    def _open(self, path: str | None, name: str) -> BinaryIO:
        stream = open_stream(path, name)
        self.files.append(os.fstat(stream.fileno()))
        return self._opened.enter_context(stream)

    def _read_header(self) -> tuple[bytes, bool]:
        text, searched = bytearray(b"\n" + self._ahead), 0
        while (end := text.find(b"\n" + header.END_MARK, searched)) < 0 and len(text) <= header.LARGEST + 4:
            searched = max(0, len(text) - 3)
            if not (block := self._stream.read(_BLOCK)):
                break
            text += block
        if (len(text) - 1 if end < 0 else end) > header.LARGEST:
            raise DemultipleError(f"{self.name} has a header of over 16 MB; give the RSF header, not its binary")
        if end < 0 and not text.strip():
            raise DemultipleError(f"{self.name} is empty; the program that should have written it probably failed")
        if end < 0:
            return bytes(text[1:]), False
        self._ahead = bytes(text[end + 4 :])
        return bytes(text[1 : end + 1]), True

    def _format(self) -> tuple[bool, np.dtype]:
        given = self.header.string("data_format") or ("ascii_float" if self.header.string("esize") == "0" else None)
        if given is None:
            raise DemultipleError(
                f"{self.name} has no data_format=, so its byte order is unknown; "
                "add data_format=native_float, or xdr_float if it is big-endian"
            )
        form, _, kind = given.rpartition("_")
        if (form or "native") not in _FORMS or kind not in _TYPES:
            raise DemultipleError(f"{self.name} has data_format={given}; give real samples, such as native_float")
        return form == "ascii", np.dtype(_FORMS[form or "native"] + _TYPES[kind])

    def _check_size(self) -> None:
        if stat.S_ISREG((status := os.fstat(self._stream.fileno())).st_mode):
            held = status.st_size - self._stream.tell() + len(self._ahead)
            if self._ascii and held < 2 * self.size - 1:
                raise DemultipleError(f"{self.name} holds {held} bytes of text, too few for {self.size} samples")
            if not self._ascii and held < self.size * self._dtype.itemsize:
                raise self._short(held, self.size * self._dtype.itemsize, "bytes")

    def _short(self, held: int, promised: int, unit: str) -> DemultipleError:
        return DemultipleError(
            f"{self.name} holds {held} {unit} of samples but its axes promise {promised}; "
            "it is truncated, its writer failed, or n1, n2, ... are wrong"
        )

    def _read_binary(self, count: int) -> Array:
        values = np.empty(count, self._dtype)
        space = values.view(np.uint8).data
        filled = min(len(space), len(self._ahead))
        space[:filled], self._ahead = self._ahead[:filled], self._ahead[filled:]
        while filled < len(space):
            if not (got := self._stream.readinto(space[filled:])):  # type: ignore[attr-defined]
                raise self._short(self._done * values.itemsize + filled, self.size * values.itemsize, "bytes")
            filled += got
        return values

    def _read_text(self, count: int) -> Array:
        while len(self._words) < count:
            block = self._stream.read(_BLOCK)
            text, self._ahead = (self._ahead + block).removeprefix(b"\xef\xbb\xbf"), b""
            words = text.split()
            if block and words and not text[-1:].isspace() and len(words[-1]) < _BLOCK:
                self._ahead = words.pop()
            self._words += words
            if not block:
                break
        words, self._words = self._words[:count], self._words[count:]
        try:
            values = np.array([float(word) for word in words])
        except ValueError as error:
            raise DemultipleError(f"{self.name}: {error!s:.80}; separate numbers with blanks alone") from None
        if len(values) < count:
            raise self._short(self._done + len(values), self.size, "numbers")
        return values


def open_stream(path: str | None, name: str) -> BinaryIO:
    """A file, or standard input if `path` is None, with no buffer."""
    try:
        return open(0 if path is None else path, "rb", buffering=0, closefd=path is not None)
    except OSError as error:
        raise DemultipleError(f"cannot open {name}: {error.strerror}; check the path") from None


def describe(path: str | None, role: str) -> str:
    """What messages call an input."""
    return "standard input" if path is None else f"{role}={path}" if role else path


def require_memory(size: int, name: str) -> None:
    """Refuse `size` bytes at once if the machine does not have them."""
    if size > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise DemultipleError(
            f"{name} needs {size / 2**30:.3g} GB at once and this machine has {memory / 2**30:.3g} GB of memory; "
            "check n1 and n2, or cut it into gathers"
        )


def _find(binary: str, header_path: str | None) -> str:
    """A relative `in=` starts from the working directory or, failing that, from the header's."""
    if os.path.exists(binary):
        return binary
    beside = os.path.join(os.path.dirname(os.path.realpath(header_path or "/dev/fd/0")), binary)
    return beside if os.path.exists(beside) else binary
