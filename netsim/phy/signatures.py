"""Signatures (a code as one link delivers it) and what follows from their correlations."""

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.phy.planes import Complex, Floats


@kernel
def _scale_and_sum(each: Complex, energy: Floats, share: float, total: Complex, strength: Floats) -> None:
    listeners, senders, chips, users = each.shape
    for listener in range(listeners):
        for sender in range(senders):
            for user in range(users):
                amplitude, own = np.sqrt(share * energy[sender, user]), 0.0
                for chip in range(chips):
                    value = each[listener, sender, chip, user]
                    own += value.real * value.real + value.imag * value.imag
                    value = complex(value.real * amplitude, value.imag * amplitude)
                    each[listener, sender, chip, user] = value
                    total[listener, chip, user] += value
                strength[listener, sender, user] = share * own


def as_sent(unit: Complex, energy: Floats, share: float) -> tuple[Complex, Complex, Floats]:
    """Scales, in place, the signatures (R · S, M, K) from S senders to R listeners by that share of `energy` (S, K).

    Gives them as (R, S, M, K), their sums (R, M, K), and their energies for an `energy` of 1, (R, S, K).
    """
    (senders, users), chips = energy.shape, unit.shape[1]
    each = unit.reshape(len(unit) // senders, senders, chips, users)
    total, strength = np.zeros((len(each), chips, users), np.complex128), np.empty((len(each), senders, users))
    _scale_and_sum(each, energy, share, total, strength)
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
def fill_with_gram(result: Complex, signatures: Complex) -> None:
    """Real and imaginary parts lie apart, so that the inner loop vectorises. Each sum keeps its order."""
    rows, users = signatures.shape
    parts, sums = np.empty((2 * rows, users)), np.empty((2, users))
    for row in range(rows):
        for user in range(users):
            parts[2 * row, user], parts[2 * row + 1, user] = signatures[row, user].real, signatures[row, user].imag
    for first in range(users):
        for second in range(first + 1):
            sums[0, second] = sums[1, second] = 0
        for row in range(0, 2 * rows, 2):
            x, y = parts[row, first], parts[row + 1, first]
            for second in range(first + 1):
                sums[0, second] += x * parts[row, second] + y * parts[row + 1, second]
                sums[1, second] += x * parts[row + 1, second] - y * parts[row, second]
        for second in range(first + 1):
            result[first, second] = complex(sums[0, second], sums[1, second])
            result[second, first] = complex(sums[0, second], -sums[1, second])


def gram(signatures: Complex) -> Complex:
    """G = HᴴH for H (D, K)."""
    result = np.empty((signatures.shape[1], signatures.shape[1]), np.complex128)
    fill_with_gram(result, signatures)
    return result


@inlined
def sinr_of(user: int, correlations: Complex, noise_var: float) -> float:
    """G_qq² / (Σ_{k≠q} |G_qk|² + σ² G_qq) for user q; 0 if it is not heard."""
    own = correlations[user, user].real
    disturbance = noise_var * own
    for other in range(len(correlations)):
        leak = correlations[user, other]
        if other != user:
            disturbance += leak.real * leak.real + leak.imag * leak.imag
    return own * own / disturbance if own > 0 else 0.0


@kernel
def matched_filter_sinr(correlations: Complex, noise_var: float) -> Floats:
    sinr = np.empty(len(correlations))
    for user in range(len(correlations)):
        sinr[user] = sinr_of(user, correlations, noise_var)
    return sinr


def mmse_efficiency(correlations: Complex, noise_var: float) -> Floats:
    """The share of its SNR that each user keeps behind an MMSE filter; 1 for one that is not heard.

    With A = (G + σ²I)⁻¹, the SINR is 1 / (σ² A_kk) − 1, and the SNR G_kk / σ².
    """
    energies = correlations.diagonal().real
    noise = max(noise_var, 1e-9 * energies.max(initial=0))  # with less, a singular G would be lost in rounding
    inverse = np.linalg.inv(correlations + noise * np.eye(len(energies))).diagonal().real
    is_heard = energies > 1e-6 * noise
    return np.asarray(np.divide(1 / inverse - noise, energies, out=np.ones(len(energies)), where=is_heard))
