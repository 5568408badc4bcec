"""Estimating a slot's channels from the known symbols that its packets start with."""

import numpy as np

from netsim.phy.planes import Complex, Floats, Ints

_LEAST_NOISE = 1e-12  # of the strongest pilot: with fewer samples than taps, less would leave the system singular


class Pilots:
    """One slot's. Their chips are `matrix` times the taps of all its packets, whoever listens."""

    def __init__(self, symbols: Floats, basis: Complex, period: int | None) -> None:
        """symbols (T, K); basis (Lp, M, K), each tap's signature alone; `period` is N if the symbols overlap."""
        self._basis, count, window = basis, len(symbols), basis.shape[1]
        windows = (symbols[:, None, None] * basis.transpose(1, 0, 2)).reshape(count, window, -1)
        if period is None:
            self.matrix, self._tail = windows.reshape(count * window, -1), None
        else:
            stream = np.zeros((count * period + window - period, windows.shape[2]), np.complex128)
            for chip in range(window):
                stream[chip : chip + count * period : period] += windows[:, chip]
            self.matrix, self._tail = stream[: count * period], stream[count * period :]  # the rest lies under the data
        self._adjoint = np.ascontiguousarray(self.matrix.conj().T)
        self._gram = self._adjoint @ self.matrix

    def _system(self, variances: Floats, used: Ints, noise_var: float) -> tuple[Complex, Floats, float]:
        """S AᴴA S + σ²I for the pilots' matrix A, over the taps that can be there. Also S, their spreads, and σ²."""
        spread = np.sqrt(variances.ravel()[used])
        gram = self._gram if len(used) == variances.size else self._gram[np.ix_(used, used)]
        system = gram * np.outer(spread, spread)
        noise = max(noise_var, _LEAST_NOISE * system.real.max())
        system.flat[:: len(used) + 1] += noise
        return system, spread, noise

    def estimate(self, chips: Complex, variances: Floats, noise_var: float) -> Complex:
        """The linear MMSE estimate of taps (Lp, K) that have those variances."""
        estimate, used = np.zeros(variances.size, np.complex128), np.flatnonzero(variances)
        if len(used):
            system, spread, _ = self._system(variances, used, noise_var)
            estimate[used] = spread * np.linalg.solve(system, spread * (self._adjoint @ chips)[used])
        return estimate.reshape(variances.shape)

    def errors(self, variances: Floats, noise_var: float) -> Complex:
        """E (M, K · Lp), such that E Eᴴ is the covariance of what the estimate's error leaves in a symbol's window.

        Different packets' symbols are uncorrelated, so only the errors within each packet's taps go together.
        """
        paths, packets = variances.shape
        covariance = np.zeros((variances.size, variances.size), np.complex128)
        used = np.flatnonzero(variances)
        if len(used):
            system, spread, noise = self._system(variances, used, noise_var)
            covariance[np.ix_(used, used)] = noise * np.linalg.inv(system) * np.outer(spread, spread)
        by_packet = np.einsum("pkqk->kpq", covariance.reshape(paths, packets, paths, packets))
        powers, directions = np.linalg.eigh(by_packet)
        tap_errors = directions * np.sqrt(np.maximum(powers, 0))[:, None]
        return np.asarray(np.einsum("pmk,kpq->mkq", self._basis, tap_errors).reshape(-1, packets * paths))

    def signatures(self, taps: Complex) -> Complex:
        return np.asarray((self._basis * taps[:, None]).sum(axis=0))

    def left_in_the_data(self, error: Complex) -> Complex | None:
        """What the last pilots leave in the first data chips, once cancelled with taps that are that far off."""
        return None if self._tail is None else self._tail @ error.ravel()
