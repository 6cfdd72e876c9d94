"""Opening an input or an output of any format."""

import codecs
import contextlib
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

from demultiple.axes import Axis
from demultiple.errors import warn
from demultiple.files import byte_file, names
from demultiple.files.byte_file import ByteFile
from demultiple.files.joined import join
from demultiple.files.names import describe, kind_of
from demultiple.files.reader import Reader
from demultiple.files.rsf.header import END_MARK
from demultiple.files.rsf.input import RsfInput
from demultiple.files.rsf.output import RsfOutput
from demultiple.files.safe.destination import Outputs
from demultiple.files.segy import detection
from demultiple.files.segy.description import StackHeaders
from demultiple.files.segy.input import SegyInput
from demultiple.files.segy.layout import Hints
from demultiple.files.segy.output import SegyOutput
from demultiple.files.writer import Writer

_HEAD = 4096  # bytes that are enough to tell RSF from the other formats


@contextlib.contextmanager
def open_input(
    path: str | Sequence[str] | None,
    role: str = "",
    hints: Hints | None = None,
    say: Callable[[str], None] = warn,
    data: Reader | None = None,
    scratch: str | None = None,
) -> Iterator[Reader]:
    """An RSF, SEG-Y or SU file or pipe, perhaps gzipped, or standard input if `path` is None.

    A pattern, a folder or a list of names gives several SEG-Y or SU files, which are read as one.
    `say` is told what was assumed against the headers. `data` is the input that this one goes with, if any.
    `scratch` is the folder for a copy of what can be read only once.
    """
    hints = (hints or Hints()).for_others() if data else hints or Hints()
    paths = None if path is None else names.members(path, role)
    byte_file.allow_open(len(paths or ()))
    assumed: dict[str, list[str]] = {}
    with contextlib.ExitStack() as opened:
        alone = [path if isinstance(path, str) else None]
        readers = [opened.enter_context(_open_file(one, role, hints, assumed, data, scratch)) for one in paths or alone]
        for assumption, (first, *others) in assumed.items():
            say(f"{first} {assumption}" + f" (and likewise {len(others)} more of the files)" * bool(others))
        one_rsf = len(readers) == 1 and not readers[0].headers
        yield join(readers, paths, describe(path, role)) if paths and not one_rsf else readers[0]


@contextlib.contextmanager
def _open_file(
    path: str | None, role: str, hints: Hints, assumed: dict[str, list[str]], data: Reader | None, scratch: str | None
) -> Iterator[Reader]:
    """The file's name is added to `assumed` under each assumption that was made against its headers."""
    name, named = describe(path, role), kind_of(path)
    with contextlib.ExitStack() as opened:
        stream = opened.enter_context(byte_file.open_stream(path, name))
        status, head = os.fstat(stream.fileno()), _read_head(stream)
        traces_expected = named in ("segy", "su") or (named is None and not _is_rsf(head))
        if byte_file.is_gzip(head) or (traces_expected and not stat.S_ISREG(status.st_mode)):
            stream = opened.enter_context(byte_file.spool(head, stream, name, scratch, _may_be_input).file)
            stream.seek(0)
            head = _read_head(stream)
        reader: Reader
        may_be_segy = named != "rsf" and (named or not _is_rsf(head))
        if may_be_segy and (found := detection.detect(ByteFile(stream), name, named, hints)):
            for assumption in found.assumed:
                assumed.setdefault(assumption, []).append(name)
            reader = SegyInput(stream, path, name, found, hints.dt, data.headers if data else None)
        else:
            reader = RsfInput(stream, path, name, head, opened, scratch)
        reader.files = [status, *reader.files]
        yield reader


def open_output(
    outputs: Outputs,
    path: str | None,
    kind: str | None,
    axes: Sequence[Axis],
    like: Reader | None = None,
    binary: str | None = None,
    stack: StackHeaders | None = None,
) -> Writer:
    """An output at `path`, or standard output if that is None, with the headers and history of `like`.

    `kind` is rsf, segy or su, or None for the format of `like`. `binary` is where the samples of RSF go.
    `stack` fills the headers of SEG-Y or SU.
    """
    kind = kind or (like.headers.layout.kind if like and like.headers else "rsf")
    if kind == "rsf":
        return RsfOutput(outputs, path, axes, like, binary)
    return SegyOutput(outputs, path, kind, axes, like, stack)


def _read_head(stream: BinaryIO) -> bytes:
    head = b""
    while len(head) < _HEAD and END_MARK not in head and (more := stream.read(_HEAD - len(head))):
        head += more
    return head


def _is_rsf(head: bytes) -> bool:
    """An RSF header is text, whereas binary headers are full of zeros."""
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return (bytes(4) if wide else b"\0") not in head.partition(END_MARK)[0]


def _may_be_input(file: ByteFile) -> bool:
    return _is_rsf(file.read(0, _HEAD)) or detection.may_be_traces(file)
