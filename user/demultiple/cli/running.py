"""What programs that stream a survey share: any format in and out, on threads or a cluster, and resumable."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from demultiple.cli.program import Run
from demultiple.errors import DemultipleError, WorkerError
from demultiple.files import folder
from demultiple.files.maps import Map, as_table, is_table_name
from demultiple.files.names import is_folder_name, kind_of, members
from demultiple.files.reader import Reader
from demultiple.files.safe.destination import is_stream, stdout_path
from demultiple.files.safe.journal import Journal
from demultiple.files.segy.layout import Hints
from demultiple.files.writer import Writer
from demultiple.params import FILE, param
from demultiple.stream.gathers import Gathers, check_times
from demultiple.stream.options import Grouping, Pairing, Threads
from demultiple.stream.places import Place
from demultiple.stream.runner import Job, Outcome, Runner
from demultiple.stream.tally import Tally
from demultiple.survey.keys import Keys

if TYPE_CHECKING:
    from demultiple.cli.reporter import Reporter

# These do not change the result, so they may change when a run is resumed.
_NO_EFFECT = ("nthreads", "scheduler", "resume", "report", "title", "tpow")


@dataclass(frozen=True)
class Input:
    input: str | None = param(
        None,
        "the data: RSF, SEG-Y or SU; a pattern in quotes, or a folder, gives several files as one survey",
        unit=FILE,
        auto="standard input",
    )


@dataclass(frozen=True)
class Ends(Input):
    output: str | None = param(
        None,
        "where the result goes; the suffix gives its format, and a folder gets a file for each input file",
        unit=FILE,
        auto="standard output",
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


OPTIONS = (Ends, Grouping, Hints, Writing, Running)


def open_data(run: Run) -> Reader | None:
    """A dry run ends here, with None: sfomp passes it no other input that could be used."""
    data = run.read(run.settings(Input).input, "input")
    if run.dry:
        run.end_dry_run(data.axes, data)
        return None
    if not data.timed:
        run.warn(f"no header of {data.name} gives the sampling interval; set dt= to have it in the output")
    return data


def open_gathers(
    run: Run,
    settings: Any,
    models: Sequence[tuple[str, str]] = (),
    inputs: Sequence[str] = (),
    keys: Keys | None = None,
) -> Gathers | None:
    """Open the data, the (key, path) of `models`, and those keys of `inputs` that were typed."""
    if not (data := open_data(run)):
        return None
    others = [run.read(path, key) for key, path in models]
    given = {key: run.beside(key) for key in inputs if key in run.values}
    key, pair = run.settings(Grouping).key, run.settings(Pairing).pair
    gathers = Gathers(data, others, given, key, True, pair, run.note, keys=keys)
    check_times(settings, data, float(gathers.starts.max()), run.note)
    return gathers


def process(run: Run, job: Job, paths: Mapping[str, str | None], reporter: "Reporter | None" = None) -> None:
    """Do the job. `paths` say where its "primaries" and "multiples" go; the first is the main output.

    Each of the job's optional outputs goes where the key of its name says.
    """
    output, running = run.settings(Ends).output, run.settings(Running)
    if running.resume and not output:
        raise DemultipleError("resume=y needs output=; standard output cannot be continued")
    typed = {key: value for key, value in run.values.items() if key not in _NO_EFFECT} | {"program": run.name}
    files = _files(run, output, job.data) if output else []
    journal = Journal(run.outputs, files[0], typed, running.resume) if files else None
    writers = {name: _open_traces(run, path, job) for name, path in paths.items()}
    if not job.one_start and any(writer.one_start for writer in writers.values()):
        run.warn(f"the traces start at different times, but RSF has only o1={job.axes[0].o:g}; SEG-Y would keep them")
    writers |= {key: run.write(run.values[key], axes, job.data) for key, axes in job.outputs.items()}
    maps = [_reserve_map(run, run.values[key], grid) for key, grid in job.maps.items()]
    if reporter:
        reporter.reserve()
        writers |= {} if output else {"primaries": reporter.copying(writers["primaries"])}

    runner = Runner(job, writers, Tally(run.say, brief=True), journal, lambda: _scratch(run, files))
    slow = job.at_once is not None
    units = "blocks" if slow else "gathers or tiles"
    if running.resume:
        run.say(
            f"resuming after {runner.done} of {job.count} {units}" if runner.done else "nothing to resume; starting"
        )
    with _dropping_on_bad_input(journal), run.progress(runner.traces(), runner.traces(runner.done), slow) as advance:

        def watch(place: Place, outcome: Outcome) -> None:
            if reporter and "data" in outcome.arrays and not runner.done:  # a resumed run reads its output instead
                reporter.add(place, outcome.arrays["data"], outcome.arrays["primaries"])

        findings = runner.run(running.nthreads, True, running.scheduler, watch, advance)

    # The main output is finished last. A report precedes standard output, but cannot cost a finished file.
    run.outputs.flush()
    if reporter and not output:
        reporter.finish(findings)
    for deliver in maps:
        deliver()
    for writer in reversed(writers.values()):
        writer.commit()
    if journal:
        journal.close()
    if reporter and output:
        reporter.finish(findings, files if len(files) > 1 else files[0])


@contextlib.contextmanager
def _dropping_on_bad_input(journal: Journal | None) -> Iterator[None]:
    """If the input must change, the run cannot go on later."""
    try:
        yield
    except DemultipleError as error:
        if journal and not isinstance(error, WorkerError):
            journal.close()
        raise


def _is_several(data: Reader) -> bool:
    return bool(data.headers and data.headers.origins)


def _files(run: Run, output: str, data: Reader) -> list[str]:
    """The files that an output consists of: itself or, if it is a folder, one with the name of each input file."""
    kind, given = run.settings(Writing).outtype, run.settings(Ends).input
    if not is_folder_name(output, _is_several(data)):
        return [output]
    if _is_several(data):
        return list(folder.paths_in(run.outputs, output, data, kind).values())
    if not given or not os.path.isfile(path := (members(given) or [given])[0]):
        raise DemultipleError(f"cannot write {output}: it is a folder, and the input has no name; give a file name")
    return [folder.prepare(run.outputs, output, os.path.basename(path), kind)]


def _scratch(run: Run, files: Sequence[str]) -> BinaryIO:
    """Results wait beside the main output, where a resumed run finds them, or else in a temporary file."""
    if files and not is_stream(files[0]):
        return run.outputs.scratch(files[0] + ".waiting")
    return run.files.enter_context(tempfile.TemporaryFile(dir=run.scratch))


def _reserve_map(run: Run, path: str, grid: Map) -> Callable[[], None]:
    """Open the output of a map, and return the function that writes it. RSF has zeros where the map has no value."""
    if is_table_name(path):
        return functools.partial(run.document(path), as_table(grid, path))
    writer = run.write(path, [grid.x, grid.y])

    def deliver() -> None:
        writer.write(np.nan_to_num(grid.values))
        writer.commit()

    return deliver


def _open_traces(run: Run, path: str | None, job: Job) -> Writer:
    """An output for the traces of the job's data, in their order. No path means standard output.

    Its format is that of its name, else `outtype=`, else the data's. Standard output follows only data that came on
    standard input, so that `input=` can head a Madagascar pipe.
    """
    data = job.data
    if path and is_folder_name(path, _is_several(data)):
        if _is_several(data):
            return folder.FolderOutput(run.outputs, path, data, run.settings(Writing).outtype)
        (path,) = _files(run, path, data)
    usual = None if path is not None or run.settings(Ends).input is None else "rsf"
    typed = run.settings(Writing).outtype
    kind = (kind_of(path) or typed if path else typed or kind_of(stdout_path())) or usual
    return run.write(path, data.axes if data.headers and kind != "rsf" else job.axes, data, kind)
