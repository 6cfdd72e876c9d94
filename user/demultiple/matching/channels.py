"""Each channel's own gain and polarity.

A trace's gain against the matched model is compared with its neighbours'. Primaries bias neighbours alike, so what
is left is the channel's own, provided that it is the same on alternate blocks of time. It is taken out of the data or
of the model, whichever that makes smoother, so that transforms across traces see unbroken events.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.matching.gather import Gather
from demultiple.matching.validation import block_length, evidence, tempered_weights
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.amplitude import continuity
from demultiple.transforms.windows import grid, smooth

FEWEST = 8  # live traces; fewer have no neighbours to speak of
_NEIGHBOURS = 21  # traces; over more, real changes of amplitude pass for a channel's own
_RELATED = 0.25  # the correlation with the model, below which a trace is not judged; less reverses traces by chance
_SURE = 3.0  # the evidence that gains differ; less mends smaller faults, and fits primaries
_SMALL = 0.03  # a relative spread of gains that is not worth a second fit of the wavelet
_UNEXPLAINED = 0.1  # of the multiples' power counts as noise, so that no one block that fits can rule
_LISTED = 8  # reversed traces that are named
_WIDEST = 4.0  # the largest gain, or its inverse, that is taken out; more would raise a dying channel's noise


@dataclass(frozen=True)
class Channels:
    """The data are `gains` times what the model predicts; the fault lies `in_data`, or else in the model."""

    gains: Array
    in_data: bool

    def __str__(self) -> str:
        flipped, spread = np.flatnonzero(self.gains < 0) + 1, np.std(np.abs(self.gains))
        found = [f"trace gains vary by {spread:.0%}"] if spread else []
        if len(flipped):
            listed = ", ".join(map(str, flipped[:_LISTED]))
            more = f" and {len(flipped) - _LISTED} more" if len(flipped) > _LISTED else ""
            found.append(f"polarity is reversed on trace{'s' * (len(flipped) > 1)} {listed}{more}")
        return f"in the {'data' if self.in_data else 'model'}, {' and '.join(found)}" if found else ""


def find_channels(gather: Gather, multiples: Array) -> Channels | None:
    """The channels' faults, if they have any. Each member has its own, and the first with any says where they lie."""
    gains, faults = np.ones(len(multiples), np.float32), []
    for k in range(gather.members):
        if found := _of_member(gather.member(k), gather.of_member(k, multiples)):
            gains[k :: gather.members] = found.gains
            faults.append(found)
    return Channels(gains, faults[0].in_data) if faults else None


def _of_member(gather: Gather, multiples: Array) -> Channels | None:
    sums = by_block(gather, gather.data, multiples, gather.weight)
    live = np.flatnonzero(sums[2].any(axis=1) & sums[0].any(axis=1))
    if len(live) < FEWEST:
        return None
    data, cross, model = sums[:, live]
    left = np.maximum(data - cross**2 / (model + 1e-30), 0)
    unexplained = smooth(left + _UNEXPLAINED * model, _NEIGHBOURS, 1)
    weight = 1 / (unexplained + 1e-3 * unexplained.mean())
    data, cross, model = data * weight, cross * weight, model * weight
    correlation = cross.sum(axis=1) / np.sqrt(data.sum(axis=1) * model.sum(axis=1))
    signs = np.where((correlation < -_RELATED) & (np.median(correlation) > _RELATED), -1, 1)
    gains = signs * _own_gains(cross * signs[:, None], model, np.abs(correlation) > _RELATED)
    if np.all(gains == 1):
        return None
    column = gains.astype(np.float32)[:, None]
    ours, theirs = (gather.data * gather.weight)[live], multiples[live]
    smoother = continuity(ours / column) - continuity(ours), continuity(theirs * column) - continuity(theirs)
    if max(smoother) <= 0:
        return None
    every = np.ones(len(multiples), np.float32)
    every[live] = gains
    return Channels(every, smoother[0] >= smoother[1])


def _own_gains(cross: Array, model: Array, judged: Array) -> Array:
    """Each trace's gain over its neighbours', shrunk by how well the odd and even blocks agree on it."""

    def logs(blocks: slice) -> Array:
        gains = cross[:, blocks].sum(axis=1) / (model[:, blocks].sum(axis=1) + 1e-30)
        usual = np.maximum(scipy.ndimage.median_filter(gains, _NEIGHBOURS, mode="mirror"), 1e-3)
        values = np.log(np.clip(gains / usual, 1 / _WIDEST, _WIDEST) * usual)[judged]
        return values - alike(values)

    gains = np.ones(len(cross))
    if judged.sum() >= FEWEST:
        even, odd, both = logs(slice(0, None, 2)), logs(slice(1, None, 2)), logs(slice(None))
        if (spread := _agreed_spread(even, odd)) > _SMALL:
            gains[judged] = np.exp(both * min(1, spread**2 / np.mean(both**2)))
    return gains


def own_errors(gather: Gather, multiples: Array) -> float:
    """The relative error of gain and timing that each trace has beyond its neighbours', or 0 if that is not sure."""
    residual, weight = gather.data - multiples, tempered_weights(gather, multiples) ** 2
    turned = np.zeros_like(multiples)  # by a right angle, at the dominant frequency
    turned[:, 1:-1] = (multiples[:, 2:] - multiples[:, :-2]) * np.float32(gather.band.period / (4 * np.pi))
    _, along, power = by_block(gather, residual, multiples, weight)
    _, across, _ = by_block(gather, residual, turned, weight)
    live = power[:, ::2].any(axis=1) & power[:, 1::2].any(axis=1)
    cross, power = (along + 1j * across)[live], power[live]
    even, odd = (cross[:, k::2].sum(axis=1) / power[:, k::2].sum(axis=1) for k in (0, 1))
    return _agreed_spread(even, odd) if live.sum() >= FEWEST else 0.0


def alike(values: Array, members: int = 1) -> Array:
    """What neighbouring traces have in common, of any values that have a block for each trace."""
    return smooth(values.reshape(len(values), -1), _NEIGHBOURS * members, 1).reshape(values.shape)


def _agreed_spread(even: Array, odd: Array) -> float:
    """The RMS of what two measures of each trace agree on, or 0 if that is not sure.

    Second differences hold what changes from one trace to the next, six times over, and no smooth error of the model.
    """
    agreed = np.real(np.diff(even, 2) * np.conj(np.diff(odd, 2)))
    return float(np.sqrt(agreed.mean() / 6)) if evidence(agreed) > _SURE else 0.0


def by_block(gather: Gather, data: Array, multiples: Array, weight: Array) -> Array:
    """The weighted sums (data data, data multiples, multiples multiples) by trace and block of time."""
    edges = grid(gather.time.n, block_length(gather)).edges
    sums = np.zeros((3, len(multiples), len(edges) - 1))
    threads.over_range(_block_sums, len(data), data, multiples, weight, edges, sums)
    return sums


@kernel
def _block_sums(start: int, stop: int, data: Array, multiples: Array, live: Array, edges: Array, sums: Array) -> None:
    for x in range(start, stop):
        for b in range(len(edges) - 1):
            dd = dm = mm = np.float32(0)
            for t in range(np.uint64(edges[b]), np.uint64(edges[b + 1])):
                d, m, w = data[x, t], multiples[x, t], live[x, t]
                dd += w * d * d
                dm += w * d * m
                mm += w * m * m
            sums[0, x, b], sums[1, x, b], sums[2, x, b] = dd, dm, mm
