"""The report that a program writes beside its result."""

import tempfile
from collections import Counter
from typing import Any, BinaryIO

import numpy as np

from demultiple import params
from demultiple.cli.program import Run
from demultiple.cli.report import command, read_velocities, title
from demultiple.files.opening import open_input
from demultiple.files.reader import Reader
from demultiple.files.rsf.binary import Binary
from demultiple.files.writer import Writer
from demultiple.qc import measures
from demultiple.qc.report import document, feed, settings
from demultiple.qc.verdict import answers
from demultiple.qc.verdict.watch import MOST_POOR
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.stream.models import finite_rows
from demultiple.stream.options import Threads
from demultiple.stream.places import Place
from demultiple.survey import retiming
from demultiple.survey.geometry import Geometry


class Reporter:
    """The `report=` of a run. Make it before any output is open; then `reserve`, and at the end `finish`.

    If it is given the `Gathers` that stream by, `add` each piece in between. Otherwise it reads the data and the
    result again at the end, and lays them out by the `geometry` that the run used.
    """

    def __init__(self, run: Run, data: Gathers | Reader, path: str, geometry: Geometry | None) -> None:
        self._streams = isinstance(data, Gathers)
        gathers = data if isinstance(data, Gathers) else Gathers(data, key=run.values.get("key"))
        if geometry is not None:
            gathers.geometry = geometry
        s, self._form = run.settings(settings.Settings), document.require_format(path, "report")
        params.check_times(s, gathers.time)
        self._run, self._sums = run, Counter[str]()
        self._feed = run.files.enter_context(feed.Feed(gathers, read_velocities(run, gathers.time), s.tpow))
        self._path, self._data, self._gathers = path, gathers.data, gathers
        self._kept: BinaryIO | None = None

    def reserve(self) -> None:
        """Open the output, so that a bad name shows before the work and not after it."""
        self._deliver = self._run.document(self._path)

    def add(self, place: Place, before: Array, after: Array) -> None:
        own = slice(place.own)
        self._sums.update(measures.gather_sums(before[own], [], after[own], None, place.time))
        self._feed.add(place, before, after)

    def copying(self, writer: Writer) -> Writer:
        """The writer of a result that cannot be read again, made to keep a copy on disk if the report needs one."""
        if self._streams:
            return writer
        self._kept = self._run.files.enter_context(tempfile.TemporaryFile(dir=self._run.scratch))  # noqa: SIM115
        return _Copying(writer, self._kept)

    def _add_all(self, result: Reader) -> None:
        """The result's traces are at the data's places and times, whatever its format kept of them."""
        for piece in Gathers(self._data, key=self._run.values.get("key")):
            place = piece.place
            live = piece.data.any(axis=1)
            after = finite_rows(result, np.where(live, place.traces, -1), place)
            result.release(place.settled)
            after = after if place.delays is None else retiming.window(after, -place.delays, place.time.n)
            self.add(place, piece.data, after)

    def finish(self, findings: Any, output: str | list[str] | None = None) -> None:
        """What the run has said goes in as its estimates and warnings, and its `findings` join the verdict."""
        if untouched := getattr(findings, "untouched", ()):
            self._feed.show = feed.numbered(self._gathers, untouched[:MOST_POOR])[:MOST_POOR]
        if self._kept:
            self._add_all(Binary(self._kept, self._data.axes, "the result"))
        elif output and not self._sums:
            with open_input(output, say=lambda message: None) as written:
                self._add_all(written)
        run = self._run
        with threads.using(run.settings(Threads).count):
            views = self._feed.finish()
        verdict = answers.verdict(views.line, measures.summarise(self._sums) | views.line.figures, findings)
        run.release_notes()
        about = document.about(title(run, run.values.get("output")), command(run), run.said, verdict)
        self._deliver(document.render(views, about, self._form))
        for warning in verdict.warnings:
            run.warn(warning)


class _Copying(Writer):
    def __init__(self, writer: Writer, copy: BinaryIO) -> None:
        self._writer, self._copy = writer, copy

    def write(self, samples: Array) -> None:
        self._copy.write(np.ascontiguousarray(samples, np.float32).data)

    def write_traces(self, samples: Array, numbers: Array, untouched: Array | None = None) -> None:
        self.write(samples)
        self._writer.write_traces(samples, numbers, untouched)

    def commit(self) -> None:
        self._writer.commit()
