"""Whole lines and single gathers, against modelled answers."""

import functools

import numpy as np
import pytest

import demultiple
import marine
from demultiple.marine import statics
from marine import KNOWN, gain
from support import ricker

GATHER = {"dt": 0.004, "near": 100, "dgroup": 12.5}
QUICK = KNOWN | {"spreading": 0.5}
INNER = slice(8, -3)


@functools.cache
def result():
    return demultiple.srme(marine.line()[0], **KNOWN)


def test_a_line_loses_its_multiples_and_no_shot_is_harmed():
    shots, truth = marine.line()
    found = result().primaries
    assert gain(shots[INNER], truth[INNER], found[INNER]) > 12
    assert min(gain(*shot) for shot in zip(shots, truth, found, strict=True)) > 0
    before_multiples = np.s_[..., : round(0.5 / marine.DT)]
    assert np.array_equal(found[before_multiples], shots[before_multiples])


def test_a_good_run_gives_its_verdict_and_no_warning():
    found = result()
    assert found.findings.fall > 5 and found.findings.kept > 0.95 and not found.findings.untouched
    assert not found.warnings and found.notes[-1].startswith("verdict: ")


def test_the_long_bubble_of_a_strong_direct_wave_is_not_taken_for_the_sea_floor():
    made = demultiple.multsynth(kind="streamer", n3=1, n1=520, n2=40, depth=500, echo=0.6, directgain=100)
    found = demultiple.srme(made.data, nthreads=1)
    assert found.findings.depths[0] == pytest.approx(500, rel=0.03)
    assert not found.multiples[..., :290].any()


def test_swell_is_taken_out_for_the_prediction_and_stays_in_the_output():
    lift = np.random.default_rng(0).normal(0, 0.006, (24, 1)) + np.random.default_rng(1).normal(0, 0.003, (24, 20))
    shots, truth = (statics.delayed(a, lift, marine.DT) for a in marine.line())
    found, plain = (demultiple.srme(shots, **QUICK, statics=wanted) for wanted in (True, False))
    with_statics, without = (gain(shots[INNER], truth[INNER], a.primaries[INNER]) for a in (found, plain))
    assert with_statics > without + 3 and found.findings.statics == pytest.approx(lift.std(), rel=0.3)
    assert np.array_equal(found.primaries[..., :80], shots[..., :80].astype("f4"))


def test_data_without_multiples_are_left_as_they_came_with_a_warning():
    truth = marine.line()[1]
    with pytest.warns(demultiple.DemultipleWarning, match="do not bear the prediction out"):
        found = demultiple.srme(truth, **QUICK)
    assert np.array_equal(found.primaries, truth) and found.findings.fall == 0 and len(found.findings.untouched) == 24


def test_shots_that_do_not_bear_the_prediction_out_are_named():
    shots, truth = marine.line()
    mixed = np.concatenate([shots[:15], truth[15:17], shots[17:]])
    with pytest.warns(demultiple.DemultipleWarning, match="shots 16 (to|and) 17"):
        found = demultiple.srme(mixed, **QUICK)
    assert found.findings.untouched == (16, 17) and np.array_equal(found.primaries[15:17], truth[15:17])


def test_a_prediction_that_falls_on_the_primaries_is_not_subtracted():
    """With these keys the direct wave passes for the sea floor, and the wavelet's filter can undo its delay."""
    shots = marine.line()[0][:12]
    with pytest.warns(demultiple.DemultipleWarning) as said:
        found = demultiple.srme(shots, **QUICK, depth=30, direct=False, tsource=0.1)
    assert np.array_equal(found.primaries, shots) and "falls on the primaries" in str(said[-1].message)


def test_a_few_shots_gain_and_are_told_that_the_aperture_is_short():
    shots, truth = (a[12:17] for a in marine.line())
    with pytest.warns(demultiple.DemultipleWarning, match="aperture is short"):
        found = demultiple.srme(shots, **QUICK).primaries
    assert min(gain(*shot) for shot in zip(shots, truth, found, strict=True)) > 3


