"""Surface-related multiple elimination, from raw shots to the multiples that they hold.

`calibration.calibrate` learns what holds for a whole line. `multiples` then works one stretch of it.
"""

import importlib
from dataclasses import dataclass

import numpy as np

from demultiple.axes import Axis
from demultiple.prediction.srme import stretch
from demultiple.prediction.srme.shots import Settings, Shots
from demultiple.prediction.srme.stretch import Source
from demultiple.runtime import threads
from demultiple.runtime.arrays import Array
from demultiple.transforms.amplitude import live_samples

METHODS = {name: name for name in ("cwtunary", "pdsubtract", "curvscale", "curvsep")}
METHODS |= {"wienersub": "wiener", "demultiple": "subtract"}


@dataclass(frozen=True)
class Job:
    """`shots`, of which only the `own` are wanted; the others give them their aperture.

    `method` makes the last step: "local", "none" or one of `METHODS`.
    """

    shots: Shots
    own: slice
    source: Source
    settings: Settings
    method: str
    wavelet: Axis


@dataclass(frozen=True)
class Outcome:
    """`multiples` (own shot, channel, time), and what was found on the way. Depths are in metres."""

    multiples: Array
    wavelet: Array
    depths: tuple[float, float] | None = None
    iterations: int = 0
    directivity: float = 0.0
    noisy: int = 0
    reversed: tuple[int, ...] = ()


def multiples(job: Job) -> Outcome:
    records, own = job.shots.select(job.own), job.own
    if not records.live.any():
        return Outcome(np.zeros_like(records.traces), np.zeros(job.wavelet.n, np.float32))

    prepared = stretch.prepare(job.shots, job.source, job.settings)
    found, fitted = stretch.predict(prepared, own, job.settings)
    if job.method == "local":
        stretch.adapt(prepared, found, own)
    found = stretch.as_recorded(prepared, found, own)
    for recorded, predicted in zip(records.traces, found, strict=True):
        predicted *= live_samples(recorded)
    if job.method in METHODS:
        _refit(records, found, prepared, job.method)

    water, balance = prepared.water, prepared.balance
    floor = water.floor_at(records.positions, np.array(0.0)) * water.speed / 2
    return Outcome(
        found,
        stretch.wavelet(prepared, fitted.inverse_wavelet, job.wavelet),
        (float(floor.min()), float(floor.max())),
        fitted.iterations,
        fitted.directivity,
        int(np.sum(records.live & ~balance.sound[own])),
        tuple(np.flatnonzero(balance.reversed).tolist()),
    )


def _refit(records: Shots, found: Array, prepared: stretch.Stretch, name: str) -> None:
    """Let a subtracting method match the prediction again, in place, shot by shot or over a whole section."""
    method = importlib.import_module(f"demultiple.methods.{METHODS[name]}").METHOD
    time = Axis(len(records.times), records.dt)

    def refit(panel: tuple[slice | int, slice | int]) -> None:
        mask = prepared.water.below(records.positions[panel[0]], records.offsets[panel], records.times, 2)
        found[panel] = method.apply(records.traces[panel], [found[panel]], time, method.settings(), {}).multiples * mask

    shots: list[tuple[slice | int, slice | int]] = [(s, slice(None)) for s in range(len(found))]
    threads.each(refit, [(slice(None), 0)] if records.is_section else shots)
