"""Complex wavelet unary Wiener filters (Ventosa et al. 2012, Geophysics 77, V183).

In each Morlet band the model x is delayed by a whole number of samples and multiplied by one complex gain,

    a = <d, x_l> / |x_l|^2    (equation 10)

with sums over a sliding window. `morlet` has the frame (equations 2 to 5; w0, V and b0 are the keys `w0=`,
`voices=` and `b0=`) and `unary` the filters (equations 6 to 16).

Further passes, in smaller windows, make damped corrections to that gain.
The data are never synthesised: outside the frame's band, the multiples are those of the global step, or none.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.matching.contract import Fit, Method, Output
from demultiple.matching.gather import Gather
from demultiple.matching.match import Matched, match_as_typed
from demultiple.methods.cwtunary import unary
from demultiple.methods.cwtunary.unary import EVERYTHING, Alignment, Window
from demultiple.params import LAG, WINDOW, param, spell
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.solvers.robust import FLOOR
from demultiple.transforms.frames.coefficients import TINY, squared
from demultiple.transforms.frames.morlet import Morlet, Octave, morlet

_WEIGHT_TRACES = 61  # over which the residual's power is measured; few would reward each hole cut in a primary
_WEIGHT_COEFFICIENTS = 15  # that measure has at least this many; on a narrow gather it grows along time
_WINDOW = (2, 20)  # periods by traces, in the last pass; smaller windows follow more errors and fit more primaries
_DAMP_UNIT = 4  # coefficients in one unit of damp=, which makes it about as strong as sfwienersub's


@dataclass(frozen=True)
class Settings(Matched):
    w0: float = param(4.0, "the Morlet wavelet's central frequency; more makes bands narrower", low=2, high=30)
    octaves: tuple[float, ...] | None = param(
        None, "first and last octave; octave j has a scale of 2^j samples", low=0, high=16, auto="the data's band"
    )
    voices: int = param(2, "bands in each octave", low=1, high=32)
    b0: float = param(1.7, "sampling step: octave j keeps a coefficient every b0 2^j samples", low=0.01, high=2)
    wt: float | None = param(
        None, "length of the last window; 0 is the whole trace", unit=WINDOW, low=0, auto="2 dominant periods"
    )
    shrink: bool = param(True, "windows shrink with scale, and have length wt at the dominant frequency")
    taper: bool = param(True, "triangular windows; n makes them rectangular")
    passes: int = param(4, "fitting passes; each has windows half as long as the one before", low=1, high=10)
    lag: float = param(
        0.0, "the largest delay searched, each way; up to half a period needs no search", unit=LAG, low=0
    )
    search: str = param("local", "a delay for each window, or one for each band", choices=("local", "global"))
    criterion: str = param(
        "coherence",
        "whether the delay with the greatest coherence or the least error is taken",
        choices=("coherence", "error"),
    )
    wc: float | None = param(
        None, "length of the window that judges a delay", unit=WINDOW, low=0, auto="that of the first pass"
    )
    steady: float | None = param(
        None, "how strongly a noisy band takes its phase from its neighbours; 0 is off", low=0, auto="0; 1 with auto=n"
    )
    misfit: str = param(
        "robust",
        "the measure of fit; robust weights each sample by the inverse of the residual's local power",
        choices=("robust", "l2"),
    )
    eps: float = param(1e-5, "white noise, as a fraction of the model's mean power in the band", low=0)
    damp: float = param(15.0, "damping of the local corrections; more protects primaries, and 0 is a plain fit", low=0)

    @property
    def textbook(self) -> bool:
        return self.misfit != "robust" or not self.damp

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.octaves is not None and not (len(self.octaves) == 2 and self.octaves[0] <= self.octaves[1]):
            raise DemultipleError(f"bad value octaves={spell(self.octaves)}; give two numbers, the smaller first")
        if self.octaves and self.w0 / 2 ** self.octaves[0] > 1.5 * math.pi:
            raise DemultipleError(f"octaves={spell(self.octaves)} starts far above Nyquist; start later or lower w0=")


@dataclass
class _Bands:
    """One octave's data, what the global step left of them, and each model's delay and gain."""

    octave: Octave
    data: Array
    left: Array
    weight: Array
    found: list[Alignment]


def fit(gather: Gather, settings: Settings) -> Fit:
    """Subtract predicted multiples with one-tap complex filters in a Morlet wavelet frame."""
    found = match_as_typed(gather, settings, settings.lag)
    if not (found.adaptable or gather.wanted):
        return found.finish(Fit(found.multiples))
    gather, settings = found.gather, replace(settings, damp=settings.damp * found.stiffness)
    reach = gather.samples(settings.lag)
    first, count = _octaves(gather, settings)
    frame = morlet(gather.time.n, settings.w0, first, count, settings.voices, settings.b0, reach)
    matched = threads.by_traces(lambda parts, weight: parts * (weight > 0), found.matched, gather.weight)
    data, *models = threads.each(frame.spectra, [gather.data, *matched])
    octaves = threads.each(
        lambda octave: _first_pass(gather, settings, frame, octave, data, models, reach), frame.octaves
    )
    usual = 0.0 if settings.automatic else 1.0  # after the automatic steps no band's phase is far off
    if steady := usual if settings.steady is None else settings.steady:
        _steady_phases(gather, settings, octaves, steady)
    change = frame.synthesise(threads.each(lambda bands: _correct(gather, settings, bands), octaves))
    multiples = change
    if settings.match:
        multiples = found.limited(threads.by_traces(lambda parts, more: parts.sum(axis=0) + more, matched, change))
    outputs = _outputs(gather, settings, frame, first, octaves)
    if "scalogram" in outputs:
        outputs["scalogram"] *= np.abs(found.data_gains[..., None])
    return found.finish(Fit(multiples, outputs=outputs))


def _octaves(gather: Gather, s: Settings) -> tuple[float, int]:
    """The first octave, which is a whole number of voices, and how many there are."""
    if s.octaves:
        return s.octaves[0], int(s.octaves[1] - s.octaves[0]) + 1
    high, low = gather.band.high, max(gather.band.low, gather.band.centre / 4, 2 / gather.time.n)
    first = max(0, round(s.voices * math.log2(s.w0 / (2 * math.pi * high)))) / s.voices
    return first, max(1, math.ceil(math.log2(s.w0 / (2 * math.pi * low)) - first))


def _window(gather: Gather, s: Settings, octave: Octave, larger: int, wt: float | None) -> Window:
    """The window of the pass that has `larger` more passes after it."""
    traces, samples = gather.window(wt, s.wx, *_WINDOW, later=larger)
    if s.shrink:
        samples *= 2 * math.pi * gather.band.centre / octave.centres.mean()
    return Window(samples / octave.step, traces, s.taper)


def _weights(s: Settings, residual: Array) -> Array:
    """Inverse variances. l2 has one for each band, and the robust misfit follows the local power."""
    power = squared(residual)
    mean = power.mean(axis=(1, 2), keepdims=True) + np.float32(1e-12)
    if s.misfit == "l2":
        return np.ones_like(power) / mean
    width = min(_WEIGHT_TRACES, power.shape[2])
    window = Window(max(1, _WEIGHT_COEFFICIENTS / width), width)
    power += np.float32(FLOOR) * mean
    return _coverage(window, power.shape[1:]) / window.sums(power)


@functools.lru_cache(maxsize=16)
def _coverage(window: Window, shape: tuple[int, ...]) -> Array:
    return window.sums(np.ones((1, *shape), np.float32))


def _first_pass(
    gather: Gather, s: Settings, frame: Morlet, octave: Octave, data: Array, models: list[Array], reach: int
) -> _Bands:
    """The paper's method: the best delay l and its gain a, in every window (equations 7 to 16)."""
    target = frame.analyse(data, octave)
    plain = [frame.analyse(model, octave) for model in models]
    left = target - sum(plain[1:], plain[0]) if s.match else target
    weight = _weights(s, left)
    design = _window(gather, s, octave, s.passes - 1, s.wt)
    judge = design if s.wc is None else Window(_window(gather, s, octave, 0, s.wc).length, design.width, s.taper)
    windows = (design, EVERYTHING if s.search == "global" else judge)

    def align(j: int) -> Alignment:
        def delayed(delay: int) -> Array:
            return frame.analyse(models[j], octave, delay) if delay else plain[j]

        return unary.align(target, delayed, reach, weight, windows, s.eps, s.criterion == "error")

    found = [align(j) for j in range(len(models))]
    if len(found) > 1:
        together = unary.gains(target, [one.model for one in found], weight, design, s.eps)
        for one, gain in zip(found, together, strict=True):
            one.gain[...] = gain
    return _Bands(octave, target, left, weight, found)


