"""Figure 4: generalised Gaussians fitted to the primaries' frame coefficients. powers.py figure|numbers FILE"""

import sys

import numpy as np
import scipy

import demultiple
from demultiple.qc import drawing
from demultiple.transforms.wavelets import analyse, wavelets

POWERS = {"1": 1, "4/3": 4 / 3, "3/2": 3 / 2, "2": 2, "3": 3, "4": 4}

trace = demultiple.read(sys.argv[2]).data[0].astype(float)
frame = wavelets("sym4", len(trace), 4, True)
flat = np.empty(frame.edges[-1])
analyse(frame, trace, flat)
values = np.concatenate([band / band.std() for band in np.split(flat, frame.edges[1:-1])])
laws = {name: scipy.stats.gennorm(p, scale=(p * np.mean(np.abs(values) ** p)) ** (1 / p)) for name, p in POWERS.items()}

if sys.argv[1] == "numbers":
    print(f"power={POWERS[max(laws, key=lambda name: laws[name].logpdf(values).sum())]:g}")
else:
    figure, at = drawing.new_figure(7, 4.5), np.linspace(-5, 5, 401)
    plot = figure.add_subplot(yscale="log", ylim=(1e-3, 5))
    plot.hist(values, 61, (-5, 5), density=True, color="lightgray", label="coefficients")
    for name, law in laws.items():
        plot.plot(at, law.pdf(at), label=f"power {name}", linewidth=1)
    plot.legend(fontsize=8)
    drawing.name(plot, "Maximum-likelihood fits", "Coefficient / its subband's standard deviation", "Density")
    sys.stdout.buffer.write(drawing.render(figure, "png"))
