"""Finding where the traces of a SEG-Y or SU file begin, repeat and end, from its bytes.

Trace headers resemble one another and samples do not, so a spacing is right if it leads from header to header.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.byte_file import ByteFile
from demultiple.files.segy.layout import FILE_HEADER, TEXT
from demultiple.files.segy.trace_headers import DT, NS, SIZE
from demultiple.runtime.arrays import Array

_PRINTABLE = bytes(range(32, 127)) + b"\t\n\r"
_ALPHABETS = (_PRINTABLE, _PRINTABLE.decode().encode("cp037") + b"\x15\x4a\x5f\x6a")  # ASCII; EBCDIC in its dialects
_TEXT_SHARE = 0.9  # the share of printable bytes that makes a block text; floats reach about a half
_MOST_BLOCKS = 2**15  # blocks of extended text, which is as many as the standard can count
_PROBES = 8  # trace headers that are checked at the start of a file; as many again are checked throughout it
_SAME_BYTES = 0.6  # two trace headers have at least this share of their bytes in common
_FARTHEST = 2**22  # bytes searched for the second header when no header gives the trace length
_MOST_PADDING = 2**20  # bytes; tapes and object stores pad by less, and a longer run of zeros is a failed copy
_DISK_BLOCK = 512
_SAMPLING = slice(NS[0] - 1, DT[0] + 1)


class Frame(NamedTuple):
    """A header at byte `start`, and another every `stride` bytes."""

    start: int
    stride: int


class Extent(NamedTuple):
    """Whole traces, then so many bytes of closing text or of padding."""

    traces: int
    trailer: int = 0
    padding: int = 0


def is_text(block: bytes) -> bool:
    """ASCII or EBCDIC, perhaps filled out with zeros."""
    text = block.rstrip(b"\0")
    others = min(len(text.translate(None, alphabet)) for alphabet in _ALPHABETS)
    return len(text) > 4 and others <= (1 - _TEXT_SHARE) * len(text)


def ends_of_text(file: ByteFile) -> list[int]:
    """Where the extended text may end: at the first block that is not text, or at the closing stanza."""
    ends = []
    for at in range(FILE_HEADER, min(file.size, FILE_HEADER + TEXT * _MOST_BLOCKS), TEXT):
        block = file.read(at, TEXT)
        if not is_text(block):
            ends.append(at)
            if not _is_unicode(block):
                break
        elif any("((seg:endtext))" in block.decode(code).lower().replace(" ", "") for code in ("latin-1", "cp037")):
            ends.append(at + TEXT)
    return list(dict.fromkeys([*ends[:1], *ends[-2:]]))


def _is_unicode(block: bytes) -> bool:
    """Blank, or text in a script other than Latin."""
    return b"\0" not in block.rstrip(b"\0") and len(block.decode(errors="ignore").encode()) > TEXT - 8


def leads_to_headers(file: ByteFile, frame: Frame) -> bool:
    """Whether most steps of the frame land on something like its first header. Blank bytes do not count."""
    first, last = _header(file, frame.start), (file.size - frame.start - SIZE) // frame.stride
    if last < 1 or is_text(first.tobytes()):
        return False
    probes = {*range(1, min(last, _PROBES) + 1), *(1 + k * (last - 1) // _PROBES for k in range(_PROBES + 1))}
    found = [_header(file, frame.start + k * frame.stride) for k in sorted(probes)]
    votes = [_alike(first, other) for other in found if np.ptp(other) and not is_text(other.tobytes())]
    return _alike(first, found[0]) and 3 * sum(votes) >= 2 * len(votes)


def shortest(file: ByteFile, frame: Frame) -> Frame:
    """The shortest spacing that divides `frame`. A wrong trace length may by chance span several whole traces."""
    counts = (count for count in range(frame.stride // (SIZE + 1), 1, -1) if frame.stride % count == 0)
    parts = (Frame(frame.start, frame.stride // count) for count in counts)
    return next((part for part in parts if leads_to_headers(file, part)), frame)


def search(file: ByteFile, start: int) -> Iterator[Frame]:
    """Frames that reach the next places where the bytes of the header at `start` recur."""
    window = np.frombuffer(file.read(start, _FARTHEST), np.uint8)
    marks = np.flatnonzero(window[:SIZE])[-64:]
    if len(window) <= 2 * SIZE or not marks.size:
        return
    places = len(window) - 2 * SIZE
    matches = np.zeros(places, np.uint8)
    for at in marks:
        matches += window[SIZE + 1 + at :][:places] == window[at]
    for place in np.flatnonzero(matches > 0.7 * matches.max())[:_PROBES]:
        yield Frame(start, int(place) + SIZE + 1)


def extent(file: ByteFile, frame: Frame) -> Extent | None:
    """How many traces the file holds, and what follows them. None if it ends within a trace."""
    traces, rest = divmod(file.size - frame.start, frame.stride)
    if traces < 1:
        return None
    blocked, marked = file.size % _DISK_BLOCK == 0, _header(file, frame.start).any()
    while traces > 1:
        at = frame.start + (traces - 1) * frame.stride
        filled = marked and (rest or blocked) and _is_fill(file.read(at, frame.stride))
        if file.size - at > _MOST_PADDING or not (filled or _in_trailer(file, at)):
            break
        traces -= 1
    end = frame.start + traces * frame.stride
    if end == file.size:
        return Extent(traces)
    tail = file.read(end, _MOST_PADDING)
    if len(tail) >= TEXT and is_text(tail[:TEXT]) and not _is_fill(tail):
        return Extent(traces, trailer=file.size - end)
    # A few zeros may be all that is left of the next header.
    like_a_header = len(tail) < 4 or (len(tail) < SIZE and tail == file.read(end - frame.stride, len(tail)))
    endless = marked and _is_fill(file.read(end - frame.stride, frame.stride))
    if _is_fill(tail) and file.size - end == len(tail) and not endless and (blocked or not like_a_header):
        return Extent(traces, padding=len(tail))
    return None


def cut_short(file: ByteFile, frame: Frame, name: str) -> DemultipleError:
    traces, rest = divmod(file.size - frame.start, frame.stride)
    return DemultipleError(
        f"{name} ends {rest} bytes into trace {traces + 1}, of {frame.stride} bytes; "
        "it is truncated, or its traces differ in length"
    )


def _in_trailer(file: ByteFile, at: int) -> bool:
    """Whether byte `at` lies in one of the blocks of text that may close a file."""
    block = file.size - TEXT * -((at - file.size) // TEXT)
    return block > FILE_HEADER and is_text(file.read(block, TEXT)) and not _is_fill(file.read(block, _MOST_PADDING))


def _is_fill(raw: bytes) -> bool:
    return not raw.strip(raw[:1])


def _header(file: ByteFile, at: int) -> Array:
    return np.frombuffer(file.read(at, SIZE).ljust(SIZE, b"\0"), np.uint8)


def _alike(one: Array, other: Array) -> bool:
    same = one == other
    if one[_SAMPLING][:2].any() and same[_SAMPLING].all():
        return True
    return bool(np.count_nonzero(one[same]) > 1 and same.mean() >= _SAME_BYTES)
