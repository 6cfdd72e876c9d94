"""Keeping swell out of a fit. It stays in the result, because it is no multiple.

Swell is strong, low in frequency and on a few traces. Left in, it would pass for primaries in every weight near it.
"""

import numpy as np
import scipy

from demultiple.matching.gather import Gather
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_NOISY = 4.0  # times the neighbours' power at low frequencies; less takes changes of the signal for swell
_FELT = 1e-3  # of the data's power: fainter noise sways nothing
_NEIGHBOURS = 15  # traces; more miss slow changes of the signal, fewer miss runs of noisy traces
_USUAL = 35  # percentile of their power that counts as quiet; less allows more of them to be noisy
_BINS = 9  # of the spectrum, over which powers are compared; fewer are noisier
_HIGHEST = 0.6  # of the dominant frequency; more finds broader noise, and hides signal from the fit


def find_swell(gather: Gather) -> tuple[Array, Array]:
    """The traces whose low frequencies are far stronger than their neighbours', and the excess on each."""
    data, nt, length = gather.data, gather.time.n, max(1, round(2 * gather.band.period))
    means = threads.by_traces(lambda rows: np.add.reduceat(rows, np.arange(0, nt, length), axis=1), data) / length
    power = np.mean(means * means, axis=1)
    live = np.flatnonzero(power)
    usual = scipy.ndimage.percentile_filter(power[live], _USUAL, _NEIGHBOURS, mode="mirror") if len(live) else 0
    is_noisy = power[live] > _NOISY * usual + _FELT
    noisy, quiet = live[is_noisy], live[~is_noisy]
    if not len(noisy):
        return noisy, np.zeros((0, nt), np.float32)
    # A cosine transform mirrors the ends. Zero padding would leave a step there, and a step is broadband.
    kept = int(_HIGHEST * gather.band.centre * 2 * nt) + 1
    nearest = quiet[np.abs(quiet - noisy[:, None]).argmin(axis=1)]
    ours, theirs = (scipy.fft.dct(data[rows])[:, :kept] for rows in (noisy, nearest))
    own, expected = (scipy.ndimage.uniform_filter1d(s * s, _BINS, axis=1) for s in (ours, theirs))
    excess = ours * np.clip(1 - 2 * expected / (own + 1e-20), 0, 1)
    felt = np.sum(excess * excess, axis=1) / (2 * nt * nt) > _FELT
    noisy, excess = noisy[felt], excess[felt]
    return noisy, scipy.fft.idct(excess, n=nt) * (gather.weight[noisy] > 0)
