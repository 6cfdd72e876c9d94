"""Keeping swell noise out of a fit. It stays in the result, because it is no multiple.

Swell is strong, low in frequency and on a few traces. If it were left in, the robust weights would take it for
primaries, and the fit would ignore all the traces near it.
"""

import numpy as np
import scipy

from demultiple.matching.gather import Gather

_NOISY = 4.0  # times its neighbours' power at low frequencies makes a trace noisy; less takes signal for swell
_NEGLIGIBLE = 1e-3  # of the data's power; fainter noise sways no fit
_NEIGHBOURS = 15  # traces; more would miss slow changes of the signal, and fewer would miss runs of noisy traces
_HIGHEST = 0.6  # of the dominant frequency; a higher limit finds broader noise, and hides signal from the fit


def without_swell(gather: Gather) -> Gather:
    """The gather with the low frequencies of noisy traces turned down to the level of the nearest quiet trace."""
    data, nt, length = gather.data, gather.time.n, max(1, round(2 * gather.period))
    means = np.add.reduceat(data, np.arange(0, nt, length), axis=1) / length
    power = np.mean(means * means, axis=1)
    live = np.flatnonzero(power > 0)
    if power.max() < _NEGLIGIBLE:
        return gather
    # Up to two thirds of the neighbours may be noisy.
    usual = scipy.ndimage.rank_filter(power[live], _NEIGHBOURS // 3, _NEIGHBOURS, mode="mirror")
    is_noisy = power[live] > _NOISY * usual + _NEGLIGIBLE
    noisy, quiet = live[is_noisy], live[~is_noisy]
    if not len(noisy):
        return gather
    # A cosine transform mirrors the ends. Zero padding would leave a step there, and a step is broadband.
    kept = int(_HIGHEST * gather.band.centre * 2 * nt) + 1
    nearest = quiet[np.abs(quiet - noisy[:, None]).argmin(axis=1)]
    spectra = scipy.fft.dct(data[np.array([noisy, nearest])])[..., :kept]
    own, expected = scipy.ndimage.uniform_filter1d(spectra * spectra, 9)
    excess = spectra[0] * np.clip(1 - 2 * expected / (own + 1e-20), 0, 1)
    strong = np.sum(excess * excess, axis=1) / (2 * nt * nt) > _NEGLIGIBLE
    if not strong.any():
        return gather
    swell = np.zeros_like(data)
    swell[noisy[strong]] = scipy.fft.idct(excess[strong], n=nt) * (gather.weight[noisy[strong]] > 0)
    return gather.with_data(lambda panel: panel - swell)
