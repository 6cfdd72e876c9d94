"""The SNR and loss of results named MODEL-METHOD, as sfsubqc gives them: scores.py DATA TRUTH RESULT..."""

import sys
import warnings
from pathlib import Path

import demultiple

warnings.simplefilter("ignore", demultiple.DemultipleWarning)  # Some methods over-subtract, which is the point.
for path in sys.argv[3:]:
    method = Path(path).stem.partition("-")[2]
    figures = demultiple.subqc(sys.argv[1], path, truth=sys.argv[2]).figures
    print(f"{method}/snr={figures['snr']:.2f}\n{method}/loss={figures['loss']:.3f}")
