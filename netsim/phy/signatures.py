"""Signatures (a code as one link delivers it) and what follows from their correlations."""

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Floats, Ints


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


@kernel
def slot_signatures(
    codes: Floats, taps: Complex, rows: Ints, users: Ints, energy: Floats
) -> tuple[Complex, Complex, Floats]:
    """For R listeners and S senders whose links are taps[rows], and K packets of `users` sent with `energy` (S, K).

    Gives each link's signatures as sent (R, S, M, K), their sum (R, M, K), and their energies as if unit (R, S, K).
    """
    (listeners, senders), chips, paths = rows.shape, len(codes), taps.shape[1]
    each = np.zeros((listeners, senders, chips + paths - 1, len(users)), np.complex128)
    total, strength = (
        np.zeros((listeners, chips + paths - 1, len(users)), np.complex128),
        np.zeros((listeners, senders, len(users))),
    )
    for listener in range(listeners):
        for sender in range(senders):
            for column, user in enumerate(users):
                if energy[sender, column] == 0:
                    continue
                amplitude, signature = np.sqrt(energy[sender, column]), each[listener, sender, :, column]
                for path in range(paths):
                    tap = taps[rows[listener, sender], path, user]
                    for chip in range(chips):
                        signature[chip + path] += complex(tap.real * codes[chip, user], tap.imag * codes[chip, user])
                for chip in range(len(signature)):
                    value = signature[chip]
                    strength[listener, sender, column] += value.real**2 + value.imag**2
                    signature[chip] = complex(value.real * amplitude, value.imag * amplitude)
                    total[listener, chip, column] += signature[chip]
    return each, total, strength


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
