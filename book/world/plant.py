"""Add three faint reflections to a shot, between two times: plant.py SHOT OUTPUT START END

Each is a Ricker wavelet of the window's own mean frequency, and peaks at the RMS amplitude of the near traces there.
"""

import sys

import numpy as np

import demultiple

VELOCITY = 2200  # m/s, as in usual sediments
SHARES = 0.23, 0.48, 0.79  # of the way through the window. Even steps would look like a reverberation.

shot, (start, end) = demultiple.read(sys.argv[1]), map(float, sys.argv[3:])
times, offsets = (axis.coordinates for axis in shot.axes[:2])
near = shot.data[np.abs(offsets) < 1000]
power = np.abs(np.fft.rfft(near[:, (times >= start) & (times <= end)], len(times))).mean(axis=0) ** 2
frequency = np.average(np.fft.rfftfreq(len(times), shot.axes[0].d), weights=power)

planted = shot.data.copy()
for t0 in start + (end - start) * np.array(SHARES):
    square = (np.pi * frequency * (times - np.hypot(t0, offsets[:, None] / VELOCITY))) ** 2
    planted += np.sqrt(np.mean(near[:, np.abs(times - t0) < 0.1] ** 2)) * (1 - 2 * square) * np.exp(-square)
demultiple.write(sys.argv[2], planted, shot)
