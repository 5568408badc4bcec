"""Signatures, and what follows from their correlations.

A signature is a user's spreading code as one link delivers it; waveforms.py makes them. The signatures at a receiver
are the columns of H (D, K), and their correlations are the Gram matrix G = HᴴH (K, K).
"""

import numpy as np

from netsim.compiled.jit import inlined, kernel
from netsim.phy.planes import Complex, Floats

# With less noise than this share of the strongest user's energy, a singular G + σ²I would be lost in rounding.
_LEAST_RELATIVE_NOISE = 1e-9
_LEAST_SNR_HEARD = 1e-6


@kernel
def _scale_and_sum(by_sender: Complex, energy: Floats, share: float, summed: Complex, strengths: Floats) -> None:
    """The loops of `scale_to_energies`. They scale `by_sender` in place, add it to `summed`, and fill `strengths`."""
    listeners, senders, samples, users = by_sender.shape
    for listener in range(listeners):
        for sender in range(senders):
            for user in range(users):
                amplitude = np.sqrt(share * energy[sender, user])
                squared_norm = 0.0
                for sample in range(samples):
                    value = by_sender[listener, sender, sample, user]
                    squared_norm += value.real * value.real + value.imag * value.imag
                    scaled = complex(value.real * amplitude, value.imag * amplitude)
                    by_sender[listener, sender, sample, user] = scaled
                    summed[listener, sample, user] += scaled
                strengths[listener, sender, user] = share * squared_norm


def scale_to_energies(unit: Complex, energy: Floats, share: float) -> tuple[Complex, Complex, Floats]:
    """Scale signatures by the energies that they are sent with, and sum them at each listener.

    Parameters
    ----------
    unit : (R · S, M, K)
        The signatures u from S senders to R listeners for an energy of 1, listener by listener. They are overwritten.
    energy : (S, K)
        The energy a symbol that each sender spends on each packet.
    share : float
        The share of that energy which the symbols get. Pilots take the rest.

    Returns
    -------
    by_sender : (R, S, M, K)
        h = √(share · energy) · u.
    summed : (R, M, K)
        The sum of h over the senders, which is each listener's H.
    strengths : (R, S, K)
        share · ‖u‖², which is the energy that arrives for each unit of energy sent.
    """
    senders, users = energy.shape
    samples = unit.shape[1]
    listeners = len(unit) // senders
    by_sender = unit.reshape(listeners, senders, samples, users)
    summed = np.zeros((listeners, samples, users), np.complex128)
    strengths = np.empty((listeners, senders, users))
    _scale_and_sum(by_sender, energy, share, summed, strengths)
    return by_sender, summed, strengths


@kernel
def energies(signatures: Complex) -> Floats:
    """The energy ‖h‖² of each signature: (links, M, K) gives (links, K)."""
    links, samples, users = signatures.shape
    total = np.zeros((links, users))
    for link in range(links):
        for sample in range(samples):
            for user in range(users):
                value = signatures[link, sample, user]
                total[link, user] += value.real**2 + value.imag**2
    return total


@kernel
def fill_with_gram(result: Complex, signatures: Complex) -> None:
    """Write G = HᴴH into `result` (K, K), for H (D, K). That is G_qk = Σ_m conj(H_mq) H_mk.

    Every sum runs over m in order, so the result is the same on every processor.
    """
    rows, users = signatures.shape

    # With the real and imaginary parts in separate rows, the innermost loop below vectorises.
    split = np.empty((2 * rows, users))
    for row in range(rows):
        for user in range(users):
            split[2 * row, user] = signatures[row, user].real
            split[2 * row + 1, user] = signatures[row, user].imag

    # G is Hermitian, so each row is summed only up to the diagonal.
    sums = np.empty((2, users))  # the real and the imaginary parts of one row of G
    for user in range(users):
        for other in range(user + 1):
            sums[0, other] = 0
            sums[1, other] = 0
        for row in range(0, 2 * rows, 2):
            real = split[row, user]
            imaginary = split[row + 1, user]
            for other in range(user + 1):
                sums[0, other] += real * split[row, other] + imaginary * split[row + 1, other]
                sums[1, other] += real * split[row + 1, other] - imaginary * split[row, other]
        for other in range(user + 1):
            result[user, other] = complex(sums[0, other], sums[1, other])
            result[other, user] = complex(sums[0, other], -sums[1, other])


def gram(signatures: Complex) -> Complex:
    """The correlations G = HᴴH (K, K) of the signatures H (D, K)."""
    users = signatures.shape[1]
    result = np.empty((users, users), np.complex128)
    fill_with_gram(result, signatures)
    return result


@inlined
def sinr_of(user: int, correlations: Complex, noise_var: float) -> float:
    """The SINR of user q behind its matched filter, as a plain ratio. It is 0 if the user is not heard.

        SINR_q = G_qq² / (Σ_{k≠q} |G_qk|² + σ² G_qq)

    Only row q of `correlations`, which is G (K, K), is read.
    """
    energy = correlations[user, user].real
    noise_and_interference = noise_var * energy
    for other in range(len(correlations)):
        correlation = correlations[user, other]
        if other != user:
            noise_and_interference += correlation.real * correlation.real + correlation.imag * correlation.imag
    if energy > 0:
        return energy * energy / noise_and_interference
    return 0.0


@kernel
def matched_filter_sinr(correlations: Complex, noise_var: float) -> Floats:
    """Every user's SINR (K,) behind its matched filter, from G (K, K). `sinr_of` has the equation."""
    sinr = np.empty(len(correlations))
    for user in range(len(correlations)):
        sinr[user] = sinr_of(user, correlations, noise_var)
    return sinr


def mmse_efficiency(correlations: Complex, noise_var: float) -> Floats:
    """The share of its SNR that each user keeps behind an MMSE filter, (K,). It is 1 for a user that is not heard.

    With G (K, K) and A = (G + σ²I)⁻¹, user k has the SINR 1 / (σ² A_kk) − 1 and the SNR G_kk / σ². Their ratio is

        η_k = (1 / A_kk − σ²) / G_kk.
    """
    user_energies = correlations.diagonal().real
    users = len(user_energies)
    noise = max(noise_var, _LEAST_RELATIVE_NOISE * user_energies.max(initial=0))
    inverse_diagonal = np.linalg.inv(correlations + noise * np.eye(users)).diagonal().real
    is_heard = user_energies > _LEAST_SNR_HEARD * noise
    efficiencies = np.ones(users)
    np.divide(1 / inverse_diagonal - noise, user_energies, out=efficiencies, where=is_heard)
    return efficiencies
