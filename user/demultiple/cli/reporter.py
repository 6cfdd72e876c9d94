"""The report that a program writes beside its result."""

import tempfile
from collections import Counter
from typing import BinaryIO

import numpy as np

from demultiple import params
from demultiple.cli.program import Run, Threads
from demultiple.cli.report import Wanted, command, read_velocities, title
from demultiple.files.opening import open_input
from demultiple.files.reader import Reader
from demultiple.files.rsf.binary import Binary
from demultiple.qc import measures
from demultiple.qc.report import document, feed, settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream.gathers import Gathers
from demultiple.stream.places import Place
from demultiple.stream.readers import finite_rows
from demultiple.survey import retiming


class Reporter:
    """The `report=` of a run. Make it before any output is open; then `reserve`, and at the end `finish`.

    In between, `add` every piece, or `keep` every trace of the result. With neither, the output is read again.
    """

    def __init__(self, run: Run, gathers: Gathers, path: str) -> None:
        s, self._form = run.settings(settings.Settings), document.require_format(path, "report")
        params.check_times(s, gathers.time)
        self._run, self._sums = run, Counter[str]()
        self._feed = run.files.enter_context(feed.Feed(gathers, read_velocities(run, gathers.time), s.tpow))
        self._path, self._data = path, gathers.data
        self._kept: BinaryIO | None = None

    @classmethod
    def wanted_of_line(cls, run: Run, data: Reader) -> "Reporter | None":
        path = run.settings(Wanted).report
        return cls(run, Gathers(data, key=run.values.get("key")), path) if path else None

    def reserve(self) -> None:
        """Open the output, so that a bad name shows before the work and not after it."""
        self._deliver = self._run.document(self._path)

    def add(self, place: Place, before: Array, after: Array) -> None:
        own = slice(feed.own_traces(place))
        self._sums.update(measures.gather_sums(before[own], [], after[own], None, place.time))
        self._feed.add(place, before, after)

    def keep(self, after: Array) -> None:
        """The result's next traces, in the order of the file. They wait on disk."""
        run = self._run
        self._kept = self._kept or run.files.enter_context(tempfile.TemporaryFile(dir=run.scratch))  # noqa: SIM115
        self._kept.write(np.ascontiguousarray(after, np.float32).data)

    def _add_all(self, result: Reader) -> None:
        """The result's traces are at the data's places and times, whatever its format kept of them."""
        for piece in Gathers(self._data, key=self._run.values.get("key")):
            place = piece.place
            after = finite_rows(result, place.traces, place)
            result.release(place.settled)
            after = after if place.delays is None else retiming.window(after, -place.delays, place.time.n)
            self.add(place, piece.data, after * piece.data.any(axis=1, keepdims=True))

    def finish(self, output: str | None = None) -> None:
        """What the run has said goes in as its estimates."""
        if self._kept:
            self._add_all(Binary(self._kept, self._data.axes, "the result"))
        elif output and not self._sums:
            with open_input(output, say=lambda message: None) as written:
                self._add_all(written)
        run = self._run
        with threads.using(run.settings(Threads).count):
            views = self._feed.finish()
        facts = {"Command": command(run)} | measures.facts(measures.summarise(self._sums))
        about = document.about(title(run, run.values.get("output")), facts, run.said)
        self._deliver(document.render(views, about, self._form))
        if views.doubtful:
            run.warn(views.verdict)
