"""The steps that come before every method, and the limits that they set on what it may remove.

`match` brings a prediction to the data: bulk shift, wavelet, gains and each channel's own faults. It then
measures whether the prediction is worth subtracting, and whether local fits would mend it or take primaries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.matching.channels import Channels, find_channels
from demultiple.matching.contract import Common, Fit
from demultiple.matching.gain import gain_by_offset
from demultiple.matching.gather import Gather
from demultiple.matching.global_match import global_match, global_taps
from demultiple.matching.shift import Shift, after_onset, find_shift, moved
from demultiple.matching.stiffness import share_kept, stiffness_for
from demultiple.matching.swell import find_swell
from demultiple.matching.wavelet import Wavelet, fit_wavelet
from demultiple.params import LAG, param
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import misfit_weights, weighted_ratio

TRACES = 32  # that the global steps are fitted on; more cost time, fewer miss where sparse events cross
_CHANCE, _CERTAIN = 2.1, 2.8  # evidence for a model: nothing is removed below the first, and all above the second


@dataclass(frozen=True)
class Shifted(Common):
    """The settings of every method that calls `match`."""

    shift: float | None = param(
        None,
        "bulk shift of the model; positive delays it, and 0 stops the search",
        unit=LAG,
        auto="searched, up to 0.25 s each way",
    )


@dataclass(frozen=True)
class Matched(Shifted):
    """The settings of methods whose first steps can be typed."""

    match: bool = param(True, "first match the prediction's wavelet, polarity and scale with one global filter")
    glag: float | None = param(
        None, "how far the global filter reaches each way in time", unit=LAG, low=0, auto="one dominant period"
    )
    auto: bool | None = param(
        None,
        "find the model's shift, gain, bubble and bad channels, and adapt only as far as held-out samples bear out",
        auto="y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do",
    )

    def __post_init__(self) -> None:
        if self.auto and not self.match:
            raise DemultipleError("auto=y begins with the global filter, which match=n turns off; drop one of them")

    @property
    def textbook(self) -> bool:
        """Whether the keys that were typed spell out a method, which is then run as it stands."""
        return False

    @property
    def automatic(self) -> bool:
        return self.match and (not self.textbook if self.auto is None else self.auto)


@dataclass(frozen=True)
class Match:
    """A `gather` whose faults are mended, and the `matched` (model, trace, time) that were matched to its data.

    `stiffness` multiplies a method's damping. `allowed` multiplies its multiples, and restores the channels' faults.
    """

    gather: Gather
    matched: Array
    stiffness: float = 1.0
    allowed: Array | None = None
    shifts: Sequence[int] = ()
    wavelet: Wavelet | None = None
    channels: Channels | None = None
    trust: float = 1.0
    by_offset: Array | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def multiples(self) -> Array:
        return threads.by_traces(lambda parts: parts.sum(axis=0), self.matched)

    @property
    def came_matched(self) -> bool:
        """Whether the models came with the data's wavelet."""
        return bool(self.wavelet and self.wavelet.matched)

    @property
    def share(self) -> float:
        """How much to keep of a local fit that has no damping to raise."""
        return share_kept(self.stiffness)

    @property
    def adaptable(self) -> bool:
        """Whether a local fit could change the result."""
        return bool(self.trust and self.share)

    def member(self, k: int) -> "Match":
        """The match of one member of the gather, for work that cannot reach across gathers."""
        gather = self.gather
        if gather.members == 1:
            return self
        allowed = None if self.allowed is None else gather.of_member(k, self.allowed)
        channels = self.channels and replace(self.channels, gains=self.channels.gains[k :: gather.members])
        by_offset = None if self.by_offset is None else self.by_offset[k :: gather.members]
        alone = replace(self, gather=gather.member(k), matched=gather.of_member(k, self.matched))
        return replace(alone, allowed=allowed, channels=channels, by_offset=by_offset)

    def tempered(self, multiples: Array) -> Array:
        """A method's multiples, drawn back toward the matched by as much as local fits are in doubt."""
        if self.share == 1:
            return multiples
        start = self.multiples
        return start + np.float32(self.share) * (multiples - start)

    def finish(self, fit: Fit) -> Fit:
        """A fit to `gather`, as a fit to the gather that the user gave."""
        rounded = float(f"{self.stiffness:.2g}")
        local = f"local damping x{rounded:g}" if self.share else "no local fit"
        report = ["; ".join([*self.notes, local])] if self.wavelet and self.trust else []
        notes, warnings = (*report, *fit.notes), (*self.warnings, *fit.warnings)
        multiples, primaries = self.restored(fit.multiples), fit.primaries
        if primaries is not None and self.allowed is not None:
            primaries = (primaries + fit.multiples) * self.data_gains - multiples
        return Fit(multiples, primaries, fit.outputs, notes, warnings)

    def restored(self, multiples: Array) -> Array:
        """What may be removed of `multiples`, with the faults that the user's channels have."""
        return multiples if self.allowed is None else threads.product(multiples, self.allowed)

    @property
    def data_gains(self) -> Array:
        """What each trace of the user's data was divided by, as a column."""
        if self.channels and self.channels.in_data:
            return self.channels.gains[:, None]
        return np.ones((len(self.gather.data), 1), np.float32)

    @property
    def model_gains(self) -> Array:
        """What each sample of the shifted models was multiplied by before it was filtered."""
        gains = np.ones_like(self.gather.data)
        if self.wavelet and self.wavelet.gain:
            gains *= self.wavelet.gain.panel(self.gather.places, self.gather.time.n)
        if self.by_offset is not None:
            gains *= self.by_offset[:, None]
        return gains * self.channels.gains[:, None] if self.channels and not self.channels.in_data else gains


