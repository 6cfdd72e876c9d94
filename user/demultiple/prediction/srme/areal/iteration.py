"""SRME iterated over an area.

With D the data, P the primaries, A the inverse wavelet and * the sum over the surface, the multiples are

    M = A (P + M) * P,    P = D - M

Only the primaries are interpolated. Multiples do not follow dip moveout, so on the source's side they are those that
the last iteration left on the grid of bounces. The first iteration has none yet. It takes the data on the source's
side, and on the receiver's side the primaries that come before the first multiple, which gives every order of the sea
floor's multiples its right strength at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from demultiple.prediction import adaptation
from demultiple.prediction.srme import inverse_wavelet
from demultiple.prediction.srme.areal import guns
from demultiple.prediction.srme.areal.apertures import Rule
from demultiple.prediction.srme.areal.bounces import BounceGrid, Sampling
from demultiple.prediction.srme.areal.floor_map import FloorMap
from demultiple.prediction.srme.areal.interpolation import coverage, legs, moveout, volumes
from demultiple.prediction.srme.areal.traces import Piece, Traces
from demultiple.prediction.srme.preparation import Estimates
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array

_MOST_ITERATIONS = 5  # Each costs as much as the first, and mends one more order of multiples.
_ENOUGH = 0.06  # dB of sparseness. An iteration is not run if the last two promise that it will gain less.
_FITTED_SAMPLES = 300_000  # of each gun. More average over more primaries, and cost more.
_VOLUMES_SHARE = 0.25  # of an iteration's time, for the progress bar


@dataclass(frozen=True)
class Solution:
    """The conditioned `multiples` of every trace, and each gun's filter A, whose taps wrap round.

    `inside` tells how many metres within the covered area each trace and its bounces lie.
    """

    multiples: Array
    filters: dict[int, Array]
    iterations: int
    inside: Array


def solve(
    traces: Traces, floor: FloorMap, rule: Rule, niter: int | None, report: Callable[[float], object]
) -> Solution:
    """`report` is told the share of the work that is done."""
    steps = Steps(traces, floor, rule)
    # A record holds no more orders of multiples than this.
    most = niter or int(
        np.clip(steps.sampling.samples * steps.sampling.dt / steps.floors.min() - 1, 1, _MOST_ITERATIONS)
    )
    primaries, product, inverse, done = traces.reflections, None, None, 0
    misfits = [steps.misfit(np.zeros_like(primaries))]
    while True:

        def advance(share: float, done: int = done, most: int = most) -> None:
            report((done + _VOLUMES_SHARE + (1 - _VOLUMES_SHARE) * share) / most)

        interpolated, done = steps.legs(primaries), done + 1
        field = steps.grid.radiated(interpolated, product, inverse)
        interpolated = interpolated._replace(early=done == 1 and niter != 1)
        product = steps.grid.bounced(field, interpolated, advance, steps.wanted if done == most else None)
        del interpolated
        multiples, filters = steps.matched(product)
        misfits.append(steps.misfit(multiples))
        if done > 1 and not niter:
            most = min(most, done + _worth_running(*-np.diff(misfits[-3:])))
        if done == most:
            break
        primaries, inverse = steps.primaries(multiples), np.mean(list(filters.values()), axis=0)
    return Solution(multiples, filters, done, steps.inside)


def _worth_running(earlier: float, later: float) -> int:
    """How many more iterations would each gain enough, if their gains go on shrinking as the last two did."""
    ratio = np.clip(later / max(earlier, 1e-9), 0, 0.9)
    return int(np.sum(later * ratio ** np.arange(1, _MOST_ITERATIONS) > _ENOUGH))


def sampling_of(estimates: Estimates, floor: float) -> tuple[Sampling, guns.Filters]:
    """How products are sampled and filtered, over a sea floor whose least two-way time is `floor`."""
    band, dt, delay = estimates.conditioning.band, estimates.conditioning.dt, estimates.delay
    lags, damping = inverse_wavelet.lags_of(band, delay, floor, dt)
    sampling = Sampling(estimates.conditioning.nt, dt, 1.05 * band.high, delay, -int(lags[0]), floor)
    return sampling, guns.Filters(lags, damping, band.period / dt, delay / dt)


class Steps:
    """The steps of an iteration, with all that stays the same from one to the next."""

    def __init__(self, traces: Traces, floor: FloorMap, rule: Rule) -> None:
        self._traces, self._rule, prepared = traces, rule, traces.pieces[0].prepared
        sound, band, dt, delay = traces.sound, prepared.band, prepared.shots.dt, prepared.estimates.delay
        self._midpoints, self._offsets = traces.midpoints[sound], (traces.receivers - traces.sources)[sound]
        self.floors, self._moveout = floor.at(self._midpoints), moveout.Moveout(rule.speed, delay, band.period, dt)
        self.sampling, self._filters = sampling_of(prepared.estimates, self.floors.min())

        apertures = rule.apertures(traces.shots, traces.sources, traces.receivers, floor)
        sources = traces.sources[np.unique(traces.shots, return_index=True)[1]]
        self.grid, self._across = BounceGrid(sources, apertures, rule.cell, self.sampling), apertures.sizes.imag.max()
        # The last product is needed only at the receivers of the wanted shots.
        spreads = replace(rule, typed=0).apertures(traces.shots, traces.receivers, traces.receivers, floor)
        self.wanted = replace(spreads, margins=spreads.margins * (np.bincount(traces.shots, traces.wanted) > 0))
        self._coverage = coverage.of(self._midpoints, np.abs(self._offsets), floor, *apertures.corners, rule.cell)
        ends = np.array([traces.sources, traces.receivers])
        bounces = ends + rule.up_dip(ends, floor, float(np.median(apertures.margins)))
        self.inside = self._coverage.depth_inside(np.r_[ends, bounces]).min(axis=0)

        # Each gun's filter is fitted to traces from the inner half of the area, whose multiples are best predicted.
        self._fitted, random = dict[int, Array](), np.random.default_rng(0)
        fittable = sound & (traces.wanted | ~np.isin(traces.guns, traces.guns[sound & traces.wanted]))
        for gun in np.unique(traces.guns[fittable]).tolist():
            own = np.flatnonzero(fittable & (traces.guns == gun))
            inner = own[self.inside[own] >= np.median(self.inside[own])]
            self._fitted[gun] = np.sort(random.permutation(inner)[: 1 + _FITTED_SAMPLES // self.sampling.samples])
        weights = np.concatenate([piece.fitted().reshape(-1, self.sampling.samples) for piece in traces.pieces])
        self._usable = {gun: weights[rows] for gun, rows in self._fitted.items()}

    def legs(self, primaries: Array) -> legs.Legs:
        cell, lengths, primaries = self._rule.cell, np.abs(self._offsets), primaries[self._traces.sound]
        law = moveout.scanned(self._moveout, primaries, self._midpoints, lengths, self.floors, 2 * cell)
        fitted = volumes.fit(primaries, self._midpoints, self._offsets, self.floors, law, cell)
        return legs.of(
            fitted, law, self._coverage, self.sampling.leg_samples, lengths.max() + fitted.step, self._across
        )

    def matched(self, product: list[Array]) -> tuple[Array, dict[int, Array]]:
        """The multiples of every trace, and the filter of each gun."""
        traces, speed = self._traces, self._rule.speed
        products = self.grid.recorded(product, traces.shots, traces.receivers, 1.5 * speed * self.floors.mean(), speed)
        filters = {
            gun: self._filters.fit(traces.reflections[rows], products[rows], self._usable[gun])
            for gun, rows in self._fitted.items()
        }
        multiples = np.zeros_like(traces.reflections)

        def match(piece: Piece) -> None:
            if piece.line.gun in filters:
                filtered = guns.filtered(piece.of(products), filters[piece.line.gun])
                piece.of(multiples)[...] = filtered[..., : self.sampling.samples] * piece.below(2)

        threads.each(match, traces.pieces)
        return multiples, filters

    def misfit(self, multiples: Array) -> float:
        rows, weights = (np.concatenate(list(by_gun.values())) for by_gun in (self._fitted, self._usable))
        data = self._traces.reflections[rows]
        return inverse_wavelet.sparseness(data - multiples[rows], data, weights + 1e-9)

    def primaries(self, multiples: Array) -> Array:
        """The data less the `multiples`, which are used up, as far as the data bear those out."""
        data, sound = self._traces.reflections, self._traces.sound

        def subtract(piece: Piece) -> None:
            adaptation.withhold(piece.of(data), piece.of(multiples), piece.of(sound), self._filters.period)

        threads.each(subtract, self._traces.pieces)
        return np.subtract(data, multiples, out=multiples)
