"""Separate primaries from predicted multiples by Bayesian curvelet thresholding (Wang et al. 2008).

After a global filter, the primaries are thresholded where the multiples are strong, and the reverse.
wx= is the width of the tiles that a wide panel is cut into.
"""

from demultiple.cli.subtraction import subtraction
from demultiple.methods.curvsep import METHOD

main = subtraction("sfcurvsep", METHOD, __doc__)
