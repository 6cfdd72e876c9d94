import itertools

import numpy as np

from demultiple.axes import Axis
from demultiple.synth.case import ricker
from demultiple.synth.images import Model, Plane
from support import snr

TIME = Axis(330, 0.004, 0.0, "Time", "s")
TIMES, DELAY, CENTRE = TIME.coordinates, 0.08, 4000 + 7000j
WAVELETS = np.array([ricker(TIMES - DELAY, 20), -ricker(TIMES - DELAY, 16)])
NO_DIFFRACTORS = np.empty((0, 4))


def arrival(distance, frequency=20):
    return ricker(TIMES - DELAY - distance / 1500, frequency)


def test_multiples_in_a_wedge_are_images_on_a_circle_round_its_edge():
    dip, down_dip = np.radians(8), np.exp(0.7j)
    model = Model(TIME, (Plane(200, np.tan(dip) * down_dip, 0.4),), NO_DIFFRACTORS, WAVELETS, CENTRE, 600)
    source, receiver = 120 - 80j, -260 + 150j  # down dip and along strike
    edge, along_strike = -200 / np.tan(dip), (source - receiver).imag
    expected = np.zeros((8, TIME.n))
    for order, gun, cable in itertools.product(range(8), (1, -1), (1, -1)):
        image = np.conj(source.real - edge + 6j * gun) * np.exp(2j * order * dip)
        distance = np.hypot(abs(image - (receiver.real - edge + 9j * cable)), along_strike)
        expected[order] -= (-0.4) ** order * gun * cable * -arrival(distance, 16) / distance
    expected[0] /= 2  # the two sets of images count the direct wave and its ghost twice
    places = CENTRE + down_dip * np.array(source), CENTRE + down_dip * np.array(receiver)
    assert snr(expected[1], model.record(*places, 1, multiples=False)) > 60
    assert snr(expected.sum(axis=0), model.record(*places, 1, direct=1)) > 60


def test_diffracted_multiples_match_a_ray_by_ray_sum():
    points = np.array([[90.0, -40, 260, 20], [-150, 100, 300, -25]])
    model = Model(TIME, (Plane(220, 0j, 0.4),), points, WAVELETS, CENTRE, 600)
    source, receiver, expected = 30 + 60j, -200 - 90j, np.zeros(TIME.n)
    routes = [route for bounces in range(1, 5) for route in itertools.product((None, 0, 1), repeat=bounces)]
    for route, gun, cable in itertools.product(routes, (1, -1), (1, -1)):
        # Each leg is unfolded: `fallen` is the vertical distance that it has covered when it next leaves the surface.
        place, fallen, length, amplitude = source, -6 * gun, 0, gun * cable * (-1) ** (len(route) - 1)
        for met in route:
            if met is None:
                fallen, amplitude = fallen + 440, amplitude * 0.4
            else:
                x, y, z, strength = points[met]
                leg = np.hypot(abs(x + 1j * y - place), fallen + z)
                place, fallen, length, amplitude = x + 1j * y, z, length + leg, amplitude * strength / leg
        leg = np.hypot(abs(receiver - place), fallen - 9 * cable)
        expected += amplitude / leg * arrival(length + leg)
    traces = model.record(CENTRE + np.array([source, receiver]), CENTRE + np.array([receiver, source]))
    assert snr(expected, traces[0]) > 55
