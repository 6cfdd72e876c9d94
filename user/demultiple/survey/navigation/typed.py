"""Making a geometry obey `near=`, `dgroup=`, `dshot=` and `side=`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from demultiple.runtime.arrays import Array
from demultiple.survey.geometry import Geometry, Kind
from demultiple.survey.keys import Keys

_SLIP = 2  # times more or less than the coordinates give, from which a typed length is doubted


def offsets(keys: Keys, channels: Array) -> Array:
    """The offsets that `near=` and `dgroup=` give to channels that are counted from 0."""
    assert keys.dgroup is not None
    steps = channels if keys.dgroup > 0 else channels.max() - channels
    return (keys.near or 0.0) + abs(keys.dgroup) * steps


def doubt(geometry: Geometry, keys: Keys, say: Callable[[str], None]) -> None:
    """Warn of a typed length that is far from what the file's coordinates give, as one in another unit would be."""
    if geometry.kind is Kind.SECTION or not (geometry.side_known and geometry.interval_known):
        return
    if (keys.near is None and keys.dshot is None) or (line := next(geometry.lines(), None)) is None:
        return
    _, places, inline = geometry.inline(line)
    interval = np.ptp(places) / max(1, len(np.unique(geometry.shots[line])) - 1)
    for key, value, recorded in ("near", keys.near, np.abs(inline).min()), ("dshot", keys.dshot, interval):
        if value is not None and recorded and not 1 / _SLIP < value / recorded < _SLIP:
            say(f"warning: {key}={value:g} overrules the coordinates, which give {recorded:.4g} m")


def applied(geometry: Geometry, keys: Keys) -> Geometry:
    """Move the sources and receivers of each line as the keys say. A cable whose side is unknown is laid behind."""
    if geometry.kind is Kind.SECTION:
        if keys.near is None:
            return geometry
        return replace(geometry, offsets=np.full(len(geometry), keys.near), offsets_known=True)
    if geometry.side_known and keys.near is None and keys.dshot is None and keys.side is None:
        return geometry
    sources, receivers, distances = geometry.sources.copy(), geometry.receivers.copy(), geometry.offsets.copy()
    for own in geometry.lines():
        (headings, places, inline), shots, fired = geometry.inline(own), geometry.shots[own], geometry.sources[own]
        if not geometry.side_known:
            inline = _behind(distances[own], shots)
        towed = receivers[own] - fired if geometry.side_known else -headings * inline
        if keys.near is not None and keys.dgroup is None:
            lengths = np.abs(inline) + keys.near - np.abs(inline).min()
            towed = lengths * np.where(towed == 0, -headings, np.exp(1j * np.angle(towed)))
            distances[own] = np.copysign(lengths, distances[own])
        backwards = places[-1] < places[0]
        if (keys.side or not geometry.side_known) and backwards != (keys.side == "ahead"):
            towed = -towed
        if keys.dshot:
            ranks = np.unique(shots, return_inverse=True)[1]
            steps = np.diff(np.unique(np.bincount(ranks, places) / np.bincount(ranks)))
            fired = fired[0] + (fired - fired[0]) * (keys.dshot / np.median(steps) if len(steps) else 1)
        sources[own], receivers[own] = fired, fired + towed
    return replace(
        geometry,
        sources=sources,
        receivers=receivers,
        offsets=distances,
        side_known=geometry.side_known or keys.side is not None,
        interval_known=geometry.interval_known or keys.dshot is not None,
    )


def _behind(offsets: Array, shots: Array) -> Array:
    """Offsets that are positive on the side where most receivers lie. Only a split spread keeps any negative ones."""
    split = (np.bincount(shots, offsets > 0) > 0) & (np.bincount(shots, offsets < 0) > 0)
    return offsets * (-1 if np.median(offsets) < 0 else 1) if split.any() else np.abs(offsets)
