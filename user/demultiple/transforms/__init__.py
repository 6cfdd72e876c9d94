"""Frames, windows and spectra, on arrays alone: they know nothing of multiples."""
