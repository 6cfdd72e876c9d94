"""Least-squares prediction filters that change along the gather, with their size chosen on held-out samples."""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.prediction.deconvolution.bounces import Taps
from demultiple.runtime.arrays import Array
from demultiple.runtime.jit import kernel
from demultiple.survey.geometry import groups

_CELL = 6  # neighbouring traces share one filter; fewer follow an uneven sea floor better, and cost more
_WIDTHS = 2, 5  # in cells: the widths of the design window that are tried
_TRIALS = 8  # cells on which the sizes are compared, each with one fold held out
_FOLDS = 4  # among which blocks of time are dealt in turn; each is held out from a fit to the others
_BLOCK = 6  # dominant periods in such a block; in shorter ones a pulse would vouch for itself
_MOST_SAMPLES = 140  # of each trace are fitted; more are steadier, and slower
_PRIOR = 30  # samples of unit power that vote for no filter; they restrain one that has little to be fitted to
_WAVELET = 1.0  # dominant periods: the deviation of the bell that cuts the wavelet's own autocorrelation out
_MOST_DIMMING = 0.04  # of a lone primary may be predicted from its own wavelet


@dataclass(frozen=True)
class Filters:
    """Row k has the filter `values[cell[k]]`, whose taps read `shifts` samples away in the flattened sources.

    They lower the energy of samples that they were not fitted to by `held_out` dB.
    """

    shifts: Array
    values: Array
    cell: Array
    held_out: float

    def apply(self, sources: Array, pad: int) -> Array:
        """The prediction (row, time) from `sources` (source, row, padded time)."""
        out = np.zeros((sources.shape[1], sources.shape[2] - 2 * pad), np.float32)
        _convolve(sources.reshape(-1), sources.shape[2], pad, self.shifts, self.values, self.cell, out)
        return out


def fit(
    data: Array, weights: Array, sources: Array, taps: Taps, period: float, dt: float, wx: int | None, eps: float
) -> Filters:
    """The filters that predict `data` (row, time) best under the `weights`, each from about `wx` traces.

    The rows before and after those with weight get no filter. `period` is the dominant one, and `eps` the white noise.
    """
    shifts = (taps.source * len(data) + taps.across) * sources.shape[2] - taps.lag
    used = np.flatnonzero(weights.any(axis=1))
    used = np.arange(used[0], used[-1] + 1) if len(used) else used
    cell = np.full(len(data), -1)
    cell[used] = np.unique((used - used[:1]) // (_CELL if wx is None else max(1, round(wx / 2))), return_inverse=True)[
        1
    ]
    if not len(used) or not len(shifts):
        return Filters(shifts[:0], np.zeros((1, 0), np.float32), cell, 0.0)

    sums = _sums(data, weights, sources, shifts, cell, period / dt)
    own = np.exp(-0.5 * (taps.delay / (_WAVELET * period)) ** 2).astype(np.float32)
    cells, sizes = np.arange(sums.shape[1]), (0, *taps.sizes)
    widths = np.array(_WIDTHS if wx is None else [min(wx, 2)])
    # A cell's filter also rests on its neighbours, under a triangle that is so many cells wide at half its height.
    shares = np.maximum(0, 1 - np.abs(cells[:, None] - cells) / widths[:, None, None]).astype(np.float32)

    judged, held = np.arange(_TRIALS) * len(cells) // _TRIALS, np.arange(_TRIALS) % _FOLDS
    taught = (np.arange(_FOLDS) != held[:, None])[:, :, None] * shares[:, judged, None, :]
    left = np.zeros((len(widths), len(sizes)))
    for k, systems in enumerate(np.tensordot(taught, sums, 2)):
        for system, c, fold in zip(systems, judged, held, strict=True):
            errors = np.vstack([-_solve(system, own, eps, sizes), np.ones(len(sizes), np.float32)])
            left[k] += np.sum(errors * scipy.linalg.blas.ssymm(1, sums[fold, c].T, errors), axis=0)
    size = sizes[left.min(axis=0).argmin()]
    systems = np.tensordot(shares[left.min(axis=1).argmin()], sums.sum(axis=0), 1)
    values = np.array([_solve(system, own, eps, (size,))[:size, 0] for system in systems])
    return Filters(shifts[:size], values, cell, float(10 * np.log10((left[0, 0] + 1e-30) / (left.min() + 1e-30))))


