"""Make synthetic data with multiples, their prediction and the answer.

kind=shot       a marine shot over flat layers
kind=cmp        an NMO-corrected gather: flat primaries, parabolic multiples
kind=line       a fixed-spread finite-difference line over salt (time, receiver, shot)
kind=streamer   raw towed-streamer shots, likewise, for sfsrme (time, offset, shot)
kind=broadband  zero-phase streamer shots, flat from freq/4 to 2 freq, over thin and gently folded beds
kind=lesson     one trace: a multiple of 0.70, predicted at 0.55 and 15 ms late
kind=crossing   two crossing events (Ventosa et al. 2012, Figure 1)
kind=buried     a weak primary in a multiple from two templates (Pham et al. 2014); n2= repeats it with new noise
kind=pham       likewise, with events all along the trace and filters that change slowly
kind=pham2d     a primary and two multiples with templates of 6 taps (Pham et al. 2014, Figure 6)
"""

from dataclasses import dataclass

from demultiple.cli.program import Program, Run, options
from demultiple.errors import DemultipleError
from demultiple.params import FILE, param
from demultiple.runtime import threads
from demultiple.stream.options import Threads
from demultiple.synth.kinds import Settings, make


@dataclass(frozen=True)
class Files:
    model: tuple[str, ...] | None = param(None, "output: the prediction, or several with commas", unit=FILE)
    truth: str | None = param(None, "output: the data without their multiples, noise kept", unit=FILE)
    clean: str | None = param(None, "output: the primaries without noise", unit=FILE)
    mult: str | None = param(None, "output: the true multiples", unit=FILE)
    filters: str | None = param(None, "output: the true filters of kind=buried, pham or pham2d", unit=FILE)
    velocity: str | None = param(None, "output: the velocity model of kind=line or streamer", unit=FILE)


def synthesise(run: Run) -> None:
    files, settings = run.settings(Files), run.settings(Settings)
    with threads.using(run.settings(Threads).count):
        case, noise = make(settings, len(files.model or ()))
    if run.dry:
        run.end_dry_run(case.axes)
        return
    data = run.write(None, case.axes)
    panels = [(files.truth, case.primaries + noise), (files.clean, case.primaries), (files.mult, case.multiples)]
    wanted = [
        (path, samples, case.axes) for path, samples in (*panels, *zip(files.model or (), case.models, strict=False))
    ]
    for key, path in (("filters", files.filters), ("velocity", files.velocity)):
        if path and key not in case.extras:
            raise DemultipleError(f"kind={settings.kind} has no {key}; drop {key}=")
        wanted += [(path, *case.extras[key])] if path else []
    outputs = [(run.write(path, axes), samples) for path, samples, axes in wanted if path]
    for output, samples in (*outputs, (data, case.primaries + case.multiples + noise)):
        output.write(samples)
        output.commit()


main = Program(
    "sfmultsynth",
    __doc__,
    "[kind=shot] [model=predicted.rsf] [truth=answer.rsf] [key=value ...] > data.rsf",
    options(Settings, Files, Threads),
    synthesise,
)
