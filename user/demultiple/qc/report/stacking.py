"""The stacks of a 2-D line, before and after."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from demultiple.axes import Axis
from demultiple.files.reader import require_memory
from demultiple.qc.report import views
from demultiple.qc.report.analysis import Analysis, Row
from demultiple.qc.report.delivery import Stacks
from demultiple.qc.report.look import Look
from demultiple.qc.report.midpoints import Binning, Midpoints
from demultiple.qc.report.views import Panel
from demultiple.qc.verdict.names import Names
from demultiple.qc.verdict.watch import Seen
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.survey import velocities
from demultiple.survey.spread import Spread
from demultiple.survey.velocities import Velocities
from demultiple.transforms import velocity

FLAT = "the gathers are NMO-corrected already"
SPARSE = "too few traces share a midpoint"
_NO_OFFSETS = "there are no offsets: set the offset or coordinate headers, label axis 2 Offset, or type near= dgroup="
_NO_MIDPOINTS = (
    "there are no midpoints: set the coordinate or cdp headers, label axis 3 Shot (with a unit) or CMP, or type dshot="
)


@dataclass(frozen=True)
class Stacked:
    """The views that need midpoints or velocities. `how` says how they were made, and `why` why any is missing."""

    why: str
    how: str = ""
    sections: Sequence[Panel] = field(default_factory=list)
    spectra: Sequence[Panel] = field(default_factory=list)
    picks: str = ""  # the velocities, as a text table
    stacks: Stacks | None = None
    slices: Sequence[Panel] = field(default_factory=list)
    ends: Mapping[str, Array] = field(default_factory=dict)  # of a survey's sections on the map, in the file's unit


class LineStacker:
    """Keeps at most `width` midpoints for the picture and, if the stacks are to be `delivered`, all of them too."""

    def __init__(self, look: Look, width: int, given: Velocities | None, delivered: bool) -> None:
        self._width, self._given = width, given
        self._store = Midpoints(look.time.n, width)
        self._whole = Midpoints(look.full.n, math.inf, exact=True) if delivered else None
        self._spread = Spread()  # of the first gather that has offsets
        self._binning: Binning | None = None

    def close(self) -> None:
        for store in filter(None, (self._store, self._whole)):
            store.close()

    def add(self, pair: Array, recorded: Array, spread: Spread, index: int) -> None:
        """Gather `index`, both as it is shown and as it was recorded."""
        if spread.offsets is None or (self._binning and spread.midpoints is None):
            return
        if self._binning is None:
            self._spread = spread
        if spread.midpoints is not None and len(spread.midpoints) > 1:
            self._binning = self._binning or Binning(spread.midpoints, spread.offsets)
            bins, offsets = self._binning.bins(spread, index, pair[0].any(axis=1)), spread.offsets * self._spread.metres
            self._store.add(pair, offsets, bins)
            if self._whole:
                self._whole.add(recorded, offsets, bins)

    def finish(self, look: Look, names: Names, shown: Sequence[Seen]) -> Stacked:
        spread, store, binning = self._spread, self._store, self._binning
        analysis = Analysis(look, spread, self._given)
        if not (binning and len(store.bins) > 1 and max(map(store.fold, store.bins)) > 2):
            why = _NO_MIDPOINTS if spread.midpoints is None else SPARSE
            return _of_one_gather(analysis, names, shown, why if len(names.numbers) > 1 else "there is only one gather")
        row = self._row(binning, np.array(store.bins))
        if self._given:
            self._given.require_overlap(row.numbers)
        found, spectra = analysis.along(store, row)
        pair = stack(store, row, found, look.time, spread.metres, look.gain)
        section = look.section(views.STACK, pair, *self._places(binning, row), self._width)
        stacks = self._delivered(binning, self._whole, found, look.full) if self._whole else None
        picks = velocities.table(found, row.label, row.numbers, spread.metres) if found else ""
        return Stacked(FLAT, how(analysis, found), [section], spectra, picks, stacks)

    def _row(self, binning: Binning, bins: Array) -> Row:
        bins = bins if binning.forward else bins[::-1]
        # Map coordinates come with CDP numbers, whereas an RSF axis may give places along the line.
        mapped = self._spread.midpoints is not None and self._spread.midpoints.ndim == 2
        label = self._spread.along if binning.numbered and not mapped else "CDP"
        unit, named = self._spread.length_unit, mapped and not binning.by_gather
        places = [f"{place:.6g} {unit}" for place in binning.places(bins).round(1)] if named else []
        return Row(bins, binning.numbers(bins), binning.fractions(bins), label, places)

    def _places(self, binning: Binning, row: Row) -> tuple[Array, str, str]:
        """The places of the bins on the axis of a section, with its label and unit."""
        if binning.by_gather:
            return row.numbers, row.label, ""
        return (
            binning.places(row.bins),
            self._spread.along,
            self._spread.length_unit * (self._spread.along == "Midpoint"),
        )

    def _delivered(self, binning: Binning, store: Midpoints, found: Velocities | None, time: Axis) -> Stacks:
        """Every bin from the first to the last, the empty ones too."""
        row = self._row(binning, np.arange(store.bins[0], store.bins[-1] + 1))
        places, label, unit = self._places(binning, row)
        even = np.allclose(np.diff(places), places[1] - places[0])
        across = Axis(len(places), places[1] - places[0], places[0], label, unit)
        across = across if even else Axis(len(places), 1, 1, "Trace")
        numbers = np.rint(row.numbers) if row.label == "CDP" else np.arange(1, len(places) + 1)
        pair, folds = stack(store, row, found, time, self._spread.metres), list(map(store.fold, row.bins.tolist()))
        return Stacks.of(pair, (time, across), folds, binning.centres(row.bins), self._spread, {"cdp": numbers})


def stack(
    store: Midpoints, row: Row, found: Velocities | None, time: Axis, metres: float, gain: Array | float = 1
) -> Array:
    """The stacks (before or after, bin, time). A `gain` that the store's traces have is applied after the moveout."""

    def one(k: int) -> None:
        pair, offsets = store.gather(int(row.bins[k]))
        speeds = found.at(row.fractions[k], time, metres, row.numbers[k]) if found else np.full(time.n, np.inf)
        stacks[:, k] = [velocity.stack(traces / gain, offsets, time, speeds) * gain for traces in pair]

    require_memory(8 * len(row.bins) * time.n, "the stack")
    stacks = np.zeros((2, len(row.bins), time.n), np.float32)
    threads.each(one, [k for k, number in enumerate(row.bins.tolist()) if store.fold(number)])
    return stacks


