"""Spoilt headers give the true geometry, and sound ones are left alone."""

import numpy as np
import pytest
from navigated import XY, Survey, packed_dms

from demultiple.survey import lines
from demultiple.survey.geometry import Kind

at, SHOT = np.s_, np.arange(40)[:, None]
RNG = np.random.default_rng
ALL = XY + " offset"

# Each case spoils a line, and gives words that the messages must hold. With no words, nothing may be said.
MENDED = {
    "clean": (lambda s: s, ""),
    "wild receiver": (lambda s: s.shift("gx", at[20, 10], 50_000), "channel 11 of shot 1021"),
    "slightly wrong receiver": (lambda s: s.shift("gy", at[20, 31], -300), "channel 32 of shot 1021"),
    "wild receiver, no offsets": (lambda s: s.clear("offset").shift("gx", at[0, 0], 2000), "channel 1 of shot 1001"),
    "wild receiver and its offset": (lambda s: s.set(at[9, 9], gx=4_000_000, offset=52_000), "channel 10 of shot 1010"),
    "half a cable wild": (lambda s: s.shift("gx", at[7, 16:], 90_000), "channels 17 to 32 of shot 1008"),
    "a channel always unset": (lambda s: s.clear("gx gy", at[:, 5]), "channel 6 of shots 1001 to 1040"),
    "the tail always unset": (lambda s: s.clear("gx gy offset", at[:, 29:]), "channels 30 to 32 of shots"),
    "a cable unset": (lambda s: s.clear("gx gy", 17), "every channel of shot 1018"),
    "gun at zero": (lambda s: s.clear("sx sy", 17), "shot 1018"),
    "one trace's gun wild": (lambda s: s.shift("sx", at[17, 4], 70_000), ""),
    "shot at zero": (lambda s: s.clear(XY, 17), "shot 1018"),
    "first shot at zero": (lambda s: s.clear(XY, 0), "shot 1001"),
    "last shots at zero": (lambda s: s.clear(ALL, at[36:]), "shots 1037 to 1040"),
    "twelve shots at zero": (lambda s: s.clear(XY, at[10:22]), "shots 1011 to 1022"),
    "every fourth shot placed": (lambda s: s.clear(XY, SHOT[:, 0] % 4 > 0), "shots 1002 to 1004"),
    "boat leaps for a shot": (lambda s: s.shift("sx gx", 17, 3000), "shot 1018"),
    "boat leaps for six shots": (lambda s: s.shift("sy gy", at[17:23], 50_000), "shots 1018 to 1023"),
    "boat leaps at the end": (lambda s: s.shift("sx gx", 39, -20_000), "shot 1040"),
    "first guns wild": (lambda s: s.shift("sx", at[:6], 20_000), "shots 1001 to 1006"),
    "gun wild, no offsets": (lambda s: s.clear("offset").shift("sy", 5, 9000), "shot 1006"),
    "stuck navigation": (lambda s: s.set(at[11:16], **{n: s.h[n][10] for n in XY.split()}), "shots 1012 to 1016"),
    "one wrong scalar": (lambda s: s.set(8, scalco=1), "shot 1009"),
    "a blank header": (lambda s: s.clear(ALL + " fldr tracf", at[12, 7]), "channel 8 of shot 1013"),
    "offset spike": (lambda s: s.set(at[3, 4], offset=30_000), "offset header of channel 5 of shot 1004"),
    "offset spike alone": (lambda s: s.clear(XY).set(at[3, 4], offset=2**31 - 1), "channel 5 of shot 1004"),
    "last offset spiked": (lambda s: s.clear(XY).shift("offset", at[39, 31], 200), "channel 32 of shot 1040"),
    "offsets of shots unset": (lambda s: s.clear(XY).clear("offset", at[:3]), "every channel of shots 1001 to 1003"),
    "offsets of a shot wild": (lambda s: s.clear(XY).shift("offset", 20, 4000), "every channel of shot 1021"),
    "offsets change sign": (lambda s: s.clear(XY).set(at[20:], offset=-s.h["offset"][20:]), ""),
    "offsets are nonsense": (lambda s: s.set(offset=RNG(0).integers(1, 9000, (40, 32))), "offset header disagrees"),
    "receivers are nonsense": (lambda s: s.set(gx=RNG(0).integers(1, 10**7, (40, 32))), "(gx, gy) disagree"),
    "receivers unset": (lambda s: s.clear("gx gy"), ""),
    "receivers at the gun": (lambda s: s.set(gx=s.h["sx"], gy=s.h["sy"]), ""),
    "numbers wrap": (lambda s: s.set(fldr=(9980 + SHOT) % 10_000), ""),
    "numbers wrap alone": (lambda s: s.clear(XY).set(fldr=(9980 + SHOT) % 9999 + 1), "wrap or jump at shot 1"),
    "numbers wrap at 32767": (lambda s: s.clear(XY).set(fldr=(32_750 + SHOT).astype("i2")), "wrap"),
    "numbers come round again": (lambda s: s.set(fldr=SHOT % 16), ""),
    "numbers come round alone": (lambda s: s.clear(XY).set(fldr=SHOT % 10), "wrap"),
    "numbers fall in twos": (lambda s: s.clear(XY).set(fldr=900 - 2 * SHOT), ""),
    "a new tape": (lambda s: s.clear(XY).shift("fldr", at[25:], 4000), "jump at shot 5026"),
    "a wrong number": (lambda s: s.clear(XY).shift("fldr", 12, 50), ""),
    "a number repeated": (lambda s: s.shift("fldr", 12, -1), ""),
    "a number repeated alone": (lambda s: s.clear(XY).shift("fldr", 12, -1), ""),
    "one trace's number wrong": (lambda s: s.clear(XY).set(at[12, 9], fldr=77), ""),
    "no numbers": (lambda s: s.clear("fldr tracf"), ""),
    "no numbers, shots at zero": (lambda s: s.clear("fldr").clear(XY, at[5:8]), "shots 6 to 8"),
    "a wrong channel number": (lambda s: s.set(at[12, 9], tracf=40), ""),
    "midpoint order": (lambda s: s.sorted_by(4 * SHOT - np.arange(32)), ""),
    "midpoint order, wrapped": (lambda s: s.set(fldr=(985 + SHOT) % 1000).sorted_by(4 * SHOT - np.arange(32)), ""),
    "offset order": (lambda s: s.clear(XY).sorted_by(s.h["offset"]), ""),
    "shuffled shots": (lambda s: s.keep(RNG(0).permutation(40)), ""),
    "shuffled traces": (lambda s: s.sorted_by(RNG(0).random((40, 32))), ""),
    "missing shots": (lambda s: s.keep(np.r_[0, 9:20, 22, 30:39]), ""),
    "missing shots alone": (lambda s: s.clear(XY).keep(np.r_[0, 9:20, 22, 30:39]), ""),
    "a gap that numbers hide": (lambda s: s.keep(np.r_[0, 9:20, 22, 30:39]).set(fldr=SHOT[:22] + 1), ""),
    "missing channels": (lambda s: s.keep(at[:, np.r_[0, 6:20, 25, 31]]).set(tracf=1 + np.arange(17)), ""),
    "missing traces": (lambda s: s.clear("tracf").keep(RNG(0).random((40, 32)) < 0.8), ""),
    "channels reversed in a shot": (
        lambda s: s.keep((SHOT, np.where(SHOT == 9, -1 - np.arange(32), np.arange(32)))),
        "",
    ),
    "arc seconds": (lambda s: s.as_angles(2, 58, lambda d: 3.6e5 * d, counit=2, scalco=-100), ""),
    "date line": (lambda s: s.as_angles(180, -17, lambda d: 3.6e6 * d, counit=2, scalco=-1000), ""),
    "Greenwich and the equator": (lambda s: s.as_angles(0.001, 0, packed_dms, counit=4, scalco=-100), ""),
    "south-west minutes": (lambda s: s.as_angles(-40, -23, packed_dms, counit=4, scalco=-100), ""),
    "arc seconds unsaid": (lambda s: s.as_angles(-90, 27, lambda d: 3.6e5 * d, scalco=-100), "arc seconds"),
    "minutes called seconds": (lambda s: s.as_angles(2, 20, packed_dms, counit=2, scalco=-100), "minutes"),
    "degrees with no scalar": (lambda s: s.set(counit=3), "read as lengths"),
    "floats": (lambda s: s.as_floats(">").set(scalco=1), "floats"),
    "floats under a scalar": (lambda s: s.as_floats(">"), "floats"),
    "swapped floats": (lambda s: s.as_floats("<").set(scalco=0), "other byte order"),
    "floats, no offsets": (lambda s: s.as_floats(">").set(scalco=1).clear("offset"), "floats"),
    "swapped floats, no offsets": (lambda s: s.as_floats("<").set(scalco=1).clear("offset"), "other byte order"),
    "no scalar": (lambda s: s.set(scalco=0), "coordinates are divided by 10"),
    "scalar's sign wrong": (lambda s: s.set(scalco=10), "coordinates are divided by 100"),
    "offsets under the scalar": (
        lambda s: s.set(offset=10 * abs(s.receivers - s.sources)),
        "offsets are divided by 10",
    ),
    "offsets in feet": (lambda s: s.set(offset=abs(s.receivers - s.sources) / 0.3048), "offsets are in feet"),
    "coordinates in feet": (lambda s: s.place(s.sources / 0.03048, s.receivers / 0.03048), "coordinates in feet"),
    "half offsets": (lambda s: s.set(offset=s.h["offset"] / 2), "half offsets"),
}


