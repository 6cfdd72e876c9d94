"""Surface-related multiple elimination on whole lines."""

from __future__ import annotations

import numpy as np

from demultiple.api import declaring
from demultiple.api.declaring import Keyword, Values
from demultiple.api.kinds import Traces
from demultiple.api.result import Result
from demultiple.api.session import KEY, SAMPLING, THREADS, Session
from demultiple.cli import line
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset
from demultiple.prediction import fixed_spread
from demultiple.prediction.srme import multiples
from demultiple.prediction.srme.shots import Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.stream import lines
from demultiple.survey.keys import Keys

_SHARED = [*SAMPLING, *declaring.of(Keys, Settings), *KEY, *THREADS]
_PRIMARIES = Keyword("Traces | None", "an estimate of a fixed spread's primaries (default: the data)")


@declaring.public([*declaring.of(line.Ending), *_SHARED])
def srme(data: Traces, values: Values) -> Result:
    """Remove the surface multiples of raw marine shots, as sfsrme does. The line is held in memory.

    A bare array (shot, channel, time) needs `dt`, `near` and `dgroup`. The result's `.notes` say what was estimated,
    and `.outputs["wavelet"]` is the source's wavelet (stretch, time).
    """
    with Session(values) as session, threads.using(session.nthreads):
        session.open_data(data)
        removed, wavelets = _along_lines(session, declaring.build(line.Ending, values).method)
    assert session.data is not None
    recorded = session.data.data
    removed, said = removed.reshape(recorded.shape), (tuple(session.notes), tuple(session.doubts))
    return Result(recorded - removed, removed, {"wavelet": wavelets}, *said, session.data, values.get("key"))


@declaring.public([*declaring.of(fixed_spread.Settings), *_SHARED], {"primaries": _PRIMARIES})
def srmepred(data: Traces, values: Values) -> Dataset:
    """Predict the surface multiples of a 2-D marine line, as sfsrmepred does, under the data's axes and headers.

    A bare array (shot, receiver, time) with as many shots as receivers, and no `dgroup`, is a fixed spread.
    """
    with Session(values) as session, threads.using(session.nthreads):
        source = session.open_data(data)
        if not source.headers and fixed_spread.is_one(source.axes) and "dgroup" not in values:
            given = [session.open_other(values["primaries"], "primaries")] if "primaries" in values else []
            s = declaring.build(fixed_spread.Settings, values)
            shots, *primaries = session.gathers(s, given).read_all()
            predicted = fixed_spread.at_data_level(shots, primaries[0] if primaries else None, source.axes[0], s.fade)
        elif "primaries" in values:
            raise DemultipleError("primaries= serves only a fixed spread; drop it, as other lines are iterated anyway")
        else:
            predicted, _ = _along_lines(session, "none")
    return session.dressed(predicted)


def _along_lines(session: Session, method: str) -> tuple[Array, Array]:
    """The multiples (trace, time), and a wavelet for each stretch."""
    source, values = session.source, session.values
    keys, settings = declaring.build(Keys, values), declaring.build(Settings, values)
    plan, _ = line.plan_of(source, keys, values.get("key"), settings, session.say)
    collector, wavelets = lines.Collector(plan), np.zeros((max(1, len(plan.parts)), plan.wavelet_axis.n), np.float32)
    for k, job in enumerate(plan.jobs(method)):
        outcome = multiples(job)
        collector.add(plan.parts[k], outcome)
        wavelets[k] = outcome.wavelet
    session.say(collector.summary())
    return collector.take(0, len(plan.delays)), wavelets
