"""Reading RSF: files, packed files and pipes, in every real format."""

import contextlib
import os
import stat
import tempfile
from typing import BinaryIO

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.byte_file import open_stream
from demultiple.files.reader import Reader
from demultiple.files.rsf import header
from demultiple.files.rsf.binary import Binary, as_float, fill
from demultiple.runtime.arrays import Array

_TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "long": "i8", "char": "i1"}
_TYPES |= {"uchar": "u1", "byte": "u1"}
_FORMS = {"native": "=", "xdr": ">", "ascii": "="}
_BLOCK = 2**16  # bytes of text that are read at a time
_COPIED = 2**20  # samples that are copied to disk at a time


class RsfInput(Reader):
    """An RSF input whose header is on `stream`, from which `head` has been read. `opened` closes what it opens.

    Binary samples in a file are read at any place. A pipe or text can only be read onwards.
    """

    def __init__(
        self,
        stream: BinaryIO,
        path: str | None,
        name: str,
        head: bytes,
        opened: contextlib.ExitStack,
        scratch: str | None,
    ) -> None:
        self.name, self._stream, self._opened, self._scratch = name, stream, opened, scratch
        self._ahead = head  # bytes that are read from the stream but not yet used
        self._words: list[bytes] = []  # likewise, the numbers of text
        self._held, self._done = np.empty(0, np.float32), 0  # the samples not yet released, and the count of all read
        text, packed = self._read_header()
        self.history = header.parse(text, name)
        binary = self.history.keys.get("in")
        if not binary:
            raise DemultipleError(f"{name} has no in= naming its samples; is it an RSF header?")
        self.axes = self.history.axes()
        self._ascii, self._dtype = self._format()
        if binary != b"stdin":
            path, self._ahead = _find(os.fsdecode(binary), path), b""
            self._stream = opened.enter_context(open_stream(path, f"in={os.fsdecode(binary)} of {name}"))
            self.files = [os.fstat(self._stream.fileno())]
        elif not packed:
            raise DemultipleError(f'{name} says in="stdin" but no samples follow; the writer probably failed')
        self._start = self._stream.tell() - len(self._ahead) if self._stream.seekable() else None
        self._check_size()
        self._binary: Binary | None = None
        if self._start is not None and not self._ascii:
            self._binary = Binary(self._stream, self.axes, name, self._start, self._dtype.str)
            self.address = self._binary.address_at(path)

    def release(self, number: int, length: int | None = None) -> None:
        first_held = self._done - len(self._held)
        self._held = self._held[max(0, number * (length or self.axes[0].n) - first_held) :]

    def keep(self) -> None:
        if self._binary is None:
            copy = self._opened.enter_context(tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
            for first in range(0, self.size, _COPIED):
                copy.write(self._read(first, min(_COPIED, self.size - first)).data)
                self.release(first + _COPIED, 1)
            self._binary = Binary(copy, self.axes, self.name)

    def _read(self, first: int, count: int) -> Array:
        if self._binary:
            return self._binary._read(first, count)
        if first < self._done - len(self._held):
            self._rewind()
        if (missing := first + count - self._done) > 0:
            fresh = as_float(self._read_text(missing) if self._ascii else self._read_binary(missing))
            self._held = np.concatenate([self._held, fresh]) if len(self._held) else fresh
            self._done += missing
        return self._held[first - self._done + len(self._held) :][:count].copy()

    def _rewind(self) -> None:
        if self._start is None:
            raise DemultipleError(f"{self.name} is a pipe, and has to be read twice; give a file")
        self._stream.seek(self._start)
        self._ahead, self._words, self._held, self._done = b"", [], self._held[:0], 0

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
        given = self.history.string("data_format") or ("ascii_float" if self.history.string("esize") == "0" else None)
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
        filled = min(values.nbytes, len(self._ahead))
        values.view(np.uint8).data[:filled], self._ahead = self._ahead[:filled], self._ahead[filled:]
        if (filled := fill(values, self._stream, filled)) < values.nbytes:
            raise self._short(self._done * values.itemsize + filled, self.size * values.itemsize, "bytes")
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


def _find(binary: str, header_path: str | None) -> str:
    """A relative `in=` starts from the working directory or, failing that, from the header's."""
    if os.path.exists(binary):
        return binary
    beside = os.path.join(os.path.dirname(os.path.realpath(header_path or "/dev/fd/0")), binary)
    return beside if os.path.exists(beside) else binary
