"""What real surveys and predictions get wrong, each as a change to a panel with a known answer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from cases import Panel

from demultiple.matching.shift import moved
from demultiple.runtime.arrays import Array

SHOTS = [
    f"kind=shot n2=160 seed={seed} depth={depth} strength=1.3" for seed, depth in ((61, 150), (62, 280), (63, 450))
]
Random = np.random.Generator


def _recorded(p: Panel, change: Callable[[Array], Array]) -> Panel:
    return replace(p, data=change(p.data), truth=change(p.truth))


def _predicted(p: Panel, model: Array) -> Panel:
    return replace(p, models=[model])


def _picked(p: Panel, change: Callable[[Array], Array]) -> Panel:
    return _predicted(_recorded(p, change), change(p.models[0]))


def _times(p: Panel) -> Array:
    return p.dt * np.arange(p.data.shape[1])


def _delayed(p: Panel, seconds: Array) -> Array:
    """The true multiples, with each sample late by its own time."""
    traces, samples = np.indices(p.data.shape)
    return np.asarray(scipy.ndimage.map_coordinates(p.data - p.truth, [traces, samples - seconds / p.dt]))


def bubble(p: Panel, rng: Random) -> Panel:
    """An echo of 30 % that repeats about every 0.11 s. A raw prediction holds it twice."""
    feedback = np.zeros(round(rng.uniform(0.1, 0.12) / p.dt) + 1)
    feedback[[0, -1]] = 1, -0.3

    def rung(panel: Array) -> Array:
        return np.asarray(scipy.signal.lfilter([1], feedback, panel))

    return _predicted(_recorded(p, rung), rung(rung(p.models[0])))


def channels(p: Panel, rng: Random) -> Panel:
    """Gains that vary by 15 %, and one channel in twenty reversed."""
    gains = rng.normal(1, 0.15, len(p.data)) * rng.choice([-1, 1], len(p.data), p=[0.05, 0.95])
    return _recorded(p, lambda panel: panel * gains[:, None])


def swell(p: Panel, rng: Random) -> Panel:
    """Noise under 3 Hz on every seventh trace, with the data's energy."""
    lowpass = scipy.signal.butter(4, 3, fs=1 / p.dt, output="sos")
    noise = np.zeros(p.data.shape)
    noise[::7] = scipy.signal.sosfilt(lowpass, rng.standard_normal(noise[::7].shape))
    noise *= p.data.std() / noise.std()
    return replace(p, data=p.data + noise, noise=noise)


def mistimed(p: Panel, rng: Random) -> Panel:
    """The true multiples, early or late by up to 12 ms, smoothly."""
    error = scipy.ndimage.gaussian_filter(rng.standard_normal(p.data.shape), (20, 80))
    return _predicted(p, _delayed(p, 0.012 * error / np.abs(error).max()))


def jittered(p: Panel, rng: Random) -> Panel:
    """The true multiples, each trace with a delay and a drift of its own, of 3 ms."""
    delay, drift = rng.normal(0, 0.003, (2, len(p.data), 1))
    return _predicted(p, _delayed(p, delay + drift * np.linspace(-1, 1, p.data.shape[1])))


def too_strong_near(p: Panel, rng: Random) -> Panel:
    """The true multiples, too strong by 70 % on the tenth of the traces that is nearest to the source."""
    offsets = np.abs(np.linspace(-1, 1, len(p.data)))[:, None]
    return _predicted(p, (p.data - p.truth) * np.where(offsets < 0.1, 1.7, 1))


FLAWS: dict[str, Callable[[Panel, Random], Panel]] = {
    "raw SRME": lambda p, _: p,
    "with a bubble": bubble,
    "0.22 s late": lambda p, _: _predicted(p, moved(p.models[0], round(0.22 / p.dt))),
    "gained by time squared": lambda p, _: _predicted(p, p.models[0] * _times(p) ** 2),
    "uneven and reversed channels": channels,
    "swell": swell,
    "every third trace": lambda p, _: _picked(p, lambda panel: panel[::3]),
    "lone traces": lambda p, _: _picked(p, lambda panel: panel[::16, None]),
    "true multiples, mistimed smoothly": mistimed,
    "true multiples, mistimed trace by trace": jittered,
    "true multiples, too strong at near offsets": too_strong_near,
    "true multiples, with another wavelet": lambda p, _: _predicted(p, np.gradient(p.data - p.truth, axis=1)),
    "true multiples": lambda p, _: _predicted(p, p.data - p.truth),
    "no multiples in the data": lambda p, _: replace(p, data=p.truth),
}
