"""Judge a result that has no answer, and print key=value lines.

measure.py SHOT AFTER PLANTED PLANTED_AFTER AUTO AUTO_AFTER START END FIRST_LAG LAST_LAG
"""

import sys

import numpy as np

import demultiple

files = [demultiple.read(path) for path in sys.argv[1:7]]
start, end, first, last = map(float, sys.argv[7:])
times, offsets = (axis.coordinates for axis in files[0].axes[:2])
window = np.ix_(np.abs(offsets) < 1000, (times >= start) & (times <= end))
shot, after, planted, planted_after = ((file.data * times)[window] for file in files[:4])

lags = files[4].axes[0].coordinates
searched = (lags >= first) & (lags <= last)
echo_before, echo_after = (file.data.ravel()[searched] for file in files[4:])
print(f"period={lags[searched][echo_before.argmin()]:.3f}")
print(f"echo_before={np.abs(echo_before).max():.3f}")
print(f"echo_after={np.abs(echo_after).max():.3f}")
print(f"fall={10 * np.log10(np.sum(shot**2) / np.sum(after**2)):.2f}")
print(f"kept={np.sum((planted_after - after) * (planted - shot)) / np.sum((planted - shot) ** 2):.3f}")
