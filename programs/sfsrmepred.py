"""Predict surface multiples of a fixed-spread 2-D line (SRME).

The data are convolved with the primaries, or with themselves, and summed over the surface. The axes are time,
receiver and shot, with one shot at every receiver. The prediction has the data's RMS and still holds the
wavelet twice, so subtract it adaptively. To iterate, give that result as primaries=.
The whole line is held in memory, about ten times over.
"""

from dataclasses import dataclass

from demultiple.cli.program import Program, Run, Threads, options
from demultiple.files.rsf_input import require_memory
from demultiple.params import FILE, param
from demultiple.prediction import surface
from demultiple.runtime import threads
from demultiple.stream.gathers import Gathers


@dataclass(frozen=True)
class Settings:
    primaries: str | None = param(None, "an estimate of the primaries", unit=FILE, auto="the data")
    fade: int = param(8, "the sum fades out over this much of each end of the line", unit="traces", low=0)


def predict(run: Run) -> None:
    s, data = run.settings(Settings), run.read()
    surface.require_fixed_spread(data.axes, data.name)
    require_memory(40 * data.size, data.name)
    gathers = Gathers(data, [run.read(s.primaries, "primaries")] if s.primaries else [])
    output = run.write(None, data.axes, data.header)
    if run.dry:
        output.commit_header()
        return
    line, *primaries = gathers.read_all()
    with threads.using(run.settings(Threads).count):
        output.write(surface.predict(line, primaries[0] if primaries else None, gathers.time, s.fade))
    output.commit()


main = Program(
    "sfsrmepred", __doc__, "< line.rsf [primaries=estimate.rsf] > predicted.rsf", options(Settings, Threads), predict
)
