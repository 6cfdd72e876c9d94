"""Local frequency-wavenumber spectra: a tight frame of half-overlapping patches under sine windows."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array


def map_spectra(
    change: Callable[..., Array], panels: Sequence[Array], traces: float, samples: float, highest: float = 0.5
) -> Array:
    """The panel whose patches have the spectra `change(*spectra of panels)`.

    Patches are about `traces` by `samples`. Spectra are (wavenumber, frequency, patch), with wavenumber zero in the
    middle and frequencies up to `highest` cycles per sample.
    """
    nx, nt = panels[0].shape
    hx, ht = (
        scipy.fft.next_fast_len(max(1, min(n, round(size / 2))), real=True) for n, size in ((nx, traces), (nt, samples))
    )
    rows, columns, kept = -(-nx // hx) + 1, -(-nt // ht) + 1, min(ht + 1, int(2 * ht * highest) + 2)
    along = _sine(ht)[:, None]
    across = (_sine(hx) * (1 - 2 * (np.arange(2 * hx) % 2))).astype(np.float32)[:, None, None]

    def by_time(panel: Array) -> Array:
        out = np.zeros(((rows + 1) * hx, kept, columns), np.complex64)

        def fill(traces: slice) -> None:
            padded = np.zeros((traces.stop - traces.start, columns + 1, ht), np.float32)
            padded.reshape(len(padded), -1)[:, ht : ht + nt] = panel[traces]
            halves = padded.transpose(0, 2, 1)
            cut = np.concatenate([halves[..., :-1], halves[..., 1:]], axis=1)
            cut *= along
            out[hx:][traces] = scipy.fft.rfft(cut, axis=1, norm="ortho")[:, :kept]

        threads.each(fill, blocks)
        return out

    def row(k: int) -> Array:
        spectra = (
            scipy.fft.fft(s[k * hx : (k + 2) * hx] * across, axis=0, norm="ortho", overwrite_x=True) for s in strips
        )
        return scipy.fft.ifft(change(*spectra), axis=0, norm="ortho", overwrite_x=True) * across

    def back(k: int) -> None:
        """The traces that rows k and k + 1 share."""
        cut = scipy.fft.irfft(changed[k][hx:] + changed[k + 1][:hx], 2 * ht, 1, "ortho")[: nx - k * hx]
        cut *= along
        result[blocks[k]] = (cut[:, ht:, :-1] + cut[:, :ht, 1:]).transpose(0, 2, 1).reshape(len(cut), -1)[:, :nt]

    blocks = [slice(first, min(nx, first + hx)) for first in range(0, nx, hx)]
    strips = [by_time(panel) for panel in panels]
    changed, result = threads.each(row, range(rows)), np.empty((nx, nt), np.float32)
    threads.each(back, range(len(blocks)))
    return result


def _sine(half: int) -> Array:
    return np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half)).astype(np.float32)
