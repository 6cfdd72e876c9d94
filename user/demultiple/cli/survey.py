"""The frame of programs that stream a survey: any format in and out, on threads or a cluster, resumable."""

import contextlib
import itertools
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from demultiple import params
from demultiple.axes import Axis
from demultiple.cli.program import Run, Threads
from demultiple.errors import DemultipleError
from demultiple.files.names import kind_of
from demultiple.files.reader import Reader
from demultiple.files.safe.destination import stdout_path
from demultiple.files.safe.journal import Journal
from demultiple.files.segy.layout import Hints
from demultiple.files.writer import Writer
from demultiple.matching.contract import Result
from demultiple.params import FILE, param
from demultiple.stream.assembly import Assembler
from demultiple.stream.cluster import ClusterError, cluster_map, connect
from demultiple.stream.forked import forked_map
from demultiple.stream.gathers import Gathers, Piece
from demultiple.stream.neighbours import with_neighbours

if TYPE_CHECKING:
    from demultiple.cli.reporter import Reporter

_MOST_MESSAGES = 10  # of warnings, and of notes
# These do not change the result, so they may change when a run is resumed.
_NO_EFFECT = ("nthreads", "scheduler", "resume", "report", "title", "tpow")


@dataclass(frozen=True)
class Ends:
    input: str | None = param(None, "the data: RSF, SEG-Y or SU", unit=FILE, auto="standard input")
    output: str | None = param(
        None, "where the result goes; the suffix gives its format", unit=FILE, auto="standard output"
    )
    key: str | None = param(
        None,
        "the trace headers, by name or byte position and with commas, that group SEG-Y or SU traces; "
        "also cable and sensor; or none",
        auto="guessed",
    )


@dataclass(frozen=True)
class Pairing:
    pair: str | None = param(
        None, "the trace headers, with commas, that find a model's trace; or place, for file order", auto="worked out"
    )


@dataclass(frozen=True)
class Writing:
    outtype: str | None = param(
        None,
        "the format of standard output, or of a file whose name does not show it",
        choices=("rsf", "segy", "su"),
        auto="the data's, but RSF on standard output with input=",
    )


@dataclass(frozen=True)
class Running(Threads):
    scheduler: str | None = param(
        None, "the address of a trusted Dask scheduler, or local to start one", auto="threads"
    )
    resume: bool = param(False, "go on with an interrupted run; needs output=")


OPTIONS = (Ends, Hints, Writing, Running)


def open_gathers(
    run: Run, settings: Any, models: Sequence[tuple[str, str]] = (), inputs: Sequence[str] = (), tiled: bool = True
) -> Gathers | None:
    """Open the data, the (key, path) of `models` and those keys of `inputs` that were typed. A dry run ends here."""
    ends = run.settings(Ends)
    data = run.read(ends.input, "input")
    if run.dry:  # sfomp passes no usable model to its dry run
        run.end_dry_run(data.axes, data)
        return None
    others = [run.read(path, key) for key, path in models]
    given = {key: run.read(run.values[key], key) for key in inputs if key in run.values}
    gathers = Gathers(data, others, given, ends.key, tiled, run.settings(Pairing).pair, run.note)
    if not data.timed:
        if typed := params.typed_times(settings):
            raise DemultipleError(
                f"no header of {data.name} gives the sampling interval, which {typed[0]}= needs; set dt="
            )
        run.warn(f"no header of {data.name} gives the sampling interval; set dt= to have it in the output")
    for warning in params.check_times(settings, replace(gathers.time, o=float(gathers.starts.max()))):
        run.warn(warning)
    return gathers


