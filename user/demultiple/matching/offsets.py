"""A gain by offset that is the same at all times, but too abrupt for the smooth gain.

Predictions go wrong in this way at the ends of the spread: SRME where near offsets were filled in, and Radon
transforms where the curves close up. Each block of time is predicted by the gain of all the others.
"""

import numpy as np

from demultiple.matching.channels import FEWEST, by_block
from demultiple.matching.gather import Gather
from demultiple.matching.validation import evidence, tempered_weights
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import window_sums

_WIDTH = 0.08  # of the gather; narrower windows follow the errors better, and primaries too
_SURE = 2.7  # the evidence needed; on less, primaries that run along the multiples at near offsets would set it
_RIDGE = 0.01  # of the multiples' mean energy; holds the gain at 1 where there are none
_LARGEST = 0.75  # relative change; more would let the gain blank a trace's multiples


def gain_by_offset(gather: Gather, multiples: Array, places: Array) -> Array | None:
    """The gain on `multiples` at `places`, which run from -1 to 1 across the gather, if it is sure."""
    if len(multiples) < FEWEST:
        return None
    _, cross, power = by_block(gather, gather.data - multiples, multiples, tempered_weights(gather, multiples))
    near_cross, near_power = (window_sums(sums, max(2.0, _WIDTH * len(sums)), 0) for sums in (cross, power))
    all_cross, all_power = near_cross.sum(axis=1, keepdims=True), near_power.sum(axis=1, keepdims=True)
    all_power += _RIDGE * all_power.mean() + 1e-30
    unseen = (all_cross - near_cross) / (all_power - near_power)
    if evidence(np.sum(unseen * (2 * cross - unseen * power), axis=0)) < _SURE:
        return None
    change = np.clip(all_cross / all_power, -_LARGEST, _LARGEST)[:, 0]
    return 1 + np.interp(places, gather.places, change).astype(np.float32)
