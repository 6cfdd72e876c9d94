"""A line with many faults at once is served as well as a sound one, and keeps its noise."""

import numpy as np
import pytest

import demultiple
import marine


def test_bad_navigation_and_interference_cost_nothing():
    shots, truth = (records[:16] for records in marine.line())
    sound = demultiple.read(marine.save("sound.sgy", shots))
    times, phases = marine.DT * np.arange(shots.shape[-1]), np.random.default_rng(0).uniform(0, 6, (16, 20, 1))
    noise = np.abs(shots).max() * (1 + phases + 0.2 * np.sin(2 * np.pi * 50 * times + phases))
    noisy = np.float32(shots + noise)
    noisy[2, 9] = 1e33
    spoilt = sound.like(noisy)
    shot, channel = np.divmod(np.arange(16 * 20), 20)
    for name in "sx", "sy", "gx", "gy":
        spoilt.headers[name] = sound.headers[name] * (shot != 9) + 70_000 * ((shot == 12) & (channel == 3))
    spoilt.headers["fldr"] = (9995 + shot) % 10_000

    with pytest.warns(demultiple.DemultipleWarning) as warned:
        expected, found = (demultiple.srme(line, spreading=0.5).primaries for line in (sound, spoilt))
    said = " ".join(str(warning.message) for warning in warned)
    assert "(sx, sy) of shot 4 " in said and "channel 4 of shot 7" in said
    expected, found = expected.reshape(shots.shape), found.reshape(shots.shape)
    assert np.array_equal(found[2, 9], noisy[2, 9])
    best, gained = (marine.gain(shots[8:], truth[8:], result[8:]) for result in (expected, found - noise))
    assert best > 6 and gained > best - 0.5
