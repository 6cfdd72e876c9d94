"""The sample formats of SEG-Y, by their codes: bytes to numbers and back."""

from typing import NamedTuple

import numpy as np

from demultiple.runtime.arrays import Array


class Format(NamedTuple):
    name: str
    kind: str  # as in numpy, with "b" for IBM floats
    width: int  # bytes


IBM, INT32, IEEE, DOUBLE = 1, 2, 5, 6
FORMATS = {
    IBM: Format("ibm", "b", 4),
    INT32: Format("int32", "i", 4),
    3: Format("int16", "i", 2),
    IEEE: Format("ieee", "f", 4),
    DOUBLE: Format("double", "f", 8),
    7: Format("int24", "i", 3),
    8: Format("int8", "i", 1),
    9: Format("int64", "i", 8),
    10: Format("uint32", "u", 4),
    11: Format("uint16", "u", 2),
    12: Format("uint64", "u", 8),
    15: Format("uint24", "u", 3),
    16: Format("uint8", "u", 1),
}
CODES = {form.name: code for code, form in FORMATS.items()}
FLOATS = (IBM, IEEE, DOUBLE)


def stored(raw: Array, code: int, order: str) -> Array:
    """(trace, byte) as (trace, sample) in the stored type. IBM floats are left as their bits."""
    _, kind, width = FORMATS[code]
    if width != 3:
        return raw.view(f"{order}{'u' if code == IBM else kind}{width}")
    padded = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
    padded[..., :3] = raw.reshape(*padded.shape[:2], 3)[..., :: 1 if order == ">" else -1]
    return padded.view(f">{kind}4")[..., 0] >> 8


def decode(raw: Array, code: int, order: str, dtype: type = np.float32) -> Array:
    """(trace, byte) as (trace, sample). What is too large becomes Inf, which callers report with its position."""
    values = stored(raw, code, order)
    with np.errstate(over="ignore", invalid="ignore"):
        return (from_ibm(values) if code == IBM else values).astype(dtype)


def encode(samples: Array, code: int, order: str) -> Array:
    """(trace, sample) as (trace, byte), in one of `FLOATS`."""
    if code == IBM:
        return np.ascontiguousarray(to_ibm(samples), f"{order}u4").view(np.uint8)
    return np.ascontiguousarray(samples, f"{order}f{FORMATS[code].width}").view(np.uint8)


_IBM_UNITS = np.outer([1, -1], 16.0 ** np.arange(-64, 64) / 2**24).ravel()  # by the byte of sign and exponent


def ibm_units(bits: Array) -> Array:
    """The signed worth of the last bit of each IBM float."""
    return _IBM_UNITS[bits >> 24]


def from_ibm(bits: Array) -> Array:
    """The exact values, normalised or not: a sign, a power of 16 biased by 64, and a 24-bit fraction."""
    return ibm_units(bits) * (bits & 0xFFFFFF)


def to_ibm(samples: Array) -> Array:
    """The bits of the nearest IBM floats."""
    fraction, exponent = np.frexp(np.abs(np.asarray(samples, np.float32)))
    power = -(-exponent // 4)
    digits = np.rint(np.ldexp(fraction, 24 + exponent - 4 * power)).astype(np.uint32)
    bits = digits | ((power + 64).astype(np.uint32) << 24) | (np.signbit(samples).astype(np.uint32) << 31)
    return np.where(digits > 0, bits, 0)
