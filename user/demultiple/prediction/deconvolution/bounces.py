"""The data after one and two more bounces in the water, from which the reverberations are predicted.

With r the sea floor's reflection coefficient and z a round trip through the water, a reflection from below is
recorded times 1 / (1 + r z) on the source's side and again on the receiver's. Backus (1959) undid both with
(1 + r z)^2, so the reverberations are -(2 r z + r^2 z^2) times the data. Here z is modelled in two ways, and short
filters stand in for 2 r and r^2:

- the water's Green's function, exp(-i kz 2 depth) for each plane wave, which is exact for a level sea floor;
- a plain delay by the period, which filters across neighbouring traces adapt to an uneven one.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from demultiple.prediction.deconvolution.panel import MARGIN, Panel
from demultiple.runtime.arrays import Array

_EARLY, _LATE = 0.75, 1.5  # dominant periods that a filter reaches before and after a bounce; beds lie after it
_SHORTEST_GAP = 1.1  # dominant periods; at shorter lags the wavelet would predict itself
_MOST_OTHER_LAGS = 48  # outside the bounces' own windows
_WIDEST = 0.6  # the cosine of the widest angle in the design window, by which the period shrinks
_DIRECT = 2.0  # dominant periods that the direct wave lasts
_BACKWARD = 0.2  # of the wavenumbers travel towards the source; the rest travel away, so aliased waves keep their angle
_PLAIN, _GREEN = (1, 2), (3, 4)  # the sources after one and two bounces; source 0 is the data themselves


@dataclass(frozen=True)
class Taps:
    """Tap j reads `source[j]` on the row `across[j]` further on, `lag[j]` samples earlier.

    That is `delay[j]` seconds before the predicted sample, at vertical incidence. The taps come in order of their
    likely use, and `sizes` are the counts at which an operator may end.
    """

    source: Array
    across: Array
    lag: Array
    delay: Array
    sizes: tuple[int, ...]


def choose_taps(
    panel: Panel, periods: Array, neighbours: int, gap: float | None, length: float | None, anywhere: bool
) -> Taps:
    """The taps that reach up to `neighbours` traces each way, and lie from `gap` to `gap + length` seconds back.

    No bounce comes much sooner than the water's period, so there are no taps there unless they may lie `anywhere`.
    """
    dt, water = panel.dt, float(np.median(periods))
    early, late = round(_EARLY * panel.period / dt), round(_LATE * panel.period / dt)
    shortest = _SHORTEST_GAP * panel.period if gap is None else gap
    longest = np.inf if length is None else shortest + length
    first = max(-early, int(np.ceil((shortest - periods.min()) / dt)))
    last = max(late, first + early + late)
    # In very shallow water the windows of the two bounces meet, and the second begins where the first ends.
    second = max(-early, last + 1 - int(periods.min() / dt))
    windows = range(first, last + 1), range(second, second + early + late + 1)

    def bounce(order: int, sources: tuple[int, int], *across: int) -> list[tuple[int, int, int, float]]:
        if (sources == _GREEN and not panel.spacing) or max(across) > neighbours:
            return []
        # The Green's function brings oblique waves back sooner, and even they must stay clear of their own pulse.
        lags = [j for j in windows[order - 1] if sources == _PLAIN or order * water + j * dt / _WIDEST >= shortest]
        return [(sources[order - 1], k, j, order * water + j * dt) for k in across for j in lags]

    def unused(lag: int) -> bool:
        return all(round(lag - order * water / dt) not in window for order, window in enumerate(windows, 1))

    soonest = shortest if anywhere else max(shortest, _WIDEST * water)
    others = [lag for lag in range(int(np.ceil(soonest / dt)), round(3 * water / dt) + last) if unused(lag)]
    stages = [
        bounce(1, _PLAIN, 0) + bounce(1, _GREEN, 0),
        bounce(2, _PLAIN, 0) + bounce(2, _GREEN, 0),
        bounce(1, _PLAIN, -1, 1) + bounce(1, _GREEN, -1, 1),
        bounce(2, _PLAIN, -1, 1),
        *(bounce(1, _PLAIN, -k, k) + bounce(2, _PLAIN, -k, k) for k in range(2, neighbours + 1)),
        [(0, 0, lag, lag * dt) for lag in others[:_MOST_OTHER_LAGS]],
    ]
    stages = [[tap for tap in stage if tap[3] <= longest] for stage in stages]
    table = np.array([tap for stage in stages for tap in stage]).reshape(-1, 4).T
    sizes = np.cumsum([len(stage) for stage in stages if stage]).tolist()
    return Taps(table[0].astype(int), table[1].astype(int), table[2].astype(int), table[3], tuple(sizes))


def sources(working: Array, panel: Panel, periods: Array, pad: int) -> Array:
    """(source, row, time): the data, then the data after each bounce. Time has `pad` more samples at each end."""
    rows, count = working.shape
    size = scipy.fft.next_fast_len(count + 2 * pad + int(2 * periods.max() / panel.dt), True)
    omega = 2 * np.pi * scipy.fft.rfftfreq(size, panel.dt)
    out = np.zeros((5 if panel.spacing else 3, rows, count + 2 * pad), np.float32)

    def keep(source: int, spectra: Array) -> None:
        traces = scipy.fft.irfft(spectra, size)
        out[source, :, pad:] = traces[:, : count + pad]

    # The direct wave never bounced. The Green's function leaves it at its own time, but a plain delay would not.
    passed = 0.4 * periods if panel.is_section else np.abs(panel.offsets) / panel.speed + _DIRECT * panel.period
    out[0, :, pad:-pad] = working * panel.after(passed)
    spectra = scipy.fft.rfft(out[0, :, pad:-pad], size)
    delay = _delay(omega * (periods[:, None] if np.ptp(periods) else periods[0]))
    for source in _PLAIN:
        spectra *= delay
        keep(source, spectra)
    if panel.spacing:
        width = scipy.fft.next_fast_len(rows + 4 * MARGIN)
        fade = np.minimum(1, np.minimum(np.arange(1, rows + 1), np.arange(rows, 0, -1)) / MARGIN).astype(np.float32)
        waves = scipy.fft.fft(scipy.fft.rfft(working * fade[:, None], size), width, axis=0)
        cycles = scipy.fft.fftfreq(width)
        cycles -= (cycles > _BACKWARD + 0.1) & (panel.offsets[panel.rows].min() >= 0)
        squared = (omega**2 - (2 * np.pi * panel.speed / panel.spacing * cycles[:, None]) ** 2).astype(np.float32)
        vertical = np.sqrt(np.maximum(squared, 0))
        # At grazing angles a bounce takes almost no time, so that a wave would predict itself.
        grazing = min(_WIDEST, (_EARLY + 0.3) * panel.period / periods[0])
        steep = np.clip((vertical / (omega + 1e-9).astype(np.float32) - np.float32(grazing - 0.1)) / 0.2, 0, 1)
        green = steep * _delay(vertical * np.float32(periods[0]))
        for source in _GREEN:
            waves *= green
            keep(source, scipy.fft.ifft(waves, axis=0)[:rows])
    return out


def _delay(phase: Array) -> Array:
    """exp(-i phase), from real functions in single precision, which are many times quicker."""
    phase = phase.astype(np.float32)
    return np.cos(phase) - np.complex64(1j) * np.sin(phase)
