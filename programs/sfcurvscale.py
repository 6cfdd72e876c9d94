"""Subtract predicted multiples by curvelet-domain scaling and separation (Herrmann et al. 2008).

After a global filter, each curvelet of the prediction is scaled by a weight that is smooth in space and angle.
A Bayesian separation then removes what scaling could not fit. The paper's method is rotate=n misfit=l2.
wx= is the width of the tiles that a wide panel is cut into.
"""

from demultiple.cli.subtraction import subtraction
from demultiple.methods.curvscale import METHOD

main = subtraction("sfcurvscale", METHOD, __doc__)
