"""Finding the sea floor: rival picks, and the test of each against its own first multiple."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from demultiple.errors import DemultipleError
from demultiple.marine.interpolation import at_samples
from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.runtime.arrays import Array
from demultiple.transforms.envelope import envelope_power, quadrature

PROMINENT = 0.25  # of the largest event still to come, for an event to be picked. Less picks noise sooner.
_SMOOTHED_SHOTS = 7  # over which picks are smoothed. More reject more bad picks, and round off real relief.
_STANDS_OUT = 10  # An event this many times stronger than the few periods before it has come through quiet water.
_CONFIRMED = 8  # The evidence that confirms a pick. Unrelated traces give about 1 at one lag, and 4 at the best lag.
_LONGEST_MATCH = 16  # periods below the sea floor that are compared with their multiples


@dataclass(frozen=True)
class SeaFloor:
    """The water layer, and whether the first multiple is where it should be.

    If the user typed the depths and the data contradict them, `rival` is the layer that the data show.
    """

    water: Water
    confirmed: bool
    rival: Water | None = None

    def contradiction(self, key: str, positions: Array, shot_numbers: Array) -> str:
        """The warning that the depths typed as `key` are not those that the data show under these shots, or ""."""
        if not self.rival:
            return ""
        typed, shown = (water.depth_at(positions) for water in (self.water, self.rival))
        worst = np.abs(typed - shown).argmax()
        return (
            f"{key} is used, but the data show another sea floor: at shot {shot_numbers[worst]} the depth is "
            f"{shown[worst]:.0f} m, not {typed[worst]:.0f} m. Check it and its unit, or try without it"
        )


def find(shots: Shots, speed: float, period: float, delay: float, earliest: Array, delay_error: float = 0) -> SeaFloor:
    """The sea floor of conditioned shots, `earliest` seconds or more behind each shot's time along the surface.

    The shallowest pick that its multiple confirms is believed. The source may peak `delay_error` later than `delay`.
    """
    blank = Water(speed, delay, period, shots.positions, np.zeros(len(shots.positions)))
    picks = list(_rival_picks(shots, blank, earliest))
    if shots.header_depths is not None:
        stated = _at_depths(blank, shots.header_depths)
        # At a grazing angle a pick says little about the depth, so a header that fits the same event comes first.
        picks.insert(0 if _agree(shots, stated, picks[0]) and _is_grazing(shots, stated) else len(picks), stated)
    # A rival is judged where it differs from the likeliest pick.
    differs = [_apart(shots, pick, picks[0]) for pick in picks]
    judged = [shots.select(np.flatnonzero(where)) if where.mean() > 0.1 else shots for where in differs]
    evidence = [_evidence(some, pick, delay_error) for some, pick in zip(judged, picks, strict=True)]
    believed = [pick for pick, e in zip(picks, evidence, strict=True) if e >= max(_CONFIRMED, max(evidence) / 2)]
    # In water too shallow to confirm any pick, a deeper one must be far better than the likeliest to replace it.
    better = [pick for pick, e in zip(picks, evidence, strict=True) if e > max(_CONFIRMED / 3, 2 * evidence[0])]
    fallback = next((pick for pick in better if pick.floor.mean() > picks[0].floor.mean()), picks[0])
    shallowest = min(believed, key=lambda pick: pick.floor.mean(), default=fallback)
    best = next((pick for pick in believed if _agree(shots, pick, shallowest)), shallowest)
    if shots.typed_depths is None:
        return SeaFloor(best, bool(believed))
    typed = _at_depths(blank, shots.typed_depths)
    confirmed = _evidence(shots, typed, delay_error) >= _CONFIRMED
    contradicted = not _agree(shots, typed, best) and (bool(believed) or not confirmed)
    return SeaFloor(typed, confirmed and not contradicted, best if contradicted else None)


def given(shots: Shots, speed: float, period: float, delay: float, depths: Array) -> SeaFloor:
    """The sea floor at `depths` under the shots, which are believed without a look at the data."""
    return SeaFloor(_at_depths(Water(speed, delay, period, shots.positions, np.zeros(len(depths))), depths), True)


def _rival_picks(shots: Shots, blank: Water, earliest: Array) -> Iterator[Water]:
    """The picks that could be the sea floor, the likeliest first.

    They are the first prominent event and a fainter, earlier one. If the first may be a part of the direct wave, they
    also are a stronger event behind it, and one that follows after quiet water.
    """
    near = shots.select(np.flatnonzero(shots.live.any(axis=1)), shots.nearest_channels(3))
    envelopes, earliest = np.sqrt(envelope_power(near.traces) * near.times), earliest[shots.live.any(axis=1)]
    first = _picked(near, envelopes, blank, earliest, PROMINENT)
    rivals = [first, _picked(near, envelopes, blank, earliest, PROMINENT / 4)]

    envelope, period, rows = envelopes.mean(axis=1), max(1, round(blank.period / near.dt)), np.arange(len(envelopes))
    recent = scipy.ndimage.maximum_filter1d(envelope, 4 * period + 1, origin=2 * period)
    starts = (first.arrival(near.positions, near.offsets[:, 0]) / near.dt).astype(int).clip(0, len(near.times) - 1)
    follows_louder = np.mean(envelope[rows, starts] < recent[rows, np.maximum(0, starts - period)]) > 0.2
    if follows_louder:
        rivals.append(_picked(near, envelopes, blank, earliest, 2 * PROMINENT))
    shot = envelope.max(axis=1).argmax()
    to_come = np.maximum.accumulate(envelope[shot, ::-1])[::-1]
    # A bubble may be louder than the sea floor, but a first arrival that is louder is the sea floor.
    least = PROMINENT / 4 * to_come[0] if follows_louder else envelope[shot, starts[shot]]
    quiet = np.flatnonzero(to_come > np.maximum(_STANDS_OUT * recent[shot], least))
    quiet = quiet[quiet > starts[shot]]
    if len(quiet) and (follows_louder or _is_grazing(near, first) or first.floor.mean() < 2 * blank.period):
        behind = near.dt * (quiet[0] - 4 * period) - abs(near.offsets[shot, 0]) / blank.speed
        rivals.insert(0, _picked(near, envelopes, blank, np.maximum(earliest, behind), PROMINENT))
    for k, rival in enumerate(rivals):
        if not any(_agree(shots, rival, other) for other in rivals[:k]):
            yield rival


def _picked(near: Shots, envelopes: Array, blank: Water, earliest: Array, share: float) -> Water:
    """The first event on each of the `near` traces that has this `share` of the strength of all that follows."""
    live, along = near.live, np.abs(near.offsets) / blank.speed
    firsts = ((along + earliest[:, None]) / near.dt).astype(int).clip(0, envelopes.shape[-1] - 1)
    arrivals = np.maximum(near.dt * first_peaks(envelopes, share, firsts) - blank.delay, 0)
    picks = np.where(live, np.sqrt(np.maximum(arrivals**2 - along**2, (0.5 * blank.period) ** 2)), np.nan)
    picked = live.any(axis=1)
    floor = scipy.ndimage.median_filter(np.nanmedian(picks[picked], axis=1), _SMOOTHED_SHOTS, mode="nearest")
    floor = scipy.ndimage.uniform_filter1d(floor, _SMOOTHED_SHOTS, mode="nearest")
    return _with_steady_dips(replace(blank, midpoints=near.positions[picked] - near.offsets.mean() / 2, floor=floor))


def _at_depths(blank: Water, depths: Array) -> Water:
    return _with_steady_dips(replace(blank, floor=np.maximum(2 * depths / blank.speed, 0.5 * blank.period)))


def _with_steady_dips(water: Water) -> Water:
    """Past each end, the floor takes the gentler of its dip there and its overall dip, or none if those are opposed."""
    first, last, overall = (dip(water, shots) for shots in (FIRST_SHOTS, slice(-FIRST_SHOTS.stop, None), slice(None)))
    return replace(water, dips=(float(np.median([0, first, overall])), float(np.median([0, last, overall]))))


FIRST_SHOTS = slice(2 * _SMOOTHED_SHOTS)


def dip(water: Water, shots: slice) -> float:
    """The sea floor's dip under those shots, in seconds of two-way time for each metre."""
    along = water.midpoints[shots] - water.midpoints[0]
    return float(np.polyfit(along, water.floor[shots], 1)[0]) if np.ptp(along) else 0.0


