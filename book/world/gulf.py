"""Give the Gulf of Mexico shot, a bare array, its axes: gulf.py ARRAY.npy OUTPUT"""

import sys

import numpy as np

import demultiple
from demultiple import Axis

traces = np.load(sys.argv[1]).T
time, offset = Axis(traces.shape[1], 0.004, 0, "Time", "s"), Axis(len(traces), 26.67, 100, "Offset", "m")
demultiple.write(sys.argv[2], traces, [time, offset])
