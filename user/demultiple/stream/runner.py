"""The one loop of every subtraction and prediction: hand out tasks, take the results in order, and write them."""

import contextlib
import itertools
import math
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError, WorkerError
from demultiple.files.maps import Map
from demultiple.files.reader import Reader, UnreachableError
from demultiple.files.safe.journal import Journal
from demultiple.files.spool import Spool
from demultiple.files.writer import Writer
from demultiple.prediction.contract import Summary
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream import workers
from demultiple.stream.assembly import Assembler
from demultiple.stream.places import Place
from demultiple.stream.tally import Tally


@dataclass(frozen=True)
class Outcome:
    """What one task gives. `arrays` have a row for each of its traces, and `rows` one row for the whole task.

    `label` begins each of its messages.
    """

    arrays: Mapping[str, Array]
    label: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    findings: Any = None
    rows: Mapping[str, Array] = field(default_factory=dict)


class Job(ABC):
    """A subtraction or a prediction, as `count` tasks, each of which `work` turns into an `Outcome`.

    `work` and the tasks may go to other machines, so they hold no open file. Outputs hold the traces of `data`.
    `untouched` marks traces that must come out as they are. `one_start` is false if traces
    start at different times. `outputs` gives the axes of each optional output, and `per_task` names those that get a
    row from each task instead of each trace. `maps` are the optional outputs that are ready before any task.
    `at_once` is None if tasks are gathers, and otherwise says how many fit in memory together.
    """

    data: Reader
    count: int
    work: Callable[[Any], Outcome]
    one_start: bool
    outputs: Mapping[str, Sequence[Axis]]
    per_task: frozenset[str] = frozenset()
    maps: Mapping[str, Map] = {}
    untouched: Array | None = None
    at_once: int | None = None

    @property
    @abstractmethod
    def axes(self) -> Sequence[Axis]:
        """The axes of an output in RSF. Finding them may take a pass over the headers."""

    @abstractmethod
    def places(self) -> Iterator[Place]:
        """Where the result of each task goes."""

    @abstractmethod
    def tasks(self, first: int, remote: bool) -> Iterator[Any]:
        """The tasks from number `first` on. If `remote`, they may name their files instead of holding samples."""

    def with_samples(self, task: Any) -> Any:
        """The same task for a worker that could not open those files."""
        return task

    def summarise(self, findings: list[Any]) -> Summary:
        return Summary()


