"""The frame of programs that work on whole lines: any format in and out, on threads or a cluster, resumable."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.cli import survey
from demultiple.cli.program import Run
from demultiple.cli.reporter import Reporter
from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader
from demultiple.files.writer import Writer
from demultiple.params import param
from demultiple.prediction import srme
from demultiple.prediction.srme.shots import Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream import forked, lines
from demultiple.stream.cluster import cluster_map, connect
from demultiple.stream.ordered import ordered_map
from demultiple.survey import grouping, navigation
from demultiple.survey.index import Index
from demultiple.survey.keys import Keys
from demultiple.survey.lines import project


@dataclass(frozen=True)
class Ending:
    method: str = param(
        "local",
        "the last step: corrections in windows that span shots, none, or a subtracting program",
        choices=("local", "none", *srme.METHODS),
    )


OPTIONS = (Keys, Settings, *survey.OPTIONS)
_AT_ONCE = 512  # traces written
_SIDE_BY_SIDE = 2**31  # bytes that stretches may take together; more keeps more cores busy on longer cables


def process(run: Run, data: Reader, method: str, paths: Mapping[str, str | None], wavelet: str | None = None) -> None:
    """Write the "primaries" or "multiples", or both, to their `paths`. The first is the main output."""
    running = run.settings(survey.Running)
    with threads.using(running.count):
        data.keep()
        plan, axes = plan_of(data, run.settings(Keys), run.values.get("key"), run.settings(Settings), run.note)
    reporter = Reporter.wanted_of_line(run, data) if "primaries" in paths else None
    journal = survey.open_journal(run)
    sinks = {name: survey.open_traces(run, path, axes, data) for name, path in paths.items()}
    wavelets = (
        run.write(wavelet, [plan.wavelet_axis, Axis(max(1, len(plan.parts)), 1, 1, "Stretch")]) if wavelet else None
    )
    if reporter:
        reporter.reserve()
    keep = reporter.keep if reporter and not journal else None  # standard output cannot be read again
    done = journal.done if journal else 0
    written = plan.written_before(done) if done else 0
    if running.resume:
        run.note(f"resuming after {done} of {len(plan.parts)} stretches" if done else "nothing to resume; starting")
    for sink in sinks.values():
        if done:
            sink.resume()

    # A part that is done is worked again if some of its traces had to wait for a later one.
    first = next((k for k, part in enumerate(plan.parts[:done]) if part.traces.max() >= written), done)
    collector, shots = lines.Collector(plan), np.cumsum([0, *(len(part.traces) for part in plan.parts)])
    with (
        survey.dropping_on_bad_input(journal),
        _outcomes(plan, method, first, running) as outcomes,
        run.progress(int(shots[-1]), int(shots[first])) as advance,
    ):
        for k in range(first, len(plan.parts)):
            outcome = next(outcomes)
            collector.add(plan.parts[k], outcome)
            if k >= done and wavelets:
                wavelets.write(outcome.wavelet)
            del outcome
            written = _write(plan, collector, data, sinks, written, plan.written_before(k + 1), keep)
            for _ in plan.parts[k].traces:
                advance()
            if journal and done <= k < len(plan.parts) - 1:
                journal.record(k + 1)
    _write(plan, collector, data, sinks, written, len(plan.delays), keep)
    if wavelets and not plan.parts:
        wavelets.write(np.zeros(plan.wavelet_axis.n))
    run.say(collector.summary())
    survey.commit(run, [*sinks.values(), *([wavelets] if wavelets else [])], journal, reporter)


def plan_of(
    data: Reader,
    keys: Keys,
    key: str | None,
    settings: Settings,
    say: Callable[[str], None],
) -> tuple[lines.Plan, list[Axis]]:
    """The work, and the axes that an RSF output gets."""
    time, axes = data.axes[0].in_seconds(), [*data.axes]
    if not data.timed or not 0 < time.d < 0.1:
        remedy = "set dt=" if data.headers else "set d1= in seconds, or unit1=ms"
        raise DemultipleError(f"{data.name} gives no usable sampling interval, which SRME needs; {remedy}")
    index = Index.of(data)
    cables = project(navigation.read(data, index, keys, key, say))
    if index:
        if np.ptp(index.intervals[index.live], axis=0) if index.live.any() else 0:
            raise DemultipleError(f"the traces of {data.name} differ in sampling interval; resample them to one")
        starts = index.starts * index.live
        widths = np.diff([*grouping.group(index, key).records, index.traces])
        if len(widths) > 1 and not np.ptp(widths):
            axes[1:] = Axis(int(widths[0]), 1, 1, "Trace"), Axis(len(widths), 1, 1, "Gather")
    else:
        starts = np.broadcast_to(time.o, data.size // time.n)
    plan = lines.plan(lines.Traces(data.take, time, starts, data.name), cables, settings)
    for note in plan.notes:
        say(note)
    return plan, axes


@contextlib.contextmanager
def _outcomes(plan: lines.Plan, method: str, first: int, running: survey.Running) -> Iterator[Iterator[srme.Outcome]]:
    """On one machine, small stretches go to processes side by side. A large one has every thread to itself."""
    jobs, left = plan.jobs(method, first), len(plan.parts) - first
    workers = min(running.count, left, _SIDE_BY_SIDE // plan.working_bytes)
    if running.scheduler:
        with connect(running.scheduler, running.count) as client:
            yield cluster_map(client, srme.multiples, jobs)
    elif workers > 1 and forked.can_fork():
        with (
            forked.processes(srme.multiples, workers, running.count // workers) as elsewhere,
            contextlib.closing(ordered_map(elsewhere, jobs, left, workers)) as outcomes,
        ):
            yield outcomes
    else:
        with threads.using(running.count):
            yield map(srme.multiples, jobs)


def _write(
    plan: lines.Plan,
    collector: lines.Collector,
    data: Reader,
    sinks: Mapping[str, Writer],
    start: int,
    stop: int,
    keep: Callable[[Array], None] | None,
) -> int:
    """Write the traces from `start` up to `stop`; return how many are then written."""
    for first in range(start, stop, _AT_ONCE):
        last = min(stop, first + _AT_ONCE)
        multiples = collector.take(first, last)
        untouched = np.count_nonzero(multiples, axis=1) == 0
        for name, sink in sinks.items():
            rows = plan.traces.take(np.arange(first, last)) - multiples if name == "primaries" else multiples
            if keep and name == "primaries":
                keep(rows)
            sink.write_traces(rows, np.arange(first, last), untouched if name == "primaries" else None)
    return max(start, stop)
