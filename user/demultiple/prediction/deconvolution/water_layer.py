"""The reverberations of one gather, with no parameters: the steps of the method, in order."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.prediction.deconvolution import bounces, cepstrum, filters
from demultiple.prediction.deconvolution.panel import Panel
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import live_samples

_LEVEL = 12  # dominant periods over which the traces' level is measured
_GATE = 55  # dominant periods in a gate; filters in shorter ones begin to fit the primaries
_OVERLAP = 0.3  # of a gate, over which one filter gives way to the next
_CHECKED = 15, 16  # traces and dominant periods over which the data must bear a prediction out
_BORNE_OUT = 2 / 3  # the least-squares gain from which a prediction is kept whole; at 1/2 it would do no good


@dataclass(frozen=True)
class Options:
    """Each overrides an estimate. Times are in seconds from the shot, and `period` is the water's two-way time."""

    speed: float = 1500.0
    period: float | None = None
    gap: float | None = None
    length: float | None = None
    design: tuple[float, float] | None = None
    neighbours: int = 2
    wx: int | None = None
    eps: float = 1e-3
    bubble: bool = False


@dataclass(frozen=True)
class Operator:
    """The operator that was fitted to a gather. It is linear, and applies to any traces of that gather's shape."""

    panel: Panel
    periods: Array
    pad: int
    filters: list[filters.Filters]
    gates: list[Array]
    live: Array
    bubble: bool

    def __call__(self, traces: Array) -> Array:
        working = self.panel.forward(traces)
        sources = bounces.sources(working, self.panel, self.periods, self.pad)
        parts = [gate * one.apply(sources, self.pad) for gate, one in zip(self.gates, self.filters, strict=True)]
        return self.as_recorded(working, np.sum(parts, axis=0))

    def as_recorded(self, working: Array, model: Array) -> Array:
        """The traces of a working `model`. If the bubble is to go, that of the primaries is added to them."""
        traces = self.panel.backward(model)
        if self.bubble:
            traces += self.panel.backward(working - model) - replace(self.panel, bubble=None).backward(working - model)
        return traces * self.live


@dataclass(frozen=True)
class Reverberation:
    """The `model` (trace, time) of a gather's reverberations, and what was found on the way.

    `periods` are the water's two-way times under each trace and `bubble` is the gun's period, in seconds. The
    cepstrum's trough at the period is `strength` deep; under `CONFIRMED` it may be chance. The operator has
    `taps` taps, and lowers samples that it was not fitted to by `held_out` dB. Without taps, the model is zero.
    """

    model: Array
    periods: Array
    bubble: float | None = None
    strength: float = 0.0
    held_out: float = 0.0
    taps: int = 0
    operator: Operator | None = None

    def predict(self, traces: Array) -> Array:
        """The model that the same operator makes of other traces."""
        return self.operator(traces) if self.operator else np.zeros(traces.shape, np.float32)


def reverberation(traces: Array, offsets: Array | None, dt: float, options: Options | None = None) -> Reverberation:
    """Of `traces` (trace, time), which begin at the shot's time. `offsets` are in metres, or None in a section."""
    options = options or Options()
    if not traces.any():
        return Reverberation(np.zeros(traces.shape, np.float32), np.full(len(traces), np.nan))
    panel = Panel.of(traces, offsets, dt, options.speed)
    working = panel.forward(traces)
    recorded = np.zeros((len(working), 1), np.float32)
    recorded[panel.rows[panel.sound]] = 1

    arrived = np.maximum.accumulate(np.abs(working) > 0.03 * np.abs(working).max(axis=1, keepdims=True), axis=1)
    even = working * arrived * _inverse_level(working, panel, 1.5 * _LEVEL)
    echoes = cepstrum.find_echoes(even * recorded if panel.spacing else even, panel, options.period)
    if echoes.bubble is not None:
        panel = replace(panel, bubble=echoes.bubble)
        working = panel.forward(traces)

    # An ocean-bottom receiver has its first multiple at 1.5 periods, and a streamer at 2.
    starts = np.maximum(panel.guided_end, 1.5 * echoes.periods)
    weights = recorded * panel.after(starts) * _inverse_level(working, panel, _LEVEL)
    live = live_samples(traces) * (dt * np.arange(traces.shape[1]) > starts[panel.rows, None])
    weights[panel.rows] *= live[:, np.minimum(np.rint(panel.times / dt).astype(int), traces.shape[1] - 1)]

    anywhere = options.bubble or (echoes.strength < cepstrum.CONFIRMED and options.period is None)
    taps = bounces.choose_taps(panel, echoes.periods, options.neighbours, options.gap, options.length, anywhere)
    pad = 1 + int(np.abs(taps.lag).max(initial=0))
    sources = bounces.sources(working, panel, echoes.periods, pad)
    if options.design:
        gates = [panel.after(starts)]
        designs = [(panel.times >= options.design[0]) & (panel.times <= options.design[1])]
    else:
        gates = _gates(panel, starts)
        designs = [gate > 0.25 for gate in gates]
    found = [
        filters.fit(working, weights * design, sources, taps, panel.period, panel.dt, options.wx, options.eps)
        for design in designs
    ]
    model = np.sum([gate * one.apply(sources, pad) for gate, one in zip(gates, found, strict=True)], axis=0)
    share = _borne_out(working * weights, model * weights, panel)
    operator = Operator(panel, echoes.periods, pad, found, [gate * share for gate in gates], live, options.bubble)
    return Reverberation(
        operator.as_recorded(working, model * share),
        echoes.periods[panel.rows],
        echoes.bubble_period,
        echoes.strength,
        float(np.mean([one.held_out for one in found])),
        max(len(one.shifts) for one in found),
        operator,
    )


def _gates(panel: Panel, starts: Array) -> list[Array]:
    """Weights (row, time) that share the times after the `starts` among gates, each with a filter of its own.

    The angles of the rays, the band and the share of noise all change down a long record.
    """
    lengths = np.maximum(panel.times[-1] - starts, panel.period).astype(np.float32)
    count = max(1, round(np.quantile(lengths, 0.75) / (_GATE * panel.period)))
    place = (panel.times - starts.astype(np.float32)[:, None]) * (count / lengths[:, None])
    begun = [panel.after(starts), *(np.clip(0.5 + (place - k) / _OVERLAP, 0, 1) for k in range(1, count)), 0 * place]
    return [begun[k] - begun[k + 1] for k in range(count)]


def _inverse_level(working: Array, panel: Panel, periods: float) -> Array:
    """One over the RMS amplitude in windows of so many dominant periods, so that weak and strong events count alike."""
    power = np.abs(scipy.ndimage.uniform_filter1d(working**2, round(periods * panel.period / panel.dt)))
    return 1 / np.sqrt(power + np.float32(0.05 * np.median(power[::4, ::8]) + 1e-7 * power.mean() + 1e-30))


def _borne_out(data: Array, model: Array, panel: Panel) -> Array:
    """From 0 to 1: the share of the model to keep, which is less where subtracting it all would do no good."""
    window = _CHECKED[0], round(_CHECKED[1] * panel.period / panel.dt)
    agreed, claimed = (scipy.ndimage.uniform_filter(a * model, window, mode="constant") for a in (data, model))
    return np.clip(agreed / (np.float32(_BORNE_OUT) * np.abs(claimed) + np.float32(1e-12)), 0, 1)
