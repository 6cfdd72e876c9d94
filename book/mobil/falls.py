"""How far each velocity spectrum falls below the first, in dB: falls.py BEFORE AFTER..."""

import sys

import numpy as np

import demultiple

TREND = (1.2, 2.1, 2.55, 3.5), (1.8, 2.1, 2.37, 2.6)  # s and km/s: the primaries, read from the recorded spectrum
WIDTH = 0.03  # primaries lie within this fraction of the trend
SLOW = 0.85  # and multiples under this fraction of it
PEAKS = 2.1, 2.55  # s: two primaries that stand clear
DEEP = 3.0  # s: from here on, the peg-legs of the second one are nearly as fast as the trend

before = demultiple.read(sys.argv[1])
time, velocity = (axis.coordinates for axis in before.axes[:2])
ratio = velocity[:, None] / np.interp(time, *TREND)
on_trend, at_peaks = np.abs(ratio - 1) < WIDTH, (np.abs(np.subtract.outer(time, PEAKS)) < 0.04).any(axis=1)
regions = {
    "slow": (time >= TREND[0][0]) & (ratio < SLOW),
    "deep": (time >= DEEP) & on_trend,
    "primaries": at_peaks & on_trend,
}
for path in sys.argv[2:]:
    after = demultiple.read(path)
    for name, region in regions.items():
        fall = 10 * np.log10(before.data[region].sum() / after.data[region].sum())
        print(f"{path.partition('-')[0]}/{name}={fall:.2f}")
