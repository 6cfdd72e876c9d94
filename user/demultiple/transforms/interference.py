"""Taking fill values, bias, drift and mains hum out of traces, so that they cannot sway an estimate.

Each is first looked for by a cheap test, and traces that pass come back bit for bit. Bias and drift are then fitted as
a polynomial in time, and hum as a sinusoid whose amplitude and phase may change slowly, as they do after a gain.
"""

import functools

import numpy as np
import scipy

from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.windows import smooth

_FILL_RUN = 16  # equal samples in a row, which no recorded wave has
_FILL_GAP = 1e-18  # a value is a fill if all the ordinary samples are smaller than this share of it
_NULLS = (
    999,
    999.25,
    9999,
    99_999,
    999_999,
    2**31,
)  # sizes that mark a missing sample, if they stand far above the rest
_SHORTEST = 64  # samples; in shorter traces neither drift nor hum can be told from the signal
_DRIFT_TERMS, _SIGNAL_TERMS = 6, 16  # polynomials that hold the drift, and the next ones, which measure the signal
_DRIFT_RATIO = 60  # of the power in one of the first to the mean in the others; chance gives it once in 100,000 traces
_MAINS, _HARMONICS = (50, 60), range(1, 8)  # in Hz; harmonics are looked for only if the first is there
_COARSEST = 0.016  # s; at longer sampling intervals no hum is looked for
_MAINS_ERROR, _BESIDE_MAINS = 0.5, 9.0  # Hz to each side, in which the hum is sought and the signal is measured
_HUM_RATIO = 10  # of a line's power to the highest peak beside it, on one trace; a third of that does on many
_LASTING = 0.5  # of its amplitude, that hum keeps over a third of the trace
_NEGLIGIBLE = 1e-5  # of a trace's energy


def remove(traces: Array, dt: float | None) -> Array:
    """The traces (..., time) without their interference, or the same array if they have none.

    Fill values become zeros, and mutes stay zero. `dt` is in seconds; if it is None, hum is not looked for.
    """
    return separate(traces, dt)[0]


def separate(traces: Array, dt: float | None) -> tuple[Array, list[str]]:
    """As `remove`, with a phrase for each kind of interference that was found."""
    given = traces.reshape(-1, traces.shape[-1])
    rows = without_fills(given)
    found = {} if rows is given else {"fill values": (rows != given).any(axis=1)}
    for _ in range(2 if rows.shape[1] >= _SHORTEST else 0):  # strong interference of one kind can hide another
        unit = rows * np.float32(1 / max(_peak(rows), 1e-37))
        shapes = [shape for shape in (*_drift(unit), *(_hum(unit, dt) if dt else ())) if shape[1].any()]
        if not shapes:
            break
        rows = rows.copy()
        affected = np.array([which for _, which, _ in shapes]).T
        for kinds in np.unique(affected[affected.any(axis=1)], axis=0):
            alike = (affected == kinds).all(axis=1)
            rows[alike] = _without(rows[alike], np.hstack([shapes[k][2] for k in np.flatnonzero(kinds)]))
        for name, which, _ in shapes:
            found[name] = which | found.get(name, False)
    phrases = [f"{name} on {which.sum()} trace{'s' * int(which.sum() > 1)}" for name, which in found.items()]
    return rows.reshape(traces.shape) if found else traces, phrases


