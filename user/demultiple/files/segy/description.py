"""Putting axes into SEG-Y and SU headers, which hold whole numbers in fixed units, and saying what is lost."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.segy import layout as segy_layout
from demultiple.files.segy import trace_headers
from demultiple.files.segy.layout import FILE_HEADER, Layout
from demultiple.files.segy.trace_headers import put
from demultiple.runtime.arrays import Array

_SIGNED, _UNSIGNED = 2**15, 2**16  # limits of two bytes: signed in revision 1, unsigned in revision 2 and SU
_LONGEST_INTERVAL = 0.1  # seconds; a longer sampling interval must be in other units
_METRES, _FEET = 1, 2  # codes of the measurement system
_LENGTHS = {name: (1, _METRES) for name in ("m", "meter", "meters", "metre", "metres")}
_LENGTHS |= {name: (1000, _METRES) for name in ("km", "kilometer", "kilometers", "kilometre", "kilometres")}
_LENGTHS |= {"ft": (1, _FEET), "feet": (1, _FEET), "foot": (1, _FEET), "kft": (1000, _FEET)}
_LONGEST_KM = 30  # fractional offsets with no unit that stay below this are taken as kilometres
_ENSEMBLE_FOLD, _SORTING, _STACKED = (3227, 2), (3229, 2), 4
_REVISION_2_FIELDS = (slice(3260, 3300), slice(3506, 3532))


class Sampling:
    """The length and the interval, `seconds`, of the traces of `path`. An interval of 0 is unknown."""

    def __init__(self, path: str, layout: Layout, seconds: float, say: Callable[[str], None]) -> None:
        self._layout, self._seconds = layout, seconds
        whole = round(min(seconds, 1) * 1e6)
        self._exact = math.isclose(whole, seconds * 1e6, rel_tol=1e-6)
        too_much = layout.kind == "su" and (max(layout.samples, whole) >= _UNSIGNED or (seconds and not whole))
        if too_much or not 0 <= seconds <= _LONGEST_INTERVAL:
            raise DemultipleError(
                f"{path} cannot hold n1={layout.samples} d1={seconds:g}, taken as seconds; set unit1=, or write RSF"
            )
        self._whole = whole if whole < _UNSIGNED else 0
        self._fits_revision_1 = self._exact and max(layout.samples, whole) < _SIGNED
        if layout.kind == "segy" and not self._fits_revision_1:
            say(f"{path} needs SEG-Y revision 2 for n1={layout.samples} d1={seconds:g}; older readers will misread it")
        elif not self._exact:
            say(f"{path} has its interval of {seconds:g} s in SU's d1 field; dt holds only {whole} microseconds")

    def put_in_file_header(self, head: Array) -> None:
        order, samples = self._layout.order, self._layout.samples
        put(head, segy_layout.INTERVAL, order, self._whole)
        put(head, segy_layout.SAMPLES, order, samples if samples < _UNSIGNED else 0)
        if not segy_layout.is_revision_2(head.tobytes()):
            if self._fits_revision_1:
                return
            for unassigned in _REVISION_2_FIELDS:
                head[:, unassigned] = 0
            put(head, (segy_layout.MAJOR[0], 2), ">", 0x0200)
            put(head, segy_layout.EXTENDED, order, (self._layout.start - FILE_HEADER) // segy_layout.TEXT)
            put(head, segy_layout.BYTE_ORDER, order, 0x01020304)
        put(head, segy_layout.LONG_SAMPLES, order, samples)
        trace_headers.put_float(head, segy_layout.EXACT_INTERVAL, order, self._seconds * 1e6)

    def put_in_trace_headers(self, headers: Array, intervals: Array | None = None) -> None:
        """`intervals` are the traces' own, in seconds, where they may differ from the file's."""
        order, samples = self._layout.order, self._layout.samples
        put(headers, trace_headers.NS, order, samples if samples < _UNSIGNED else 0)
        own = self._whole if intervals is None else np.where(intervals == self._seconds, self._whole, intervals * 1e6)
        put(headers, trace_headers.DT, order, np.rint(own))
        if self._layout.kind == "su" and (
            not self._exact or trace_headers.get(headers, trace_headers.SU_D1, order).any()
        ):
            trace_headers.put_float(headers, trace_headers.SU_D1, order, self._seconds)


class Description:
    """New trace headers, for traces that have only RSF's axes."""

    def __init__(self, path: str, layout: Layout, axes: Sequence[Axis], say: Callable[[str], None]) -> None:
        self._layout, self._across = layout, (*axes, Axis(1))[1]
        self._start = axes[0].in_seconds().o
        self._delay, self._scalar = _delay(path, layout.kind, self._start, say)
        self._offsets, self._units = _offsets(path, self._across, say)

    def put_in_file_header(self, head: Array) -> None:
        put(head, segy_layout.PER_ENSEMBLE, self._layout.order, self._across.n if self._across.n < _SIGNED else 0)
        put(head, segy_layout.UNITS, self._layout.order, self._units)

    def put_in_trace_headers(self, headers: Array, number: Array) -> None:
        """`number` is each trace's place on the axes, from 0."""
        gather, trace = np.divmod(number, self._across.n)
        values: dict[tuple[int, int], Array | int]
        values = {trace_headers.TRACL: number + 1, trace_headers.FLDR: gather + 1, trace_headers.TRACF: trace + 1}
        values |= {trace_headers.TRID: 1, trace_headers.DELRT: self._delay}
        values |= {trace_headers.OFFSET: np.rint(self._offsets.o + self._offsets.d * trace)}
        for where, value in values.items():
            put(headers, where, self._layout.order, value)
        if self._layout.kind == "segy":
            put(headers, trace_headers.TIME_SCALAR, self._layout.order, self._scalar)
        elif not math.isclose(self._delay, self._start * 1000):
            trace_headers.put_float(headers, trace_headers.SU_F1, self._layout.order, self._start)