def match_as_typed(gather: Gather, settings: Matched, slack: float = 0.0) -> Match:
    """`match` or, for a textbook fit, the plain global filter; with `match=n`, the models at the user's amplitudes."""
    if settings.automatic:
        return match(gather, settings.shift, settings.glag, slack=slack)
    gather = shifted(gather, [gather.samples(settings.shift or 0)] * len(gather.models))
    if settings.match:
        return Match(gather, global_match(gather, settings.glag).parts)
    return Match(gather, gather.models * (np.array(gather.model_scales) / gather.scale).astype("f4")[:, None, None])


def match(gather: Gather, shift: float | None, glag: float | None = None, eps: float = 1e-5, slack: float = 0) -> Match:
    """Every shared step. `slack` is how far, in the units of d1, the method may move the model earlier."""
    gather = _calmed(gather)
    shifts = [
        find_shift(gather, j) if shift is None else Shift(gather.samples(shift)) for j in range(len(gather.models))
    ]
    gather = shifted(gather, [s.samples for s in shifts])
    taps, unmoved = global_taps(gather, glag), not any(s.samples for s in shifts)

    wavelet = fit_wavelet(few := gather.thinned(TRACES), taps, unmoved, eps)
    matched = wavelet.parts(gather)
    if channels := find_channels(gather, matched.sum(axis=0)):
        gather = _mended(gather, channels)
        wavelet = fit_wavelet(few := gather.thinned(TRACES), taps, unmoved, eps)
        matched = wavelet.parts(gather)

    multiples = few.rows_of(matched).sum(axis=0)
    if (by_offset := gain_by_offset(few, multiples, gather.places)) is not None:
        matched *= by_offset[:, None]
        multiples = few.rows_of(matched).sum(axis=0)

    trust = _trust(few, multiples, wavelet)
    found = Match(
        gather,
        matched,
        stiffness=stiffness_for(few, multiples, wavelet.matched),
        shifts=[s.samples for s in shifts],
        wavelet=wavelet,
        channels=channels,
        trust=trust,
        by_offset=by_offset,
    )
    allowed = after_onset(wavelet.gained(gather), gather.band.period, gather.samples(slack))
    if channels or trust < 1:
        allowed *= found.data_gains * np.float32(trust)
    return replace(found, allowed=allowed, notes=tuple(_notes(found)), warnings=tuple(_warnings(found, shifts)))


def shifted(gather: Gather, shifts: Sequence[int]) -> Gather:
    """The gather with each model delayed by its own number of samples."""
    if not any(shifts):
        return gather
    return replace(gather, models=np.array([moved(m, n) for m, n in zip(gather.models, shifts, strict=True)]))


def _calmed(gather: Gather) -> Gather:
    rows, swell = find_swell(gather)
    if not len(rows):
        return gather
    noise = np.zeros(gather.data.shape, np.float32)
    noise[rows] = swell
    return gather.with_data(lambda data: threads.by_traces(np.subtract, data, noise))


def _mended(gather: Gather, channels: Channels) -> Gather:
    gains = channels.gains[:, None]
    if not channels.in_data:
        return replace(gather, models=gather.models * gains)
    return gather.with_data(lambda data: data / gains)


def _trust(gather: Gather, multiples: Array, wavelet: Wavelet) -> float:
    """1 if the prediction holds on times that it was not fitted to, or dominates the data here and there; down to 0."""
    if wavelet.evidence < _CERTAIN:
        residual = gather.data - multiples
        weight = misfit_weights("robust", residual, gather.weight, gather.band.period, gather.stride)
        if wavelet.matched or weighted_ratio(multiples, residual, weight) > 1:
            return 1.0
    return float(np.clip((wavelet.evidence - _CHANCE) / (_CERTAIN - _CHANCE), 0, 1))


def _notes(found: Match) -> list[str]:
    wavelet, time, notes = found.wavelet, found.gather.time, []
    if not (wavelet and found.trust):
        return []
    if any(found.shifts):
        notes.append("model moved by shift=" + ",".join(f"{samples * time.d:g}" for samples in found.shifts))
    if wavelet.matched:
        notes.append("model taken as already matched")
    if wavelet.gain and (changes := wavelet.gain.described(time.n)):
        notes.append(f"model gained by {changes}")
    if found.by_offset is not None:
        notes.append(f"further gains by trace from {found.by_offset.min():.2f} to {found.by_offset.max():.2f}")
    if wavelet.tail_lags is not None:
        notes.append(f"wavelet matched to lag {wavelet.tail_lags[-1] * time.d:g}")
    if found.channels and (faults := str(found.member(0).channels)):
        notes.append(faults)
    return notes


def _warnings(found: Match, shifts: Sequence[Shift]) -> list[str]:
    interval = found.gather.time.d
    if not found.trust:
        return [
            "the model explains the data no better than chance, so nothing is removed; "
            "check that it is theirs, and type shift= if it is mistimed"
        ]
    doubts = [
        f"the model fits at both shift={s.samples * interval:g} and shift={s.rival * interval:g}; "
        "the first is taken as the safer, so type shift= to settle it"
        for s in shifts
        if s.rival is not None
    ]
    if found.trust < 1:
        doubts.append(f"the model barely beats chance, so only {found.trust:.0%} of the fit is removed")
    return doubts
