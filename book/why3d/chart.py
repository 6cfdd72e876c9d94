"""Draw the shots, the cables of one of them, and the time of the sea floor: chart.py SURVEY > chart.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

import demultiple

SHOT = 2018  # or the nearest to it
NEAR = 250  # m. Traces up to this offset show the sea floor.

survey = demultiple.read(sys.argv[1])
headers = survey.headers
assert headers is not None, "the survey must be SEG-Y or SU"
guns, groups = ((headers[f"{end}x"] + 1j * headers[f"{end}y"]) / 100 for end in "sg")  # The file has centimetres.
guns, groups = guns - guns.mean(), groups - guns.mean()
own = headers["fldr"] == headers["fldr"][np.abs(headers["fldr"] - SHOT).argmin()]

near = headers["offset"] < NEAR
midpoints, peaks = (guns + groups)[near] / 2, survey.axes[0].coordinates[np.abs(survey.data[near]).argmax(axis=1)]
times = np.sqrt(peaks**2 - (headers["offset"][near] / 1500) ** 2)

figure = Figure(figsize=(8, 6), layout="constrained")
plot = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", aspect="equal")
floor = plot.scatter(midpoints.real, midpoints.imag, 40, times, cmap="Blues", linewidths=0)
figure.colorbar(floor, label="Time of the sea floor under the near traces (s)", shrink=0.7)
plot.plot(guns.real, guns.imag, ".", color="black", markersize=3, label="All shots")
plot.plot(groups[own].real, groups[own].imag, ".", color="tab:orange", markersize=4, label="The cables of one shot")
plot.plot(guns[own][0].real, guns[own][0].imag, "*", color="tab:red", markersize=14, label="Its gun")
plot.legend(loc="upper left")
figure.savefig(sys.stdout.buffer, format="png", dpi=110)
