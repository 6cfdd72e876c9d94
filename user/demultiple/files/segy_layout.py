"""Telling SEG-Y and SU by their content: byte order, sample format and trace length."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files import trace_headers
from demultiple.params import param

TEXT, FILE_HEADER = 3200, 3600
INTERVAL, SAMPLES, FORMAT, EXTENDED = (3217, 2), (3221, 2), (3225, 2), (3505, 2)
IBM, IEEE = 1, 5
TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".rsf": "rsf"}


@dataclass(frozen=True)
class Hints:
    """What the user may say of SEG-Y and SU inputs."""

    dt: float | None = param(
        None, "the sampling interval of SEG-Y or SU input", unit="s", above=0, high=0.1, auto="its headers"
    )
    endian: str | None = param(None, "its byte order", choices=("big", "little"), auto="worked out")
    filetype: str | None = param(None, "which of the two it is", choices=("segy", "su"), auto="worked out")


@dataclass(frozen=True)
class Layout:
    """Traces of `samples` in the SEG-Y format `code` follow one another from byte `start` on."""

    kind: str
    order: str
    code: int
    samples: int
    start: int

    @property
    def record(self) -> np.dtype:
        return np.dtype(
            [("header", "u1", trace_headers.SIZE), ("samples", self.order + TYPES[self.code], (self.samples,))]
        )


def kind_of(path: str | None) -> str | None:
    """segy, su or rsf, if the name says so."""
    return _SUFFIXES.get(os.path.splitext(path or "")[1].lower())


def word(descriptor: int, start: int, where: tuple[int, int], order: str) -> int:
    """An unsigned field of the header at byte `start`."""
    return int.from_bytes(os.pread(descriptor, where[1], start + where[0] - 1), "big" if order == ">" else "little")


def detect(descriptor: int, name: str, named: str | None, hints: Hints) -> Layout | None:
    """The one layout that accounts for every byte of a file. None, for a file not `named` as either, means RSF."""
    size = os.fstat(descriptor).st_size
    orders = {"big": ">", "little": "<", None: "><"}[hints.endian]
    guesses = [g for order in orders for g in _guesses(descriptor, order) if hints.filetype in (None, g.kind)]
    whole = [g for g in guesses if size > g.start and (size - g.start) % g.record.itemsize == 0]
    whole = [g for g in whole if g.kind == named] or whole
    if not whole and named:
        alike = [g for g in guesses if g.kind == named and size > g.start]
        if not alike:
            raise DemultipleError(
                f"{name} has no valid SEG-Y or SU header, or no traces; check the file, endian= and filetype="
            )
        traces, rest = divmod(size - alike[0].start, alike[0].record.itemsize)
        raise DemultipleError(
            f"{name} ends {rest} bytes into trace {traces + 1}, of {alike[0].record.itemsize} bytes; "
            "it is truncated, or its traces differ in length"
        )
    if len({g.kind for g in whole}) > 1:
        raise DemultipleError(f"{name} reads as SEG-Y and as SU; set filetype=segy or filetype=su")
    if len({g.order for g in whole}) > 1:
        whole = [g for g in whole if _looks_like_samples(descriptor, g)]
        if len({g.order for g in whole}) != 1:
            raise DemultipleError(f"{name} reads in either byte order; set endian=big or endian=little")
    return whole[0] if whole else None


def _guesses(descriptor: int, order: str) -> Iterator[Layout]:
    if (code := word(descriptor, 0, FORMAT, order)) in TYPES:
        for start in dict.fromkeys((FILE_HEADER + TEXT * word(descriptor, 0, EXTENDED, order), FILE_HEADER)):
            for samples in (word(descriptor, 0, SAMPLES, order), word(descriptor, start, trace_headers.NS, order)):
                if samples:
                    yield Layout("segy", order, code, samples, start)
    if samples := word(descriptor, 0, trace_headers.NS, order):
        layout = Layout("su", order, IEEE, samples, 0)
        alone = os.fstat(descriptor).st_size < layout.record.itemsize + trace_headers.SIZE
        if alone or word(descriptor, layout.record.itemsize, trace_headers.NS, order) == samples:
            yield layout


def _looks_like_samples(descriptor: int, layout: Layout) -> bool:
    """In the wrong byte order, floats have exponents all over the range."""
    raw = os.pread(descriptor, 32 * layout.record.itemsize, layout.start)
    bits = np.frombuffer(raw, layout.record)["samples"].view(layout.order + "u4")
    exponents = (bits[bits != 0] >> 23) & 255
    return bool(exponents.size and np.median(exponents) > 16 and np.subtract(*np.percentile(exponents, [75, 25])) < 50)
