"""The steps that come before every method, and the limits that they set on what it may remove.

`match` brings a prediction to the data: bulk shift, wavelet, gains and each channel's own faults. It then
measures whether the prediction is worth subtracting, and whether local fits would mend it or take primaries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.matching.channels import channel_gains, described
from demultiple.matching.contract import Common, Fit
from demultiple.matching.gain import gain_by_trace
from demultiple.matching.gather import Gather
from demultiple.matching.global_match import global_match, global_taps
from demultiple.matching.shift import Shift, after_onset, find_shift, moved
from demultiple.matching.stiffness import share_kept, stiffness_for
from demultiple.matching.swell import without_swell
from demultiple.matching.validation import robust_weights, tempered_weights
from demultiple.matching.wavelet import Wavelet, fit_wavelet
from demultiple.params import LAG, param
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import weighted_ratio

TRACES = 32  # the global steps are fitted on this many; more cost time, and fewer miss where sparse events cross
_TRUSTED = 2.1, 2.8  # the evidence for a model below which nothing is removed, and above which the whole fit is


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
    """The settings of methods that let the user control the global step."""

    match: bool = param(True, "first match the prediction's wavelet, polarity and scale with one global filter")
    glag: float | None = param(
        None, "how far the global filter reaches each way in time", unit=LAG, low=0, auto="one dominant period"
    )
    auto: bool | None = param(
        None,
        "find the model's shift, gain, bubble and bad channels, and limit the local fit by cross-validation",
        auto="y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do",
    )

    def __post_init__(self) -> None:
        if self.auto and not self.match:
            raise DemultipleError("auto=y begins with the global filter, which match=n turns off; drop one of them")

    @property
    def textbook(self) -> bool:
        """Whether the typed keys ask for a textbook method, which is then run without the automatic steps."""
        return False

    @property
    def automatic(self) -> bool:
        return self.match and (not self.textbook if self.auto is None else self.auto)


@dataclass(frozen=True)
class Match:
    """A `gather` whose faults are mended, and its models (model, trace, time) after they were `matched` to its data.

    A method multiplies its damping by `stiffness`. Its multiples are multiplied by `allowed`, which holds the mute
    before the first multiple, the `trust` in the model, and the `channels`' own gains, by which the data were divided.
    The other fields record what was done to the models.
    """

    gather: Gather
    matched: Array
    stiffness: float = 1.0
    allowed: Array | None = None
    trust: float = 1.0
    channels: Array | None = None
    shifts: Sequence[int] = ()
    wavelet: Wavelet | None = None
    by_trace: Array | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def multiples(self) -> Array:
        return threads.by_traces(lambda parts: parts.sum(axis=0), self.matched)

    @property
    def finished(self) -> bool:
        """Whether the models came with the data's wavelet and amplitudes."""
        return bool(self.wavelet and self.wavelet.finished)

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
        channels, by_trace = (None if a is None else a[k :: gather.members] for a in (self.channels, self.by_trace))
        alone = replace(self, gather=gather.member(k), matched=gather.of_member(k, self.matched))
        return replace(alone, allowed=allowed, channels=channels, by_trace=by_trace)

    def improved(self, matched: Array, note: str, finished: bool) -> "Match":
        """This match with better `matched` models, and the stiffness that they call for."""
        few = self.gather.thinned(TRACES)
        multiples = few.rows_of(matched).sum(axis=0)
        stiffness = stiffness_for(few, multiples, tempered_weights(few, multiples), finished)
        return replace(self, matched=matched, stiffness=stiffness, notes=(*self.notes, note))

    def limited(self, multiples: Array) -> Array:
        """A method's multiples, with only the `share` of their difference from the matched models."""
        if self.share == 1:
            return multiples
        start = self.multiples
        return start + np.float32(self.share) * (multiples - start)

    def finish(self, fit: Fit) -> Fit:
        """Turn a fit to `gather` into a fit to the gather that the user gave, and add the report."""
        rounded = float(f"{self.stiffness:.2g}")
        local = f"local damping x{rounded:g}" if self.share else "no local fit"
        report = ["; ".join([*self.notes, local])] if self.wavelet and self.trust else []
        notes, warnings = (*report, *fit.notes), (*self.warnings, *fit.warnings)
        multiples, primaries = self.restored(fit.multiples), fit.primaries
        if primaries is not None and self.allowed is not None:
            primaries = (primaries + fit.multiples) * self.data_gains - multiples
        return Fit(multiples, primaries, fit.outputs, notes, warnings)

    def restored(self, multiples: Array) -> Array:
        """What may be removed of `multiples`, with the gains and polarities of the user's channels."""
        return multiples if self.allowed is None else threads.product(multiples, self.allowed)

    @property
    def data_gains(self) -> Array:
        """What each trace of the user's data was divided by, as a column."""
        return (np.ones(len(self.gather.data), np.float32) if self.channels is None else self.channels)[:, None]

    @property
    def model_gains(self) -> Array:
        """What each sample of the shifted models was multiplied by, apart from the filter."""
        gains = np.ones_like(self.gather.data)
        gains = self.wavelet.gained(gains) if self.wavelet else gains
        return gains if self.by_trace is None else gains * self.by_trace[:, None]


