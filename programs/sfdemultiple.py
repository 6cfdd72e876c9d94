"""Subtract predicted multiples with no parameters to set.

It measures how wrong the prediction is, fits it as freely as that calls for, and reports its choices. A model
that explains nothing is left alone. protect= is the one setting worth trying.
"""

from demultiple.cli.subtraction import subtraction
from demultiple.methods.subtract import METHOD

main = subtraction("sfdemultiple", METHOD, __doc__)
