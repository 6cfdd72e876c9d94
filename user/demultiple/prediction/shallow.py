"""In shallow water, models of the water layer's multiples stand in for SRME's wherever they do better.

There the sea floor's reflection is missing at the near offsets, and the guided waves make SRME's series diverge. Two
models need neither. The Green's function of a waveguide serves if the waveguide explains the first arrivals.
Predictive deconvolution serves if the records still ring after that. Each is tried on a few shots first, and is then
blended with the multiples found so far, so that SRME keeps the long periods and whatever else it predicts better.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.marine import statics
from demultiple.marine.shots import Shots
from demultiple.prediction import blending, verdict
from demultiple.prediction.deconvolution import cepstrum, water_layer
from demultiple.prediction.deconvolution.green import Green
from demultiple.prediction.deconvolution.panel import guided_end
from demultiple.prediction.deconvolution.waveguide import FirstArrivals
from demultiple.prediction.srme.preparation import Prepared
from demultiple.prediction.srme.settings import Settings
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import live_samples

GREEN, DECONVOLUTION = "the water layer's Green's function", "predictive deconvolution"

_SHALLOW = 10  # periods of two-way time. In deeper water SRME has all that it needs.
_FEWEST_CHANNELS = 8
_TRIED_SHOTS = 3
_EXPLAINED = 0.75  # The share of the first arrivals' energy that a waveguide must explain.
_GOOD_FIT = -12  # dB. After a waveguide with less misfit than this, deconvolution would take mostly primaries.
_CERTAIN = -20  # dB. A waveguide with less misfit than this is trusted more than SRME.
_SMOOTHED_SHOTS = 5  # over which the waveguide's depths are smoothed
_FIRST_BREAK = 0.01  # of a trace's peak. Nothing is removed before the trace first exceeds this.
_OVERLAPPING = 1.1  # periods of two-way time, under which the sea floor's reflection and its multiple are one pulse
_LEAST_GAIN = 0.1  # dB, by which a model must lower what is left of the tried shots
_LOUD_RINGING = 5  # dB. No bubble that is left in the data lets deconvolution remove as much.
_LULL = 30  # An event with this many times the power of four periods earlier has come through quiet water.
_OTHER_DEPTH = 0.25  # A model whose depth differs by more than this part from the typed one is not used.
_JUDGED_PERIODS = 50  # after the direct wave, for which the fall in energy is measured
_FAVOURED = 0.15  # The least-squares share from which a model that is trusted more prevails.

# This gives a model of one shot's multiples. It takes the shot's place among the records, and its traces.
_Model = Callable[[int, Array], Array]


@dataclass(frozen=True)
class WaterLayer:
    """The models that were `used`, the water's `depths` under the shots, and the share of planted primaries `kept`.

    Each shot has the energy `before` and `after` where multiples dominate. A waveguide that is `certain` fits so well
    that its multiples are right even where removing them does not lower the energy.
    """

    used: tuple[str, ...]
    depths: Array | None
    kept: float
    before: Array
    after: Array
    certain: bool


@dataclass(frozen=True)
class _Candidate:
    """A `model` of the multiples. It prevails over those found so far where its least-squares share exceeds `needed`.

    `depths` are the water's under every shot of the records, if it tells them. `misfit` is a waveguide's, in dB.
    """

    model: _Model
    needed: Array | float
    depths: Array | None
    misfit: float = 0.0
    overlapping: bool = False


def blend_in(records: Shots, prepared: Prepared, multiples: Array, own: slice, settings: Settings) -> WaterLayer | None:
    """Improve SRME's `multiples` of the `own` shots of the `records`, in place. They are as recorded."""
    counts = records.live.sum(axis=1)
    shots = np.arange(len(counts))[own]
    full = shots[counts[own] >= max(_FEWEST_CHANNELS, 0.8 * counts[own].max())]
    if not len(full):
        return None
    line, found = _Line(records, prepared, settings), dict(zip(shots.tolist(), multiples, strict=True))
    tried = np.unique(full[(np.arange(_TRIED_SHOTS) * 2 + 1) * len(full) // (2 * _TRIED_SHOTS)]).tolist()
    middle = tried[len(tried) // 2]
    # Among guided waves the sea floor may be picked far too deep, so only its multiple rules shallow water out.
    picked_deep, quiet = np.median(prepared.water.floor) > line.deepest, line.has_quiet_water(middle)
    if picked_deep and prepared.sea_floor.confirmed:
        return None
    ringing = {s: line.reverberation(s, records.traces[s]) for s in tried}
    chosen: dict[str, _Candidate] = {}

    models = {(DECONVOLUTION, s): line.allowed(s, one.model) for s, one in ringing.items()}  # of the tried shots
    blends: dict[tuple[int, *tuple[str, ...]], Array] = {}

    def model(name: str, s: int) -> Array:
        if (known := models.get((name, s))) is None:
            known = line.allowed(s, chosen[name].model(s, records.traces[s]))
        return models.setdefault((name, s), known) if s in tried else known

    def blended(s: int) -> Array:
        out, names = found[s], list[str]()
        for name, candidate in chosen.items():
            names.append(name)
            if (known := blends.get((s, *names))) is None:
                known = blending.blend(records.traces[s], out, model(name, s), line.period, candidate.needed)
            out = blends.setdefault((s, *names), known) if s in tried else known
        return out

    def with_planted(planted: Array) -> Array:
        """Only deconvolution is fitted to the `planted` primaries. They have no multiples for a waveguide to find."""
        out, traces = found[middle], records.traces[middle] + planted
        for name, candidate in chosen.items():
            fitted = line.allowed(middle, candidate.model(middle, traces)) if name == DECONVOLUTION else None
            out = blending.blend(
                traces, out, model(name, middle) if fitted is None else fitted, line.period, candidate.needed
            )
        return out

    def level(removed: dict[int, Array]) -> float:
        return float(np.mean([blending.level(records.traces[s], removed[s], line.period) for s in tried]))

    of_srme = with_green = level(found)
    if (green := line.green(middle, ringing[middle])) and not (picked_deep and green.misfit > _CERTAIN + 5):
        chosen[GREEN] = green
        with_green = level({s: blended(s) for s in tried})
        if not green.overlapping and with_green > of_srme - _LEAST_GAIN:
            with_green, chosen = of_srme, {}
    certain = any(candidate.misfit < _CERTAIN for candidate in chosen.values())
    # Deconvolution takes some primaries with the multiples. So it must leave the shots sparser than SRME does, by more
    # than half of what the Green's function gained.
    to_beat = max(with_green, (of_srme + with_green) / 2) - _LEAST_GAIN
    ringing_left = level({s: one.model for s, one in ringing.items()}) < to_beat
    explained = any(candidate.misfit < _GOOD_FIT for candidate in chosen.values())
    if not explained and ringing_left and np.mean([one.taps > 0 for one in ringing.values()]) > 0.5:
        candidate = line.deconvolution(ringing)
        fall = verdict.fall(*np.sum([line.energies(s, ringing[s].model) for s in tried], axis=0))
        # The cepstrum, the pick, a lack of quiet water and loud ringing each speak for shallow water. Two must agree.
        if sum([candidate.depths is not None, not picked_deep, not quiet, bool(fall > _LOUD_RINGING)]) >= 2:
            chosen[DECONVOLUTION] = candidate
    depths = next((candidate.depths[own] for candidate in chosen.values() if candidate.depths is not None), None)
    typed = settings.depth if records.typed_depths is None else np.median(records.typed_depths[own])
    if not chosen or (typed and depths is not None and abs(np.median(depths) / typed - 1) > _OTHER_DEPTH):
        return None

    kept, fired = line.kept(middle, blended(middle), with_planted), shots[counts[own] > 0].tolist()
    threads.each(lambda s: np.copyto(found[s], blended(s)), fired)
    before, after = np.transpose([line.energies(s, found[s]) for s in found])
    return WaterLayer(tuple(chosen), depths, kept, before, after, certain)


class _Line:
    """The records of a stretch, and the water-layer models of their shots."""

    def __init__(self, records: Shots, prepared: Prepared, settings: Settings) -> None:
        self._records, self._prepared, self._settings = records, prepared, settings
        self.period, self.deepest = prepared.band.period / records.dt, _SHALLOW * prepared.band.period

    def reverberation(self, s: int, traces: Array) -> water_layer.Reverberation:
        records, speed = self._records, self._settings.vwater
        found = water_layer.reverberation(traces, records.offsets[s], records.dt, water_layer.Options(speed))
        depth = self._settings.depth if records.typed_depths is None else records.typed_depths[s]
        if not depth or found.strength >= cepstrum.CONFIRMED:
            return found
        options = water_layer.Options(speed, 2 * depth / speed)
        return water_layer.reverberation(traces, records.offsets[s], records.dt, options)

    def has_quiet_water(self, s: int) -> bool:
        """Whether a strong event follows a lull behind the guided waves, as a deep sea floor does."""
        records, length = self._records, round(2 * self.period)
        near = records.nearest_channels(5)
        traces = records.traces[s, near] / np.float32(self._prepared.estimates.conditioning.scale)
        power = np.median(np.abs(scipy.ndimage.uniform_filter1d(traces**2, length)), axis=0)
        first = int(np.abs(records.nominal[near]).min() / self._settings.vwater / records.dt) + 2 * length
        loud = power[first + 2 * length :] > _LULL * power[first : -2 * length]
        loud &= scipy.ndimage.minimum_filter1d(live_samples(traces).min(axis=0), length)[first : -2 * length] > 0
        return bool(np.any(loud & (power[first + 2 * length :] > 1e-3 * power.max())))

    def _is_sure(self, found: water_layer.Reverberation) -> bool:
        return bool(found.strength >= cepstrum.CONFIRMED and np.median(found.periods) < self.deepest)

    def deconvolution(self, tried: dict[int, water_layer.Reverberation]) -> _Candidate:
        """Its depths are those of the `tried` shots whose period is confirmed."""
        sure = {s: np.median(found.periods) for s, found in tried.items() if self._is_sure(found)}
        depths = None
        if sure:
            periods = np.interp(np.arange(len(self._records.traces)), list(sure), list(sure.values()))
            depths = periods * self._settings.vwater / 2
        return _Candidate(lambda s, traces: self.reverberation(s, traces).model, 0.5, depths)

    def green(self, middle: int, ringing: water_layer.Reverberation) -> _Candidate | None:
        """The Green's function, if a waveguide explains the shot `middle` and most of the others."""
        records, prepared, speed = self._records, self._prepared, self._settings.vwater
        behind = np.flatnonzero(records.nominal > 0.5 * records.group_interval)
        if len(behind) < _FEWEST_CHANNELS or records.group_interval <= 0:
            return None
        guesses = [(picked if (picked := float(np.median(prepared.water.floor))) < self.deepest else 0) * speed / 2]
        if self._is_sure(ringing):
            guesses.append(float(np.median(ringing.periods)) * speed / 2)
        timing = records.dt, prepared.band.period, prepared.band.high, prepared.estimates.delay, speed
        arrivals = FirstArrivals(records.offsets[middle, behind], *timing, deepest=guesses[-1])
        fitted = self._evened(middle, records.traces[middle])[behind]
        guide = arrivals.fit(fitted, guesses)
        # A direct wave alone fits some waveguide too, so the sea floor must explain what that wave cannot.
        if guide.misfit > min(10 * np.log10(1 - _EXPLAINED), arrivals.direct_misfit(guide, fitted) - 3):
            return None
        evened = (self._evened(s, traces)[behind] for s, traces in enumerate(records.traces))
        depths, strengths, explained = arrivals.along_line(guide, evened)
        good = explained > _EXPLAINED - 0.25
        if good.sum() < 0.5 * records.live.any(axis=1).sum():
            return None
        depths = scipy.ndimage.median_filter(depths[good], _SMOOTHED_SHOTS, mode="nearest")
        places = records.positions[good] - records.nominal[behind][arrivals.channels].mean() / 2
        operator = Green(guide, records.nominal[behind], records.traces.shape[-1], *timing)

        def model(s: int, traces: Array) -> Array:
            used = behind[prepared.balance.sound[s, behind]]
            if not good[s] or len(used) < _FEWEST_CHANNELS:
                return np.zeros_like(traces)
            found = operator.multiples(
                self._evened(s, traces)[used] / np.float32(strengths[s]),
                records.offsets[s, used],
                np.abs(records.offsets[s]),
                lambda distance: np.interp(records.positions[s] - distance, places, depths),
            )
            if prepared.statics is not None:
                found = statics.delayed(found, prepared.statics[s], records.dt)
            return (found * strengths[s] * self._gains(s)).astype(np.float32)

        # Where the first multiple overlaps the sea floor's pulse it may cancel it, so the sparser result is no better.
        overlapping = bool(2 * np.median(depths) / speed < _OVERLAPPING * prepared.band.period)
        # A waveguide that fits very well is physics, and SRME's wavelet only a fit, so SRME must then clearly win.
        share = _FAVOURED if overlapping else np.interp(guide.misfit, [_CERTAIN - 5, _GOOD_FIT], [_FAVOURED, 0.5])
        ends = guided_end(records.nominal, speed, prepared.band.period) + prepared.estimates.delay
        needed = np.where(overlapping & (records.times < ends[:, None]), -1, share).astype(np.float32)
        return _Candidate(model, needed, np.interp(records.positions, places, depths), guide.misfit, overlapping)

    def _gains(self, s: int) -> Array:
        return self._prepared.balance.gains[s, :, None].astype(float) * self._prepared.estimates.conditioning.scale

    def _evened(self, s: int, traces: Array) -> Array:
        """A shot's sound traces, without their gains and statics."""
        prepared = self._prepared
        traces = (traces * prepared.balance.sound[s, :, None] / self._gains(s)).astype(np.float32)
        return traces if prepared.statics is None else statics.delayed(traces, -prepared.statics[s], self._records.dt)

    def allowed(self, s: int, model: Array) -> Array:
        """The model within the band that the user typed, and without the samples that are muted or protected."""
        records, water = self._records, self._prepared.water
        if self._settings.fmin or self._settings.fmax:
            size = scipy.fft.next_fast_len(2 * model.shape[1], real=True)
            passed = self._prepared.band.passed(scipy.fft.rfftfreq(size, records.dt)).astype(np.float32)
            model = scipy.fft.irfft(scipy.fft.rfft(model, size) * passed, size)[:, : model.shape[1]]
        if self._prepared.sea_floor.confirmed and np.median(water.floor) > 3 * water.period:
            model = model * water.below(records.positions[s], records.offsets[s], records.times, 2)
        amplitude = np.abs(records.traces[s])
        arrived = np.maximum.accumulate(amplitude > _FIRST_BREAK * amplitude.max(axis=1, keepdims=True), axis=1)
        return model * arrived * live_samples(records.traces[s]) * (1 if records.mask is None else records.mask[s])

    def energies(self, s: int, *models: Array) -> list[float]:
        """The energy of a shot, and of the shot less each of the `models`, where the first of them dominates."""
        records, scale = self._records, np.float32(self._prepared.estimates.conditioning.scale)
        data, sound = records.traces[s, None] / scale, self._prepared.balance.sound[s, None]
        last = np.abs(records.offsets[s, None]) / self._settings.vwater / records.dt + _JUDGED_PERIODS * self.period
        gauge = verdict.Gauge(data, models[0][None] / scale, sound, last, self.period)
        return [float(gauge.product(left, left)[0]) for left in (data, *(data - model / scale for model in models))]

    def kept(self, s: int, found: Array, multiples_with: Callable[[Array], Array]) -> float:
        """The share of faint primaries that survives in a shot whose multiples are `found`.

        The function gives the multiples that are found once those primaries are planted.
        """
        records, water = self._records, self._prepared.water
        traces, scale = records.traces[s], np.float32(self._prepared.estimates.conditioning.scale)
        along = np.abs(records.offsets[s]) / water.speed / records.dt
        floor = min(float(np.median(water.floor)), self.deepest) / records.dt
        planted = verdict.planted_primaries((traces - found)[None] / scale, along, floor, self.period, records.dt)[0]
        planted = planted * live_samples(traces) * (np.arange(traces.shape[1]) > along[:, None] + 8 * self.period)
        weighted = planted * blending.inverse_level(traces / scale, 10 * self.period)
        taken = (multiples_with(planted * scale) - found) / scale
        return float(1 - np.sum(weighted * taken) / (np.sum(weighted * planted) + 1e-30))
