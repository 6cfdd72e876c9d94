"""First guesses at the power of time that makes records fade as a line source's do, whatever gain they were given."""

import numpy as np

from demultiple.prediction.srme.shots import Shots
from demultiple.runtime.arrays import Array

_LATE_DECAY = 0.7  # the least power of time by which working traces fade late; more takes raw data for gained
_EARLY_DECAY = 0.65  # the least by which raw records fade from their first break; more tries a gain on more of them
_USUAL_GAIN = 1.75  # power of time; guesses within about 1 of the truth find it
_ALIKE = 0.75  # powers of time within which two guesses lead to one result; less calibrates raw data twice
_NEAR_ENOUGH = 0.12  # powers of time from the guess to what it led to; less repeats a calibration more often
_STILL_RAW = 0.35  # powers of time from a point source's; more takes gained records for raw, less calibrates twice
_RAW_UNLESS = 0.15  # dB of misfit per squared power of time from raw records'; less lets chance choose on short records


def guesses(records: Shots) -> list[float]:
    """One from the late decay, and one more if the records hardly fade: they may be gained, or the water deep."""
    near = records.traces[:, records.nearest_channels(8)].reshape(-1, len(records.times)).astype(float)
    typical = np.quantile(np.abs(np.diff(near / (np.abs(near).max() + 1e-300))), 0.7, axis=0)
    ceiling = np.maximum.accumulate(typical[::-1])[::-1]  # the largest amplitude still to come

    def decay(samples: Array) -> float:
        return -float(np.polyfit(np.log(samples + 1), np.log(ceiling[samples] + 1e-9), 1)[0])

    end = len(ceiling) * 9 // 10
    first_break = np.clip(np.argmax(typical > 0.03 * typical.max()), 1, end // 2)
    likeliest = min(_raw(records), decay(np.arange(len(ceiling) // 4, end)) - _LATE_DECAY)
    gained = _raw(records) - _USUAL_GAIN
    hardly_fade = decay(np.geomspace(first_break, end).astype(int)) < _EARLY_DECAY
    return [likeliest, gained] if hardly_fade and likeliest > gained + _NEAR_ENOUGH else [likeliest]


def has_misled(records: Shots, guess: float, found: float) -> bool:
    """Whether a gain has put the guess so far out that all which was learnt under it is in doubt."""
    raw = max(abs(guess - _raw(records)), abs(found - _raw(records))) < _STILL_RAW
    return not raw and abs(found - guess) > _NEAR_ENOUGH


def unlikeliness(records: Shots, guess: float, power: float) -> float:
    """In dB of misfit: records that look raw are taken to spread as a point source's do, unless trials disagree."""
    return _RAW_UNLESS * min(abs(power - _raw(records)), 0.5) ** 2 if alike(guess, _raw(records)) else 0.0


def alike(one: float, other: float) -> bool:
    return abs(one - other) <= _ALIKE


def _raw(records: Shots) -> float:
    """What turns a point source into a line source or, for a section, into a plane wave."""
    return 1.0 if records.is_section else 0.5