def test_a_record_that_ends_before_the_first_multiple_is_told_so():
    shot = marine.flat(250, 0.08)[0][:, :160]
    with pytest.warns(demultiple.DemultipleWarning, match="end before the first multiple"):
        assert np.array_equal(demultiple.srme(shot, **GATHER).primaries, shot)


@pytest.mark.parametrize(
    "typed, shown", [({"depth": 400}, "not 400 m"), ({"tsource": 0.15}, "peaks at 0.0"), ({"spreading": -2}, "nearer")]
)
def test_a_typed_value_that_the_data_contradict_gets_a_warning(typed, shown):
    with pytest.warns(demultiple.DemultipleWarning) as said:
        demultiple.srme(marine.flat(250, 0.08)[0], **GATHER, **typed)
    assert any(shown in str(warning.message) and next(iter(typed)) in str(warning.message) for warning in said)


def test_a_signature_and_a_table_of_depths_are_used_and_a_wrong_signature_is_named(tmp_path):
    shot, truth, pulse = marine.flat(250, 0.08)
    (tmp_path / "floor.txt").write_text("Shot;Depth (ft)\n1;820,2\n")
    found = demultiple.srme(shot, **GATHER, signature=np.diff(pulse[:100]), floor=str(tmp_path / "floor.txt"))
    assert found.findings.depths[0] == pytest.approx(250, abs=0.01) and not found.warnings
    assert gain(shot, truth, found.primaries) > 18
    with pytest.warns(demultiple.DemultipleWarning, match="another bubble"):
        demultiple.srme(shot, **GATHER, signature=np.diff(marine.flat(250, 0.14)[2][:100]))


def test_protected_samples_stay_as_they_are_and_out_of_the_fit():
    shot, truth, _ = marine.flat(250, 0.08)
    spoilt, mask = shot.copy(), np.ones_like(shot)
    spoilt[:, 330:], mask[:, 320:] = -spoilt[:, 330:], 0
    found = demultiple.srme(spoilt, **GATHER, mask=mask).primaries
    assert np.array_equal(found[:, 320:], spoilt[:, 320:]) and gain(*(a[:, :320] for a in (shot, truth, found))) > 18


def test_iterating_beats_one_term():
    shot, truth, _ = marine.flat(150)
    once, settled = (gain(shot, truth, shot - demultiple.srmepred(shot, **GATHER, niter=n).data) for n in (1, None))
    assert settled > once + 5


def test_side_and_shot_interval_are_found_from_the_data():
    shots, truth = (a[::-1] for a in marine.line())
    found = demultiple.srme(shots, dt=marine.DT, near=marine.NEAR, dgroup=marine.GROUP, spreading=0.5)
    assert "24 shots 40 m apart" in found.notes[0] and "ahead of the source" in " ".join(found.notes)
    assert gain(shots[3:-8], truth[3:-8], found.primaries[3:-8]) > 12


def test_stretches_join_and_threads_and_scale_change_nothing():
    shots, truth = marine.line()
    one = demultiple.srme(shots, **QUICK, stretch=8, nthreads=1)
    two = demultiple.srme(shots * np.float32(2**60), **QUICK, stretch=8, nthreads=2)
    assert np.array_equal(one.primaries * np.float32(2**60), two.primaries)
    assert len(one.outputs["wavelet"]) == 3 and gain(shots[INNER], truth[INNER], one.primaries[INNER]) > 11


def test_bad_channels_and_swell_stay_out_of_the_prediction_and_in_the_output():
    shots, truth = (a.copy() for a in marine.line())
    rng, level = np.random.default_rng(0), np.abs(shots).max()
    swell = level * np.sin(2 * np.pi * (1.2 * marine.DT * np.arange(shots.shape[-1]) + rng.random((len(shots), 1))))
    hiss = 0.3 * level * rng.standard_normal(swell.shape)
    for traces in (shots, truth):
        traces[:, 4], traces[11] = 0, 0
        traces[:, 8] *= -1
        traces[:, 12] += 0.1 * swell
        traces[:, 16] += hiss
    found = demultiple.srme(shots, **QUICK)
    assert gain(shots[INNER], truth[INNER], found.primaries[INNER]) > 9
    assert not found.primaries[:, 4].any()
    assert found.findings.reversed == (260,) and "noisy traces" in found.notes[-2]


