"""The convolution of primaries with data over the sea surface (Verschuur, Berkhout and Wapenaar 1992).

For each frequency, with s the source, r the receiver and k the place of the bounce,

    out[s, r] = sum over k of primaries[s, k] O data[k, r]

where O is the obliquity. A wavefield is an array (frequency, shot, offset) on a `Grid`. There is one operator for a
section, one for shots that each stand for a layered earth, and one for a line.
"""

from typing import Protocol

from demultiple.runtime.arrays import Array


class Operator(Protocol):
    def convolve(
        self, primaries: Array, data: Array, directivity: float, shots: Array | None = None, out: Array | None = None
    ) -> Array:
        """The product for the rising `shots`, or for all. `out` may be `primaries`."""
        ...
