"""Judge a result on Pluto, and print key=value lines: judge.py DATA MODEL PLANTED RESULT PLANTED_RESULT"""

import sys

import numpy as np

import demultiple

data, model, planted, result, planted_result = (demultiple.read(path).data for path in sys.argv[1:])
times = demultiple.read(sys.argv[1]).axes[0].coordinates

# The sea floor's multiple is the first strong event of the prediction.
early = np.abs(model) * (times < 2.4)
onset = times[np.argmax(early > 0.3 * early.max(axis=1, keepdims=True), axis=1), None]
windows = {"floor": (times > onset - 0.02) & (times < onset + 0.1), "subsalt": np.broadcast_to(times > 3.6, data.shape)}
for name, window in windows.items():
    print(f"{name}={10 * np.log10(np.sum(data[window] ** 2) / np.sum(result[window] ** 2)):.2f}")
print(f"kept={np.sum((planted_result - result) * (planted - data)) / np.sum((planted - data) ** 2):.3f}")