def match_as_typed(gather: Gather, settings: Matched, slack: float = 0.0) -> Match:
    """The global step that the keys ask for: `match`, one plain filter, or with `match=n` the models as given."""
    if settings.automatic:
        return match(gather, settings.shift, settings.glag, slack=slack)
    gather = shifted(gather, [gather.samples(settings.shift or 0)] * len(gather.models))
    if settings.match:
        return Match(gather, global_match(gather, settings.glag).parts)
    return Match(gather, gather.models * (np.array(gather.model_scales) / gather.scale).astype("f4")[:, None, None])


def match(gather: Gather, shift: float | None, glag: float | None = None, eps: float = 1e-5, slack: float = 0) -> Match:
    """Every shared step. `slack` is how far, in the units of d1, the method may move the model earlier."""
    gather = without_swell(gather)
    shifts = [
        find_shift(gather, j) if shift is None else Shift(gather.samples(shift)) for j in range(len(gather.models))
    ]
    gather = shifted(gather, [s.samples for s in shifts])

    wavelet = fit_wavelet(few := gather.thinned(TRACES), global_taps(gather, glag), eps)
    matched = wavelet.filtered(gained := wavelet.gained(gather.models))
    if (channels := channel_gains(gather, matched.sum(axis=0))) is not None:
        gather = gather.with_data(lambda data: data / channels[:, None])
        few = gather.thinned(TRACES)

    multiples = few.rows_of(matched).sum(axis=0)
    weight = tempered_weights(few, multiples)
    if (by_trace := gain_by_trace(few, multiples, weight, gather.places)) is not None:
        matched *= by_trace[:, None]
        multiples = few.rows_of(matched).sum(axis=0)
        weight = tempered_weights(few, multiples)

    stiffness, trust = stiffness_for(few, multiples, weight, wavelet.finished), _trust(few, multiples, wavelet)
    allowed = after_onset(gained, gather.period, gather.samples(slack))
    found = Match(gather, matched, stiffness, allowed, trust, channels, [s.samples for s in shifts], wavelet, by_trace)
    if channels is not None or trust < 1:
        allowed *= found.data_gains * np.float32(trust)
    return replace(found, notes=tuple(_notes(found, wavelet)), warnings=tuple(_warnings(found, shifts)))


def shifted(gather: Gather, shifts: Sequence[int]) -> Gather:
    """The gather with each model delayed by its own number of samples."""
    if not any(shifts):
        return gather
    return replace(gather, models=np.array([moved(m, n) for m, n in zip(gather.models, shifts, strict=True)]))


def _trust(gather: Gather, multiples: Array, wavelet: Wavelet) -> float:
    """The share of a fit that may be removed. It is 0 if the model explains held-out samples no better than chance.

    One or two events can never give much evidence, so a model is also trusted if it is stronger than the residual.
    """
    trust = float(np.interp(wavelet.evidence, _TRUSTED, (0, 1)))
    if trust < 1 and weighted_ratio(multiples, gather.data - multiples, robust_weights(gather, multiples)) > 1:
        return 1.0
    return trust


def _notes(found: Match, wavelet: Wavelet) -> list[str]:
    time, notes = found.gather.time, []
    if any(found.shifts):
        notes.append("model moved by shift=" + ",".join(f"{samples * time.d:g}" for samples in found.shifts))
    if wavelet.came_matched:
        notes.append("model taken as already matched" if wavelet.finished else "model has the data's wavelet")
    if wavelet.gain and wavelet.gain.decibels:
        notes.append(f"model gained by {wavelet.gain.decibels:+d} dB with time")
    if found.by_trace is not None:
        notes.append(f"further gains by trace from {found.by_trace.min():.2f} to {found.by_trace.max():.2f}")
    if wavelet.tail_lags is not None:
        notes.append(f"wavelet matched to lag {wavelet.tail_lags[-1] * time.d:g}")
    if found.channels is not None and (faults := described(found.channels[:: found.gather.members])):
        notes.append(faults)
    return notes


def _warnings(found: Match, shifts: Sequence[Shift]) -> list[str]:
    interval = found.gather.time.d
    if not found.trust:
        return [
            "the model explains the data no better than chance, so nothing is removed; "
            "check that it belongs to these data, and type shift= if it is mistimed"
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