@pytest.mark.parametrize("name", MENDED)
def test_a_spoilt_line_gives_its_true_geometry(name):
    spoil, words = MENDED[name]
    survey = spoil(Survey())
    geometry, said = survey.read()
    assert max(survey.errors(geometry)) < 2, said
    assert words in said if words else not said
    (cable,) = lines.project(geometry)
    assert geometry.kind is Kind.LINE and len(cable.traces) == len(np.unique(survey.sources))
    assert cable.offsets.min() > 0


@pytest.mark.parametrize("with_offsets", [True, False])
@pytest.mark.parametrize(
    "unit, scalar, per_degree, step",
    [(3, -10_000, 1e4, 11), (2, -10, 36_000, 3), (2, 1, 3600, 31), (2, -1000, None, 31), (1, 10, None, 10)],
)
def test_coarse_coordinates_are_smoothed_and_do_not_overrule_the_offsets(unit, scalar, per_degree, step, with_offsets):
    survey = Survey()
    stored = (lambda d: per_degree * d) if per_degree else (lambda d: 1000 * np.rint(3600 * d))
    survey.place(survey.sources / 10, survey.receivers / 10) if unit == 1 else survey.as_angles(2.1, 20.4, stored)
    geometry, said = survey.set(counit=unit, scalco=scalar).clear("" if with_offsets else "offset").read()
    offset, source, _ = survey.errors(geometry)
    assert not said and len(lines.project(geometry)) == 1
    assert offset < (0.6 if with_offsets else 0.5 * step) and source < 0.3 * step


