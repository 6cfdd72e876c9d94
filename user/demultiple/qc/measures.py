"""Numbers that judge a subtraction. They are sums, so those of many gathers add up."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.methods import wiener
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import energy, normalise
from demultiple.transforms.spectrum import measure_band
from demultiple.transforms.windows import smooth

_TRACES, _PERIODS = 21, 6
_ROUNDING = 1e-10  # of the energy; a smaller change comes from the format of the samples


def local_similarity(a: Array, b: Array, period: float) -> tuple[Array, Array]:
    """The correlation coefficient of two panels in sliding windows, and how much signal it rests on."""
    traces = min(_TRACES, len(a))
    samples = period * _PERIODS * math.sqrt(_TRACES / traces)
    ab, aa, bb = (smooth(product, traces, samples) for product in (a * b, a * a, b * b))
    strength = np.sqrt(aa) * np.sqrt(bb)
    return ab / (strength + 1e-3 * strength.mean() + 1e-30), strength


def autocorrelations(traces: Array, lags: int) -> Array:
    """The first `lags` of each trace's, from zero lag."""
    size = scipy.fft.next_fast_len(traces.shape[-1] + lags, real=True)
    return scipy.fft.irfft(np.abs(scipy.fft.rfft(traces, size)) ** 2, size)[..., :lags]


def similarity_map(data: Array, result: Array) -> tuple[Array, Array]:
    """`local_similarity` of the result and what was removed, with the data scaled to unit RMS."""
    unit, scale = normalise(data)
    kept, removed = (panel / np.float32(scale) for panel in (result, data - result))
    removed *= energy(removed) > _ROUNDING * unit.size
    return local_similarity(kept, removed, measure_band(unit, unit[None]).period_samples if unit.any() else 1)


def gather_sums(data: Array, models: Sequence[Array], result: Array, truth: Array | None, time: Axis) -> Counter[str]:
    """The sums of one gather, for `summarise`."""
    removed = data - result
    similarity, strength = similarity_map(data, result)
    strength = strength.astype(float) * energy(data) / data.size
    sums = {
        "data": energy(data),
        "result": energy(result),
        "removed": energy(removed),
        "strength": strength.sum(),
        "leakage": np.vdot(strength, np.abs(similarity)),
        "reversed": np.vdot(strength, np.maximum(-similarity, 0)),
    }
    if models:
        sums["unexplained"] = energy(wiener.METHOD.apply(removed, models, time, wiener.Settings(), {}).primaries)
    if truth is not None:
        sums |= {"truth": energy(truth), "before": energy(data - truth), "after": energy(result - truth)}
        sums["lost"] = np.vdot(truth.astype(float), truth - result)
    return Counter(sums)


def summarise(sums: Counter[str]) -> dict[str, float]:
    """The figures of `verdict.numbers` that the sums allow."""

    def ratio(above: float, below: float) -> float:
        return float(above / below) if below else math.inf if above else 0.0

    figures = {"removed": ratio(sums["removed"], sums["data"])}
    figures |= {key: ratio(sums[key], sums["strength"]) for key in ("leakage", "reversed")}
    if "unexplained" in sums:
        figures["unexplained"] = ratio(sums["unexplained"], sums["unexplained"] + sums["result"])
    if sums["truth"]:
        figures["snr_in"], figures["snr"] = (
            10 * math.log10(ratio(sums["truth"], sums[k])) for k in ("before", "after")
        )
        figures["loss"] = ratio(sums["lost"], sums["truth"])
    return figures
