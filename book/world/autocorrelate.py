"""The mean autocorrelation of a shot's nearest traces: autocorrelate.py SHOT OUTPUT START END LONGEST_LAG

The traces are gained by time, so that late multiples count too. The result is 1 at zero lag.
"""

import sys

import numpy as np
import scipy

import demultiple
from demultiple import Axis

NEAREST = 6  # Farther out, moveout shortens the period.

shot, (start, end, longest) = demultiple.read(sys.argv[1]), map(float, sys.argv[3:])
time, offset = shot.axes[:2]
times = time.coordinates
traces = (shot.data * times)[np.argsort(np.abs(offset.coordinates))[:NEAREST]][:, (times >= start) & (times <= end)]
lags = round(longest / time.d)
mean = np.mean([scipy.signal.correlate(trace, trace)[len(trace) - 1 :][:lags] / (trace @ trace) for trace in traces], 0)
demultiple.write(sys.argv[2], mean, [Axis(lags, time.d, 0, "Lag", "s")])
