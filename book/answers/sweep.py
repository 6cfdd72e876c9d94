"""Run sfwienersub at several values of one key: sweep.py DATA MODEL TRUTH KEY=VALUE,VALUE,... [key=value ...]

It prints lines of snr/VALUE=NUMBER and loss/VALUE=NUMBER.
"""

import sys
import warnings
from typing import Any

import demultiple

warnings.simplefilter("ignore", demultiple.DemultipleWarning)  # Most of the values are bad on purpose.
data, model, truth = map(demultiple.read, sys.argv[1:4])
varied, values = sys.argv[4].split("=")
keys: dict[str, Any] = dict(word.split("=") for word in sys.argv[5:])
for value in values.split(","):
    keys[varied] = value
    figures = demultiple.subqc(data, demultiple.wiener(data, model, **keys), truth=truth).figures
    print(f"snr/{value}={figures['snr']:.2f}\nloss/{value}={figures['loss']:.3f}")