AREAL = {
    "clean": (lambda s: s, ""),
    "numbers start again": (lambda s: s.set(fldr=1 + np.arange(120)[:, None] % 30), ""),
    "numbers run on": (lambda s: s.set(fldr=1 + np.arange(120)[:, None]), ""),
    "channels start again": (lambda s: s.set(tracf=1 + np.arange(96) % 24), ""),
    "no offsets": (lambda s: s.clear("offset"), ""),
    "sorted by cable": (lambda s: s.sorted_by(s.cables), ""),
    "a cable missing from a shot": (lambda s: s.keep((s.cables > 0) | (s.h["fldr"] != 2010)), ""),
    "missing shots": (lambda s: s.keep(np.delete(np.arange(120), [3, 40, 41, 77])), ""),
    "a line's first shot unset": (lambda s: s.clear(XY, 30), "shot 2001"),
    "a line's last shots unset": (lambda s: s.clear(XY, at[57:60]), "shots 2028 to 2030"),
    "a gun wild": (lambda s: s.shift("sx", 45, 8000), "shot 2016"),
    "a cable unset": (lambda s: s.clear("gx gy", at[45, 24:48]), "channels 25 to 48 of shot 2016"),
    "a cable's first channel unset": (lambda s: s.clear("gx gy", at[:, 24]), "channel 25 of shots"),
}


@pytest.mark.parametrize("name", AREAL)
@pytest.mark.parametrize("guns", [2, 3])
def test_a_survey_has_its_cables_and_sail_lines(name, guns):
    spoil, words = AREAL[name]
    survey = spoil(Survey(shots=30, channels=24, lines=4, cables=4, guns=guns, wander=0.5))
    geometry, said = survey.read()
    assert geometry.kind is Kind.SURVEY and (words in said if words else not said)
    assert np.array_equal(geometry.sail_lines, survey.lines.ravel())
    assert np.array_equal(geometry.cables, survey.cables.ravel())
    assert max(survey.errors(geometry)) < (8 if words else 0.2)
    assert all(cable.offsets.min() > 0 for cable in lines.project(geometry))


def test_wandering_positions_are_not_mended():
    survey = Survey(shots=300, wander=3)
    geometry, said = survey.set(offset=100 + 12.5 * np.arange(32)).read()
    assert not said and max(survey.errors(geometry)) < 0.2


def test_a_change_of_layout_along_the_line_is_believed():
    survey = Survey()
    survey.receivers[28:] -= 150 * np.exp(0.9j)
    geometry, said = survey.clear(XY).set(offset=abs(survey.receivers - survey.sources)).read()
    assert not said and max(survey.errors(geometry)) < 1


def test_a_curved_line_is_measured_along_its_curve():
    survey = Survey(shots=200)
    along = 25 * np.arange(200)[:, None] - np.r_[0, 100 + 12.5 * np.arange(32)]
    places = 452e3 + 6710e3j + 1500 * np.exp(1j * along / 1500)  # half a circle
    survey.sources, survey.receivers = np.broadcast_arrays(places[:, :1], places[:, 1:])
    geometry, said = survey.place(10 * survey.sources, 10 * survey.receivers).read()
    (cable,) = lines.project(geometry)
    assert not said and cable.offsets.min() > 0
    np.testing.assert_allclose(np.diff(cable.positions), 25, atol=0.3)


