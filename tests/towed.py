"""A small towed-streamer line of hyperbolas, with known velocities and known multiples."""

import functools
import json
import re
from pathlib import Path

import numpy as np

from demultiple import Axis
from demultiple.qc.report import document
from demultiple.qc.report.collector import Collector
from demultiple.qc.verdict import answers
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
    return Spread(-OFFSETS, [5e5, 6e6] - along[:, None] * [0.6, 0.8], "m", number=101 + shot, noun="Shot")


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


def survey(path):
    """Saves two sail lines of three cables over a floor that dips across them.

    Returns the data and the primaries, each (shot, cable, channel, time), and the depth under each nearest trace.
    """
    shot, cable, channel = np.indices((18, 3, 10))
    sail_line, along = np.divmod(shot, 9)
    sources = 1000 + 25 * along + 300j * sail_line + 100j
    receivers = sources - 100 - 25 * channel + 100j * (cable - 1)
    floor, offsets = 0.3 + 2e-4 * ((sources + receivers) / 2).imag, np.abs(sources - receivers)

    def event(t0, speed):
        return ricker(TIME.coordinates[:240] - np.hypot(t0, offsets / speed)[..., None])

    truth = (
        event(floor, 1500) + 0.3 * event(0.52, 1600) + 0.005 * np.random.default_rng(1).normal(size=(18, 3, 10, 240))
    )
    data = truth - 0.6 * event(2 * floor, 1500)
    fields = {"fldr": 1001 + 1000 * sail_line + along, "tracf": 1 + 10 * cable + channel, "offset": offsets}
    fields |= {"sx": sources.real, "sy": sources.imag, "gx": receivers.real, "gy": receivers.imag}
    save_segy(path, data, **{name: values.ravel() for name, values in fields.items()})
    return np.float32(data), np.float32(truth), 750 * floor[..., 0]


def about(found, title="a", command="", said=()):
    return document.about(title, command, said, answers.verdict(found.line, found.line.figures))


def content(path):
    """What a page holds for its script."""
    return json.loads(re.search(r'id="content">(.*?)</script>', Path(path).read_text("utf-8"))[1])
