"""Remove surface multiples from raw marine shots, with no parameters to set.

It finds the geometry, the sea floor and the wavelet, predicts the multiples by iterated SRME and subtracts them.
It ends with a verdict: how far the multiples fell, and how much of the primaries survives. Shots that do not bear
the prediction out are left as they came, with a warning.

The output has the input's traces, order, gain and headers. RSF axes are time, offset and shot. One gather is
treated as a flat earth, and a stack or single-channel section trace by trace. A 3-D survey is known by its
coordinates, and its multiples are summed over the area. If it has a file for each sail line, type
input='lines/*.sgy' output=primaries/.
"""

from demultiple.cli.prediction import prediction
from demultiple.prediction.srme.predictor import PREDICTOR

_USAGE = "input=shots.sgy output=primaries.sgy [mult=removed.sgy] [report=report.html] [key=value ...]"

main = prediction("sfsrme", PREDICTOR, __doc__, _USAGE, removes=True)