def test_a_fixed_spread_that_starts_at_zero_is_left_alone():
    survey = Survey(shots=32)
    survey.sources, survey.receivers = (25.0 * index + 0j for index in np.indices((32, 32)))
    survey.place(survey.sources, survey.receivers, scalco=1, offset=(survey.receivers - survey.sources).real)
    geometry, said = survey.read()
    assert not said and max(survey.errors(geometry)) < 1e-9


def test_irregular_midpoint_gathers_keep_their_offsets():
    for seed in range(20):
        offsets = np.sort(RNG(seed).uniform(100, 4000, (6, 40)).round(), axis=1)
        survey = Survey(shots=6, channels=40).clear(XY).set(offset=offsets, cdp=1 + SHOT[:6], fldr=seed % 2 * SHOT[:6])
        geometry, said = survey.read()
        assert not said and np.array_equal(geometry.offsets, offsets.ravel())


@pytest.mark.parametrize("farthest", [600, 6000])
def test_binned_midpoint_gathers_keep_the_offsets_of_their_bins(farthest):
    survey, bins = Survey(shots=6, channels=12), np.linspace(50, farthest, 12).round()
    half = (bins + RNG(0).uniform(-25, 25, (6, 12))) / 2 * np.exp(1j * RNG(1).normal(0.9, 0.3, (6, 12)))
    midpoints = 452e3 + 6710e3j + 12.5 * SHOT[:6]
    survey.place(10 * (midpoints + half), 10 * (midpoints - half), offset=bins, cdp=1 + SHOT[:6])
    geometry, said = survey.set(fldr=RNG(2).permutation(72).reshape(6, 12)).read()
    assert not said and np.array_equal(geometry.offsets, np.tile(bins, 6))


def test_one_shot_is_mended_along_its_cable():
    survey = Survey(shots=1).clear(XY).set(at[0, 0], offset=0).set(at[0, 20], offset=9999)
    geometry, said = survey.read()
    assert geometry.kind is Kind.GATHER and "channels 1 and 21 of shot 1001" in said
    assert survey.errors(geometry)[0] < 1


def test_rounded_offsets_give_the_exact_group_interval():
    geometry, _ = Survey().clear(XY).read()
    np.testing.assert_allclose(np.diff(geometry.offsets[:32]), 12.5, atol=0.01)


def test_small_offsets_in_headers_are_never_kilometres():
    geometry, _ = Survey(shots=1, channels=24).clear(XY).set(offset=2 + np.arange(24)).read()
    assert geometry.offsets.max() == 25


def test_extended_coordinates_overrule_the_rounded_ones():
    survey = Survey()
    exact = survey.sources.real, survey.sources.imag, survey.receivers.real, survey.receivers.imag
    survey.extended = {name: values.ravel() for name, values in zip(XY.split(), exact, strict=True)}
    geometry, said = survey.place(survey.sources / 100, survey.receivers / 100, scalco=100).read()
    assert not said and max(survey.errors(geometry)) < 1e-6


def test_depths_take_their_scalar_and_unit():
    survey = Survey().set(swdep=3000 + SHOT, gelev=-250, scalel=-10).clear("swdep", 3)
    survey.unit = "ft"
    geometry, _ = survey.read()
    np.testing.assert_allclose(lines.project(geometry)[0].depths[2:4], [300.2 * 0.3048, np.nan], rtol=1e-6)
    np.testing.assert_allclose(geometry.receiver_depths, 25 * 0.3048, rtol=1e-6)


def test_near_moves_both_sides_of_a_split_spread_outwards():
    geometry, _ = Survey(shots=1, channels=4).clear(XY).set(offset=np.array([-125, -100, 100, 125])).read(near=150)
    assert geometry.offsets.tolist() == [-175, -150, 150, 175]


def test_a_typed_length_far_from_the_coordinates_is_obeyed_and_doubted():
    assert not Survey().read(near=120, dshot=26)[1]
    geometry, said = Survey().read(near=0.1, dshot=250)
    assert "near=0.1 overrules the coordinates, which give 99.9" in said and "dshot=250 overrules" in said
    np.testing.assert_allclose(np.diff(lines.project(geometry)[0].positions), 250, rtol=0.01)


def test_typed_keys_lay_out_a_file_with_no_headers():
    survey = Survey().keep(at[:, ::-1]).clear(ALL + " fldr tracf")
    geometry, _ = survey.read(channels=32, near=100, dgroup=-12.5, dshot=25, side="behind")
    assert max(survey.errors(geometry)[:2]) < 1e-6 and (geometry.receivers.real < geometry.sources.real).all()
