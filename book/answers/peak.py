"""The lag of a filter's largest tap, in milliseconds: peak.py FILTER"""

import sys

import demultiple

taps = demultiple.read(sys.argv[1])
print(f"lag={1000 * taps.axes[0].coordinates[taps.data.argmax()]:.0f}")
