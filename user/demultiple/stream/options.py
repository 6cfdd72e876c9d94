"""The keys that say how data are grouped, chosen and worked, in programs and Python functions alike."""

from dataclasses import dataclass

from demultiple.errors import DemultipleError
from demultiple.params import param, spell
from demultiple.runtime import threads


@dataclass(frozen=True)
class Grouping:
    key: str | None = param(
        None,
        "the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas; "
        "cable and sensor may be among them, and none makes each file one gather",
        auto="guessed",
    )


@dataclass(frozen=True)
class Pairing:
    pair: str | None = param(
        None,
        "the trace headers by which each trace's partner in a model is found; place pairs them in order",
        auto="worked out",
    )


@dataclass(frozen=True)
class Selection:
    shots: tuple[float, ...] | None = param(
        None,
        "FIRST,LAST: write only these shots, by their numbers in the headers or on axis 3, as a whole run would",
        auto="all",
    )

    def __post_init__(self) -> None:
        if self.shots is not None and len(self.shots) not in (1, 2):
            raise DemultipleError(f"bad value shots={spell(self.shots)}; give one shot, or the first and the last")


@dataclass(frozen=True)
class Threads:
    nthreads: int | None = param(
        None,
        "how many cores to use; the result does not depend on it",
        low=1,
        high=1024,
        auto="OMP_NUM_THREADS, or every core",
    )

    @property
    def count(self) -> int:
        return self.nthreads or threads.available()
