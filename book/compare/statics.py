"""Delay each trace by a random time of its own: statics.py INPUT OUTPUT SECONDS, the standard deviation"""

import sys

import numpy as np
import scipy

import demultiple

gather = demultiple.read(sys.argv[1])
delays = np.random.default_rng(1).normal(0, float(sys.argv[3]), len(gather.data)) / gather.axes[0].d
moved = [scipy.ndimage.shift(trace, delay, order=5) for trace, delay in zip(gather.data, delays, strict=True)]
demultiple.write(sys.argv[2], np.array(moved), gather)
