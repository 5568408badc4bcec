"""Signatures (a code as one link delivers it) and what follows from their correlations."""

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Floats


@kernel
def convolve_codes(codes: Floats, taps: Complex) -> Complex:
    """codes (N, K), taps (links, Lp, K) -> signatures (links, N + Lp − 1, K)."""
    chips, users = codes.shape
    links, paths, _ = taps.shape
    signatures = np.zeros((links, chips + paths - 1, users), np.complex128)
    for link in range(links):
        for path in range(paths):
            for chip in range(chips):
                for user in range(users):
                    tap, code = taps[link, path, user], codes[chip, user]
                    signatures[link, chip + path, user] += complex(tap.real * code, tap.imag * code)
    return signatures


def convolution_matrix(taps: Complex, length: int) -> Complex:
    """(length + Lp − 1, length): what taps (Lp,) do to a window of `length` chips."""
    matrix = np.zeros((length + len(taps) - 1, length), np.complex128)
    chips = np.arange(length)
    for path, tap in enumerate(taps):
        matrix[chips + path, chips] = tap
    return matrix


@kernel
def energies(signatures: Complex) -> Floats:
    """(links, M, K) -> (links, K)."""
    links, chips, users = signatures.shape
    total = np.zeros((links, users))
    for link in range(links):
        for chip in range(chips):
            for user in range(users):
                total[link, user] += signatures[link, chip, user].real ** 2 + signatures[link, chip, user].imag ** 2
    return total


@kernel
def gram(signatures: Complex) -> Complex:
    """G = HᴴH for H (D, K)."""
    rows, users = signatures.shape
    result = np.empty((users, users), np.complex128)
    columns = np.empty((users, rows), np.complex128)
    for row in range(rows):
        for user in range(users):
            columns[user, row] = signatures[row, user]
    for first in range(users):
        for second in range(first + 1):
            total = 0j
            for row in range(rows):
                total += columns[first, row].conjugate() * columns[second, row]
            result[first, second], result[second, first] = total, total.conjugate()
    return result


@kernel
def matched_filter_sinr(correlations: Complex, noise_var: float) -> Floats:
    """G_qq² / (Σ_{k≠q} |G_qk|² + σ² G_qq) for each user q; 0 for a user that is not heard."""
    sinr = np.zeros(len(correlations))
    for user in range(len(correlations)):
        own = correlations[user, user].real
        disturbance = noise_var * own
        for other in range(len(correlations)):
            if other != user:
                disturbance += correlations[user, other].real ** 2 + correlations[user, other].imag ** 2
        if own > 0:
            sinr[user] = own * own / disturbance
    return sinr
