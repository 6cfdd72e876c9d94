"""Each channel's own gain and polarity.

A trace's gain against the matched model is compared with its neighbours'. Primaries bias neighbours alike, so what
is left is the channel's own, provided that it is the same on alternate blocks of time. It is taken out of the data or
of the model, whichever that makes smoother, so that transforms across traces see unbroken events.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.matching.gather import Gather
from demultiple.matching.validation import block_length, evidence
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.transforms.amplitude import continuity
from demultiple.transforms.windows import grid, smooth

_FEWEST = 8  # live traces; fewer have no neighbours to speak of
_NEIGHBOURS = 21  # traces; over more, real changes of amplitude pass for a channel's own
_RELATED = 0.25  # the correlation with the model, below which a trace is not judged
_SURE = 3.0  # the evidence that gains differ, at least
_SMALL = 0.03  # a spread of gains that is not worth mending
_WIDEST = 4.0  # the largest gain that is taken out, and its inverse the smallest


@dataclass(frozen=True)
class Channels:
    """The data are `gains` times what the model predicts; the fault lies `in_data`, or else in the model."""

    gains: Array
    in_data: bool

    def __str__(self) -> str:
        flipped, spread = np.flatnonzero(self.gains < 0) + 1, np.std(np.abs(self.gains))
        listed = ", ".join(map(str, flipped[:8])) + f" and {len(flipped) - 8} more" * (len(flipped) > 8)
        found = [f"trace gains vary by {spread:.0%}"] * bool(spread)
        found += [f"polarity is reversed on trace{'s' * (len(flipped) > 1)} {listed}"] * bool(len(flipped))
        return f"in the {'data' if self.in_data else 'model'}, {' and '.join(found)}"


def find_channels(gather: Gather, multiples: Array) -> Channels | None:
    """The channels' faults, if they have any."""
    edges = grid(gather.time.n, block_length(gather)).edges
    sums = np.zeros((3, len(multiples), len(edges) - 1))
    threads.over_range(_block_sums, len(multiples), gather.data, multiples, gather.weight, edges, sums)
    live = np.flatnonzero(sums[2].any(axis=1) & sums[0].any(axis=1))
    if len(live) < _FEWEST:
        return None
    data, cross, model = sums[:, live]
    unexplained = smooth(np.maximum(data - cross**2 / (model + 1e-30), 0) + 0.1 * model, _NEIGHBOURS, 1)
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
        return values - smooth(values[:, None], _NEIGHBOURS, 1)[:, 0]

    gains = np.ones(len(cross))
    if judged.sum() >= _FEWEST:
        even, odd, both = logs(slice(0, None, 2)), logs(slice(1, None, 2)), logs(slice(None))
        # Second differences hold what changes from one trace to the next, and no smooth error of the model.
        agreed = np.diff(even, 2) * np.diff(odd, 2)
        if evidence(agreed) > _SURE and agreed.mean() / 6 > _SMALL**2:
            gains[judged] = np.exp(both * min(1, agreed.mean() / 6 / np.mean(both**2)))
    return gains


@kernel
def _block_sums(start: int, stop: int, data: Array, multiples: Array, live: Array, edges: Array, sums: Array) -> None:
    """(data data, data multiples, multiples multiples) by trace and block."""
    for x in range(start, stop):
        for b in range(len(edges) - 1):
            dd = dm = mm = np.float32(0)
            for t in range(np.uint64(edges[b]), np.uint64(edges[b + 1])):
                d, m, w = data[x, t], multiples[x, t], live[x, t]
                dd += w * d * d
                dm += w * d * m
                mm += w * m * m
            sums[0, x, b], sums[1, x, b], sums[2, x, b] = dd, dm, mm
