"""Draw lines of NAME/X=Y as curves: curve.py FILE LABEL [log] [loss] > curve.png

Every name but "loss" is an SNR. The loss gets a frame of its own, if it is asked for.
"""

import sys
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

path, label, *options = sys.argv[1:]
curves = defaultdict(list)
for line in Path(path).read_text().split():
    name, point = line.split("/")
    curves[name].append(tuple(map(float, point.split("="))))
loss = curves.pop("loss", [])

figure = Figure(figsize=(9 if "loss" in options else 6, 3.6), layout="constrained")
frames = figure.subplots(1, 1 + ("loss" in options), squeeze=False)[0]
for name, points in curves.items():
    frames[0].plot(*zip(*points, strict=True), "o-", markersize=4, label=name.replace("_", " "))
if len(curves) > 1:
    frames[0].legend()
if "loss" in options:
    frames[1].plot(*zip(*loss, strict=True), "o-", markersize=4, color="tab:red")
for frame, measure in zip(frames, ("SNR (dB)", "Loss of the primaries' amplitude"), strict=False):
    frame.set(xlabel=label, ylabel=measure, xscale="log" if "log" in options else "linear")
    frame.grid(alpha=0.3)
figure.savefig(sys.stdout.buffer, format="png", dpi=110)