def how(analysis: Analysis, found: Velocities | None) -> str:
    spread, source = analysis.spread, "as given" if analysis.given else "picked from the result"
    assumed = "" if spread.unit else f" Offsets have no unit and are taken as {spread.length_unit}."
    return f"Velocities {source}, the same before and after.{assumed}" if found else f"No moveout is applied: {FLAT}."


def _of_one_gather(analysis: Analysis, names: Names, shown: Sequence[Seen], why: str) -> Stacked:
    """With no stack to be had, the middle gather can still give a spectrum."""
    if not shown:
        return Stacked(why)
    seen, metres = shown[len(shown) // 2], analysis.spread.metres
    if (offsets := seen.spread.offsets) is None or len(np.unique(np.abs(offsets))) < 3:
        return Stacked(_NO_OFFSETS if offsets is None else "a gather has fewer than three offsets")
    gathers = [(seen.pair, offsets * metres)]
    if analysis.is_flat(gathers):
        return Stacked(f"{why}, and {FLAT}")
    found = analysis.given or analysis.pick([gathers])
    fraction, place = seen.index / max(1, len(names.numbers) - 1), seen.spread.cmps
    picks = found.at(fraction, analysis.look.time, metres, None if place is None else float(place.mean()))
    one = Velocities(analysis.look.time.coordinates, picks[None], unit=1.0) if len(found.values) > 1 else found
    spectrum = analysis.panel(names.title(seen.index), gathers, picks, found)
    return Stacked(why, how(analysis, found), [], [spectrum], velocities.table(one, "", np.zeros(1), metres))
