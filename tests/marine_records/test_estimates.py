"""What is measured of a marine record before any prediction, on records whose every part is known."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.special

import marine
from demultiple.marine import balance, direct_wave, interpolation, sea_floor, spreading, statics
from demultiple.marine.band import Band, measure_band
from demultiple.marine.conditioning import Conditioning
from demultiple.marine.shots import Shots
from demultiple.marine.water import Water
from demultiple.survey.geometry import Kind
from support import DT, ricker, snr

WATER = Water(1500.0, 0.0, 0.04, np.zeros(1), np.array([0.4]))
TIMES, OFFSETS = DT * np.arange(300), 100 + 12.5 * np.arange(32)


def event(vertical, speed=1500):
    return ricker(TIMES - np.hypot(np.asarray(vertical)[..., None, None], OFFSETS[:, None] / speed), 25)


def line(traces):
    traces = np.float32(traces + np.random.default_rng(0).normal(0, 1e-3, traces.shape))
    return Shots(traces, np.tile(OFFSETS, (len(traces), 1)), 25.0 * np.arange(len(traces)), DT)


def reverberating(floor):
    """A sea floor at those two-way times, a bed below it, and their first multiples."""
    return event(floor) + 0.5 * event(floor + 0.09) - 0.4 * event(2 * floor) - 0.4 * event(2 * floor + 0.09)


def floor_of(shots):
    return sea_floor.find(shots, 1500, 0.04, 0, np.full(len(shots.positions), 0.02))


def test_a_sloping_sea_floor_is_picked_and_confirmed_only_if_its_multiple_is_there():
    floor = 0.36 + 0.002 * np.arange(20)
    found = floor_of(line(reverberating(floor)))
    assert found.confirmed and found.water.floor[4:-4] == pytest.approx(floor[4:-4], abs=0.002)
    assert not floor_of(line(event(floor) + 0.5 * event(floor + 0.09))).confirmed


def test_a_loud_bubble_of_the_direct_wave_loses_to_the_event_that_has_a_multiple():
    bubble = sum(size * ricker(TIMES - lag - OFFSETS[:, None] / 1500, 25) for lag, size in ((0, 9), (0.08, 3)))
    assert floor_of(line(reverberating(np.full(3, 0.5)) + bubble)).water.floor == pytest.approx(0.5, abs=0.002)


def test_a_faint_sea_floor_above_a_strong_bed_is_found_by_its_multiples():
    floor = np.full(3, 0.3)
    traces = 0.15 * event(floor) + event(floor + 0.17) - 0.05 * event(2 * floor) - 0.4 * event(2 * floor + 0.17)
    assert floor_of(line(traces)).water.floor == pytest.approx(0.3, abs=0.002)


@pytest.mark.parametrize("stated", [300, 984])
def test_header_depths_count_only_where_the_multiple_confirms_them(stated):
    """A loud event with no multiple comes first. The second header has feet for metres."""
    shots = line(reverberating(np.full(3, 0.4)) + 2 * event(np.full(3, 0.27)))
    found = floor_of(replace(shots, header_depths=np.full(3, float(stated))))
    assert (found.water.floor == pytest.approx(0.4, abs=0.002)) == found.confirmed == (stated == 300)


def test_typed_depths_are_used_and_a_rival_is_named_only_if_they_are_wrong():
    shots = line(reverberating(np.full(3, 0.4)))
    right, wrong = (floor_of(replace(shots, typed_depths=np.full(3, depth))) for depth in (303.0, 400.0))
    assert right.rival is None and wrong.water.depth_at(0.0) == pytest.approx(400)
    assert wrong.rival.depth_at(0.0) == pytest.approx(300, abs=2)


def test_statics_are_found_over_a_curved_sea_floor_and_none_in_calm_water():
    floor, rng = 0.4 + 0.02 * np.sin(np.arange(48) / 12), np.random.default_rng(1)
    calm = line(event(floor) + event(floor + 0.2, 1700) + event(floor + 0.27, 1700))
    water, lift = replace(WATER, midpoints=calm.positions - 50, floor=floor), rng.normal(0, 0.002, (48, 1))
    lift = lift + rng.normal(0, 0.001, (48, 32))
    rough = replace(calm, traces=statics.delayed(calm.traces, lift, DT))
    assert snr(lift, statics.measure(rough, rough.live, water)) > 7 and statics.measure(calm, calm.live, water) is None


def test_gains_polarity_and_noisy_traces_are_found():
    rng = np.random.default_rng(2)
    gains = rng.uniform(0.9, 1.1, (30, 1)) * rng.uniform(0.9, 1.1, 32) * np.where(np.arange(32) == 9, -1, 1)
    traces = reverberating(np.full(30, 0.4)) * gains[..., None]
    traces[5, 20] += rng.standard_normal(300)
    found = balance.measure(line(traces), WATER, equalise=True)
    assert np.std(found.gains / gains) < 0.5 * np.abs(gains).std()
    assert np.flatnonzero(found.reversed).tolist() == [9] and np.argwhere(~found.sound).tolist() == [[5, 20]]


def test_the_direct_wave_is_timed_and_modelled():
    shot = marine.flat(400, 0.0)[0]
    records = Shots(shot[None], (100 + 12.5 * np.arange(56))[None], np.zeros(1), DT, Kind.GATHER)
    band = measure_band(records, 0.5)
    shots = Conditioning(band, 380, DT, 1.0, 0.5).apply(records)
    first = direct_wave.first_arrival(shots, 1500, band.period)
    assert first.direct and first.delay == pytest.approx(0.04, abs=0.008)
    water, early = Water(1500, first.delay, band.period, np.zeros(1), np.array([0.53])), shots.times < 0.45
    assert snr(shots.traces[0, :30][:, early], direct_wave.wave(shots, water, band)[:30, early]) > 15


@pytest.mark.parametrize("gain, low, high", [(0, 0.5, 0.5), (2, -2.2, -0.4)])
def test_raw_records_are_known_by_their_steady_noise_and_gained_ones_by_their_slow_decay(gain, low, high):
    rng, times, offsets = np.random.default_rng(3), DT * np.arange(1, 1001), 100 + 50.0 * np.arange(48)
    traces = rng.standard_normal((48, 1000)) * (1e-3 + (times > np.hypot(0.3, offsets[:, None] / 1500)) / times**2)
    guess = spreading.guess(Shots((traces * times**gain)[None], offsets[None], np.zeros(1), DT, Kind.GATHER))
    assert low <= guess.power <= high and (guess.error < 0.2) == (gain == 0)


def test_interpolation_follows_a_smooth_signal_across_uneven_places():
    known = np.delete(np.arange(40.0) + np.random.default_rng(1).normal(0, 0.05, 40), 20)
    wanted = np.linspace(3, 36, 100)
    assert snr(np.sin(0.7 * wanted), interpolation.along_line(known, wanted).apply(np.sin(0.7 * known))) > 30


def test_aliased_channels_are_interpolated_along_the_sea_floor():
    known, wanted = 300 + 50.0 * np.arange(12), 425 + 50.0 * np.arange(6)
    recorded, true = (np.float32(ricker(TIMES - np.hypot(0.4, h[:, None] / 1500))) for h in (known, wanted))
    assert snr(true, interpolation.along_cable(recorded, known, wanted, 50, WATER, 0, DT)) > 25


def test_debubbling_removes_a_bubble_and_is_undone():
    rng = np.random.default_rng(2)
    events = rng.uniform(0.1, 0.8, (60, 3, 1)), rng.normal(size=(60, 3, 1))
    clean, bubble = (np.sum(events[1] * ricker(TIMES - events[0] - lag), axis=1) for lag in (0, 0.12))
    records = np.float32(clean + 0.3 * bubble)
    conditioning = Conditioning(Band(3, 27, 50, 70), 300, DT, 1, 0).debubbled_for(records)
    pulse = conditioning.forward(np.float32(ricker(TIMES - 0.3) + 0.3 * ricker(TIMES - 0.42)))
    assert np.abs(pulse[round(0.4 / conditioning.dt) :]).max() < 0.08 * np.abs(pulse).max()
    assert snr(records, conditioning.backward(conditioning.forward(records))) > 30


def test_the_direct_waves_hankel_function_is_scipys():
    phase = np.geomspace(0.01, 3000, 500)
    assert direct_wave._hankel(phase) == pytest.approx(scipy.special.hankel2(1, phase), rel=1e-3)


def test_each_envelope_is_picked_from_its_own_start():
    samples = np.arange(100)
    envelope = sum(size * np.exp(-(((samples - at) / 4) ** 2)) for at, size in ((15, 0.1), (40.3, 0.5), (70, 1)))
    picks = sea_floor.first_peaks(np.tile(envelope, (3, 1)), 0.25, np.array([0, 50, 80]))
    assert picks == pytest.approx([40.3, 70, 80], abs=0.02)
