"""Subtract predicted multiples with complex wavelet unary Wiener filters (Ventosa et al. 2012).

In each band of a Morlet frame, one complex gain corrects the prediction's amplitude and phase, and an optional
search corrects its delay. The paper's settings, for 4 ms data, are
    w0=6.4 octaves=1,4 voices=4 b0=1 wt=0.636 lag=0.012 wx=1
    match=n passes=1 shrink=n taper=n misfit=l2 steady=0
"""

from demultiple.cli.subtraction import subtraction
from demultiple.methods.cwtunary import METHOD

main = subtraction("sfcwtunary", METHOD, __doc__)
