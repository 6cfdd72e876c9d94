"""Subtract predicted multiples with Wiener matching filters.

A long global filter corrects the prediction's wavelet, polarity and scale. Short filters in tapered,
overlapping windows then correct what changes with time and trace, in a cascade of shrinking windows.
For the textbook filter from one design window, type local=n misfit=l2 design=FROM,TO.
"""

from demultiple.cli.subtraction import subtraction
from demultiple.methods.wiener import METHOD

main = subtraction("sfwienersub", METHOD, __doc__)
