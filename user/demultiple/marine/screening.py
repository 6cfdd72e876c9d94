"""A first look at the input, before any multiple is predicted: is it towed-streamer data, with the geometry it claims?

A few shots are read. What cannot be served is refused or warned of by its cause, and a wrong unit of length is put
right by the direct wave.
"""

from collections.abc import Callable

import numpy as np
import scipy

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.marine.first_breaks import Onsets
from demultiple.runtime.arrays import Array
from demultiple.survey import lines, units
from demultiple.survey.geometry import Geometry, Kind
from demultiple.survey.keys import Keys
from demultiple.survey.lines import Cable
from demultiple.survey.navigation import limits
from demultiple.transforms import interference
from demultiple.transforms.spectrum import typical_power

_SHOTS, _CHANNELS, _SECTION_TRACES = 4, 32, 1200  # that are looked at: shots, their nearest channels, or a section's
_FEWEST_CHANNELS = 4  # that can show a moveout and be interpolated
_FEWEST_FOR_SPEED = 8  # channels from which the speed of an arrival is believed
_LEAST_BAND = 0.01, 0.25  # shares of the energy in a typed band, under which it is refused, and warned of
_COHERENT = 1.1  # times the likeness of unrelated traces; recorded marine shots have over 1.25, and noise 1
_ALIKE = 0.85  # a correlation of neighbouring traces that is never taken for noise
_CLEAR, _FAINT = 1.2, 0.8  # scores of an onset: a rise of energy by 16 times, and by 6
_UNEVEN = 0.4  # natural logarithm of the ratio by which neighbouring geophones, but few hydrophones, differ in power
_POSSIBLE_SPEEDS = 0.6, 5.5  # times the water's, for the first arrival at sea: outside these the offsets are wrong
_DEEPEST_CABLE = 150.0  # metres; no streamer is towed deeper


def screened(
    geometry: Geometry,
    read: Callable[[Array], Array],
    time: Axis,
    keys: Keys,
    name: str,
    say: Callable[[str], None],
    *,
    speed: float,
    band: tuple[float | None, float | None],
) -> Geometry:
    """The geometry to predict with, which is the given one unless its unit was wrong.

    `read` gives traces by their rising numbers, on the axis `time`, in seconds from zero. `speed` is the water's, and
    `band` is the typed `fmin=` and `fmax=`.
    """
    cables = lines.project(geometry)
    for cable in cables:
        limits.check(cable, keys, time, name)
    if not cables:
        return geometry
    cable = max(cables, key=lambda cable: cable.traces.size)
    if geometry.kind is not Kind.SECTION and (channels := cable.traces.shape[1]) < _FEWEST_CHANNELS:
        raise DemultipleError(
            f"{name} has only {channels} channel{'s' * (channels > 1)} in a shot, and SRME needs {_FEWEST_CHANNELS} or "
            "more; give whole shots, or keep one channel and type section=y"
        )
    _check_receiver_depths(geometry, say)
    recorded, offsets, beside = _sample(cable, read)
    traces, noises = interference.separate(recorded, time.d) if len(recorded) else (recorded, [])
    live = np.asarray(traces.any(axis=1))
    if not live.any():
        return geometry
    _refuse_envelopes(interference.without_fills(recorded)[live], name)
    if noises:
        kinds = ", ".join(phrase.partition(" on ")[0] for phrase in noises)
        say(f"kept out of the prediction, and left in the data: {kinds}")
    traces = traces.astype(float) / np.abs(traces).max()
    pairs = np.flatnonzero(beside[1:] & live[1:] & live[:-1])
    frequencies, power = _spectrum(traces[live], time.d)
    period = 1 / max(float(frequencies @ power), 4 / time.end)
    onsets = Onsets.of(traces[live], np.abs(offsets[live]), time.d, period)
    if onsets.curved(speed) < _FAINT and _is_noise(traces, pairs, round(12 * period / time.d)):
        _report_noise(traces[live], name, say)
        return geometry
    _check_band(frequencies, power, band, name, say)
    if geometry.kind is Kind.SECTION:
        if keys.section is None and geometry.cmps is not None and len(cable.traces) <= _SECTION_TRACES:
            _check_for_a_shot(geometry, traces[live], period / time.d, name, say)
        return geometry
    if len(np.unique(np.rint(offsets[live]))) < _FEWEST_FOR_SPEED:
        return geometry
    uneven = _unevenness(traces, pairs, time.d / period) > _UNEVEN
    return _by_direct_wave(geometry, onsets, uneven, speed, keys, name, say)


