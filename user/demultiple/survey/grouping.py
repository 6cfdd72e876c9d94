"""Finding the gathers of a SEG-Y or SU file, and checking that other files hold the same traces."""

import numpy as np

from demultiple.errors import DemultipleError
from demultiple.files.segy_input import SegyInput
from demultiple.files.trace_headers import field, get

_LIKELY_KEYS = ("fldr", "ep", "cdp", "iline", "xline", "offset")
_IDENTITY = ("fldr", "tracf", "cdp", "offset", "sx", "sy", "gx", "gy", "iline", "xline")
_SCANNED = 20_000  # headers at a time
_FEWEST = 3  # traces in an average gather, for a key to be believed


def guess_key(data: SegyInput) -> str | None:
    """The first likely key that changes now and then, but not at nearly every trace."""
    headers = data.headers(0, min(data.traces, _SCANNED))
    for key in _usable(_LIKELY_KEYS, data):
        changes = np.count_nonzero(np.diff(get(headers, field(key), data.layout.order)))
        if 0 < changes < len(headers) / _FEWEST:
            return key
    return None


def gather_widths(data: SegyInput, key: str) -> list[int]:
    """The lengths of the runs of traces that share a value of `key`."""
    where, starts = field(key), [0]
    for first in range(0, data.traces - 1, _SCANNED):
        values = get(data.headers(first, min(data.traces, first + _SCANNED + 1)), where, data.layout.order)
        starts += (first + 1 + np.flatnonzero(np.diff(values))).tolist()
    return np.diff([*starts, data.traces]).tolist()


def require_same_traces(data: SegyInput, other: SegyInput, key: str | None) -> None:
    """Refuse the first trace whose identity differs. A field that either file leaves unset is passed over."""
    keys = dict.fromkeys([*([key] if key else []), *_usable(_IDENTITY, data, other)])
    count = min(data.traces, other.traces)
    for first in range(0, count, _SCANNED):
        both = [(source.headers(first, min(count, first + _SCANNED)), source.layout.order) for source in (data, other)]
        faults = []
        for name in keys:
            ours, theirs = (get(headers, field(name), order) for headers, order in both)
            if ours.any() and theirs.any() and (wrong := np.flatnonzero(ours != theirs)).size:
                faults.append((wrong[0], f"{name}={ours[wrong[0]]} in the data but {name}={theirs[wrong[0]]}"))
        if faults:
            trace, fault = min(faults, key=lambda found: found[0])
            raise DemultipleError(
                f"trace {first + trace + 1} has {fault} in {other.name}; sort and select both files alike"
            )


def _usable(keys: tuple[str, ...], *sources: SegyInput) -> list[str]:
    """SU keeps other things where SEG-Y has its line numbers."""
    return [key for key in keys if "line" not in key or all(source.layout.kind == "segy" for source in sources)]
