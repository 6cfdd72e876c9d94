"""Predict multiples of midpoint gathers by a high-resolution parabolic Radon transform.

Multiples are what still curves down once the primaries are flat. A gather that is not NMO-corrected is corrected
with vnmo= or velocity=, or else with velocities picked from it, and its prediction is put back at the recorded times.
Offsets come from axis 2 or from the trace headers. Moveouts are those at each gather's farthest offset.
A gather of fewer than three offsets gets an empty prediction.
"""

from demultiple.cli.prediction import prediction
from demultiple.prediction.moveout import PREDICTOR

main = prediction("sfradonpred", PREDICTOR, __doc__, "< gathers.rsf [qcut=0.05] [key=value ...] > predicted.rsf")
