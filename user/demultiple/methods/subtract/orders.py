"""Extra templates that let a fit weight each order of surface multiple on its own.

Raw SRME is the data convolved with themselves, so it holds the n-th order n times too strongly, and no filter can
mend that where orders cross. With data = p + m, the terms p*p, p*m and m*m hold the first, the middle and the high
orders. One gather gives them only roughly: a shot is convolved over time and offset, as if the earth were flat,
and a near-offset section over time alone. So they join the user's prediction and never replace it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.matching.gather import Gather
from demultiple.methods import wiener
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import energy, normalise

_LONGEST_DELAY = 6  # periods, between the data's own convolution and the prediction
_UNEXPLAINED = 0.5  # the most of a prediction that the convolution may leave, for it to count as SRME


@dataclass(frozen=True)
class Convolution:
    """Over time and, if the source is at a known trace, over traces; `delay` samples are taken off the result."""

    source: int | None
    delay: int

    def __str__(self) -> str:
        return "as a section" if self.source is None else f"as a shot at trace {self.source + 1}"

    def templates(self, gather: Gather, multiples: Array) -> list[Array]:
        """A section gets no first-order term: moveout mistimes it, and it would fit the early primaries."""
        first, middle, high = self.products(gather, gather.data - multiples, multiples)
        return [middle + high] if self.source is None else [first, middle, high]

    def products(self, gather: Gather, *panels: Array) -> list[Array]:
        """The convolution of each pair of the panels, each with itself too."""
        nx, nt = gather.data.shape
        size, spectra = _spectra(gather, panels, self.source is not None)
        found = []
        for i, j in zip(*np.triu_indices(len(panels)), strict=True):
            product = spectra[i] * spectra[j]
            if self.source is not None:
                product = scipy.fft.ifft(product, axis=0, overwrite_x=True, workers=threads.count())[self.source :][:nx]
            found.append(np.roll(scipy.fft.irfft(product, size, workers=threads.count()), -self.delay, axis=1)[:, :nt])
        return found


def recognise(gather: Gather) -> Convolution | None:
    """The convolution of the data with themselves that explains the first prediction, if one does."""
    model, period, (nx, nt) = gather.models[0], gather.band.period, gather.data.shape
    if not model.any():
        return None
    # A decay with time commutes with convolution, and favours the first multiples, where the earth matters least.
    arrived = np.cumsum(np.sum(model * model, axis=0))
    decay = np.exp(
        -np.minimum(np.arange(nt, dtype="f4") / max(4 * period, np.argmax(arrived > 0.01 * arrived[-1]) / 3), 30)
    )
    panels = [normalise(panel * decay)[0] for panel in (gather.data, model)]
    reach = min(round(_LONGEST_DELAY * period), nt - 1)
    delays, candidates = np.arange(-reach, reach + 1), []
    for lateral in (False, True)[: 1 + (nx > 1)]:
        size, (data, target) = _spectra(gather, panels, lateral)
        twice = normalise((data * data).view("f4"))[0].view("c8")
        cross = twice * target.conj()
        cross = scipy.fft.ifft(cross, axis=0)[:nx] if lateral else cross.mean(axis=0, keepdims=True)
        envelope = np.abs(scipy.fft.ifft(cross, size)[:, delays]) / np.sqrt(np.mean(np.abs(target) ** 2))
        x, t = np.unravel_index(envelope.argmax(), envelope.shape)
        candidates.append((envelope[x, t], Convolution(int(x) if lateral else None, int(delays[t]))))
    best = max(candidates, key=lambda candidate: candidate[0])[1]
    trial = replace(gather, data=model).with_models(best.products(gather, gather.data))
    left = (model - wiener.fit(trial, wiener.Settings()).multiples) * gather.weight
    return best if energy(left) < _UNEXPLAINED * energy(model * gather.weight) else None


def _spectra(gather: Gather, panels: Sequence[Array], lateral: bool) -> tuple[int, list[Array]]:
    """The padded trace length, and the panels' spectra within the band."""
    nx, nt = gather.data.shape
    size = scipy.fft.next_fast_len(2 * nt + round(_LONGEST_DELAY * gather.band.period), real=True)
    spectra = [
        scipy.fft.rfft(panel, size, workers=threads.count())[:, : int(1.1 * gather.band.high * size) + 2]
        for panel in panels
    ]
    if lateral:
        spectra = [scipy.fft.fft(s, scipy.fft.next_fast_len(2 * nx), 0, workers=threads.count()) for s in spectra]
    return size, spectra