def _sample(cable: Cable, read: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
    """Some traces (trace, time), their offsets, and whether each lies beside the one before it."""
    count, channels = cable.traces.shape
    if channels == 1:
        chosen = np.ix_(np.arange(count)[max(0, count - _SECTION_TRACES) // 2 :][:_SECTION_TRACES], np.arange(1))
    else:
        nearest = np.argsort(np.abs(np.median(cable.offsets, axis=0)), kind="stable")[:_CHANNELS]
        chosen = np.ix_(np.unique(((np.arange(_SHOTS) + 0.5) * count / _SHOTS).astype(int)), np.sort(nearest))
    numbers, offsets = (
        values[chosen].T if channels == 1 else values[chosen] for values in (cable.traces, cable.offsets)
    )
    held, rows = numbers >= 0, np.indices(numbers.shape)[0]
    rising = np.sort(numbers[held])
    traces = read(rising)[np.searchsorted(rising, numbers[held])] if len(rising) else np.empty((0, 1))
    return traces, offsets[held], np.diff(rows[held], prepend=-1) == 0


def _check_receiver_depths(geometry: Geometry, say: Callable[[str], None]) -> None:
    if geometry.receiver_depths is None:
        return
    depths = geometry.receiver_depths[geometry.live]
    on_floor = depths > _DEEPEST_CABLE
    if geometry.water_depths is not None:
        water = np.fmin(*geometry.water_depths[geometry.live].T)
        on_floor = np.where(np.isnan(water), on_floor, depths >= 0.95 * water)
    if on_floor.mean() > 0.5:
        say(
            f"warning: the headers (gelev, gwdep) put the receivers on the sea floor, "
            f"{np.median(depths[on_floor]):.0f} m down. SRME needs them near the surface, so if that is true, use "
            "sfdeconpred or sfradonpred instead"
        )


def _refuse_envelopes(traces: Array, name: str) -> None:
    """An envelope keeps one sign and comes close to zero. A biased trace swings evenly about its bias."""
    sizes = traces.astype(float) * np.sign(traces.sum(dtype=float))
    sizes = np.ma.masked_equal(sizes[sizes.any(axis=1)], 0)
    least, usual, most = sizes.min(axis=1), np.ma.median(sizes, axis=1), sizes.max(axis=1)
    if sizes.count() > 16 * len(sizes) and np.mean((least > 0) & (least < 0.3 * usual) & (most > 2.5 * usual)) > 0.8:
        raise DemultipleError(
            f"the traces of {name} never change sign, like envelopes or another attribute; SRME needs the recorded "
            "amplitudes, with their positive and negative values"
        )


def _spectrum(traces: Array, dt: float) -> tuple[Array, Array]:
    """Frequencies, and the share of the typical trace's energy at each."""
    from_an_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, traces.shape[1]))
    frequencies, typical = typical_power(traces * np.minimum(from_an_end / 0.01, 1), dt)
    return frequencies, (typical + 1e-30) / np.sum(typical + 1e-30)


def _check_band(
    frequencies: Array, power: Array, band: tuple[float | None, float | None], name: str, say: Callable[[str], None]
) -> None:
    below = np.cumsum(power) - power / 2
    low, high = np.interp([band[0] or 0, band[1] or np.inf], frequencies, below)
    if band == (None, None) or high - low >= _LEAST_BAND[1]:
        return
    typed = " ".join(f"{key}={value:g}" for key, value in zip(("fmin", "fmax"), band, strict=True) if value is not None)
    first, last = np.interp([0.05, 0.95], below, frequencies)
    fact = f"{typed} keeps {high - low:.0%} of the energy of {name}, which lies from {first:.3g} to {last:.3g} Hz"
    if high - low < _LEAST_BAND[0]:
        raise DemultipleError(f"{fact}; give a band in Hz that holds the signal, or none")
    say(f"warning: {fact}; multiples outside that band stay in the data")


def _is_noise(traces: Array, pairs: Array, window: int) -> bool:
    """Reflections make neighbouring traces alike at some lag. Pieces from different times show what chance does."""
    pairs, windows = pairs[:: 1 + len(pairs) // 128], traces.shape[1] // window
    if windows < 2 or len(pairs) < 12:
        return False

    def spectra(rows: Array) -> tuple[Array, Array]:
        """Of each window, scaled to unit energy, and its share of the trace's energy."""
        pieces = rows[:, : windows * window].reshape(len(rows), windows, window) * np.hanning(window)
        sizes = np.linalg.norm(pieces, axis=-1, keepdims=True) + 1e-30
        return scipy.fft.rfft(pieces / sizes, 2 * window), sizes[..., 0] ** 2 / np.sum(sizes**2, axis=1)

    def likeness(ours: Array, theirs: Array) -> float:
        """In the tenth of the record where it is greatest, or where the traces are strongest."""
        peaks = 2 * np.abs(scipy.fft.ifft(ours * theirs.conj(), 2 * window)).max(axis=-1)
        return float(max(np.quantile(peaks.mean(axis=0), 0.9), np.sum(peaks * shares) / len(peaks)))

    (ours, shares), (theirs, _) = spectra(traces[pairs]), spectra(traces[pairs + 1])
    chance = likeness(ours, np.roll(theirs, windows // 2, axis=1).conj())
    return likeness(ours, theirs) < min(_COHERENT * chance, _ALIKE)


def _report_noise(traces: Array, name: str, say: Callable[[str], None]) -> None:
    """Noise that is as strong at all times holds no shot at all, and is refused."""
    fact = f"no reflection carries on from one trace of {name} to the next, so it seems to hold noise alone"
    energy = [np.median(np.mean(part**2, axis=1)) for part in np.array_split(traces, 6, axis=1)]
    if max(energy) < 1.5 * np.median(energy):
        raise DemultipleError(f"{fact}; check that the guns fired, and the file's sample format")
    say(f"warning: {fact}, or traces that are out of order")


def _check_for_a_shot(geometry: Geometry, traces: Array, period: float, name: str, say: Callable[[str], None]) -> None:
    """A shot with no offsets has the headers of a section, but for its one record number. `period` is in samples."""
    numbers = geometry.shot_numbers[geometry.live]
    if geometry.interval_known or np.ptp(numbers) or not numbers[0] or len(traces) < _FEWEST_CHANNELS:
        return
    energy = np.cumsum(np.square(traces), axis=1)
    remedy = "type near= and dgroup= for a shot, or section=y for a stack or single-channel profile"
    for share in 0.001, 0.01, 0.05:  # of a trace's energy, by which its first arrival has come
        arrivals = scipy.ndimage.median_filter(np.argmax(energy > share * energy[:, -1:], axis=1), 7, mode="nearest")
        from_source = np.abs(np.arange(len(arrivals)) - np.flatnonzero(arrivals == arrivals.min()).mean())
        if np.ptp(arrivals) > 2 * period and np.corrcoef(arrivals, from_source)[0, 1] > 0.8:
            raise DemultipleError(f"{name} has the record number and the moveout of one shot, but no offsets; {remedy}")
    say(f"warning: {name} has no offsets and one record number, and is taken for a section; {remedy}")


def _unevenness(traces: Array, pairs: Array, centre: float) -> float:
    """How much the power of a channel differs from its two neighbours', around the frequency `centre` per sample."""
    middles = np.intersect1d(pairs, pairs + 1)
    if not len(middles):
        return 0.0
    nt = traces.shape[1]
    power = np.abs(scipy.fft.rfft(traces)) ** 2
    smooth = scipy.ndimage.uniform_filter1d(power, max(1, nt // 64), axis=1)[
        :, int(0.3 * centre * nt) : int(1.6 * centre * nt)
    ]
    levels = np.log(np.maximum(smooth, 1e-300)).mean(axis=1)
    return float(np.median(np.abs(levels[middles - 1] - 2 * levels[middles] + levels[middles + 1])))


def _by_direct_wave(
    geometry: Geometry, onsets: Onsets, uneven: bool, speed: float, keys: Keys, name: str, say: Callable[[str], None]
) -> Geometry:
    """Believe the offsets if some arrival has the water's speed. Otherwise find another unit, or say what is amiss.

    Over a hard floor the water wave is first only on the nearest channels, so those are also judged by themselves.
    """
    near, (found, score) = onsets.nearer_half(), onsets.clearest()
    direct, impossible = onsets.straight(speed), not _POSSIBLE_SPEEDS[0] < found / speed < _POSSIBLE_SPEEDS[1]
    contradicted = score > max(_FAINT, 1.5 * direct) and (impossible or max(direct, near.straight(speed)) < _CLEAR)
    typed = " and ".join(f"{key}=" for key in ("units", "near", "dgroup", "half") if getattr(keys, key) is not None)
    fact = f"the first arrivals cross the spread at {found:.0f} m/s, not at the water's {speed:.0f}"
    lead, early = onsets.too_early(speed)
    if early > max(_CLEAR, 1.5 * direct, 0.75 * score):
        fact = f"the direct wave comes {lead:.2g} s too early, as if the offsets were {lead * speed:.0f} m too long"
        if keys.near is not None:
            raise DemultipleError(f"with near={keys.near:g}, {fact}; correct near=, or the time of the first sample")
        say(f"warning: {fact}; type near=, or correct the time of the first sample")
        return geometry
    if contradicted and not uneven:
        for factor, unit, words in [] if typed else _other_units(geometry):
            # The first arrival may be a refraction, and so somewhat faster than the water wave behind it.
            if 0.9 < found * factor / speed < 1.7 and near.straight(speed / factor) > _FAINT:
                say(f"warning: {fact}, so lengths are taken to be in {words}; type units= if they are not")
                return geometry.rescaled(factor, unit, sources=keys.dshot is None)
        if impossible and typed:
            raise DemultipleError(f"with the typed {typed}, {fact}; correct or drop what was typed")
        if impossible:
            say(f"warning: {fact}, so the offsets must be wrong; check units=, half= and the sampling interval")
            return geometry
    if contradicted or uneven:
        whole, nearest = (max(part.straight(speed), part.curved(speed)) for part in (onsets, near))
        if nearest < _CLEAR or (uneven and whole < _FAINT):
            fact = fact if contradicted else "no clear arrival has the speed of sound in water"
            say(
                f"warning: {fact}. Either {name} holds land records, which SRME cannot serve (try sfradonpred or "
                f"sfdeconpred), or its offsets are wrong (check {typed or 'units=, near= and dgroup='})"
            )
    return geometry


def _other_units(geometry: Geometry) -> list[tuple[float, str, str]]:
    """The slips that headers make: the factor that undoes each, the file's unit then, and its name in a message."""
    if geometry.unit == "ft":
        return [(1 / units.FOOT, "m", "metres, not feet")]
    if geometry.unit == "km":
        return [(units.FOOT, "kft", "thousands of feet")] * (not geometry.unit_known)
    return [
        (units.FOOT, "ft", "feet"),
        (0.1, "m", "decimetres"),
        (0.01, "m", "centimetres"),
        (10.0, "m", "tens of metres"),
    ]
