import numpy as np
import pytest

import towed
from demultiple import Axis
from demultiple.transforms import velocity
from support import DT, ricker, snr
from towed import EVENTS, OFFSETS, TIME

SPEEDS = np.interp(TIME.coordinates, *np.transpose(EVENTS)[:2])


@pytest.mark.parametrize("start", [-0.1, 0, 0.4])
def test_a_stack_is_the_mean_of_interpolated_live_samples(start):
    time, rng = Axis(97, DT, start), np.random.default_rng(0)
    traces, offsets, speeds = rng.standard_normal((7, 97)), rng.uniform(-300, 300, 7), np.linspace(1500, 2500, 97)
    traces[2] = 0
    arrivals = np.hypot(time.coordinates, offsets[:, None] / speeds)
    moved = np.array([np.interp(t, time.coordinates, x, right=0) for t, x in zip(arrivals, traces, strict=True)])
    moved *= arrivals <= velocity.STRETCH * time.coordinates
    plain = moved.sum(axis=0) / np.maximum(np.count_nonzero(moved, axis=0), 1)
    np.testing.assert_allclose(velocity.stack(traces, offsets, time, speeds), plain, atol=1e-5)


def test_picks_follow_primaries_past_stronger_multiples():
    data, truth = (line[0] for line in towed.line())
    semblance = velocity.scan(truth + 2 * (data - truth), OFFSETS, TIME, 9).semblance()
    picks = velocity.pick(semblance, TIME, 9)
    np.testing.assert_allclose([picks[round(t / DT)] for t, *_ in EVENTS], [e[1] for e in EVENTS], rtol=0.04)
    assert not velocity.is_flat(data, OFFSETS, TIME, 9, semblance)


def test_noise_has_no_semblance_at_any_fold():
    noise = np.random.default_rng(0).standard_normal((20, TIME.n))
    assert velocity.scan(noise[:3], OFFSETS[:3], TIME, 30).semblance().mean() < 0.1  # plain semblance gives 1/3
    assert velocity.scan(noise, OFFSETS, TIME, 30).semblance().mean() < 0.02


def test_the_correction_flattens_and_is_undone():
    event = ricker(TIME.coordinates - np.hypot(0.74, OFFSETS[:, None] / 2000))
    correction = velocity.Correction(OFFSETS, TIME, SPEEDS, 2)
    flat = correction.apply(event)
    assert np.all(flat.argmax(axis=1) == 185) and snr(event, correction.undo(flat)) > 50
