"""When an event of a shot's first trace comes again with its sign reversed: delay.py SHOT START END"""

import sys

import numpy as np

import demultiple

shot, (start, end) = demultiple.read(sys.argv[1]), map(float, sys.argv[2:])
time, trace = shot.axes[0], shot.data[0]
first, last = time.before(start), time.before(end)
likeness = np.correlate(trace[last:], trace[first:last])
print(f"delay={(last - first + likeness.argmin()) * time.d:.3f}")
