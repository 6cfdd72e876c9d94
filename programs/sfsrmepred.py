"""Predict the surface multiples of a 2-D marine line (SRME), for a subtracting program.

It takes what sfsrme takes, and writes that program's prediction on the input's traces: iterated and matched with
one wavelet, but not adapted locally. niter=1 gives one-term SRME.

A fixed spread (RSF axes time, receiver and shot, with one shot at every receiver and no direct wave) is simply
convolved with the primaries, or with itself. That prediction has the data's RMS and still holds the wavelet twice.
To iterate, give the subtraction's result as primaries=. The whole line is held in memory, about ten times over.
"""

from dataclasses import dataclass

from demultiple.cli import line, survey
from demultiple.cli.program import Program, Run, Threads, options
from demultiple.errors import DemultipleError
from demultiple.files.reader import Reader, require_memory
from demultiple.params import FILE, param
from demultiple.prediction import fixed_spread
from demultiple.runtime import threads
from demultiple.stream.gathers import Gathers


@dataclass(frozen=True)
class Settings(fixed_spread.Settings):
    primaries: str | None = param(None, "an estimate of a fixed spread's primaries", unit=FILE, auto="the data")


def predict(run: Run) -> None:
    s, ends = run.settings(Settings), run.settings(survey.Ends)
    data = run.read(ends.input, "input")
    if run.dry:
        run.end_dry_run(data.axes, data)
    elif not data.headers and fixed_spread.is_one(data.axes):
        _convolve(run, data, s, ends.output)
    elif s.primaries:
        raise DemultipleError(
            f"primaries= serves only a fixed spread, with one shot at every receiver, and {data.name} is not one; "
            "drop it, as other lines are iterated anyway"
        )
    else:
        line.process(run, data, "none", {"multiples": ends.output})


def _convolve(run: Run, data: Reader, s: Settings, path: str | None) -> None:
    require_memory(40 * data.size, data.name)
    gathers = Gathers(data, [run.read(s.primaries, "primaries")] if s.primaries else [])
    output = survey.open_traces(run, path, data.axes, data)
    shots, *primaries = gathers.read_all()
    with threads.using(run.settings(Threads).count):
        predicted = fixed_spread.at_data_level(shots, primaries[0] if primaries else None, gathers.time, s.fade)
    output.write(predicted.reshape(-1, gathers.time.n))
    output.commit()


main = Program(
    "sfsrmepred", __doc__, "< shots.rsf [key=value ...] > predicted.rsf", options(Settings, *line.OPTIONS), predict
)
