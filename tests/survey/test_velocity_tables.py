"""`velocity=` as people type or save it."""

from pathlib import Path

import numpy as np
import pytest

import demultiple
import towed
from demultiple import Axis, DemultipleError
from demultiple.survey import velocities

TIME = Axis(3, 1.0, 0.5)


def given(text, encoding="utf-8"):
    Path("v.txt").write_bytes(text.encode(encoding))
    return velocities.given(velocities.Settings(), TIME, velocities.read("v.txt", lambda: None))


@pytest.mark.parametrize(
    "text",
    [
        "0.5 1500\n2.5 2500",
        "500 1500\n2500 2500\n",
        "2.5, 2.5\r\n0.5, 1.5\r\n",
        "Line 12 picks\n\nVrms (m/s);TWT (ms)\n1500;500\n2500;2500\n;\n",
        "time;velocity\n0,5;1500\n2,5;2500",
        "t [s]\tv [ft/s]\n0.5\t4921.26\n2.5\t8202.1",
        "CDP,Time,Vint,Vnmo\n7,0.5,1500,1500\n7,2.5,2700,2500",
        "Line,CDP,t,v,Remark\nA1,7,0.5,1500,sea floor\nA1,7,2.5,2500,",
        "t;v\n0,5;1.500\n2,5;2.500",
        "# cdp t v\n10 0.5 1500\n10 1.5 2000\n10 2.5 2500",
    ],
)
def test_one_function_in_many_spellings(text):
    np.testing.assert_allclose(given(text).at(0.3, TIME, 1), [1500, 2000, 2500], rtol=1e-6)


def test_functions_lie_at_their_midpoints():
    rows = "100,0.5,1500\n,2.5,2500\n300,0.5,1700\n,1.5,2400\n"
    found = given("CMP,t,v\n" + rows, "utf-16")
    np.testing.assert_allclose(found.at(0, TIME, 1, cmp=200), [1600, 2200, 2450])
    with pytest.raises(DemultipleError, match="100 to 300 but the data have 500 to 600"):
        found.require_overlap(np.array([500, 600]))
    np.testing.assert_allclose(given("Place,t,v\n" + rows).at(1, TIME, 1, cmp=200), [1700, 2400, 2400])


@pytest.mark.parametrize(
    "text, words",
    [
        ("1500 0.5\n2500 2.5", "velocities before times"),
        ("time,Vint\n0.5,1500\n2.5,2700", "headed vint"),
        ("depth (m),v\n500,1500\n2500,2700", "headed depth"),
        ("0.5 1500\n0.5 1600", "two velocities at 0.5 s"),
        ("0.5,1500\n1.5,\n2.5,2500", "row 2"),
        ("CDP,t,v\n1,#DIV/0!,1500\n1,2,2500", "row 1"),
        ("CDP,time\n1500,0.5\n1500,2", "lacks times or velocities"),
        ("1500\n2500", "1 column"),
        ("t (s),v\n500,1500\n2500,2500", "its unit"),
        ("inline,xline,t,v\n1,1,0.5,1500\n2,2,0.5,1600", "one inline"),
    ],
)
def test_what_is_ambiguous_is_refused(text, words):
    with pytest.raises(DemultipleError, match=words):
        given(text)


def test_a_dense_field_gives_a_short_table():
    dense = velocities.Velocities(np.arange(1000) / 250, 1500.0 + np.arange(1000) + np.arange(200)[:, None])
    text = velocities.table(dense, "CDP", np.array([11, 210]), 1)
    assert text.count("\n") < 15_002
    np.testing.assert_allclose(given(text).at(0, TIME, 1, cmp=61), dense.at(50 / 199, TIME, 1))


def test_radon_takes_a_table():
    Path("v.csv").write_text("TWT (ms),Vrms (km/s)\n300,1.5\n1040,2.3\n")
    gather, keys = towed.line(1)[0][0], {"dt": towed.TIME.d, "offsets": towed.OFFSETS, "niter": 1}
    typed = demultiple.radonpred(gather, tnmo=[0.3, 1.04], vnmo=[1500, 2300], **keys).data
    np.testing.assert_allclose(demultiple.radonpred(gather, velocity="v.csv", **keys).data, typed, atol=1e-5)
    assert typed.any()