class Runner:
    """Does a `job` into `writers`, by name: "primaries", "multiples" or one of the job's outputs.

    With a `journal`, it goes on from where an interrupted run stopped: `done` tasks are then done already.
    `scratch` gives a file, which may be the one that run left. It is asked for only if the tasks are long and their
    traces lie among each other, as those of a 3-D survey's tiles do. Their results then wait there and not in memory,
    and they are not lost by an interruption.
    """

    def __init__(
        self,
        job: Job,
        writers: Mapping[str, Writer],
        tally: Tally,
        journal: Journal | None = None,
        scratch: Callable[[], BinaryIO] | None = None,
    ) -> None:
        self._job, self._tally, self._journal = job, tally, journal
        self._row_writers = {name: writer for name, writer in writers.items() if name in job.per_task}
        of_traces = {name: writer for name, writer in writers.items() if name not in job.per_task}
        self.done = self._first = written = 0
        self._spool, self._stamp = None, 0
        if scratch and job.at_once is not None and any(place.traces[-1] >= place.settled for place in job.places()):
            self._spool, self._stamp = Spool(scratch(), job.data.traces, job.data.axes[0].n), _fingerprint(job)
        if journal and journal.done:
            written = self._resume(journal, of_traces)
            if self._spool and self._spool.stamp == self._stamp:
                self._first = self.done
            elif self._spool:
                self._spool.clear()
        self._assembler = Assembler(job.data, of_traces, job.untouched, written, self._spool)

    def traces(self, tasks: int | None = None) -> int:
        """The traces in all tasks, or in so many of the first, by which progress is measured."""
        return sum(place.own for place in itertools.islice(self._job.places(), tasks))

    def run(
        self,
        nthreads: int | None,
        fork: bool = False,
        scheduler: str | None = None,
        watch: Callable[[Place, Outcome], object] = lambda place, outcome: None,
        advance: Callable[[int], object] = lambda traces: None,
    ) -> Any:
        """Do the work, showing each new result to `watch`. Returns the findings of the whole run.

        `advance` is told of the traces that have been done since it was last called. `nthreads` is None for
        every core. On a running cluster it is the threads of each long task, and None is then one.
        """
        job, tally, meter = self._job, self._tally, _Meter(self._job, self.done, advance)
        if self._journal and self.done:
            tally.restore(self._journal.state.get("tally"), self.done)
        with self._outcomes(nthreads, fork, scheduler, meter) as outcomes:
            for k, place in itertools.islice(enumerate(job.places()), self._first, None):
                self._take(k, place, next(outcomes), watch)
                meter.count(k, 1.0, place.own)
        self._assembler.write_until(job.data.traces)
        for name, writer in self._row_writers.items() if not job.count else ():
            writer.write(np.zeros([axis.n for axis in reversed(job.outputs[name])], np.float32))
        tally.finish()
        summary = job.summarise(tally.findings)
        if tally.missing and summary != Summary():
            left_out = f"the summary leaves out {tally.missing} of {job.count} blocks"
            tally.say(f"warning: {left_out}, as the release that began this run kept no usable record of them")
        for line in (*summary.notes, *(f"warning: {text}" for text in summary.warnings)):
            tally.say(line)
        return summary.findings

    def _take(self, k: int, place: Place, outcome: Outcome, watch: Callable[[Place, Outcome], object]) -> None:
        self._assembler.add(place, outcome.arrays)
        if k < self.done:
            return
        for name, writer in self._row_writers.items():
            writer.write(outcome.rows[name][None])
        self._tally.add(outcome.label, outcome.warnings, outcome.notes, outcome.findings)
        watch(place, outcome)
        if self._journal and k + 1 < self._job.count:
            if self._spool:  # it now holds the result of every task so far
                self._spool.stamp = self._stamp
            self._journal.record(k + 1, lambda: {"traces": place.settled, "tally": self._tally.saved()})

    def _resume(self, journal: Journal, writers: Mapping[str, Writer]) -> int:
        """Find the first task to do. Returns how many traces the partial outputs hold.

        Their sizes are believed before the record's count of tasks, which another release may have cut differently.
        A task that is done is done again if some of its traces had to wait in memory for a later one.
        """
        ends = [(place.settled, int(place.traces[-1])) for place in self._job.places()]
        sizes = {name: writer.resume() for name, writer in writers.items()}
        known = (sizes.get("primaries"), sizes.get("multiples"), journal.state.get("traces"))
        by_count = ends[journal.done - 1][0] if journal.done <= len(ends) else -1
        written = next((size for size in known if isinstance(size, int)), by_count)
        self.done = sum(settled <= written for settled, _ in ends)
        self._first = next((k for k, (_, last) in enumerate(ends) if last >= written), len(ends))
        rows = {name: self.done * math.prod(a.n for a in self._job.outputs[name][1:-1]) for name in self._row_writers}
        same_cut = not self._spool or self._spool.stamp == self._stamp
        fits = all(same_cut and self._row_writers[name].resume() == rows[name] for name in rows)
        if not fits:  # Those rows are of other tasks, such as the cables of a survey that is now worked in tiles.
            fits, self.done, self._first = all(writer.start_again() for writer in self._row_writers.values()), 0, 0
        if not (fits and 0 <= written <= self._job.data.traces):
            raise DemultipleError("cannot resume: the partial output does not fit this run; run without resume=y")
        return written

    @contextlib.contextmanager
    def _outcomes(
        self, typed: int | None, fork: bool, scheduler: str | None, meter: "_Meter"
    ) -> Iterator[Iterator[Outcome]]:
        job, nthreads = self._job, typed or threads.available()
        # Long tasks read their own traces on this machine too, so that a waiting task holds no samples.
        tasks, count = job.tasks(self._first, bool(scheduler) or job.at_once is not None), job.count - self._first
        if scheduler:
            from demultiple.stream import cluster

            each = 1 if scheduler == "local" or job.at_once is None else typed or 1
            with cluster.connect(scheduler, nthreads) as client:
                yield cluster.cluster_map(client, job.work, tasks, job.with_samples, each)
        else:
            if job.at_once is None:
                outcomes = workers.on_this_machine(job.work, tasks, count, nthreads, fork)
            else:
                at_once, first = job.at_once if fork else 1, self._first
                outcomes = workers.long_tasks(
                    job.work, tasks, count, nthreads, at_once, lambda k, share: meter.count(first + k, share)
                )
            try:
                with contextlib.closing(outcomes):
                    yield outcomes
            except UnreachableError as error:
                raise WorkerError(f"{error} was changed or removed during the run; restore it") from None


class _Meter:
    """Turns the progress of tasks into a count of traces. The first `done` tasks were counted by an earlier run."""

    def __init__(self, job: Job, done: int, advance: Callable[[int], object]) -> None:
        self._sizes = [] if job.at_once is None else [place.own for place in job.places()]
        self._done, self._advance, self._lock = done, advance, threading.Lock()
        self._counted: dict[int, int] = {}

    def count(self, task: int, share: float, size: int | None = None) -> None:
        """The `size` of a task, in traces, is given when its result is taken."""
        with self._lock:
            before = self._counted.pop(task, 0)
            now = max(before, int(min(share, 1) * (size or self._sizes[task])))
            if size is None:
                self._counted[task] = now
            if task >= self._done and now > before:
                self._advance(now - before)


def _fingerprint(job: Job) -> int:
    """A checksum, never 0, of how the job is cut into tasks. Another release may cut it differently."""
    checksum = 0
    for place in job.places():
        checksum = zlib.crc32(np.r_[len(place.traces), place.traces].astype(np.int64).data, checksum)
    return 1 + checksum