@pytest.mark.parametrize(
    "depth, bubble, least",
    [(25, 0.11, 9), (42, 0.11, 9), (82, 0.11, 13), (250, 0.08, 20)],
)
def test_any_depth_even_where_the_bubble_has_the_water_period(depth, bubble, least):
    shot, truth, _ = marine.flat(depth, bubble)
    found = demultiple.srme(shot, **GATHER)
    assert "flat earth" in found.notes[0] and gain(shot, truth, found.primaries) > least
    floor = np.abs(truth[0]).argmax()
    assert found.primaries[0, floor] == pytest.approx(shot[0, floor], rel=0.02)


@pytest.mark.parametrize("depth, least", [(250, 18), (110, 14)])
def test_a_gain_is_found_and_kept(depth, least):
    shot, truth, _ = marine.flat(depth, 0.08)
    squared = np.float32(0.004 * np.arange(1, shot.shape[1] + 1)) ** 2
    assert gain(shot, truth, demultiple.srme(shot * squared, **GATHER).primaries / squared) > least


def test_the_wavelet_holds_the_delay_and_the_bubble():
    wavelet = demultiple.srme(marine.flat(250, 0.14)[0], **GATHER).outputs["wavelet"][0]
    peak, bubble = np.abs(wavelet).argmax(), round(0.14 / 0.004)
    assert -0.1 + 0.004 * peak == pytest.approx(0.04, abs=0.012)
    assert wavelet[peak + bubble] / wavelet[peak] == pytest.approx(0.25, abs=0.07)


def test_a_split_spread_is_served_on_both_sides():
    shot, truth = (np.concatenate([a[:24][::-1], a[:32]]) for a in marine.flat(150)[:2])
    offsets = np.r_[-(100 + 12.5 * np.arange(24))[::-1], 100 + 12.5 * np.arange(32)]
    shots, truths = (np.tile(a, (12, 1, 1)) for a in (shot, truth))
    marine.save("split.sgy", shots, 25.0 * np.arange(12), offsets, dt=np.full(shots.size // 380, 4000))
    found = demultiple.srme(demultiple.read("split.sgy"), dt=0.004, spreading=0.5).primaries.reshape(shots.shape)
    for side in (offsets < 0, offsets > 0):
        assert gain(shots[:, side], truths[:, side], found[:, side]) > 12


def test_a_section_is_convolved_with_itself_below_the_sea_floor():
    times, x = 0.001 * np.arange(700), np.linspace(0, 1, 150)[:, None]
    beds = [(0.11 + 0.02 * np.sin(5 * x), 0.4), (0.17 + 0.05 * x, 0.12), (0.33 - 0.04 * x, -0.1)]
    omega = 2 * np.pi * np.fft.rfftfreq(4096, 0.001)
    earth, pulse = sum(r * np.exp(-1j * omega * t) for t, r in beds), np.fft.rfft(ricker(times - 0.012, 120), 4096)
    section, truth = (np.fft.irfft(pulse * a)[:, :700] / (times + 0.002) for a in (earth / (1 + earth), earth))
    found = demultiple.srme(section, dt=0.001, section=True)
    assert "gentle dips" in found.notes[0] and gain(section, truth, found.primaries) > 15


def test_another_method_can_make_the_last_step():
    """One term leaves the high orders too strong, which only a refit mends."""
    shot, truth, _ = marine.flat(150)
    once, refitted = (demultiple.srme(shot, **GATHER, niter=1, method=name) for name in ("none", "wienersub"))
    assert gain(shot, truth, refitted.primaries) > gain(shot, truth, once.primaries) + 1


def test_silence_stays_silent():
    assert not demultiple.srme(np.zeros((3, 8, 100)), **KNOWN).primaries.any()


def test_a_gained_line_does_nearly_as_well_as_a_raw_one():
    shots, truth = (a[INNER] for a in marine.line())
    squared = np.float32(marine.DT * np.arange(1, shots.shape[-1] + 1)) ** 2
    gained = demultiple.srme(marine.line()[0] * squared, **KNOWN).primaries / squared
    assert gain(shots, truth, gained[INNER]) > gain(shots, truth, result().primaries[INNER]) - 1