def process(
    run: Run,
    gathers: Gathers,
    work: Callable[[Piece], Result],
    main: str = "primaries",
    multiples: str | None = None,
    extras: Mapping[str, Sequence[Axis]] = {},
    reporter: "Reporter | None" = None,
    neighbours: int = 0,
) -> None:
    """Write the `main` part of each piece's result to the output, and others to `multiples` and the keys of `extras`.

    `work` is sent to a cluster's workers, so it must not hold a file.
    """
    output, running = run.settings(Ends).output, run.settings(Running)
    journal = open_journal(run)
    sinks = {main: open_traces(run, output, gathers.axes, gathers.data)}
    sinks |= {"multiples": open_traces(run, multiples, gathers.axes, gathers.data)} if multiples else {}
    if len(gathers.starts) > 1 and any(sink.one_start for sink in sinks.values()):
        run.warn(f"the traces start at different times, but RSF has only o1={gathers.time.o:g}; SEG-Y would keep them")
    for key, block in extras.items():
        gathers.require_one_start(key)
        sinks[key] = run.write(run.values[key], [*block, *(gathers.axes[1:] or [Axis(1)])], gathers.data)
    if reporter:
        reporter.reserve()
    assembler = Assembler(gathers, sinks)
    done = assembler.resume(journal.done) if journal and journal.done else 0
    if running.resume:
        run.say(
            f"resuming after {done} of {gathers.pieces} gathers or tiles" if done else "nothing to resume; starting"
        )

    # The last piece that was done is worked again, because the next tile is blended with it.
    start, said = max(0, done - 1), Counter[str]()
    pieces: Iterator[Piece] = itertools.islice(with_neighbours(gathers, neighbours), start, None)
    places = itertools.islice(gathers.places(), start, None)
    in_flight = deque[Piece]()  # a resumed run has not seen every gather, and reads its output again instead
    if reporter and not done:
        pieces = _noting(pieces, in_flight)
    with (
        dropping_on_bad_input(journal),
        _results(work, pieces, gathers.pieces - start, running) as results,
        run.progress(gathers.pieces, start) as advance,
    ):
        for index, (place, result) in enumerate(zip(places, results, strict=True), start):
            assembler.add(place, result.arrays)
            if reporter and not done:
                reporter.add(place, in_flight.popleft().data, result.primaries)
            advance()
            if index < done:
                continue
            for kind, texts in (("warning: ", result.warnings), ("", result.notes)):
                for line in (f"gather {place.gather + 1}: {kind}{text}" for text in texts):
                    if line not in run.said:  # by an earlier tile
                        said[kind] += 1
                        if said[kind] <= _MOST_MESSAGES:
                            run.say(line)
            if journal and place.boundary and index + 1 < gathers.pieces:
                journal.record(index + 1)
    for kind, count in said.items():
        if count > _MOST_MESSAGES:
            run.say(f"{kind}and {count - _MOST_MESSAGES} more such messages")
    commit(run, list(sinks.values()), journal, reporter)


def open_journal(run: Run) -> Journal | None:
    """The record by which a run into `output=` can be resumed. Open it before the outputs."""
    output, resume = run.settings(Ends).output, run.settings(Running).resume
    if resume and not output:
        raise DemultipleError("resume=y needs output=; standard output cannot be continued")
    typed = {key: value for key, value in run.values.items() if key not in _NO_EFFECT} | {"program": run.name}
    return Journal(run.outputs, output, typed, resume) if output else None


@contextlib.contextmanager
def dropping_on_bad_input(journal: Journal | None) -> Iterator[None]:
    """If the input must change, the run cannot go on later."""
    try:
        yield
    except DemultipleError as error:
        if journal and not isinstance(error, ClusterError):
            journal.close()
        raise


def commit(run: Run, sinks: Sequence[Writer], journal: Journal | None, reporter: "Reporter | None" = None) -> None:
    """Finish the outputs, the first one last. A report precedes standard output, but cannot cost a finished file."""
    output = run.settings(Ends).output
    run.outputs.flush()
    if reporter and not output:
        reporter.finish()
    for sink in reversed(sinks):
        sink.commit()
    if journal:
        journal.close()
    if reporter and output:
        reporter.finish(output)


def _noting(pieces: Iterator[Piece], taken: deque[Piece]) -> Iterator[Piece]:
    for piece in pieces:
        taken.append(piece)
        yield piece


def open_traces(run: Run, path: str | None, axes: Sequence[Axis], data: Reader) -> Writer:
    """An output for the traces of `data`, in their order. No path means standard output.

    Its format is that of its name, else `outtype=`, else the data's. Standard output follows only data that came on
    standard input, so that `input=` can head a Madagascar pipe.
    """
    follows = path is not None or run.settings(Ends).input is None
    usual = None if follows else "rsf"
    typed = run.settings(Writing).outtype
    kind = (kind_of(path) or typed if path else typed or kind_of(stdout_path())) or usual
    return run.write(path, axes, data, kind)


@contextlib.contextmanager
def _results(
    work: Callable[[Piece], Result], pieces: Iterator[Piece], count: int, running: Running
) -> Iterator[Iterator[Result]]:
    if running.scheduler:
        with connect(running.scheduler, running.count) as client:
            yield cluster_map(client, work, pieces)
    else:
        with contextlib.closing(forked_map(work, pieces, count, running.count)) as results:
            yield results
