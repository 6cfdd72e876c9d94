from types import SimpleNamespace

import numpy as np
import pytest

from demultiple import Axis, Dataset, DemultipleError
from demultiple.files.opening import open_input
from demultiple.survey import navigation, spread, velocities
from demultiple.survey.index import Index
from demultiple.survey.velocities import Settings
from support import save_segy

TIME = Axis(3, 1.0)


@pytest.mark.parametrize(
    "across, along, offsets, midpoints, metres",
    [
        (Axis(2, 0.5, 1, "offset (km)"), Axis(3, 1, 807, "midpoint (km)"), [1, 1.5], [808, 808], 1000),
        (Axis(2, 50, 100, "Half-offset", "Feet"), Axis(3), [200, 300], None, 0.3048),
        (Axis(2, 50, 100, "Offset", "m"), Axis(3, 0.025, 1, "Shot", "Km"), [100, 150], [1075, 1100], 1),
        (Axis(2, 50, 100, "Offset"), Axis(3, 1, 1, "Shot"), [100, 150], None, 1),
        (Axis(2, 10, 0, "Receiver", "m"), Axis(3, 10, 0, "Shot", "m"), [-10, 0], [5, 10], 1),
        (Axis(2, 50, 100, "Offset [ft]"), Axis(3), [100, 150], None, 0.3048),
        (Axis(2, 1, 1, "Trace"), Axis(3), None, None, 1),
    ],
)
def test_labels_give_the_geometry(across, along, offsets, midpoints, metres):
    found = spread.of(navigation.read(SimpleNamespace(name="", axes=[TIME, across, along]), None), slice(2, 4))
    np.testing.assert_equal([found.offsets, found.midpoints, found.metres], [offsets, midpoints, metres])


def of_headers(**fields):
    save_segy("two.sgy", np.ones((2, 50)), **{name: np.resize(values, 2) for name, values in fields.items()})
    with open_input("two.sgy") as source:
        return spread.of(navigation.read(source, Index(source)), slice(2))


def test_headers_give_the_geometry():
    found = of_headers(fldr=7, scalco=-10, gx=[300, 600], gy=[400, 800])
    np.testing.assert_equal([found.offsets, found.midpoints, found.number], [[50, 100], [[15, 20], [30, 40]], 7])
    found = of_headers(offset=[100, 200], cdp=[4, 5])
    np.testing.assert_equal([found.offsets, found.midpoints, found.along], [[100, 200], [4, 5], "CDP"])
    assert of_headers(fldr=1).offsets is None


def test_velocities_come_in_any_usual_unit():
    typed = velocities.given(Settings((1.5, 2.5), (0, 2000)), Axis(3, 1000, unit="ms"), None)
    np.testing.assert_allclose(typed.at(0, TIME, 1), [1500, 2000, 2500])
    np.testing.assert_allclose(velocities.given(Settings((5000,)), TIME, None).at(0, TIME, 0.3048), 1524)
    field = velocities.given(Settings(), TIME, Dataset(np.array([[1500.0, 1500], [1500, 2500]]), (Axis(2, 2), Axis(2))))
    np.testing.assert_allclose(field.at(0.5, TIME, 1000), [1500, 1750, 2000])


@pytest.mark.parametrize(
    "settings, word",
    [
        (Settings((1500, 2000)), "a time for each"),
        (Settings((1, 2), (1, 1)), "rise"),
        (Settings((1.5, 2e3), (0, 1)), "km"),
    ],
)
def test_bad_velocities_are_named(settings, word):
    with pytest.raises(DemultipleError, match=word):
        velocities.given(settings, TIME, None)
