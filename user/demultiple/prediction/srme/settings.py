"""What the user may tell SRME."""

from dataclasses import dataclass

from demultiple.errors import DemultipleError
from demultiple.params import FILE, param
from demultiple.prediction.contract import Common
from demultiple.survey.keys import Keys


@dataclass(frozen=True)
class Settings:
    """Each overrides an estimate. Times are in seconds and lengths in metres, whatever the file's units."""

    vwater: float = param(1500.0, "the speed of sound in the water", unit="m/s", low=1300, high=1700)
    depth: float | None = param(
        None, "water depth, the same all along the line", unit="m", above=0, high=11000, auto="picked"
    )
    direct: bool | None = param(None, "the records hold the direct wave", auto="looked for")
    tsource: float | None = param(
        None, "how long after time zero the source's pulse peaks", unit="s", low=-0.1, high=0.5, auto="fitted"
    )
    spreading: float | None = param(
        None,
        "the power of time by which the data are gained for the prediction: 0.5 if raw, -1.5 after a t^2 gain",
        low=-4,
        high=3,
        auto="fitted",
    )
    fmin: float | None = param(
        None, "lower frequencies, such as swell, are left alone", unit="Hz", low=0, auto="measured"
    )
    fmax: float | None = param(None, "higher frequencies are left alone", unit="Hz", above=0, auto="measured")
    equalise: bool = param(True, "even out the strengths of shots and channels, and their polarity, for the prediction")
    statics: bool = param(True, "take the swell's shot and receiver statics out for the prediction")
    shallow: bool | None = param(
        None,
        "in shallow water, also use the water layer's Green's function and deconvolution where they do better",
        auto="y, unless niter= is given",
    )
    areal: bool | None = param(
        None,
        "sum a 3-D survey's multiples over the area; n does each cable by itself, as a 2-D line",
        auto="y, unless the water is shallow or the lines lie far apart",
    )
    aperture: float | None = param(
        None,
        "how far ahead of the source a multiple may bounce or, in 3-D, how far around the source and its cables",
        unit="m",
        low=0,
        auto="by the water's depth, and the cable or the dip",
    )
    directivity: float | None = param(
        None,
        "how ghosts and arrays vary with angle: (gun depth^2 + cable depth^2) / 6 without arrays",
        unit="m^2",
        low=-1000,
        high=1000,
        auto="fitted",
    )
    niter: int | None = param(None, "iterations; 1 is one-term SRME", low=1, high=100, auto="until they stop improving")
    stretch: int | None = param(
        None,
        "shots that are worked at once, under one wavelet: a stretch of a line, or a tile of a 3-D survey",
        unit="shots",
        low=8,
        auto="128, or a cable's length; in 3-D, by the aperture",
    )

    def __post_init__(self) -> None:
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise DemultipleError(f"fmin={self.fmin:g} is not below fmax={self.fmax:g}; swap them")


@dataclass(frozen=True)
class LineSettings(Common, Settings, Keys):
    """What sfsrme and sfsrmepred share."""

    floor: str | None = param(
        None,
        "the sea floor along the line: a text table of shot numbers and depths or times, or RSF with one for each shot",
        unit=FILE,
        auto="picked",
    )
    signature: str | None = param(
        None,
        "the source's far-field signature: a trace, or a text table of times and amplitudes",
        unit=FILE,
        auto="estimated from the data",
    )
