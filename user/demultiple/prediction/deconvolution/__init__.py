"""Predictive deconvolution: the reverberations of the water layer, predicted from the traces' own past."""
