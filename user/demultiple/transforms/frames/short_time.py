"""Short-time spectra of traces: a tight frame of half-overlapping sine windows."""

import numpy as np

from demultiple.runtime.arrays import Array


class ShortTimeSpectra:
    """Windows `hop` samples apart on traces of `nt` samples. Each spans two hops and has `hop` frequencies."""

    def __init__(self, nt: int, hop: int) -> None:
        self._nt, self._hop, times = nt, hop, np.arange(2 * hop)[:, None] + 0.5
        atoms = np.sin(np.pi * times / (2 * hop)) * np.exp(-1j * np.pi * times * (np.arange(hop) + 0.5) / hop)
        self._atoms = (atoms / np.sqrt(hop)).astype(np.complex64).view(np.float32)

    def forward(self, traces: Array) -> Array:
        """From (trace, time) to (trace, hop, frequency)."""
        hop = self._hop
        halves = np.zeros((len(traces), -(-self._nt // hop) + 2, hop), np.float32)
        halves.reshape(len(traces), -1)[:, hop : hop + self._nt] = traces
        windows = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2)
        return (windows.reshape(-1, 2 * hop) @ self._atoms).view(np.complex64).reshape(len(traces), -1, hop)

    def adjoint(self, spectra: Array) -> Array:
        """This is also the inverse."""
        hop = self._hop
        windows = (spectra.view(np.float32).reshape(-1, 2 * hop) @ self._atoms.T).reshape(len(spectra), -1, 2 * hop)
        return (windows[:, :-1, hop:] + windows[:, 1:, :hop]).reshape(len(spectra), -1)[:, : self._nt]
