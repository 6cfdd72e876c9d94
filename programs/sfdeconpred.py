"""Predict the reverberations of shallow water by predictive deconvolution.

It takes shots, midpoint or ocean-bottom receiver gathers, stacks and single-channel profiles. With no keys it finds
the water's period in each gather, designs multichannel operators behind the guided waves, chooses their size on
held-out samples, and leaves the gun's bubble out of the model. With gap= and length= it is the single-channel gapped
deconvolution of the textbooks. Subtract the model as it is, or give it to any subtraction as model=.
"""

from demultiple.cli.prediction import prediction
from demultiple.prediction.deconvolution.predictor import PREDICTOR

main = prediction("sfdeconpred", PREDICTOR, __doc__, "< data.rsf [gap=0.06 length=0.2] [key=value ...] > predicted.rsf")
