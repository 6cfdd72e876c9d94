"""The limits of a line's geometry. They lie well beyond real surveys, so what passes one is a slip of some kind."""

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.runtime import limits as machine
from demultiple.survey import keys as typed
from demultiple.survey.keys import Keys
from demultiple.survey.lines import Cable

_MOST_GROUPS = 10_000  # group intervals from the source to the far end of the cable
_MOST_GROUPS_A_SHOT = 100  # group intervals from one shot to the next
_FASTEST_WATER = 1700.0  # m/s
_SHOTS_AT_ONCE, _GRIDS = 128, 3  # the least that a prediction holds: so many shots, on so many grids of float32


def check(cable: Cable, keys: Keys, time: Axis, name: str) -> None:
    """Refuse a cable that is past a limit, before anything is allocated for it. `time` is in seconds from zero."""
    shots, channels = cable.traces.shape
    if channels == 1:
        return
    nominal = np.median(cable.offsets, axis=0)
    near, far, group = np.abs(nominal).min(), np.abs(cable.offsets).max(), float(np.median(np.diff(nominal)))
    interval = np.ptp(cable.positions) / (shots - 1) if shots > 1 and cable.interval_known else group

    def refuse(fact: str, suspects: str, headers: str = "offset, sx, sy, gx, gy, scalco") -> DemultipleError:
        given = [f"{key}={value}" for key in suspects.split() if (value := _typed(keys, key))]
        remedy = " and ".join(given) or f"its headers ({headers}) or axes, or type {suspects.replace(' ', '=, ')}="
        return DemultipleError(f"{name} would have {fact}; check {remedy}")

    def outside(what: str, value: float, low: float, high: float) -> str:
        within = 0.99 * low <= value <= 1.01 * high
        return "" if within else f"{what} of {value:.3g} m, and the limits are {low:g} to {high:g} m"

    if fact := outside("a group interval", group, *typed.GROUP_INTERVALS):
        raise refuse(fact, "units dgroup")
    if fact := outside("a far offset", far, 0, typed.LONGEST_OFFSET):
        raise refuse(fact, "units near dgroup")
    if near > _FASTEST_WATER * time.end:
        fact = f"a near offset of {near:.4g} m, which no wave in the water reaches in a record of {time.end:.3g} s"
        raise refuse(fact, "units near")
    if far > _MOST_GROUPS * group:
        raise refuse(f"{far / group:.0f} group intervals of offset, and the limit is {_MOST_GROUPS}", "near dgroup")
    widest = min(typed.SHOT_INTERVALS[1], _MOST_GROUPS_A_SHOT * group)
    if fact := outside("a shot interval", interval, typed.SHOT_INTERVALS[0], widest):
        raise refuse(fact, "units dshot dgroup", "sx, sy, scalco")
    points = min(shots, _SHOTS_AT_ONCE) * int(far / group + 1)
    if far > 2 * channels * group and (size := 4 * _GRIDS * points * time.n) > machine.memory():
        fact = f"a grid of {int(far / group)} offsets for its {channels} channels, which takes {size / 2**30:.3g} GB"
        raise refuse(f"{fact} of the {machine.memory() / 2**30:.3g} GB here", "near dgroup")


def _typed(keys: Keys, key: str) -> str:
    value = getattr(keys, key)
    return "" if value is None else value if isinstance(value, str) else f"{value:g}"
