"""Local corrections of gain, phase and time to a prediction that is already matched.

Windows reach along the line, the cable and time, so primaries seldom follow a multiple through a whole one. Each
size of window is damped as much as best predicts the times that it was not fitted to, and is skipped where nothing
does better than no correction.
"""

import numpy as np
import scipy

from demultiple.prediction.srme.domain import envelope_power, inverse_power, quadrature
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import taper, window_sums

_CELL_CHANNELS, _CELL_PERIODS = 3, 1.5  # the size of a cell of sums; smaller ones are finer, and slower
_WINDOWS = ((21, 15, 25), (9, 5, 9))  # in cells of shots, channels and time; smaller ones chase primaries sooner
_DAMPINGS = (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0)  # tried, in periods of data at the residual's power
_HELD_OUT = 3  # cells of time left out around the judged one; fewer let its own pulse vouch for a fit
_JUDGED_SHOTS = 9  # neighbours that choose a damping together; fewer follow the line better, and choose noisily
_MODEL_ERROR = 0.03  # of a multiple's power counts as noise; less lets the best-predicted events rule the fit
_WITNESSES = 15  # channels that vouch for a prediction together; fewer are swayed more by primaries
_BORNE_OUT = 2 / 3  # the least-squares gain from which a prediction is kept whole; at 1/2 it would do no good
_PAIRS = np.triu_indices(3)


def adapt(data: Array, multiples: Array, usable: Array, period: float) -> None:
    """Correct `multiples` (shot, channel, time) in place, by the `usable` traces. `period` is in samples."""
    shots, channels, nt = data.shape
    edges = np.arange(0, channels, _CELL_CHANNELS), np.arange(0, nt, max(2, round(_CELL_PERIODS * period)))
    across, along = (_blending(n, first) for n, first in zip((channels, nt), edges, strict=True))

    def templates(s: int) -> Array:
        """The prediction, turned by a right angle, and what a delay does to it beyond that."""
        turned = quadrature(multiples[s])
        return np.array([multiples[s], turned, np.gradient(multiples[s], axis=1) * np.float32(period / 4) + turned])

    def cell_sums(s: int) -> Array:
        parts, left = templates(s), data[s] - multiples[s]
        power = envelope_power(left) + np.float32(_MODEL_ERROR) * (parts[0] ** 2 + parts[1] ** 2)
        weighted = parts * (inverse_power(power, 5, 0.7 * period) * usable[s, :, None] / np.float32(period))
        products = np.concatenate([weighted[_PAIRS[0]] * parts[_PAIRS[1]], weighted * left])
        return np.add.reduceat(np.add.reduceat(products, edges[1], 2), edges[0], 1)

    for window in _WINDOWS:
        changes = _validated(np.stack(threads.each(cell_sums, range(shots)), axis=1), window)

        def correct(s: int, changes: Array = changes) -> None:
            multiples[s] += np.sum(templates(s) * (across @ changes[:, s] @ along.T), axis=0)

        threads.each(correct, np.flatnonzero(changes.any(axis=(0, 2, 3))).tolist())


def withhold(data: Array, multiples: Array, usable: Array, period: float) -> None:
    """Turn `multiples` down, in place, where a shot's channels do not bear them out, as at the ends of a line.

    Subtracting does harm once a prediction is over twice as strong as least squares would have it. A small gain may
    be a primary's chance likeness, so it counts for less than itself.
    """

    def sums(s: int) -> Array:
        # A strong primary that crosses a multiple says little about it.
        weighted = multiples[s] * inverse_power(data[s] ** 2 + multiples[s] ** 2, 1, 3 * period, quiet=0.1)
        return np.array([np.sum(weighted * panel[s], axis=1) * usable[s] for panel in (data, multiples)])

    by_trace = np.stack(threads.each(sums, range(len(data))), axis=1)
    agreed, claimed = window_sums(by_trace, _WITNESSES, 2)
    borne_out = np.divide(agreed, claimed, out=np.ones_like(agreed), where=claimed > 0)
    multiples *= np.clip(borne_out / _BORNE_OUT, 0, 1)[..., None] ** 2


def _validated(cells: Array, window: tuple[int, int, int]) -> Array:
    """The corrections (template, shot, cell, cell) from the cells' normal equations, with damping chosen by shot."""
    across = window_sums(window_sums(cells, window[0], 1), window[1], 2)
    holed = taper(window[2])
    holed[np.abs(np.arange(len(holed)) - len(holed) // 2) < _HELD_OUT / 2] = 0
    others = np.array(threads.each(lambda sums: scipy.ndimage.convolve1d(sums, holed, mode="constant"), list(across)))

    def gain(damping: float) -> Array:
        """For each shot: by how much the corrections that the other times call for lessen each cell's residual."""
        change = _solve(others, damping)
        pairs = enumerate(zip(*_PAIRS, strict=True))
        spent = sum((1 if i == j else 2) * change[i] * change[j] * cells[n] for n, (i, j) in pairs)
        return (2 * np.sum(change * cells[6:], axis=0) - spent).sum(axis=(1, 2), dtype=float)

    gains = scipy.ndimage.uniform_filter1d(threads.each(gain, _DAMPINGS), _JUDGED_SHOTS, axis=1)
    damping = np.array(_DAMPINGS, np.float32)[gains.argmax(axis=0)][:, None, None]
    return _solve(window_sums(across, window[2], 3), damping) * (gains.max(axis=0) > 0)[:, None, None]


def _solve(sums: Array, damping: Array | float) -> Array:
    """Damped symmetric systems of three equations, by their cofactors."""
    a, b, c, d, e, f, *right = sums
    a, d, f = a + damping, d + damping, f + damping
    inverse = np.array([d * f - e * e, c * e - b * f, b * e - c * d, a * f - c * c, b * c - a * e, a * d - b * b])
    inverse /= a * inverse[0] + b * inverse[1] + c * inverse[2]
    return np.array(
        [sum(inverse[n] * r for n, r in zip(row, right, strict=True)) for row in ((0, 1, 2), (1, 3, 4), (2, 4, 5))]
    )


def _blending(n: int, firsts: Array) -> Array:
    """(sample, cell): linear interpolation between the cells' centres."""
    centres = (firsts + np.r_[firsts[1:], n] - 1) / 2
    return np.array([np.interp(np.arange(n), centres, unit) for unit in np.eye(len(firsts))], np.float32).T
