"""Small raw marine records with their answers, for the tests of SRME."""

import functools

import numpy as np

import demultiple
from support import save_segy

GROUP, NEAR, STEP = 20.0, 100.0, 40.0
SIZE = {"n1": 270, "n2": 20, "d2": GROUP, "d3": STEP, "near": NEAR, "freq": 11, "d1": 0.006}
DT = SIZE["d1"]
KNOWN = {"dt": DT, "near": NEAR, "dgroup": GROUP, "dshot": STEP, "side": "behind"}


@functools.cache
def line():
    """(shots, truth), each (shot, channel, time), over a dipping sea floor. The boat sails towards larger x."""
    made = demultiple.multsynth(kind="streamer", n3=24, depth=230, dip=3, seed=3, **SIZE)
    return made.data.data, made.truth.data


@functools.cache
def flat(depth, bubble=0.11, near=8, channels=56):
    """(shot, truth, wavelet) over flat layers, 12.5 m and 4 ms apart, summed as plane waves: P = G R / (1 + R)."""
    nt, nx, damping = 768, 512, 1.8
    t = 0.004 * np.arange(nt)
    pulse = sum(0.25**k * np.exp(-(((t - 0.04 - k * bubble) / 0.009) ** 2)) for k in range(3))
    omega = 2 * np.pi * np.fft.rfftfreq(nt, 0.004) - 1j * damping
    wavenumber = 2 * np.pi * np.fft.fftfreq(nx, 12.5)[:, None]
    speeds, densities = [1500, 1750, 1900, 2250, 2100, 2700], [1.0, 1.9, 2.05, 2.1, 2.0, 2.3]
    kz = [-1j * np.sqrt(wavenumber**2 - (omega / speed) ** 2) for speed in speeds]
    earth = 0
    for i, thickness in reversed(list(enumerate([depth, 130, 170, 110, 230]))):
        upper, lower = densities[i + 1] * kz[i], densities[i] * kz[i + 1]
        r = (upper - lower) / (upper + lower)
        earth = (r + earth) / (1 + r * earth) * np.exp(-2j * kz[i] * thickness)
    source = np.fft.rfft(pulse * np.exp(-damping * t)) * omega / kz[0]
    ghosts = -4 * np.sin(5 * kz[0]) * np.sin(8 * kz[0])
    direct = np.exp(-3j * kz[0]) - np.exp(-13j * kz[0])

    def record(response):
        traces = np.fft.irfft(np.fft.ifft(source * (ghosts * response + direct), axis=0)[near : near + channels])
        return np.float32(traces * np.exp(damping * t) / np.sqrt(t + 0.01))[:, :380]

    return record(earth / (1 + earth)), record(earth), pulse


def coarse(shots):
    """A flat line with the sampling of `towed.line`: 20 channels 50 m apart from 100 m, and 320 samples of 4 ms."""
    strengths = np.random.default_rng(0).normal(1, 0.05, (shots, 1, 1))
    return np.float32(strengths * flat(250, 0.08, channels=80)[0][::4, :320])


def gain(shots, truth, result):
    """dB closer to the answer, with samples weighted by time."""
    before, after = (np.sum(((x - truth) * np.arange(truth.shape[-1])) ** 2) for x in (shots, result))
    return 10 * np.log10(before / after)


def save(path, shots, places=None, offsets=None, heading=2.1, **fields):
    """SEG-Y with coordinates in decimetres. A receiver lies at its source's place less its offset."""
    count, channels = shots.shape[:2]
    places = np.repeat(STEP * np.arange(count) if places is None else places, channels)
    offsets = np.broadcast_to(NEAR + GROUP * np.arange(channels) if offsets is None else offsets, (count, channels))
    shot, channel = (index.ravel() for index in np.indices((count, channels)))
    headers = {"fldr": 1 + shot, "tracf": 1 + channel, "offset": offsets.ravel(), "scalco": np.full(len(shot), -10)}
    if heading is not None:
        for x, y, along in (("sx", "sy", places), ("gx", "gy", places - offsets.ravel())):
            headers |= {x: np.rint(4e6 + 10 * along * np.sin(heading)), y: np.rint(6e7 + 10 * along * np.cos(heading))}
    return save_segy(path, shots, interval=(round(1e6 * DT),) * 2, **headers | fields)