def _sums(data: Array, weights: Array, sources: Array, shifts: Array, cell: Array, period: float) -> Array:
    """(fold, cell, tap, tap): the lower triangles of the normal equations, with the data as the last tap.

    `period` is in samples. Neighbouring samples tell much the same, so only some are used.
    """
    length, pad = sources.shape[2], (sources.shape[2] - data.shape[1]) // 2
    rows, times = np.nonzero(weights)
    step = max(1, min(int(0.65 * period), -(-len(rows) // (_MOST_SAMPLES * int(np.sum(cell >= 0))))))
    rows, times = rows[(rows + times) % step == 0], times[(rows + times) % step == 0]
    sums = np.zeros((_FOLDS, cell.max() + 1, len(shifts) + 1, len(shifts) + 1), np.float32)
    flat = sums.reshape(-1, *sums.shape[2:])
    slots = (times // (_BLOCK * period)).astype(int) % _FOLDS * sums.shape[1] + cell[rows]
    for some in groups(slots) if len(slots) else []:
        at, matrix = (rows[some], times[some]), np.empty((len(some), len(shifts) + 1), np.float32)
        _gather(sources.reshape(-1), at[0] * length + pad + at[1], shifts, weights[at], data[at], matrix)
        scipy.linalg.blas.ssyrk(1, matrix.T, c=flat[slots[some[0]]].T, overwrite_c=True)
    return sums


def _solve(sums: Array, own: Array, eps: float, sizes: tuple[int, ...]) -> Array:
    """The filters (tap, size) that use only the first so many taps. One Cholesky factor serves them all.

    The share `own` of each tap's correlation with the data is the wavelet's, and a filter that used it would dim
    every primary. Where it would dim them by more than `_MOST_DIMMING`, a Lagrange multiplier holds it to that.
    """
    out, n = np.zeros((len(sums) - 1, len(sizes)), np.float32), max(sizes)
    if not n:
        return out
    normal = sums[:n, :n].copy()
    normal.flat[:: n + 1] += np.float32(max(eps, 1e-5) * np.diag(normal).max() + _PRIOR)
    upper, failed = scipy.linalg.lapack.spotrf(normal.T, overwrite_a=True, clean=False)
    if failed:
        return out
    sides = np.stack([sums[-1, :n], sums[-1, :n] * own[:n]])
    wanted, dimming = scipy.linalg.lapack.strtrs(upper, sides.T, trans=1)[0].T
    within = np.arange(n)[:, None] < sizes
    excess = np.maximum((wanted * dimming) @ within - np.float32(_MOST_DIMMING) * sums[-1, -1], 0)
    held = within * (wanted[:, None] - dimming[:, None] * (excess / (dimming**2 @ within + np.float32(1e-20))))
    out[:n] = scipy.linalg.lapack.strtrs(upper, held)[0]
    return out


@kernel
def _gather(flat: Array, places: Array, shifts: Array, weights: Array, data: Array, out: Array) -> None:
    """Row s of `out` becomes the taps' samples around `places[s]` and then the datum, all times its weight."""
    for s in range(len(places)):
        row, place, weight = out[s], places[s], weights[s]
        for j in range(len(shifts)):
            row[j] = flat[np.uint64(place + shifts[j])] * weight
        row[len(shifts)] = data[s] * weight


@kernel
def _convolve(flat: Array, length: int, pad: int, shifts: Array, values: Array, cell: Array, out: Array) -> None:
    for row in range(len(out)):
        if cell[row] >= 0:
            trace = out[row]
            for j in range(len(shifts)):
                first, value = row * length + pad + shifts[j], values[cell[row], j]
                source = flat[first : first + len(trace)]
                for t in range(len(trace)):
                    trace[t] += value * source[t]
