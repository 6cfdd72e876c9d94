"""Figure 2: three points, and their projections onto C1 by the three cases of section 5.1."""

import sys

import numpy as np
from matplotlib.figure import Figure

points, change = np.array([[0.3, -0.7, 1.0], [0.5, 0.8, -0.4]]), 0.4
mean, step = points.mean(axis=0), np.clip(points[1] - points[0], -change, change)
projected = np.array([mean - step / 2, mean + step / 2])

figure, edge = Figure(figsize=(5, 5), layout="constrained"), np.array([-1.2, 1.2])
plot = figure.add_subplot(aspect=1, xlim=edge, ylim=edge, title="Projection onto C1")
plot.set(xlabel="A tap at sample 2n", ylabel="The same tap at sample 2n + 1")
plot.fill_between(edge, edge - change, edge + change, color="lightblue", label=f"allowed: a change of at most {change}")
plot.plot(*projected, "s", color="tab:red", markersize=9, label="projections")
plot.plot(*points, "ko", label="points")
for k, (start, end) in enumerate(zip(points.T, projected.T, strict=True), 1):
    plot.plot(*np.c_[start, end], "k:")
    plot.annotate(f"H{k}", start, xytext=(7, 4), textcoords="offset points")
plot.legend(loc="lower right", fontsize=8)
figure.savefig(sys.stdout.buffer, format="png")
