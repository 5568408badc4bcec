"""How a code and a link's taps make a signature: by convolution, or with one chip on each subcarrier."""

import functools
from typing import Any

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Ints


@kernel
def _convolve(codes: Any, taps: Complex, rows: Ints, users: Ints, signatures: Complex) -> None:
    chips, paths = len(codes), taps.shape[1]
    for link in range(len(rows)):
        for column in range(len(users)):
            for path in range(paths):
                tap = taps[rows[link], path, users[column]]
                for chip in range(chips if tap != 0 else 0):
                    signatures[link, chip + path, column] += tap * codes[chip, users[column]]


class DirectSequence:
    def __init__(self, chips: int, paths: int) -> None:
        """A symbol starts every `period` chips, and a receiver has `window` samples of it."""
        self.period, self.window = chips, chips + paths - 1

    def signatures(self, codes: Any, taps: Complex, rows: Ints, users: Ints) -> Complex:
        """(rows, window, K), from codes (N, all users), real or complex, and taps (links, Lp, all users)."""
        signatures = np.zeros((len(rows), len(codes) + taps.shape[1] - 1, len(users)), np.complex128)
        _convolve(codes, taps, rows, users, signatures)
        return signatures

    def carrying(self, taps: Complex, samples: int) -> Complex:
        """The matrix of what taps (Lp,) do to any window of that many samples."""
        matrix, chips = np.zeros((samples + len(taps) - 1, samples), np.complex128), np.arange(samples)
        for path, tap in enumerate(taps):
            matrix[chips + path, chips] = tap
        return matrix


class Multicarrier(DirectSequence):
    """A cyclic prefix as long as the taps takes time and its share of the energy, and keeps the symbols apart."""

    def __init__(self, chips: int, paths: int) -> None:
        self.period, self.window, self._paths = chips + paths - 1, chips, paths

    @functools.cached_property
    def _response(self) -> Complex:
        turns = np.outer(np.arange(self.window), np.arange(self._paths)) / self.window
        return np.asarray(np.exp(-2j * np.pi * turns) * np.sqrt(self.window / self.period))

    def signatures(self, codes: Any, taps: Complex, rows: Ints, users: Ints) -> Complex:
        return np.ascontiguousarray(self._response @ taps.take(rows, 0).take(users, 2) * codes.take(users, 1))

    def carrying(self, taps: Complex, samples: int) -> Complex:
        return np.diag(self._response @ taps)


WAVEFORMS = {"direct-sequence": DirectSequence, "multicarrier": Multicarrier}
