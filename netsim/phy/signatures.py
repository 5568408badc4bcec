"""Signatures (a code as one link delivers it) and what follows from their correlations."""

import numpy as np

from netsim.compiled.jit import kernel
from netsim.phy.planes import Complex, Floats


@kernel
def as_sent(unit: Complex, energy: Floats, share: float) -> tuple[Complex, Complex, Floats]:
    """Scales, in place, the signatures (R · S, M, K) from S senders to R listeners by that share of `energy` (S, K).

    Gives them as (R, S, M, K), their sums (R, M, K), and their energies for an `energy` of 1, (R, S, K).
    """
    (senders, users), chips = energy.shape, unit.shape[1]
    each = unit.reshape(len(unit) // senders, senders, chips, users)
    total, strength = np.zeros((len(each), chips, users), np.complex128), np.zeros((len(each), senders, users))
    for listener in range(len(each)):
        for sender in range(senders):
            for user in range(users):
                amplitude, own = np.sqrt(share * energy[sender, user]), 0.0
                for chip in range(chips):
                    value = each[listener, sender, chip, user]
                    own += value.real**2 + value.imag**2
                    each[listener, sender, chip, user] = complex(value.real * amplitude, value.imag * amplitude)
                    total[listener, chip, user] += each[listener, sender, chip, user]
                strength[listener, sender, user] = share * own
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
    """G = HᴴH for H (D, K). The loop over users vectorises, and each sum keeps its order."""
    rows, users = signatures.shape
    result, parts, sums = np.empty((users, users), np.complex128), np.empty((2, rows, users)), np.empty((2, users))
    for row in range(rows):
        for user in range(users):
            parts[0, row, user], parts[1, row, user] = signatures[row, user].real, signatures[row, user].imag
    for first in range(users):
        sums.fill(0)
        for row in range(rows):
            x, y = parts[0, row, first], parts[1, row, first]
            for second in range(first + 1):
                sums[0, second] += x * parts[0, row, second] + y * parts[1, row, second]
                sums[1, second] += x * parts[1, row, second] - y * parts[0, row, second]
        for second in range(first + 1):
            result[first, second] = complex(sums[0, second], sums[1, second])
            result[second, first] = complex(sums[0, second], -sums[1, second])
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
