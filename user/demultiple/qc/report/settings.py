"""The keys of a report."""

from dataclasses import dataclass

from demultiple.params import param
from demultiple.survey import velocities


@dataclass(frozen=True)
class Settings(velocities.Settings):
    title: str | None = param(None, "the report's title", auto="the names of the files")
    tpow: float | None = param(None, "the report's gain, as a power of time", low=0, high=10, auto="from the data")