def _steady_phases(gather: Gather, s: Settings, octaves: list[_Bands], steady: float) -> None:
    """Turn each gain toward the phase of the bands on either side, the more so the less coherent its own band is."""
    windows = [_window(gather, s, bands.octave, s.passes - 1, s.wt) for bands in octaves]

    def coherences(k: int) -> list[Array]:
        bands, sums = octaves[k], windows[k].sums
        energy = sums(bands.weight * squared(bands.data)) + TINY
        return [one.gain * np.sqrt(sums(bands.weight * squared(one.model)) / energy) for one in bands.found]

    def turn(k: int) -> None:
        for j, own in enumerate(found[k]):
            beside = np.zeros_like(own)
            beside[1:] += own[:-1]
            beside[:-1] += own[1:]
            for other, voice in ((k - 1, 0), (k + 1, -1)):
                if 0 <= other < len(octaves):
                    edge = found[other][j][-1 - voice]
                    beside[voice] += edge[np.arange(own.shape[1]) * len(edge) // own.shape[1]]
            pulled = own + beside * (np.float32(steady) * np.maximum(1 - squared(own), 0) ** 2)
            gain = octaves[k].found[j].gain
            gain[...] = pulled * (np.abs(gain) / (np.abs(pulled) + TINY))

    found = threads.each(coherences, range(len(octaves)))
    threads.each(turn, range(len(octaves)))


def _correct(gather: Gather, s: Settings, bands: _Bands) -> Array:
    """Refine the gains in ever smaller windows; return what the multiples' coefficients gain over the global step."""
    # A raw model's bands may have any size, so corrections to them are relative.
    units = [np.float32(1) if s.match else found.gain.copy() for found in bands.found]
    models = [f.model if s.match else f.model * f.gain for f in bands.found]
    residual = bands.data.copy()
    for found in bands.found:
        residual -= found.gain * found.model
    for larger in reversed(range(s.passes - 1)):
        window = _window(gather, s, bands.octave, larger, s.wt)
        changes = unary.gains(residual, models, _weights(s, residual), window, 0, _DAMP_UNIT * s.damp)
        for j, change in enumerate(changes):
            if gather.wanted:
                bands.found[j].gain[...] += change * units[j]
            change *= models[j]
            residual -= change
    return bands.left - residual


def _scale_axes(s: Settings, time: Axis, models: int) -> list[Axis]:
    first, count = (s.octaves[0], int(s.octaves[1] - s.octaves[0]) + 1) if s.octaves else (0, time.n.bit_length())
    axes = [time, Axis(count * s.voices, 1 / s.voices, first, "Octave")]
    return [*axes, Axis(models, label="Model")] if models > 1 else axes


def _outputs(gather: Gather, s: Settings, frame: Morlet, first: float, octaves: list[_Bands]) -> dict[str, Array]:
    def values(name: str, bands: _Bands, j: int) -> Array:
        found = bands.found[j]
        if name == "scalogram":
            return 2 * gather.scale * np.abs(bands.data)
        if name == "phase":  # of the gain on a model whose carrier is delayed with its envelope
            return np.angle(found.gain * np.exp(1j * bands.octave.centres[:, None, None] * found.delay), deg=True)
        return np.abs(found.gain) if name == "gain" else found.delay * gather.time.d

    outputs = {}
    for name in gather.wanted:
        models = 1 if name == "scalogram" else len(gather.models)
        scales = _scale_axes(s, gather.time, models)[1]
        out = np.zeros((len(gather.data), models, scales.n, gather.time.n), np.float32)
        for k, j in np.ndindex(len(octaves), models):
            start = round((first + k - scales.o) * s.voices)
            rows = out[:, j, start : start + s.voices]
            at_samples = values(name, octaves[k], j)[: rows.shape[1], frame.nearest(octaves[k].octave)]
            rows[...] = at_samples.transpose(2, 0, 1)
        outputs[name] = out if models > 1 else out[:, 0]
    return outputs


METHOD = Method(
    Settings,
    fit,
    {
        "scalogram": Output("the data's amplitude by time, octave and trace", lambda s, t, _: _scale_axes(s, t, 1)),
        "gain": Output("the gain applied after the global step, on the same axes", _scale_axes),
        "phase": Output("the phase applied, in degrees", _scale_axes),
        "delay": Output("the delay applied, in the units of d1", _scale_axes),
    },
)
