"""Subtract predicted multiples by constrained sparse adaptive filtering (Pham et al. 2014).

On each trace, filters that change slowly from sample to sample are fitted together with primaries that are
sparse in wavelets. Bounds that are not typed are measured on yref= and href=, or else on a first pass of Wiener
filters, whose windows are wx= traces wide. With match=n the filters act on the templates as given.
"""

from demultiple.cli.subtraction import subtraction
from demultiple.methods.pdsubtract import METHOD

main = subtraction("sfpdsubtract", METHOD, __doc__)
