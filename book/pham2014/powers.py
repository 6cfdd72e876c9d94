"""Figure 4: generalised Gaussians fitted to the primaries' frame coefficients. powers.py figure|numbers FILE"""

import sys

import numpy as np
import pywt
import scipy
from matplotlib.figure import Figure

import demultiple

POWERS = {"1": 1, "4/3": 4 / 3, "3/2": 3 / 2, "2": 2, "3": 3, "4": 4}

trace = demultiple.read(sys.argv[2]).data.ravel().astype(float)
# Only where there are events: silence would favour the least power unfairly.
envelope = np.abs(scipy.signal.hilbert(trace))
events = envelope > 0.02 * envelope.max()
bands = [band[events] for band in pywt.swt(trace, "sym4", 4, trim_approx=True, norm=True)]
values = np.concatenate([band / band.std() for band in bands])
laws = {name: scipy.stats.gennorm(p, scale=(p * np.mean(np.abs(values) ** p)) ** (1 / p)) for name, p in POWERS.items()}

if sys.argv[1] == "numbers":
    print(f"power={POWERS[max(laws, key=lambda name: laws[name].logpdf(values).sum())]:g}")
else:
    figure, at = Figure(figsize=(7, 4.5), layout="constrained"), np.linspace(-5, 5, 401)
    plot = figure.add_subplot(yscale="log", ylim=(1e-3, 5), title="Maximum-likelihood fits")
    plot.set(xlabel="Coefficient / its subband's standard deviation", ylabel="Density")
    plot.hist(values, 41, range=(-5, 5), density=True, color="lightgray", label="coefficients")
    for name, law in laws.items():
        plot.plot(at, law.pdf(at), label=f"power {name}", linewidth=1)
    plot.legend(fontsize=8)
    figure.savefig(sys.stdout.buffer, format="png")
