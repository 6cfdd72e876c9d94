"""What SRME cannot serve is named by its cause, and marine shots pass in silence."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from navigated import XY, Survey
from scipy.signal import hilbert

import demultiple
from demultiple import Axis, DemultipleError
from demultiple.marine.screening import screened
from demultiple.survey.keys import Keys
from support import SHARED, ricker

TIME = Axis(400, 0.004)
T, X = TIME.coordinates, 100 + 12.5 * np.arange(32)[:, None]
RNG = np.random.default_rng
HISS = 1e-3 * RNG(0).standard_normal((32, 400))


def marine(depth=250, direct=True):
    floor = sum((-0.4) ** k * ricker(T - 0.03 - np.hypot(2 * depth * (k + 1), X) / 1500) for k in range(4))
    return floor + direct * 1e4 / X**2 * ricker(T - 0.03 - X / 1500) + HISS


def land():
    """A refraction, ground roll and a reflection, under statics and uneven coupling."""
    late, gain = RNG(1).normal(0, 0.004, (32, 1)), RNG(2).lognormal(0, 0.4, (32, 1))
    x = 4 * X - 300
    events = (0.02 + x / 3200, 30, 1), (x / 450, 10, 2), (np.hypot(0.8, x / 2800), 30, 0.5)
    return gain * sum(size * ricker(T - late - at, frequency) for at, frequency, size in events) + HISS


def screen(shot, survey=None, band=(None, None), **keys):
    """The geometry, and what the screening said, of a line whose shots are all alike."""
    geometry, said = (survey or Survey()).read(**keys)[0], []

    def read(numbers):
        return np.float32(shot[numbers % len(shot)])

    found = screened(geometry, read, TIME, Keys(**keys), "shots.sgy", said.append, speed=1500, band=band)
    return found, "\n".join(said)


def in_unit(metres, stated):
    survey = Survey().clear(XY).set(offset=X.T / metres)
    survey.unit = stated
    return survey


@pytest.mark.parametrize("depth, direct", [(30, True), (150, False), (250, True), (900, True), (900, False)])
def test_marine_shots_pass_whatever_their_gain(depth, direct):
    for gain in 1e-20, 1e20, T**2:
        geometry, said = screen(marine(depth, direct) * gain)
        assert not said and geometry.unit == "m"


@pytest.mark.parametrize(
    "metres, stated, unit, word",
    [(0.3048, "", "ft", "feet"), (0.3048, "m", "ft", "feet"), (1, "ft", "m", "metres"), (0.1, "", "m", "decimetres")],
)
def test_the_direct_wave_puts_a_wrong_unit_right(metres, stated, unit, word):
    geometry, said = screen(marine(), in_unit(metres, stated))
    assert geometry.unit == unit and f"taken to be in {word}" in said and said.startswith("warning:")
    np.testing.assert_allclose(geometry.offsets[:32], X[:, 0], atol=0.6)


def test_a_typed_unit_is_obeyed_but_doubted():
    geometry, said = screen(marine(), in_unit(0.3048, ""), units="m")
    assert geometry.offsets[0] == 328 and "check units=" in said


@pytest.mark.parametrize(
    "shot, survey, words",
    [
        (land(), Survey().clear(XY).set(offset=4 * X.T - 300), "land records"),
        (marine(), Survey().set(gelev=-250, gwdep=250), "receivers on the sea floor, 250 m down"),
        (marine(), Survey().set(gelev=-900), "sea floor"),
        (marine(), Survey().clear(XY).set(offset=X.T + 600), "m too long"),
        (HISS / (0.1 + T), Survey(), "noise alone"),
    ],
)
def test_doubtful_records_are_warned_of(shot, survey, words):
    said = screen(shot, survey)[1]
    assert said.startswith("warning:") and words in said


def test_a_towed_cable_and_a_bias_raise_no_alarm():
    said = screen(marine() + 3 + np.sin(2 * np.pi * 50 * T), Survey().set(gelev=-8, gwdep=250))[1]
    assert said == "kept out of the prediction, and left in the data: bias or drift, 50 Hz hum"


def without_offsets():
    return Survey(shots=1).clear(XY + " offset").set(cdp=30 + np.arange(32))


@pytest.mark.parametrize(
    "shot, survey, keys, words",
    [
        (abs(hilbert(marine())), Survey(), {}, "envelopes"),
        (-(marine() ** 2), Survey(), {}, "envelopes"),
        (HISS, Survey(), {}, "noise alone"),
        (marine()[:2], Survey(channels=2), {}, "only 2 channels"),
        (marine(), without_offsets(), {}, "type near="),
        (marine(), Survey(), {"band": (None, 0.01)}, "fmax=0.01 keeps 0%"),
        (marine(), Survey(), {"band": (200, None)}, "fmin=200 keeps 0%"),
        (marine(), Survey(), {"units": "km"}, "check units=km"),
        (marine(), Survey(), {"units": "ft"}, "typed units="),
        (marine(), Survey(), {"near": 100, "dgroup": 125}, "dgroup="),
        (marine(), Survey(), {"near": 1000}, "with near=1000, the direct wave comes 0.6 s too early"),
        (marine(), Survey(), {"near": 20_000}, "check near=20000"),
        (marine(), Survey(), {"near": 2000, "dgroup": 0.1}, "group intervals of offset"),
        (marine(), Survey(), {"dshot": 1900}, "check dshot=1900"),
        (marine(), Survey().clear(XY).set(offset=1000 * X.T), {}, "check its headers"),
    ],
)
def test_what_cannot_be_served_is_refused_by_its_cause(shot, survey, keys, words):
    with pytest.raises(DemultipleError, match=words):
        screen(shot, survey, **keys)


@pytest.mark.parametrize(
    "key, value", [("dshot", 1e9), ("dshot", 0.025), ("near", 1e7), ("dgroup", 0), ("dgroup", -12_500)]
)
def test_a_typed_length_past_its_limit_is_refused_at_once(key, value):
    with pytest.raises(DemultipleError, match=f"bad value {key}="):
        demultiple.srme(marine(), dt=0.004, **{"near": 100, "dgroup": 12.5, key: value})


def test_a_stack_is_not_taken_for_a_shot():
    stack = np.tile(marine()[:1], (32, 1)) + HISS
    assert "taken for a section" in screen(stack, without_offsets())[1]
    assert not screen(stack, without_offsets(), section=True)[1]
    assert not screen(stack, without_offsets().clear("fldr"))[1]


@pytest.mark.parametrize("name", ["gulf1", "gulf2", *(f"oz{n}" for n in (13, 16, 18, 20, 28, 30, 31, 33))])
def test_recorded_shots_raise_no_alarm(name):
    if not (path := Path(SHARED, "field", "shots", f"{name}.su")).exists():
        pytest.skip("the recorded shots are not here")
    shot, said = demultiple.read(path), []
    offsets, time = shot.headers["offset"], replace(shot.axes[0], o=0)
    geometry = Survey(shots=1, channels=len(offsets)).clear(XY).set(offset=offsets).read()[0]
    screened(geometry, shot.data.__getitem__, time, Keys(), name, said.append, speed=1500, band=(None, None))
    assert not said
