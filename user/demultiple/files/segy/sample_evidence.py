"""Telling the format and byte order of samples from their bytes, which come as (trace, byte).

Neighbouring samples of a seismic trace differ by amounts of a similar size, whereas samples that are read wrongly jump
about. So each reading is scored by the bits that it would take to encode those differences (under a Laplace law, with
one scale for each short window). The right reading takes the fewest.
"""

import numpy as np

from demultiple.files.segy import sample_formats
from demultiple.files.segy.sample_formats import FORMATS, IBM, IEEE, INT32
from demultiple.runtime.arrays import Array

_WINDOW = 16  # samples that share a scale; a longer window shows a wrong reading better, but blurs real decay
_ABSURD = 2.0**100  # no real amplitude is larger than this, or smaller than its inverse
# Bits a sample by which a reading must win to overrule a header. On real traces the right one wins by twice as many.
_INTEGERS_WIN, _FLOATS_WIN, _IBM_WINS = 8.0, 2.5, 0.25
# One IEEE float in 12 looks like an unnormalised IBM float. IBM writers leave none unnormalised, or most.
_IEEE_SHARE = (0.005, 0.3)
_FEW_WORDS, _MANY_WORDS = 30, 200  # distinct values needed to judge at all, and to trust that all are normalised
_COMMON = 0.05  # an exponent counts as in use if this share of the samples has it


def cost(raw: Array, code: int, order: str) -> float:
    """Bits for each sample that is not zero or a filler, such as a run of NaN; 0 if there is none."""
    _, kind, width = FORMATS[code]
    length = min(_WINDOW, raw.shape[1] // width)
    windows = np.ascontiguousarray(raw[:, : raw.shape[1] - raw.shape[1] % (length * width)]).reshape(-1, length * width)
    words, values = sample_formats.stored(windows, code, order), sample_formats.decode(windows, code, order, float)
    with np.errstate(all="ignore"):
        spread = np.abs(np.diff(values, axis=1)).sum(axis=1, keepdims=True) / length
        if kind in "iu":
            bits = np.broadcast_to(np.log2(1 + spread), words.shape)
        else:
            last_bit = np.abs(sample_formats.ibm_units(words) if code == IBM else np.spacing(words))
            sane = (np.abs(values) < _ABSURD) & (np.abs(values) > 1 / _ABSURD)
            bits = np.where(sane, np.log2(1 + spread / last_bit), np.inf)
    varied = (windows[:, width:] != windows[:, :-width]).any(axis=1, keepdims=True)
    used = bits[(words != 0) & (varied | (length == 1))]
    return float(np.fmin(used, 8 * width).mean()) if used.size else 0.0


def four_byte_code(raw: Array, order: str, stated: int | None) -> int:
    """IBM, IEEE or INT32. What is `stated` stands unless the bytes clearly contradict it."""
    words = np.unique(sample_formats.stored(raw, IBM, order))
    words = words[words & 0xFFFFFF > 0]
    unnormalised = float(np.mean(words & 0xF00000 == 0)) if words.size else 0.0
    if words.size < _FEW_WORDS and stated:
        return stated
    ibm, ieee, integer = (cost(raw, code, order) for code in (IBM, IEEE, INT32))
    if stated == INT32 and min(ibm, ieee) > integer - _FLOATS_WIN:
        return INT32
    if integer < min(ibm, ieee) - _INTEGERS_WIN or (stated is None and _overflow(raw, order) and integer < ieee):
        return INT32
    if stated == IBM:
        return IEEE if _IEEE_SHARE[0] < unnormalised < _IEEE_SHARE[1] and ibm > ieee - _IBM_WINS else IBM
    exponents_in_use = np.count_nonzero(np.bincount(words >> 24 & 127) > _COMMON * words.size)
    all_normalised = not unnormalised and words.size >= _MANY_WORDS and exponents_in_use > 1
    return IBM if all_normalised or ibm < ieee - (_FLOATS_WIN if stated == IEEE else _IBM_WINS) else IEEE


def _overflow(raw: Array, order: str) -> bool:
    """Whether many words are too large for amplitudes if they are floats, as small negative integers are."""
    values = sample_formats.decode(raw, IEEE, order)
    return bool(np.count_nonzero(~(np.abs(values) < _ABSURD)) > _COMMON * np.count_nonzero(values))
