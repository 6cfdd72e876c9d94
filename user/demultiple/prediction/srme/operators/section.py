"""The convolution of a stack or single-channel profile, in which every bounce lies at the trace's own place."""

import numpy as np

from demultiple.runtime.arrays import Array


class Section:
    def convolve(
        self, primaries: Array, data: Array, directivity: float, shots: Array | None = None, out: Array | None = None
    ) -> Array:
        chosen = slice(None) if shots is None else shots
        return np.multiply(primaries[:, chosen], data[:, chosen], out=out)
