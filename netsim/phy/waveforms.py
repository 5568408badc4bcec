"""How a code and a link's taps make a signature: by convolution, or with one chip on each subcarrier."""

import functools
from typing import Any

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Ints


@kernel
def _convolve(codes: Any, taps: Complex, rows: Ints, users: Ints, signatures: Complex) -> None:
    """The loops of `DirectSequence.signatures`. They add to `signatures`, which has to start at zero."""
    chips = len(codes)
    paths = taps.shape[1]
    for link in range(len(rows)):
        for column in range(len(users)):
            for path in range(paths):
                tap = taps[rows[link], path, users[column]]
                if tap != 0:  # most taps of a delayed link or a long profile are zero
                    for chip in range(chips):
                        signatures[link, chip + path, column] += tap * codes[chip, users[column]]


class DirectSequence:
    """A symbol's N chips are sent one after the other, and each of the Lp paths delays them by one chip more.

    Attributes
    ----------
    period : int
        The chips from the start of one symbol to that of the next.
    window : int
        M, the samples that a receiver has of one symbol.
    """

    def __init__(self, chips: int, paths: int) -> None:
        self.period = chips
        self.window = chips + paths - 1

    def signatures(self, codes: Any, taps: Complex, rows: Ints, users: Ints) -> Complex:
        """Each user's code c convolved with its taps g on each link: h[m] = Σ_l g[l] c[m − l].

        `codes` is (N, all users), real or complex, and `taps` is (all links, Lp, all users). `rows` picks the links,
        and `users` picks K users. The result is (rows, M, K).
        """
        samples = len(codes) + taps.shape[1] - 1
        signatures = np.zeros((len(rows), samples, len(users)), np.complex128)
        _convolve(codes, taps, rows, users, signatures)
        return signatures

    def channel_matrix(self, taps: Complex, samples: int) -> Complex:
        """The matrix that takes any window of that many samples over a link with the taps g (Lp,).

        It is the convolution matrix C (samples + Lp − 1, samples), with C[m, n] = g[m − n].
        """
        matrix = np.zeros((samples + len(taps) - 1, samples), np.complex128)
        columns = np.arange(samples)
        for path, tap in enumerate(taps):
            matrix[columns + path, columns] = tap
        return matrix


class Multicarrier(DirectSequence):
    """Each of a symbol's N chips goes on a subcarrier of its own, and a receiver has one sample of each.

    A cyclic prefix of Lp − 1 chips keeps the symbols apart. It takes time, and its share of the energy. So a link with
    the taps g multiplies subcarrier n by

        F[n] = √(N / (N + Lp − 1)) · Σ_l g[l] exp(−j 2π n l / N).
    """

    def __init__(self, chips: int, paths: int) -> None:
        self.period = chips + paths - 1
        self.window = chips
        self._paths = paths

    @functools.cached_property
    def _response(self) -> Complex:
        """The matrix (N, Lp) that turns the taps g into F."""
        turns = np.outer(np.arange(self.window), np.arange(self._paths)) / self.window
        amplitude_without_prefix = np.sqrt(self.window / self.period)
        return np.asarray(np.exp(-2j * np.pi * turns) * amplitude_without_prefix)

    def signatures(self, codes: Any, taps: Complex, rows: Ints, users: Ints) -> Complex:
        """Each user's code c times its link's response: h[n] = F[n] c[n]. The shapes are as for direct sequence."""
        responses = self._response @ taps.take(rows, axis=0).take(users, axis=2)
        return np.ascontiguousarray(responses * codes.take(users, axis=1))

    def channel_matrix(self, taps: Complex, samples: int) -> Complex:
        """The matrix diag(F) (N, N), which takes any window over a link with those taps (Lp,)."""
        return np.diag(self._response @ taps)


WAVEFORMS = {"direct-sequence": DirectSequence, "multicarrier": Multicarrier}
