"""Each channel's own gain and polarity.

A trace's gain against the matched model is compared with those of its neighbours. Primaries bias neighbours alike, so
the difference is the channel's own, provided that it is the same in alternate blocks of time.
"""

import numpy as np
import scipy

from demultiple.matching.gather import FEWEST_TRACES, Gather
from demultiple.matching.validation import MODEL_ERROR, SURE, block_sums, evidence, tempered_weights
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import smooth

_NEIGHBOURS = 21  # traces; over more than that, real changes of amplitude pass for a channel's own
_LEAST_CORRELATION = 0.25  # with the model; a trace with less is not judged, since it could seem reversed by chance
_WIDEST_GAIN = 4.0  # or its inverse; undoing more would raise the noise of a dying channel
LEAST_ERROR = 0.05  # relative to the multiples; a correction of a smaller error takes more primaries than it is worth


def channel_gains(gather: Gather, multiples: Array) -> Array | None:
    """The signed factor by which each trace's data exceed the `multiples`, or None if no channel stands out."""
    gains = np.ones(len(multiples), np.float32)
    sums = block_sums(gather, gather.data, multiples, gather.weight)
    for k in range(gather.members):
        rows = np.arange(k, len(gains), gather.members)
        live = rows[sums[2, rows].any(axis=1) & sums[0, rows].any(axis=1)]
        if len(live) >= FEWEST_TRACES:
            gains[live] = _gains(*sums[:, live])
    return None if np.all(gains == 1) else gains


def described(gains: Array) -> str:
    """The faults of the channels, for the report."""
    flipped, spread = np.flatnonzero(gains < 0) + 1, np.std(np.abs(gains))
    found = [f"trace gains vary by {spread:.0%}"] if spread else []
    if len(flipped):
        listed, more = ", ".join(map(str, flipped[:8])), f" and {len(flipped[8:])} more" * bool(len(flipped[8:]))
        found.append(f"polarity is reversed on trace{'s' * (len(flipped) > 1)} {listed}{more}")
    return f"between data and model, {' and '.join(found)}" if found else ""


def _gains(data: Array, cross: Array, model: Array) -> Array:
    """The gains of one gather, from its `block_sums`."""
    residual = np.maximum(data - cross**2 / (model + 1e-30), 0)
    noise = smooth(residual + MODEL_ERROR * model, _NEIGHBOURS, 1)
    weight = 1 / (noise + 1e-3 * noise.mean())
    data, cross, model = data * weight, cross * weight, model * weight
    correlation = cross.sum(axis=1) / np.sqrt(data.sum(axis=1) * model.sum(axis=1))
    gains, judged = np.ones(len(data)), np.abs(correlation) > _LEAST_CORRELATION
    if np.median(correlation) > _LEAST_CORRELATION:
        gains[judged] = np.sign(correlation[judged])
    if judged.sum() < FEWEST_TRACES:
        return gains
    cross, model = (cross * gains[:, None])[judged], model[judged]
    even, odd, both = (cross[:, b].sum(axis=1) / (model[:, b].sum(axis=1) + 1e-30) for b in np.s_[::2, 1::2, :])
    usual = np.maximum(scipy.ndimage.median_filter(both, _NEIGHBOURS, mode="mirror"), 1e-3)
    even, odd, both = np.log(np.clip(np.array([even, odd, both]) / usual, 1 / _WIDEST_GAIN, _WIDEST_GAIN) * usual)
    if (spread := _agreed_spread(even, odd)) > LEAST_ERROR:
        own = both - shared_part(both)
        gains[judged] *= np.exp(own * min(1, spread**2 / np.mean(own**2)))  # shrunk to what both halves agree on
    return gains


def own_errors(gather: Gather, multiples: Array) -> float:
    """The relative error of gain and timing that each trace has beyond its neighbours', or 0 if that is not sure."""
    residual, weight = gather.data - multiples, tempered_weights(gather, multiples) ** 2
    quadrature = np.zeros_like(multiples)  # the derivative, which turns the dominant frequency by 90 degrees
    quadrature[:, 1:-1] = (multiples[:, 2:] - multiples[:, :-2]) * np.float32(gather.period / (4 * np.pi))
    _, real, power = block_sums(gather, residual, multiples, weight)
    _, imaginary, _ = block_sums(gather, residual, quadrature, weight)
    live = power[:, ::2].any(axis=1) & power[:, 1::2].any(axis=1)
    cross, power = (real + 1j * imaginary)[live], power[live]
    even, odd = (cross[:, k::2].sum(axis=1) / power[:, k::2].sum(axis=1) for k in (0, 1))
    return _agreed_spread(even, odd) if live.sum() >= FEWEST_TRACES else 0.0


def shared_part(values: Array, members: int = 1) -> Array:
    """What neighbouring traces have in common. The first axis of `values` counts the traces."""
    return smooth(values.reshape(len(values), -1), _NEIGHBOURS * members, 1).reshape(values.shape)


def _agreed_spread(even: Array, odd: Array) -> float:
    """The RMS change from trace to trace on which two measurements agree, or 0 if they may agree by chance.

    Second differences remove the smooth errors of the model, and multiply the variance of the rest by six.
    """
    agreed = np.real(np.diff(even, 2) * np.conj(np.diff(odd, 2)))
    return float(np.sqrt(agreed.mean() / 6)) if evidence(agreed) > SURE else 0.0
