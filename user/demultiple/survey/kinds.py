"""Which traces are live seismic data, by the trace identification code of SEG-Y and SU (bytes 29-30)."""

import numpy as np

from demultiple.files.segy import trace_headers
from demultiple.runtime.arrays import Array

_SEISMIC = (0, 1, *range(11, 18), 25, 130)  # unset, seismic, the sensors and their rotations, depth (SEG-Y's and SU's)
_DEAD = (2, 3)  # dead, dummy
_NAMED = range(-1, 42)  # every code to which SEG-Y gives a meaning


def live(headers: Array, order: str) -> Array:
    """True for each trace that may be fitted and changed. Give all of a file's headers; see `live_codes`."""
    return live_codes(trace_headers.get(headers, trace_headers.TRID, order))


def live_codes(codes: Array) -> Array:
    """A private code marks an auxiliary trace, unless no trace has a seismic code: then it must mean seismic."""
    seismic = np.isin(codes, _SEISMIC)
    return seismic if seismic.any() else ~np.isin(codes, _NAMED)


def dead_codes(codes: Array) -> Array:
    """True for traces that stand for a channel of the spread but hold no data, whatever their samples are."""
    return np.isin(codes, _DEAD)
