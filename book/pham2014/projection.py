"""Figure 2: three points, and where the solver's projection onto C1 puts them."""

import sys

import numpy as np

from demultiple.qc import drawing
from demultiple.solvers.projections import onto_slabs

points = np.array([[0.3, -0.7, 1.0], [0.5, 0.8, -0.4]])
projected, change, edge = points.copy(), 0.4, np.array([-1.2, 1.2])
onto_slabs(projected, np.full(3, change), 0)

figure = drawing.new_figure(5, 5)
plot = figure.add_subplot(aspect=1, xlim=edge, ylim=edge)
plot.fill_between(edge, edge - change, edge + change, color="lightblue", label="allowed: a change of at most 0.4")
plot.plot(*projected, "s", color="tab:red", markersize=9, label="projections")
plot.plot(*points, "ko", label="points")
for k, (start, end) in enumerate(zip(points.T, projected.T, strict=True), 1):
    plot.plot(*np.c_[start, end], "k:")
    plot.annotate(f"H{k}", start, xytext=(7, 4), textcoords="offset points")
plot.legend(loc="lower right", fontsize=8)
drawing.name(plot, "Projection onto C1", "A tap at sample 2n", "The same tap at sample 2n + 1")
sys.stdout.buffer.write(drawing.render(figure, "png"))