@dataclass(frozen=True)
class StackHeaders:
    """What a stack adds to new headers. Each array has a value for every trace.

    `numbers` are whole, and go by their SU names. `centres` are map coordinates, x + iy, in metres or `feet`.
    """

    numbers: Mapping[str, Array]
    folds: Array
    centres: Array | None
    feet: bool

    def put_in_file_header(self, head: Array, order: str) -> None:
        put(head, segy_layout.PER_ENSEMBLE, order, 1)
        put(head, _ENSEMBLE_FOLD, order, 1)
        put(head, _SORTING, order, _STACKED)
        put(head, segy_layout.UNITS, order, _FEET if self.feet else _METRES)

    def put_in_trace_headers(self, headers: Array, traces: Array, layout: Layout) -> None:
        """An empty bin is marked as dead. SU has no fields for inline, crossline and the bin's own coordinates."""
        folds = self.folds[traces]
        values: dict[str, Array | int] = {name: numbers[traces] for name, numbers in self.numbers.items()}
        values |= {"fldr": 0, "tracf": 0, "tracr": traces + 1, "cdpt": 1, "trid": np.where(folds, 1, 2)}
        values["nhs"] = folds.clip(max=_SIGNED - 1)
        if self.centres is not None:
            scale = 100 if np.abs(self.centres).max() < 2e7 else 1
            x, y = (np.rint(scale * part[traces]) for part in (self.centres.real, self.centres.imag))
            values |= {"scalco": -100 if scale > 1 else 1, "counit": 1}
            values |= {"sx": x, "sy": y, "gx": x, "gy": y, "cdpx": x, "cdpy": y}
        for name, value in values.items():
            if (where := trace_headers.field(name))[0] <= trace_headers.SHARED or layout.kind == "segy":
                put(headers, where, layout.order, value)


def new_file_header(program: str) -> Array:
    """Revision 1's text and binary header, as one row of bytes, but for the sampling."""
    cards = {1: f"Written by {program}", 39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, '')}".ljust(80) for line in range(1, 41)).encode("cp037")
    head = np.frombuffer(text.ljust(FILE_HEADER, b"\0"), np.uint8)[None].copy()
    put(head, segy_layout.MAJOR, ">", 1)
    put(head, segy_layout.FIXED_LENGTH, ">", 1)
    return head


def _delay(path: str, kind: str, start: float, say: Callable[[str], None]) -> tuple[int, int]:
    """The delay and the time scalar that come nearest to `start` seconds; no scalar if that does as well."""
    options = []
    for scalar in (0, -10, -100, -1000, -10000, 10, 100, 1000, 10000) if kind == "segy" else (0,):
        unit = float(trace_headers.scaled(np.array(1e-3), np.array(scalar)))
        if abs(start / unit) < _SIGNED - 1:
            delay = round(start / unit)
            options.append((round(abs(delay * unit - start), 9), delay, scalar))
    if not options:
        raise DemultipleError(f"{path} cannot hold o1={start:g}, taken as seconds; set unit1=, or write RSF")
    error, delay, scalar = min(options, key=lambda option: option[0])
    if error:
        exact = "; SU's f1 field has it exactly" if kind == "su" else ""
        say(f"the delay in {path} misses the start time, {start:g} s, by {error:g} s{exact}")
    return delay, scalar


def _offsets(path: str, across: Axis, say: Callable[[str], None]) -> tuple[Axis, int]:
    """Full offsets in metres or feet, and the code of that unit. They are 0 unless the axis is labelled so."""
    label, unit = across.label.lower(), across.unit.strip().lower()
    if "offset" not in label:
        return Axis(across.n, 0), 0
    factor, units = _LENGTHS.get(unit, (1, 0))
    if (
        not unit
        and not _is_whole(across, 2 if "half" in label else 1)
        and max(map(abs, (across.o, across.end))) < _LONGEST_KM
    ):
        factor, units = _LENGTHS["km"]
        say(f"the offsets have no unit, and are taken as kilometres for {path}; set unit2= if they are not")
    factor *= 2 if "half" in label else 1
    offsets = Axis(across.n, across.d * factor, across.o * factor)
    if max(abs(offsets.o), abs(offsets.end)) >= 2**31 - 1:
        raise DemultipleError(f"{path} cannot hold offsets from {offsets.o:g} to {offsets.end:g}; write RSF")
    if not _is_whole(across, factor):
        say(f"offsets are rounded to whole numbers in {path}, from {offsets.o:g} in steps of {offsets.d:g}")
    return offsets, units


def _is_whole(axis: Axis, factor: float) -> bool:
    values = factor * np.array([axis.o, axis.d * (axis.n > 1)])
    return bool(np.allclose(values, np.rint(values), rtol=1e-6, atol=1e-4))
