"""The whole input as SRME sees it: checked, laid out as cables on one time axis, with what the user supplied."""

from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files import tables
from demultiple.files.dataset import Dataset
from demultiple.files.reader import require_memory
from demultiple.marine import screening, supplied
from demultiple.marine.shots import Shots
from demultiple.prediction.contract import Survey
from demultiple.prediction.srme import calibration
from demultiple.prediction.srme.settings import LineSettings, Settings
from demultiple.prediction.srme.stretch import as_shots
from demultiple.runtime.arrays import Array
from demultiple.survey import lines
from demultiple.survey.geometry import Geometry, Kind
from demultiple.survey.lines import Cable

_WORKING_COPIES = 5  # of a stretch's records must fit in memory
_WAVELET = -0.1, 0.5  # The earliest and latest times of the wavelet that is written, in seconds.
_FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class Recording:
    """All traces are laid on the axis `time`. `signature` and `depths` are the user's, if files of them were given."""

    survey: Survey
    geometry: Geometry
    cables: list[Cable]
    time: Axis
    signature: supplied.Signature | None
    depths: supplied.Depths | None

    @classmethod
    def of(cls, survey: Survey, settings: LineSettings) -> "Recording":
        time = _from_time_zero(survey)
        geometry = screening.screened(
            survey.geometry,
            lambda numbers: survey.read(numbers, time).traces,
            *(time, settings, survey.name, survey.say),
            speed=settings.vwater,
            band=(settings.fmin, settings.fmax),
        )
        return cls(survey, geometry, lines.project(geometry), time, *_supplied(survey, settings, time.d))

    @property
    def wavelet(self) -> Axis:
        """The time axis of the wavelet that is written."""
        time = self.time
        before = min(round(-_WAVELET[0] / time.d), time.n // 8)
        return Axis(before + min(round(_WAVELET[1] / time.d), time.n // 2), time.d, -before * time.d, "Time", "s")

    @property
    def written(self) -> Array:
        """The numbers of the shots that are written."""
        return np.unique(self.survey.geometry.shot_numbers[self.survey.selected])

    def cut(self, cable: Cable, which: slice) -> Cable:
        """Some shots of a cable, which must fit in memory."""
        require_memory(4 * _WORKING_COPIES * cable.traces[which].size * self.time.n, f"a stretch of {self.survey.name}")
        return cable.take(which)

    def typed_depths(self, cable: Cable) -> Array | None:
        return self.depths.at(cable.shot_numbers) if self.depths else None

    def read(self, cable: Cable) -> Shots:
        return as_shots(self.survey.read(cable.numbers, self.time), cable, self.typed_depths(cable))

    def calibrate(self, cable: Cable, settings: Settings) -> calibration.Calibration | None:
        """A cable's calibration, on the shots in its middle or, if those are dead, the nearest that are not."""
        count, size = len(cable.positions), calibration.PILOT_SHOTS * (8 if cable.kind is Kind.SECTION else 1)
        middle = max(0, (count - size) // 2)
        for first in sorted(range(middle % size - size, count, size), key=lambda first: abs(first - middle)):
            if (
                first + size > 0
                and (records := self.read(self.cut(cable, slice(max(0, first), first + size)))).live.any()
            ):
                pilot = records.select(np.flatnonzero(records.live.any(axis=1)))
                start = float(np.median(self.survey.starts[cable.numbers]))
                return calibration.calibrate(
                    pilot, settings, start, cable.side_known, cable.interval_known, self.signature
                )
        return None


def _from_time_zero(survey: Survey) -> Axis:
    """The axis, in seconds, on which all traces are laid. A fraction of a sample's delay goes into the wavelet."""
    dt, live = survey.time.in_seconds().d, survey.geometry.live
    if not survey.timed or not 0 < dt < 0.1:
        remedy = "set dt=" if survey.has_headers else "set d1= in seconds, or unit1=ms"
        raise DemultipleError(f"{survey.name} gives no usable sampling interval, which SRME needs; {remedy}")
    if live.any() and np.ptp(survey.intervals[live]):
        raise DemultipleError(f"the traces of {survey.name} differ in sampling interval; resample them to one")
    samples = survey.time.n + (round(survey.starts[live].max() / dt) if live.any() else 0)
    if samples < _FEWEST_SAMPLES and not survey.geometry.fault:
        raise DemultipleError(f"{survey.name} has {samples} samples after time zero; SRME needs whole records")
    return Axis(samples, dt, 0, "Time", "s")


def _supplied(
    survey: Survey, settings: LineSettings, dt: float
) -> tuple[supplied.Signature | None, supplied.Depths | None]:
    """The signature and the water depths, if the user gave files of them."""

    def read(key: str) -> tuple[tables.Table | Dataset | None, str]:
        given = survey.given.get(key)
        name = f"{key}={given}" if isinstance(given, str) else key
        return tables.read_table(survey.given[key], name) if tables.is_table(given) else survey.dataset(key), name

    (signature, signature_name), (floor, floor_name), geometry = read("signature"), read("floor"), survey.geometry
    if floor is not None and settings.depth:
        raise DemultipleError("depth= and floor= both give the sea floor; drop one")
    numbers = geometry.shot_numbers[geometry.live]
    if floor is not None and len(np.unique(numbers)) < len(
        np.unique(numbers + 1j * geometry.sail_lines[geometry.live])
    ):
        raise DemultipleError(
            f"floor= goes by shot number, and the sail lines of {survey.name} repeat their numbers; renumber them, "
            "or put the depths in the header swdep and drop floor="
        )
    shots = numbers[np.sort(np.unique(numbers, return_index=True)[1])]
    return (
        None if signature is None else supplied.signature(signature, dt, signature_name),
        None if floor is None or not len(shots) else supplied.depths(floor, shots, settings.vwater, floor_name),
    )
