"""What programs need to write a report."""

import os
import shlex

from demultiple.axes import Axis
from demultiple.cli.program import Run
from demultiple.files.dataset import Dataset
from demultiple.files.segy_input import read_whole
from demultiple.survey import velocities


def read_velocities(run: Run, time: Axis) -> velocities.Velocities | None:
    """Those of `vnmo=` or `velocity=`, if either was typed."""
    s = run.settings(velocities.Settings)
    source = run.read(s.velocity, "velocity") if s.velocity else None
    return velocities.given(s, time, Dataset(read_whole(source), source.axes) if source else None)


def command(run: Run) -> str:
    """The run as it could be typed again, with any `par=` files read in place."""
    return " ".join([run.name, *(f"{key}={shlex.quote(value)}" for key, value in run.values.items())])


def title(run: Run, result: str | None) -> str:
    names = [os.path.basename(name) for name in (run.values.get("input"), result) if name]
    return run.values.get("title") or " → ".join(names) or run.name
