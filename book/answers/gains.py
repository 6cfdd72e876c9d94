"""What a slower stack gains, in dB: gains.py MULTIPLES SLOW_MULTIPLES PRIMARIES SLOW_PRIMARIES"""

import sys

import numpy as np

import demultiple

WINDOWS = {"first": (0.62, 0.8), "salt": (0.8, 1.1), "deep": (1.1, 1.8)}  # s

stacks = [demultiple.read(path) for path in sys.argv[1:]]
times = stacks[0].axes[0].coordinates
for part, pair in (("multiples", stacks[:2]), ("primaries", stacks[2:])):
    for name, (start, end) in WINDOWS.items():
        picked, slow = (np.sum(stack.data[:, (times >= start) & (times < end)] ** 2) for stack in pair)
        print(f"{part}/{name}={10 * np.log10(slow / picked):.2f}")
