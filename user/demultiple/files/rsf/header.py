"""The text of an RSF header or `par=` file, read as Madagascar reads it but never silently wrong."""

import codecs
import contextlib
import getpass
import math
import os
import re
import socket
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from demultiple.axes import Axis
from demultiple.errors import DemultipleError

END_MARK = b"\f\f\x04"
LARGEST = 16 * 2**20
MOST_AXES = 9
_LONGEST_VALUE = 2000  # bytes; Madagascar cuts lines at 4095

_WORD = re.compile(rb'(?:[^\s"]+|"[^"]*")+')


@dataclass(frozen=True)
class Header:
    """Header text, to be carried on to outputs, and the last value of each key in it."""

    text: bytes = b""
    keys: Mapping[str, bytes] = field(default_factory=dict)
    name: str = "header"

    def string(self, key: str) -> str | None:
        """A value as text: UTF-8 where it is valid, else Latin-1."""
        return None if key not in self.keys else decode(self.keys[key])

    def number(self, key: str, default: float) -> float:
        text = self.string(key)
        try:
            value = default if text is None else float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise DemultipleError(f"{self.name} has {key}={text}; it must be a number, with a decimal point")
        return value

    def axes(self) -> tuple[Axis, ...]:
        """The axes up to the last that has an `n#`."""
        if "n1" not in self.keys:
            raise DemultipleError(f"{self.name} has no n1=; add the trace length, with no blanks round the =")
        return tuple(map(self._axis, range(1, max(i for i in range(1, MOST_AXES + 1) if f"n{i}" in self.keys) + 1)))

    def _axis(self, i: int) -> Axis:
        n = self.string(f"n{i}")
        if n is not None and not (re.fullmatch(r"\+?[0-9]{1,18}(\.0*)?", n) and float(n) > 0):
            raise DemultipleError(f"{self.name} has n{i}={n}; it must be a whole number above 0")
        d, o = self.number(f"d{i}", 1.0), self.number(f"o{i}", 0.0)
        size = int((n or "1").partition(".")[0])
        return Axis(size, d, o, self.string(f"label{i}") or "", self.string(f"unit{i}") or "")


def decode(raw: bytes) -> str:
    """UTF-8 where it is valid; else Windows' superset of Latin-1, which adds quotes, dashes and the euro."""
    for code in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            return raw.decode(code)
    return raw.decode("latin-1")


def recode(typed: str) -> str:
    """Text from a command line, with any bytes that the locale could not read decoded as a header's are."""
    return re.sub("[\udc80-\udcff]+", lambda run: decode(run[0].encode(errors="surrogateescape")), typed)


def parse(text: bytes, name: str) -> Header:
    """Words are split at their first `=`, only double quotes group, and the last value of a key wins."""
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = text.decode("utf-16", "replace").encode()
    text = text.replace(codecs.BOM_UTF8, b"").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text:
        raise DemultipleError(
            f"{name} is binary, or UTF-16 with no byte-order mark; give RSF, or a whole SEG-Y or SU file"
        )
    keys = {}
    for number, line in enumerate(text.split(b"\n"), 1):
        if line.count(b'"') % 2:
            raise DemultipleError(f'{name} has an unclosed " on line {number}: {decode(line.strip()[:60])}; close it')
        if b"=" in line:
            # A no-break space, pasted from a page, looks like a blank and would hide the key after it.
            for word in _WORD.findall(line if b'"' in line else line.replace(b"\xc2\xa0", b" ")):
                key, equals, value = word.partition(b"=")
                if equals and key:
                    keys[decode(key)] = value.replace(b'"', b"")
    return Header(text, keys, name)


def extend(old_header: Header, program: str, axes: Sequence[Axis], binary: str) -> bytes:
    """The header of a `native_float` output: `old_header`'s text, a history line and every key that changed."""
    keys: dict[str, str | float] = {}
    old = old_header.axes() if "n1" in old_header.keys else ()
    for i, axis in enumerate([*axes, *[Axis(1)] * (len(old) - len(axes))], 1):
        keys[f"n{i}"] = axis.n
        if i > len(old) or axis != old[i - 1]:
            keys |= {f"d{i}": axis.d, f"o{i}": axis.o}
            names = {f"label{i}": axis.label, f"unit{i}": axis.unit}
            keys |= {key: value for key, value in names.items() if value or key in old_header.keys}
    keys |= {"data_format": "native_float", "esize": 4}
    if '"' in binary or "\n" in binary:
        raise DemultipleError(f"RSF cannot name the binary {binary!r}; choose a name without quotes or line breaks")
    lines = [_history(program), b"", *(b"\t" + key.encode() + b"=" + _spell(value) for key, value in keys.items())]
    copied = old_header.text if old_header.text.endswith(b"\n") or not old_header.text else old_header.text + b"\n"
    return copied + b"\n".join([*lines, b'\tin="' + os.fsencode(binary) + b'"', b"", b""])


def _spell(value: str | float) -> bytes:
    if not isinstance(value, str):
        return f"{value:.15g}".encode()
    plain = re.sub(r"[\x00-\x1f]", " ", value).replace('"', "'").encode(errors="replace")
    return b'"' + plain[:_LONGEST_VALUE].decode(errors="ignore").encode() + b'"'


def _history(program: str) -> bytes:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = "user"
    fields = ["demultiple", program, "/".join(Path.cwd().parts[1:][-3:]) + ":", f"{user}@{socket.gethostname()}"]
    return os.fsencode("\t".join([*(re.sub(r'["=\x00-\x1f]', "_", text) for text in fields), time.ctime()]))
