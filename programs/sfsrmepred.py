"""Predict the surface multiples of a marine line or 3-D survey (SRME), for a subtracting program.

It takes what sfsrme takes, and writes that program's prediction on the input's traces: iterated and matched with
one wavelet, but not adapted locally. niter=1 gives one-term SRME.

A fixed spread (RSF axes time, receiver and shot, with one shot at every receiver and no direct wave) is simply
convolved with the primaries, or with itself. That prediction has the data's RMS and still holds the wavelet twice.
To iterate, give the subtraction's result as primaries=. The whole line is held in memory, about ten times over.
"""

from demultiple.cli.prediction import prediction
from demultiple.prediction.surface import PREDICTOR

main = prediction("sfsrmepred", PREDICTOR, __doc__, "< shots.rsf [key=value ...] > predicted.rsf")
