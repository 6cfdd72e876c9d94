"""The SNR by offset, with and without the nearest channels: gap.py RAW TRUTH RESULT RESULT_WITHOUT"""

import sys

import numpy as np

import demultiple

EVERY = 6  # channels

raw, truth, whole, without = map(demultiple.read, sys.argv[1:])
count = without.axes[1].n
offsets, answer = np.abs(without.axes[1].coordinates), truth.data[:, -count:]
for name, result in (("raw", raw), ("from_100_m", whole), ("from_300_m", without)):
    snr = 10 * np.log10(np.sum(answer**2, axis=(0, 2)) / np.sum((result.data[:, -count:] - answer) ** 2, axis=(0, 2)))
    for offset, value in zip(offsets[::EVERY], snr[::EVERY], strict=True):
        print(f"{name}/{offset:.0f}={value:.2f}")