def _apart(shots: Shots, one: Water, other: Water) -> Array:
    """For each shot, whether the two put the sea floor at different events on the nearest channel."""
    offsets = shots.offsets[:, shots.nearest_channels(1)[0]]
    first, second = (water.arrival(shots.positions, offsets) for water in (one, other))
    return np.abs(first - second) > one.period + 0.03 * first


def _agree(shots: Shots, one: Water, other: Water) -> bool:
    return bool(_apart(shots, one, other).mean() <= 0.1)


def _is_grazing(shots: Shots, water: Water) -> bool:
    return bool(np.median(water.floor) * water.speed < abs(shots.nominal[shots.nearest_channels(1)[0]]))


def _evidence(shots: Shots, water: Water, delay_error: float) -> float:
    """How well the sea floor and the beds just below it are repeated one bounce later, on the near channels.

    It is their squared correlation, in any phase, times the number of independent values that were compared.
    """
    near = shots.some(8).select(channels=shots.near_channels(2, 6)[:12])
    found = []
    for traces, position, offsets in zip(near.traces, near.positions, near.offsets, strict=True):
        floor = float(water.floor_at(position, offsets[0]))
        periods = float(np.clip(floor / water.period, 2, _LONGEST_MATCH))
        # Dips along the cable and across it move the multiple a little.
        slack = 0.5 * water.period + 0.03 * floor
        early, late = (round(seconds / near.dt) for seconds in (slack + min(delay_error, 0.5 * floor), slack))
        length, first = round(periods * water.period / near.dt), -round(water.period / near.dt)
        analytic = np.pad(traces + 1j * quadrature(traces), ((0, 0), (1, 1))).astype(complex)
        primary, multiple = (
            at_samples(analytic, 1 + first + water.arrival(position, offsets, order)[:, None] / near.dt + lags)
            for order, lags in ((1, np.arange(length)), (2, np.arange(-early, length + late)))
        )
        tried = np.lib.stride_tricks.sliding_window_view(multiple, length, axis=1)
        sizes = np.sqrt(np.sum(np.abs(tried) ** 2, axis=2) * np.sum(np.abs(primary) ** 2, axis=1)[:, None])
        correlations = np.einsum("xlt,xt->xl", tried, primary.conj()) / (sizes + 1e-30)
        if (compared := np.count_nonzero(sizes.all(axis=1))) > 0:
            # A bubble's ringing has so few frequencies that it matches itself at almost any lag.
            one, other = (np.sum(np.abs(scipy.fft.fft(a)) ** 2, axis=0) for a in (primary, tried[:, early]))
            independent = min(2 * periods, 2 * one.sum() * other.sum() / (one @ other + 1e-30))
            found.append(independent * np.abs(correlations.sum(axis=0) / compared).max() ** 2)
    return float(np.median(found)) if found else 0.0


