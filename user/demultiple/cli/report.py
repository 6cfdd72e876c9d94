"""What programs need to write a report."""

import shlex
from dataclasses import dataclass
from typing import TYPE_CHECKING

from demultiple.axes import Axis
from demultiple.cli.program import Run
from demultiple.files.names import short
from demultiple.files.reader import Reader
from demultiple.params import FILE, param
from demultiple.qc.report import settings
from demultiple.stream.gathers import Gathers
from demultiple.survey import velocities
from demultiple.survey.geometry import Geometry

if TYPE_CHECKING:
    from demultiple.cli.reporter import Reporter


@dataclass(frozen=True)
class Wanted:
    report: str | None = param(None, "output: sfsubqc's report on the result, as .html, .png or .pdf", unit=FILE)


OPTIONS = (Wanted, settings.Settings)


def reporter(run: Run, data: Gathers | Reader, geometry: Geometry | None = None) -> "Reporter | None":
    """The writer of `report=`, if that was typed. Other runs are spared its imports."""
    if not (path := run.settings(Wanted).report):
        return None
    from demultiple.cli.reporter import Reporter

    return Reporter(run, data, path, geometry)


def read_velocities(run: Run, time: Axis) -> velocities.Velocities | None:
    """Those of `vnmo=` or `velocity=`, if either was typed."""
    s = run.settings(velocities.Settings)
    return velocities.given(s, time, velocities.read(s.velocity, lambda: run.whole("velocity")))


def command(run: Run) -> str:
    """The run as it could be typed again, with any `par=` files read in place."""
    return " ".join([run.name, *(f"{key}={shlex.quote(value)}" for key, value in run.values.items())])


def title(run: Run, result: str | None) -> str:
    names = [short(name) for name in (run.values.get("input"), result) if name]
    return run.values.get("title") or " → ".join(names) or run.name
