"""Several SEG-Y or SU files as one input, such as a survey that has a file for each sail line."""

import contextlib
import copy
import functools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.reader import Address, Reader, require_memory
from demultiple.files.segy.headers import Origin, Origins, TraceHeaders
from demultiple.runtime.arrays import Array

_AT_ONCE = 2**22  # samples that are copied from a file at a time


class Joined(Reader):
    """The traces of several files in a row. File `k` is `member(k)`, and begins with trace `firsts[k]`.

    The last of `firsts` is the number of traces in all.
    """

    def __init__(self, name: str, time: Axis, firsts: Array, member: Callable[[int], Reader]) -> None:
        self.name, self.axes = name, (time, Axis(int(firsts[-1]), 1, 1, "Trace"))
        self._firsts, self._member = firsts, member

    def locate(self, number: int) -> tuple[str, int]:
        k = int(np.searchsorted(self._firsts, number, "right")) - 1
        return self._member(k).name, number - int(self._firsts[k])

    def take(self, numbers: Array, length: int | None = None) -> Array:
        if length not in (None, self.axes[0].n):
            return super().take(numbers, length)
        require_memory(4 * len(numbers) * self.axes[0].n, self.name)
        return self._collect(numbers, lambda member, own: member.take(own))

    def stored(self, numbers: Array, code: int, order: str) -> Array:
        return self._collect(numbers, lambda member, own: member.stored(own, code, order))

    def _read(self, first: int, count: int) -> Array:
        start, skipped = divmod(first, self.axes[0].n)
        stop = math.ceil((first + count) / self.axes[0].n)
        return self.take(np.arange(start, stop)).reshape(-1)[skipped : skipped + count]

    def _collect(self, numbers: Array, read: Callable[[Reader, Array], Array]) -> Array:
        """A row for each trace, from the file that holds it."""
        files = np.searchsorted(self._firsts, numbers, "right") - 1
        step, rows = max(1, _AT_ONCE // self.axes[0].n), None
        starts = np.union1d(np.flatnonzero(np.diff(files)) + 1, np.arange(0, len(numbers), step)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(numbers)], strict=False):
            k = int(files[start])
            found = read(self._member(k), numbers[start:stop] - self._firsts[k])
            rows = np.empty((len(numbers), found.shape[1]), found.dtype) if rows is None else rows
            rows[start:stop] = found
        return read(self._member(0), numbers) if rows is None else rows


@dataclass(frozen=True)
class _JoinedAddress(Address):
    """A worker opens only the files from which it takes traces."""

    name: str
    time: Axis
    firsts: Array
    members: Sequence[Address]

    @contextlib.contextmanager
    def open(self) -> Iterator[Reader]:
        with contextlib.ExitStack() as opened:
            member = functools.cache(lambda k: opened.enter_context(self.members[k].open()))
            yield Joined(self.name, self.time, self.firsts, member)


def join(members: Sequence[Reader], paths: Sequence[str], name: str) -> Joined:
    """The open files at `paths` as one input, whose headers remember the file that each trace came from."""
    headers = _alike(members)
    firsts = np.cumsum([0, *(member.traces for member in members)])
    joined = Joined(name, members[0].axes[0], firsts, members.__getitem__)
    joined.timed, joined.files = members[0].timed, [status for member in members for status in member.files]
    if len(addresses := [member.address for member in members if member.address]) == len(members):
        joined.address = _JoinedAddress(name, joined.axes[0], firsts, addresses)

    def read(member: Reader, numbers: Array) -> Array:
        assert member.headers
        return member.headers.read(numbers)

    root = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in paths])
    files = [
        Origin(os.path.relpath(path, root), own.layout, own.file_header, own.trailer())
        for path, own in zip(paths, headers, strict=True)
    ]
    joined.headers = shared = copy.copy(next((own for own in headers if own.unit), headers[0]))
    shared.count, shared.read = joined.traces, functools.partial(joined._collect, read=read)
    shared.time, shared.stated = joined.axes[0], set().union(*(own.stated for own in headers))
    shared.origins = Origins(tuple(files), np.repeat(np.arange(len(files), dtype=np.int32), np.diff(firsts)))
    return joined


def _alike(members: Sequence[Reader]) -> list[TraceHeaders]:
    """The files' headers, if they can be read as one. Sample formats and start times may differ."""
    headers: list[TraceHeaders] = []
    seen: dict[tuple[int, int], Reader] = {}
    facts: dict[str, tuple[str, Reader]] = {}
    for member in members:
        if not (own := member.headers):
            raise DemultipleError(
                f"{member.name} is RSF, and only SEG-Y or SU files can be read as one survey; join RSF files with sfcat"
            )
        if (twin := seen.setdefault((member.files[0].st_dev, member.files[0].st_ino), member)) is not member:
            raise DemultipleError(f"{twin.name} and {member.name} are the same file; name it once")
        interval = f"a sampling interval of {own.time.d:g} s" if own.timed else "no sampling interval"
        kind = {"segy": "SEG-Y", "su": "SU"}[own.layout.kind]
        order = "big" if np.dtype(own.layout.order + "i4") == np.dtype(">i4") else "little"
        stated = {
            "cut or pad them to one length": f"{own.layout.samples} samples in a trace",
            "resample them alike, or set dt= if the headers are wrong": interval,
            "convert them to one format": f"{order}-endian {kind} headers of {own.layout.header_bytes} bytes",
            "convert them to one unit": own.unit and f"lengths in {own.unit}",
        }
        for remedy, fact in stated.items():
            if fact and facts.setdefault(remedy, (fact, member))[0] != fact:
                usual, first = facts[remedy]
                raise DemultipleError(f"{first.name} has {usual} but {member.name} has {fact}; {remedy}")
        headers.append(own)
    return headers