def require_moveout(shots: Shots, water: Water) -> None:
    """Refuse gathers whose sea floor stays at one time instead of following its hyperbola."""
    shots = shots.some(8)
    near, positions = shots.nearest_channels(1), shots.positions[:, None]
    curved = water.arrival(positions, shots.offsets)
    flat = water.arrival(positions - (shots.offsets - shots.offsets[:, near]) / 2, shots.offsets[:, near])
    telling = shots.live & (curved - flat > 3 * water.period) & (curved < shots.times[-1])
    envelope = scipy.ndimage.maximum_filter1d(envelope_power(shots.traces), round(water.period / shots.dt))
    on_curve, on_flat = (
        np.take_along_axis(envelope, np.clip(t / shots.dt, 0, len(shots.times) - 1).astype(int)[..., None], -1)[..., 0]
        for t in (curved, flat)
    )
    nearest = np.argsort(np.where(telling, curved - flat, np.inf), axis=None)[: telling.sum() // 3]
    if len(nearest) >= 3 and np.median((on_flat / (on_curve + 1e-30)).flat[nearest]) > 1:
        raise DemultipleError(
            "the sea floor is flat across offsets, so the data look NMO-corrected or their offsets are wrong; "
            "undo the NMO or use sfradonpred, or type section=y if this is a stack"
        )


def require_recorded(shots: Shots, start: float, period: float) -> None:
    """Refuse raw records that begin, at `start`, with the earth already ringing."""
    near = shots.traces[:, shots.nearest_channels(3)].astype(float)
    first, length = int(np.ceil(start / shots.dt)), round(3 * period / shots.dt)
    power = np.median(scipy.ndimage.uniform_filter1d(np.diff(near) ** 2, length), axis=(0, 1))[first:]
    if len(power) > length and power[:length].mean() > 0.03 * power.max():
        raise DemultipleError(
            f"the records start at {start:g} s, after the sea floor, whose reflection makes the multiples; "
            "give records that hold it, or use sfradonpred"
        )


def summits(envelope: Array, least: float) -> Array:
    """The samples of local maxima. Importing `scipy.signal` for this would take longer than one gather's work."""
    inner = envelope[1:-1]
    return 1 + np.flatnonzero((inner > envelope[:-2]) & (inner >= envelope[2:]) & (inner >= least))


def first_peaks(envelopes: Array, share: float, starts: Array | int = 0) -> Array:
    """For each of the `envelopes` (..., time), the place in samples of its first prominent summit from its start on.

    That summit reaches `share` of the highest value from there on. Where none does, the place is that value's.
    """
    times, starts = np.arange(envelopes.shape[-1]), np.asarray(starts)[..., None]
    later, inner = np.where(times >= starts, envelopes, -1), envelopes[..., 1:-1]
    prominent = (inner > envelopes[..., :-2]) & (inner >= envelopes[..., 2:]) & (times[1:-1] > starts)
    prominent &= inner >= share * later.max(axis=-1, keepdims=True)
    first = prominent.argmax(axis=-1)
    before, top, after = np.moveaxis(np.take_along_axis(envelopes, first[..., None] + np.arange(3), -1), -1, 0)
    between = (after - before) / (2 * np.abs(2 * top - before - after) + 1e-30)
    return np.where(prominent.any(axis=-1), 1 + first + between, later.argmax(axis=-1))
