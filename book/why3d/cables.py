"""The SNR on the inner and on the outer cables: cables.py TRUTH RESULT..."""

import sys
from pathlib import Path

import numpy as np

import demultiple

truth = demultiple.read(sys.argv[1]).data
for path in sys.argv[2:]:
    error = demultiple.read(path).data - truth
    for name, cables in (("inner", [1, 2]), ("outer", [0, 3])):
        snr = 10 * np.log10(np.sum(truth[:, cables] ** 2) / np.sum(error[:, cables] ** 2))
        print(f"{Path(path).stem}/{name}={snr:.2f}")
