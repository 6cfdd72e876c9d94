"""Remove surface multiples from raw marine shots, with no parameters to set.

It finds the geometry, the sea floor and the wavelet, predicts the multiples by iterated SRME and subtracts them.
The output has the input's traces, order, gain and headers. RSF axes are time, offset and shot. One gather is
treated as a flat earth, and a stack or single-channel section trace by trace. Every key overrides an estimate.
"""

from demultiple.cli.prediction import prediction
from demultiple.prediction.srme.predictor import PREDICTOR

_USAGE = "input=shots.sgy output=primaries.sgy [mult=removed.sgy] [report=report.html] [key=value ...]"

main = prediction("sfsrme", PREDICTOR, __doc__, _USAGE, removes=True)
