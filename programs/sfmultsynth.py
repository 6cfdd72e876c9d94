"""Make synthetic data with multiples, their prediction and the answer.

kind=shot       a marine shot over flat layers
kind=cmp        an NMO-corrected gather: flat primaries, parabolic multiples
kind=line       a fixed-spread finite-difference line over salt (time, receiver, shot)
kind=streamer   raw towed-streamer shots, likewise, for sfsrme (time, offset, shot)
kind=broadband  zero-phase streamer shots, flat from freq/4 to 2 freq, over thin and gently folded beds
kind=survey     a 3-D survey of two guns and several cables, over dipping planes and diffractors, as SEG-Y or SU
kind=lesson     one trace: a multiple of 0.70, predicted at 0.55 and 15 ms late
kind=crossing   two crossing events (Ventosa et al. 2012, Figure 1)
kind=buried     a weak primary in a multiple from two templates (Pham et al. 2014); n2= repeats it with new noise
kind=pham       likewise, with events all along the trace and filters that change slowly
kind=pham2d     a primary and two multiples with templates of 6 taps (Pham et al. 2014, Figure 6)

For kind=survey, an output that is a folder, such as output=lines/, gets a SEG-Y file for each sail line.
"""

from dataclasses import dataclass

from demultiple.cli.program import Program, Run, options
from demultiple.errors import DemultipleError
from demultiple.files import folder
from demultiple.files.dataset import reader_of
from demultiple.files.names import is_folder_name, kind_of
from demultiple.files.safe.destination import stdout_path
from demultiple.files.writer import Writer
from demultiple.params import FILE, param
from demultiple.runtime import threads
from demultiple.stream.options import Threads
from demultiple.synth.case import Case
from demultiple.synth.kinds import Settings, pieces


@dataclass(frozen=True)
class Files:
    output: str | None = param(
        None, "where the data go; the suffix gives the format", unit=FILE, auto="standard output"
    )
    model: tuple[str, ...] | None = param(None, "output: the prediction, or several with commas", unit=FILE)
    truth: str | None = param(None, "output: the data without their multiples, noise kept", unit=FILE)
    clean: str | None = param(None, "output: the primaries without noise", unit=FILE)
    mult: str | None = param(None, "output: the true multiples", unit=FILE)
    filters: str | None = param(None, "output: the true filters of kind=buried, pham or pham2d", unit=FILE)
    velocity: str | None = param(None, "output: the velocity model of kind=line or streamer", unit=FILE)


def synthesise(run: Run) -> None:
    files, settings = run.settings(Files), run.settings(Settings)
    paths = [files.truth, files.clean, files.mult, *(files.model or ())]
    writers: dict[tuple[int, str | None], Writer] = {}
    with threads.using(run.settings(Threads).count):
        for case, noise in pieces(settings, len(files.model or ())):
            if run.dry:
                run.end_dry_run(case.axes)
                return
            panels = [case.primaries + noise, case.primaries, case.multiples, *case.models]
            wanted = [(path, samples) for path, samples in zip(paths, panels, strict=False) if path]
            for k, (path, samples) in enumerate([*wanted, (files.output, case.primaries + case.multiples + noise)]):
                traces = reader_of(case.dataset(samples), "the synthetic data")
                name = path
                if path and case.headers and is_folder_name(path):
                    name = folder.prepare(run.outputs, path, f"line{case.sail_line + 1}.sgy", None)
                if (k, name) not in writers:
                    writers[k, name] = run.write(name, case.axes, traces, _format(run, name, case))
                writers[k, name].write_all_of(traces)
    for writer in (*_extras(run, case), *writers.values()):
        writer.commit()


def _format(run: Run, path: str | None, case: Case) -> str:
    """That of the file's name. Otherwise it is RSF, except for a survey, whose coordinates need trace headers."""
    kind = kind_of(path or stdout_path()) or ("segy" if case.headers else "rsf")
    if case.headers and kind == "rsf":
        run.warn("RSF cannot hold the coordinates, which sfsrme needs; name the files .sgy or .su to keep them")
    return kind if path or case.headers else "rsf"


def _extras(run: Run, case: Case) -> list[Writer]:
    files, writers = run.settings(Files), []
    for key, path in (("filters", files.filters), ("velocity", files.velocity)):
        if path and key not in case.extras:
            raise DemultipleError(f"kind={run.settings(Settings).kind} has no {key}; drop {key}=")
        if path:
            samples, axes = case.extras[key]
            writers.append(run.write(path, axes))
            writers[-1].write(samples)
    return writers


main = Program(
    "sfmultsynth",
    __doc__,
    "[kind=shot] [model=predicted.rsf] [truth=answer.rsf] [key=value ...] > data.rsf",
    options(Settings, Files, Threads),
    synthesise,
)
