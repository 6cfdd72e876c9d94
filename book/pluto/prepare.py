"""Give Pluto's bare samples their axes, and plant primaries in a copy: prepare.py REF.bin MOD.bin DATA MODEL PLANTED"""

import sys

import numpy as np

import demultiple
from demultiple import Axis

SHAPE = 818, 1126  # traces and samples in the files
TIME, TRACES = Axis(751, 0.008, 0, "Time", "s"), Axis(SHAPE[0], 1, 1, "Trace")  # The first 6 s are used.
FREQUENCY = 15  # Hz
AMPLITUDE = 0.06  # about that of the sediments' reflections
EVENTS = (1.7, 2.45), (4.3, 3.8), (4.5, 5.3), (5.7, 5.5)  # The times of each event on the first and last trace.

data, model = (np.fromfile(path, "<f4").reshape(SHAPE)[:, : TIME.n] for path in sys.argv[1:3])
planted = data.copy()
for first, last in EVENTS:
    square = (np.pi * FREQUENCY * (TIME.coordinates - np.linspace(first, last, TRACES.n)[:, None])) ** 2
    planted += AMPLITUDE * (1 - 2 * square) * np.exp(-square)
for path, samples in zip(sys.argv[3:], (data, model, planted), strict=True):
    demultiple.write(path, samples, [TIME, TRACES])