def without_fills(traces: Array) -> Array:
    """The traces (trace, time) with zeros in place of fill values, or the same array if they have none."""
    step = _FILL_RUN // 2
    some = traces[:, ::step].copy()  # every run holds two of these, and all the samples between them
    x, k = np.nonzero((some[:, 1:] == some[:, :-1]) & (some[:, 1:] != 0))
    if (traces[x[:, None], k[:, None] * step + np.arange(step)] == some[x, k, None]).all(axis=1).any():
        repeated = scipy.ndimage.binary_opening(traces[:, 1:] == traces[:, :-1], np.ones((1, _FILL_RUN - 1)))
        fills = (np.pad(repeated, ((0, 0), (0, 1))) | np.pad(repeated, ((0, 0), (1, 0)))) & (traces != 0)
        if fills.any():
            return without_fills(np.where(fills, 0, traces))
    if (peak := _peak(traces)) in _NULLS:
        ordinary = np.where(np.abs(traces) == peak, 0, traces)
        if 0 < _peak(ordinary) < peak / 2:
            return ordinary

    def has_middling(sizes: Array) -> bool:
        return bool(np.any((sizes > _FILL_GAP * peak) & (sizes < 1e-3 * peak)))

    if has_middling(np.abs(some)) or has_middling(sizes := np.abs(traces)):
        return traces
    ordinary = np.where(sizes > _FILL_GAP * peak, 0, traces)
    return ordinary if ordinary.any() else traces


def _peak(traces: Array) -> float:
    return float(max(traces.max(initial=0), -traces.min(initial=0)))


_Shape = tuple[str, Array, Array]  # its name, which traces have it, and the columns (time, term) that make it


def _drift(traces: Array) -> list[_Shape]:
    """Where a constant will do, only that is fitted, because each further term also takes some of the signal."""
    basis = _polynomials(traces.shape[1])
    power, energy = np.square(traces @ basis), np.vecdot(traces, traces)
    # A mute cuts a step into a drift, which spreads it over all the polynomials. It still shows by its sheer energy.
    signal = np.minimum(_DRIFT_RATIO * power[:, _DRIFT_TERMS:].mean(axis=1), energy / 4) + _NEGLIGIBLE * energy + 1e-30
    biased, drifting = power[:, 0] > signal, power[:, 1:_DRIFT_TERMS].max(axis=1) > signal
    return [("bias or drift", biased & ~drifting, basis[:, :1]), ("bias or drift", drifting, basis[:, :_DRIFT_TERMS])]


def _hum(traces: Array, dt: float) -> list[_Shape]:
    """Hum is a lone line in the spectrum. A reverberation has lines too, but they have neighbours, or die away."""
    nt = traces.shape[1]
    shapes: list[_Shape] = []
    times, size = np.arange(nt), scipy.fft.next_fast_len(nt, real=True)
    window = _late_window(nt)
    windowed = threads.by_traces(lambda rows: rows * window, traces)
    spectra = scipy.fft.rfft(windowed, size, workers=threads.count())
    negligible = _NEGLIGIBLE * nt * np.vecdot(windowed, windowed) + 1e-30

    def humming(hertz: float, mains: float) -> Array:
        """Which traces have that line."""
        if not (bins := _bins_around(hertz, mains, size, dt)):
            return np.zeros(len(traces), bool)
        near, beside = bins
        line, others = (np.abs(spectra[:, part]) ** 2 for part in (near, beside))
        level = others.max(axis=1) + negligible
        which = line.max(axis=1) > _HUM_RATIO * level
        # Hum that is too weak to be sure of on one trace still shows in the mean of many.
        line, others = (np.minimum(power / level[:, None], _HUM_RATIO).mean(axis=0) for power in (line, others))
        if len(traces) >= 8 and line.max() > _HUM_RATIO / 3 * max(others.max(), 0.1):
            live = np.asarray(traces.any(axis=1))
            return live & (_lasts(traces[live], hertz * dt).mean() > 0.5)
        which[which] = _lasts(traces[which], hertz * dt)
        return np.asarray(which)

    for mains in _MAINS if dt <= _COARSEST else ():
        if not (which := humming(mains, mains)).any():
            continue
        exact, taken = _exact_frequency(windowed[which], mains * dt, (_MAINS_ERROR + 1) * dt) / dt, []
        for harmonic in _HARMONICS:
            hertz = harmonic * exact
            which = which if harmonic == 1 else humming(hertz, exact)
            if which.any() and (place := _distances(hertz, size, dt).argmin()) not in taken:
                taken.append(place)
                phase, envelopes = 2 * np.pi * times * hertz * dt, _polynomials(nt)[:, :3]
                columns = np.hstack([wave(phase)[:, None] * envelopes for wave in (np.cos, np.sin)])
                shapes.append((f"{harmonic * mains} Hz hum", which, columns))
    return shapes


