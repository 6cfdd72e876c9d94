"""Where things are in a SEG-Y or SU file, and what the user may say about it."""

from dataclasses import dataclass, replace

from demultiple.files.segy import trace_headers
from demultiple.files.segy.sample_formats import CODES, FORMATS
from demultiple.params import param

TEXT, FILE_HEADER = 3200, 3600
# Fields of the binary header: position, counted from 1 at the start of the file, and width.
PER_ENSEMBLE, INTERVAL, SAMPLES, FORMAT, UNITS = (3213, 2), (3217, 2), (3221, 2), (3225, 2), (3255, 2)
MAJOR, MINOR, FIXED_LENGTH, EXTENDED = (3501, 1), (3502, 1), (3503, 2), (3505, 2)
# From revision 2 on. Revision 2.1 keeps the number of extra trace headers in the first two of its four bytes.
LONG_SAMPLES, EXACT_INTERVAL, BYTE_ORDER = (3269, 4), (3273, 8), (3297, 4)
EXTRA_HEADERS, TRACES, FIRST_TRACE = (3507, 4), (3513, 8), (3521, 8)

_EACH = "; a second value is for the other inputs"


@dataclass(frozen=True)
class Hints:
    """What the user may say of SEG-Y and SU inputs."""

    dt: float | None = param(
        None, "the sampling interval of SEG-Y or SU input", unit="s", above=0, high=0.1, auto="its headers"
    )
    endian: str | None = param(
        None, "the byte order of SEG-Y or SU input", choices=("big", "little"), auto="worked out"
    )
    filetype: str | None = param(None, "whether the input is SEG-Y or SU", choices=("segy", "su"), auto="worked out")
    sampleformat: tuple[str, ...] = param(("auto",), "the data's sample format" + _EACH, choices=("auto", *CODES))
    tracelength: tuple[int, ...] = param(
        (0,), "the length of the data's traces, or 0 to work it out" + _EACH, unit="samples", low=0, high=2**31
    )
    textblocks: tuple[int, ...] = param(
        (-1,), "how many extended text blocks the data have, or -1 to count them" + _EACH, low=-1, high=2**31
    )

    def for_others(self) -> "Hints":
        """The hints for an input other than the data."""
        return replace(
            self,
            sampleformat=self.sampleformat[1:] or Hints.sampleformat,
            tracelength=self.tracelength[1:] or Hints.tracelength,
            textblocks=self.textblocks[1:] or Hints.textblocks,
        )


@dataclass(frozen=True)
class Layout:
    """Traces of `samples` in the SEG-Y format `code` follow one another from byte `start` on.

    Each has `extra` headers of 240 bytes after the standard one.
    """

    kind: str
    order: str
    code: int
    samples: int
    start: int
    extra: int = 0

    @property
    def header_bytes(self) -> int:
        return trace_headers.SIZE * (1 + self.extra)

    @property
    def stride(self) -> int:
        """The bytes of one trace with its headers."""
        return self.header_bytes + self.samples * FORMATS[self.code].width


def is_revision_2(file_header: bytes) -> bool:
    """Some little-endian writers swap the two bytes of the revision."""
    return file_header[MAJOR[0] - 1 : MINOR[0]] in (b"\2\0", b"\2\1", b"\0\2")
