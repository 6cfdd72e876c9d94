"""Telling SEG-Y and SU by their content. Headers are believed unless the bytes contradict them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.byte_file import ByteFile
from demultiple.files.segy import framing, sample_evidence, trace_headers
from demultiple.files.segy import layout as segy_layout
from demultiple.files.segy.framing import Extent, Frame
from demultiple.files.segy.layout import FILE_HEADER, TEXT, Hints, Layout
from demultiple.files.segy.sample_formats import CODES, DOUBLE, FORMATS, IBM, IEEE, INT32
from demultiple.runtime.arrays import Array

_USUAL = {4: IEEE, 2: 3, 8: DOUBLE, 1: 8, 3: 7}  # the format code to assume for each width of sample
_WITH_GAIN = 4  # the format code of an obsolete fixed-point format
_WRAP = 2**16  # the length in samples at which the usual two-byte fields overflow
_MOST_EXTRA = 8  # extra trace headers that are tried if the binary header does not count them
_PROBED_TRACES, _PROBED_BYTES = 64, 2**13  # how many traces, and bytes of each, are read to judge the sample format
_CLEAR = 0.25  # bits per byte by which the best reading of the samples must beat the second best


class Found(NamedTuple):
    layout: Layout
    extent: Extent
    assumed: list[str]


@dataclass(frozen=True)
class _Claims:
    """What the file header says, if it is read in one byte order. A number that is not given is 0."""

    kind: str
    order: str
    code: int = IEEE
    samples: int = 0
    blocks: int = 0
    extra: int = 0
    start: int = 0
    traces: int = 0

    @classmethod
    def of_segy(cls, file: ByteFile, order: str) -> "_Claims":
        def word(where: tuple[int, int]) -> int:
            return file.word(0, where, order)

        first = cls("segy", order, word(segy_layout.FORMAT), word(segy_layout.SAMPLES), word(segy_layout.EXTENDED))
        if not segy_layout.is_revision_2(file.read(0, FILE_HEADER)):
            return first
        extra = word(segy_layout.EXTRA_HEADERS)
        return replace(
            first,
            samples=word(segy_layout.LONG_SAMPLES) or first.samples,
            extra=extra if extra < _WRAP else word((segy_layout.EXTRA_HEADERS[0], 2)),
            start=word(segy_layout.FIRST_TRACE),
            traces=word(segy_layout.TRACES),
        )


def may_be_traces(file: ByteFile) -> bool:
    """Whether the beginning of a stream looks enough like traces for the rest to be copied."""
    detector = _Detector(file, "", None, Hints())
    return detector.has_file_header() or detector.confirmed("su") is not None


def detect(file: ByteFile, name: str, named: str | None, hints: Hints) -> Found | None:
    """The layout of a file, or None if neither its bytes nor its suffix (`named`) say that it is SEG-Y or SU."""
    detector = _Detector(file, name, named, hints)
    if not (framed := detector.frame()):
        return None
    kind, frame = framed
    if not (extent := framing.extent(file, frame)):
        raise framing.cut_short(file, frame, name)
    claims, layout = detector.explain(kind, frame, extent.traces)
    if extent.traces < claims.traces and not hints.tracelength[0]:
        raise DemultipleError(
            f"{name} holds {extent.traces} traces but its binary header counts {claims.traces}; it is truncated, or "
            f"else set tracelength={layout.samples} to take it as it is"
        )
    return Found(layout, extent, list(_assumptions(claims, layout, extent, hints)))


def _assumptions(claims: _Claims, layout: Layout, extent: Extent, hints: Hints) -> Iterator[str]:
    if layout.code != claims.code and hints.sampleformat[0] == "auto":
        stated = FORMATS[claims.code].name.upper() if claims.code in FORMATS else f"format {claims.code}"
        found = FORMATS[layout.code].name
        yield f"is marked as {stated}, but its samples read as {found.upper()}; assuming sampleformat={found}"
    if layout.kind == "segy":
        if layout.samples != claims.samples and not hints.tracelength[0]:
            yield (
                f"has {claims.samples} samples a trace in its binary header, which does not fit; "
                f"assuming tracelength={layout.samples}"
            )
        blocks = (layout.start - FILE_HEADER) // TEXT
        if claims.blocks not in (blocks, _WRAP - 1) and layout.start != claims.start and hints.textblocks[0] < 0:
            yield f"counts {claims.blocks} blocks of extended text, which does not fit; assuming textblocks={blocks}"
        if layout.extra != claims.extra:
            yield f"counts {claims.extra} extra trace headers, which does not fit; assuming {layout.extra}"
    if extent.padding:
        yield f"has {extent.padding} blank bytes after trace {extent.traces}; assuming that they are padding"


class _Detector:
    def __init__(self, file: ByteFile, name: str, named: str | None, hints: Hints) -> None:
        self._file, self._name, self._named, self._hints = file, name, named, hints
        self._code = CODES.get(hints.sampleformat[0])
        orders = {"big": ">", "little": "<", None: "><"}[hints.endian]
        self._claims = {
            "su": [_Claims("su", order) for order in orders],
            "segy": [_Claims.of_segy(file, order) for order in orders],
        }

    def has_file_header(self) -> bool:
        coded = any(claims.code in FORMATS for claims in self._claims["segy"])
        return coded or framing.is_text(self._file.read(0, TEXT))

    def frame(self) -> tuple[str, Frame] | None:
        """The trace spacing: one that lands on trace headers, or else one that the headers state and the size fits."""
        kinds = [self._hints.filetype] if self._hints.filetype else ["su", "segy"]
        for kind in kinds:
            if frame := self.confirmed(kind):
                return kind, frame
        stated = [(kind, frame) for kind in kinds for frame in self._stated_frames(kind)]
        for whole in (True, False):
            fitting = [(kind, frame) for kind, frame in stated if self._fits(kind, frame, whole)]
            fitting = [found for found in fitting if found[0] == self._named] or fitting
            if len(dict(fitting)) > 1:
                raise DemultipleError(f"{self._name} reads as SEG-Y and as SU; set filetype=segy or filetype=su")
            if fitting:
                return fitting[0]
        for kind, frame in stated:
            if kind == self._named or (kind == "segy" and self.has_file_header()):
                raise framing.cut_short(self._file, frame, self._name)
        if self._named:
            raise DemultipleError(
                f"{self._name} has no valid SEG-Y or SU header, or no traces; check the file, endian= and filetype=, "
                "or set tracelength= and sampleformat="
            )
        return None

    def confirmed(self, kind: str) -> Frame | None:
        """The earliest spacing that lands on trace headers. Any multiple of it would too, so the shortest is taken."""
        for start in sorted(self._starts(kind)):
            frames = {
                Frame(start, layout.stride) for claims in self._claims[kind] for layout in self._tried(claims, start)
            }
            searched = kind == "segy" and not self._hints.tracelength[0] and (self._named or self.has_file_header())
            for frame in itertools.chain(sorted(frames), framing.search(self._file, start) if searched else ()):
                if framing.leads_to_headers(self._file, frame):
                    doubtful = searched and not self._lengths_agree(start)
                    return framing.shortest(self._file, frame) if doubtful else frame
        return None

    def _lengths_agree(self, start: int) -> bool:
        """Whether the binary header and the trace header at `start` give the same length."""
        in_trace = ((claims, self._file.word(start, trace_headers.NS, claims.order)) for claims in self._claims["segy"])
        return any(0 < samples == claims.samples for claims, samples in in_trace)

    def explain(self, kind: str, frame: Frame, traces: int) -> tuple[_Claims, Layout]:
        """The layout with this frame that contradicts the fewest headers, or else makes most sense of the samples."""
        options = [(claims, layout) for claims in self._claims[kind] for layout in self._filling(claims, frame)]
        if not options:
            raise DemultipleError(
                f"{self._name} has a trace every {frame.stride} bytes, which tracelength= and sampleformat= do not give"
            )
        fewest = min(self._contradictions(*option) for option in options)
        scored = []
        for claims, layout in options:
            if self._contradictions(claims, layout) == fewest:
                raw = self._probe(layout, traces)
                layout = self._with_format(claims, layout, raw)
                bits = sample_evidence.cost(raw, layout.code, layout.order) / FORMATS[layout.code].width
                scored.append((bits, claims, layout))
        (bits, claims, layout), *others = sorted(scored, key=lambda option: option[0])
        if others and others[0][0] - bits < _CLEAR:
            if others[0][2].order != layout.order:
                raise DemultipleError(f"{self._name} reads in either byte order; set endian=big or endian=little")
            raise DemultipleError(f"the headers of {self._name} do not give its sample format; set sampleformat=")
        return claims, layout

    def _starts(self, kind: str) -> list[int]:
        if kind == "su":
            return [0]
        if self._hints.textblocks[0] >= 0:
            return [FILE_HEADER + TEXT * self._hints.textblocks[0]]
        stated = [at for claims in self._claims[kind] for at in (claims.start, FILE_HEADER + TEXT * claims.blocks)]
        after_text = framing.ends_of_text(self._file)
        # Blank bytes may be an empty block of text or an empty trace, so there the count decides.
        blank = bool(after_text) and not any(self._file.read(after_text[0], TEXT))
        starts = [*stated, *after_text] if blank else [*after_text, *stated]
        return [at for at in dict.fromkeys([*starts, FILE_HEADER]) if FILE_HEADER <= at < self._file.size]

    def _codes(self, claims: _Claims) -> list[int]:
        """One format code for each width that is worth trying, the stated one first."""
        if self._code or claims.kind == "su":
            return [self._code or IEEE]
        stated = {FORMATS[claims.code].width: claims.code} if claims.code in FORMATS else {}
        return [*stated.values(), *(code for width, code in _USUAL.items() if width not in stated)]

    def _extras(self, claims: _Claims, start: int) -> list[int]:
        label = self._file.read(start + 2 * trace_headers.SIZE - 8, 8)
        labelled = claims.kind == "segy" and "SEG00001" in (label.decode("latin-1"), label.decode("cp037"))
        return list(dict.fromkeys([claims.extra, *(range(1, _MOST_EXTRA + 1) if labelled else [0])]))

    def _lengths(self, claims: _Claims, start: int) -> list[int]:
        stated = (claims.samples, self._file.word(start, trace_headers.NS, claims.order))
        return [n for n in dict.fromkeys(self._hints.tracelength[:1] if self._hints.tracelength[0] else stated) if n]

    def _tried(self, claims: _Claims, start: int) -> Iterator[Layout]:
        choices = self._codes(claims), self._lengths(claims, start), self._extras(claims, start)
        for code, samples, extra in itertools.product(*choices):
            yield Layout(claims.kind, claims.order, code, samples, start, extra)

    def _stated_frames(self, kind: str) -> Iterator[Frame]:
        """The spacings that the headers state. They cannot be confirmed in a file of one trace or of blank headers."""
        coded = [claims for claims in self._claims[kind] if claims.code in FORMATS]
        if not coded and not (self._named == kind or self.has_file_header()):
            return
        for claims, start in itertools.product(coded or self._claims[kind], self._starts(kind)):
            for layout in self._tried(claims, start):
                if layout.code == self._codes(claims)[0] and layout.extra == self._extras(claims, start)[0]:
                    yield Frame(start, layout.stride)

    def _fits(self, kind: str, frame: Frame, whole: bool) -> bool:
        extent = framing.extent(self._file, frame)
        if extent is None or (whole and (extent.padding or extent.trailer)):
            return False
        # Nearly any bytes read as an SU trace length, so an unconfirmed one is believed only of a single trace.
        return kind == "segy" or bool(self._hints.tracelength[0]) or (extent.traces == 1 and whole)

    def _filling(self, claims: _Claims, frame: Frame) -> Iterator[Layout]:
        for code, extra in itertools.product(self._codes(claims), self._extras(claims, frame.start)):
            samples, rest = divmod(frame.stride - trace_headers.SIZE * (1 + extra), FORMATS[code].width)
            if samples > 0 and not rest and self._hints.tracelength[0] in (0, samples):
                yield Layout(claims.kind, claims.order, code, samples, frame.start, extra)

    def _contradictions(self, claims: _Claims, layout: Layout) -> int:
        """How many of three statements a layout contradicts: sample width, trace length and number of extra headers.

        The trace length is not contradicted if either the binary header or the trace header gives it.
        """
        stated = FORMATS.get(claims.code)
        in_trace = self._file.word(layout.start, trace_headers.NS, layout.order)
        return (
            (stated is None or stated.width != FORMATS[layout.code].width)
            + (layout.samples % _WRAP not in (claims.samples % _WRAP, in_trace))
            + (claims.extra != layout.extra)
        )

    def _probe(self, layout: Layout, traces: int) -> Array:
        """The bytes of the middle samples of traces from all over the file, of plain seismic ones if there are any."""
        width = FORMATS[layout.code].width
        taken = min(layout.samples, _PROBED_BYTES // width)
        skipped = layout.header_bytes + (layout.samples - taken) // 2 * width
        places = [
            layout.start + k * layout.stride for k in {i * traces // _PROBED_TRACES for i in range(_PROBED_TRACES)}
        ]
        seismic = [at for at in places if self._file.word(at, trace_headers.TRID, layout.order) in (0, 1)]
        raw = b"".join(self._file.read(at + skipped, taken * width) for at in seismic or places)
        return np.frombuffer(raw, np.uint8).reshape(-1, taken * width)

    def _with_format(self, claims: _Claims, layout: Layout, raw: Array) -> Layout:
        if self._code or layout.kind == "su":
            return layout
        if claims.code == _WITH_GAIN:
            raise DemultipleError(
                f"{self._name} is marked as fixed point with gain, which is not read; convert it, or set sampleformat="
            )
        if layout.code not in (IBM, IEEE, INT32):
            return layout
        stated = claims.code if claims.code == layout.code else None
        return replace(layout, code=sample_evidence.four_byte_code(raw, layout.order, stated))