@functools.lru_cache(maxsize=8)
def _late_window(nt: int) -> Array:
    """It favours late times, where the signal is weakest."""
    return (np.sin(np.pi * np.arange(nt) / nt) ** 2 * np.arange(nt) / nt).astype(np.float32)


def _distances(hertz: float, size: int, dt: float) -> Array:
    """From each frequency of a spectrum to a line, which is aliased if it lies above Nyquist."""
    return np.abs(scipy.fft.rfftfreq(size, dt) - abs(hertz - round(hertz * dt) / dt))


@functools.lru_cache(maxsize=32)
def _bins_around(hertz: float, mains: float, size: int, dt: float) -> tuple[Array, Array] | None:
    """The bins of a line and, without the harmonics of the `mains`, those beside it. None if it cannot be judged."""
    beyond, width = _distances(hertz, size, dt) - _MAINS_ERROR, 1 / (size * dt)
    near, beside = beyond < width / 2, beyond < max(_BESIDE_MAINS, 6 * width)
    for harmonic in _HARMONICS:
        beside &= _distances(harmonic * mains, size, dt) - _MAINS_ERROR > 2 * width
    return None if near[:3].any() or near[-1] or not beside.any() else (np.flatnonzero(near), np.flatnonzero(beside))


def _lasts(traces: Array, frequency: float) -> Array:
    """Whether a line, in cycles per sample, keeps its strength from each trace's middle third to its last third."""
    third = traces.shape[1] // 3
    wave = np.hanning(third) * np.exp(-2j * np.pi * frequency * np.arange(third))
    middle, last = traces[:, third : 2 * third], traces[:, 2 * third : 3 * third]
    return np.asarray((np.abs(last @ wave) > _LASTING * np.abs(middle @ wave)) | (last[:, third // 2] == 0))


def _exact_frequency(traces: Array, nominal: float, reach: float) -> float:
    """The frequency of the highest peak within `reach` of the `nominal` one. All are in cycles per sample."""
    trials = nominal + reach * np.linspace(-1, 1, 151)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(traces.shape[1]), trials)).astype(np.complex64)
    return float(trials[np.abs(traces[:: 1 + len(traces) // 32] @ waves).sum(axis=0).argmax()])


def _without(traces: Array, columns: Array) -> Array:
    """The traces less the best fit of `columns` to each. The fit is reweighted to rest on the quiet times."""
    (nt, count), live, columns = columns.shape, traces != 0, columns.astype(float)
    pairs = (columns[:, :, None] * columns[:, None, :]).reshape(nt, -1)
    weight, left = live.astype(float), traces.astype(float)
    for _ in range(3):
        normal = (weight @ pairs).reshape(-1, count, count)
        normal += 1e-12 * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(count)
        left -= np.linalg.solve(normal, ((weight * left) @ columns)[..., None])[..., 0] @ columns.T * live
        power = smooth(left * left, 1, _SHORTEST / 2)
        weight = live / (power / (power.mean(axis=1, keepdims=True) + 1e-300) + 1e-2)
    # A trace that held nothing else is left with rounding errors, and is as good as dead.
    return left * (np.abs(left).max(axis=1) > 1e-6 * np.abs(traces).max(axis=1))[:, None]


@functools.lru_cache(maxsize=8)
def _polynomials(n: int) -> Array:
    """Orthonormal polynomials on `n` samples, as columns in order of degree."""
    legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), _DRIFT_TERMS + _SIGNAL_TERMS - 1)
    return np.linalg.qr(legendre)[0].astype(np.float32)
