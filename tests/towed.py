"""A small towed-streamer line of hyperbolas, with known velocities and known multiples."""

import functools
import json
import re
from pathlib import Path

import numpy as np

from demultiple import Axis
from demultiple.qc.report.collector import Collector
from demultiple.survey.spread import Spread
from support import DT, ricker, save_segy

TIME = Axis(320, DT)
OFFSETS = 100 + 50.0 * np.arange(20)
SHOT_STEP = 25.0
EVENTS = ((0.3, 1500, 1.0), (0.5, 1750, 0.5), (0.74, 2000, -0.5), (1.04, 2300, 0.4))  # seconds, m/s, amplitude


@functools.cache
def line(shots=40):
    """(data, primaries), each (shot, channel, time). The sea floor undulates, and shots differ in strength."""
    rng = np.random.default_rng(5)
    midpoints = SHOT_STEP * np.arange(shots)[:, None, None] - OFFSETS[:, None] / 2

    def event(t0, speed):
        return ricker(TIME.coordinates - np.hypot(t0, OFFSETS[:, None] / speed))

    floor = EVENTS[0][0] + 0.012 * np.sin(midpoints / 300)
    primaries = event(floor, 1500) + sum(size * event(t0, speed) for t0, speed, size in EVENTS[1:])
    primaries = primaries + 0.01 * rng.standard_normal(primaries.shape)
    multiples = sum((-0.7) ** (order - 1) * event(order * floor, 1500) for order in (2, 3, 4))
    strength = rng.normal(1, 0.1, (shots, 1, 1))
    return np.float32(strength * (primaries + multiples)), np.float32(strength * primaries)


def spread(shot):
    """Shot towards the south-west."""
    along = SHOT_STEP * shot - OFFSETS / 2
    return Spread(-OFFSETS, [5e5, 6e6] - along[:, None] * [0.6, 0.8], "m", number=101 + shot)


def collect(before, after, spread=spread, time=TIME, **options):
    with Collector(time, len(before), **options) as collector:
        for shot, pair in enumerate(zip(before, after, strict=True)):
            collector.add(*pair, spread(shot))
        return collector.finish()


def save(path, shots):
    shot, channel = (index.ravel() for index in np.indices(shots.shape[:2]))
    source = 5000 + SHOT_STEP * shot
    fields = {"fldr": 101 + shot, "tracf": 1 + channel, "offset": -OFFSETS[channel]}
    return save_segy(path, shots, sx=source, gx=source - OFFSETS[channel], **fields)


def content(path):
    """What a page holds for its script."""
    return json.loads(re.search(r'id="content">(.*?)</script>', Path(path).read_text("utf-8"))[1])
