"""The SNR of results after 1, 2, ... iterations: iterations.py TRUTH RESULT..."""

import sys

import numpy as np

import demultiple

truth, *results = (demultiple.read(path).data for path in sys.argv[1:])
for count, result in enumerate(results, 1):
    print(f"snr/{count}={10 * np.log10(np.sum(truth**2) / np.sum((result - truth) ** 2)):.2f}")
