"""Closed forms to plot simulated results against. This module is `netsim.theory`.

`snr_db` is Es/N0 in dB, as in a scenario, and may be a number or an array. In the equations, s is the same SNR as a
plain ratio, and Q(x) = erfc(x / √2) / 2 is the probability that a standard Gaussian exceeds x.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from netsim.errors import InputError
from netsim.parts import find_name
from netsim.phy.constellations import CONSTELLATIONS, Constellation
from netsim.phy.planes import Floats


class _Term(NamedTuple):
    """One term, weight · Q(√(2 · snr_factor · s)), of a bit error rate in white noise."""

    weight: float
    snr_factor: float


# Under Gray labels, the bit error rate is exactly the sum of these terms.
_BER_TERMS = {
    "bpsk": [_Term(weight=1.0, snr_factor=1.0)],
    "qpsk": [_Term(weight=1.0, snr_factor=0.5)],
    "16qam": [
        _Term(weight=0.75, snr_factor=0.1),
        _Term(weight=0.5, snr_factor=0.9),
        _Term(weight=-0.25, snr_factor=2.5),
    ],
}

# How finely the integrals are taken.
_CRAIG_NODES = 256
_NOISE_NODES = 40
_DIRECT_SNR_STEPS = 400

_LEAST_POSITIVE = 1e-300  # it stands in for 0 under a logarithm


def _linear(snr_db: ArrayLike) -> Any:
    return 10 ** (np.asarray(snr_db, float) / 10)


def _ber(snr_db: ArrayLike, modulation: str, bpsk_ber: Callable[[Any], Any]) -> Any:
    """The bit error rate of a modulation, given that of BPSK on the same channel as a function of the plain SNR."""
    terms = _BER_TERMS[find_name(modulation, CONSTELLATIONS, "modulation")]
    snr = _linear(snr_db)
    return sum(term.weight * bpsk_ber(term.snr_factor * snr) for term in terms)


def _branch_shares(diversity: int | Sequence[float]) -> Floats:
    """Each branch's share of the mean energy, (branches,). The shares sum to 1."""
    if isinstance(diversity, int | np.integer):
        branches = max(diversity, 0)  # a negative count is refused below, like 0
        powers = np.ones(branches)
    else:
        powers = np.asarray(diversity, float)
    are_powers = powers.ndim == 1 and np.isfinite(powers).all() and (powers >= 0).all()
    if not (are_powers and powers.sum() > 0):
        raise InputError(f"diversity: should be a count of at least 1, or a list of powers (got {diversity!r})")
    return powers / powers.sum()


def awgn_ber(snr_db: ArrayLike, modulation: str = "bpsk") -> Any:
    """The bit error rate of one user in white Gaussian noise, without fading or coding.

    Parameters
    ----------
    snr_db : float or array_like
        Es/N0, in dB. It counts the energy of a symbol, not of a bit.
    modulation : {"bpsk", "qpsk", "16qam"}, default "bpsk"
        The constellation, which has Gray labels.

    Returns
    -------
    float or ndarray
        The bit error rate, in the shape of `snr_db`.

    Raises
    ------
    InputError
        If the modulation is unknown.

    Notes
    -----
    With s for Es/N0 as a plain ratio and Q for the Gaussian tail probability, the exact rates are::

        bpsk     Q(√(2s))
        qpsk     Q(√s)
        16qam    ¾ Q(√(s/5)) + ½ Q(3 √(s/5)) − ¼ Q(5 √(s/5))

    Examples
    --------
    >>> import netsim
    >>> round(float(netsim.theory.awgn_ber(0)), 4)
    0.0786
    >>> netsim.theory.awgn_ber([0, 4, 8], "qpsk").round(4).tolist()
    [0.1587, 0.0565, 0.006]
    """

    def bpsk_ber(snr: Any) -> Any:
        return special.erfc(np.sqrt(snr)) / 2

    return _ber(snr_db, modulation, bpsk_ber)


def rayleigh_ber(snr_db: ArrayLike, modulation: str = "bpsk", diversity: int | Sequence[float] = 1) -> Any:
    """The mean bit error rate of one user on independent Rayleigh branches that are combined at maximal ratio.

    Parameters
    ----------
    snr_db : float or array_like
        The mean Es/N0 of all branches together, in dB. The branches share this energy, as the paths of a link do. For
        A antennas that each receive a scenario's `snr_db`, add 10 log10(A).
    modulation : {"bpsk", "qpsk", "16qam"}, default "bpsk"
        The constellation, which has Gray labels.
    diversity : int or sequence of float, default 1
        The number of equally strong branches, or each branch's relative power as a plain ratio (not in dB).

    Returns
    -------
    float or ndarray
        The bit error rate, in the shape of `snr_db`.

    Raises
    ------
    InputError
        If the modulation is unknown, or if `diversity` is neither a count of at least 1 nor a list of finite powers,
        of which none is negative and one is positive.

    Notes
    -----
    Let s be Es/N0 as a plain ratio, and p_l the powers scaled to sum to 1. Craig's form of Q gives, for BPSK::

        BER(s) = (1/π) ∫ Π_l sin²θ / (sin²θ + p_l s) dθ,   for θ from 0 to π/2

    With one branch this is (1 − √(s / (1 + s))) / 2. The other modulations are the sums that `awgn_ber` lists, with
    each Q(√(2x)) replaced by BER(x).

    Examples
    --------
    >>> import netsim
    >>> round(float(netsim.theory.rayleigh_ber(10)), 4)
    0.0233

    Three paths of 0, −3 and −6 dB do much better with the same energy:

    >>> round(float(netsim.theory.rayleigh_ber(10, diversity=[1, 0.5, 0.25])), 4)
    0.0028
    """
    shares = _branch_shares(diversity)

    # The integral holds for equal and unequal branches alike, whereas partial fractions fail for nearly equal ones.
    # It is taken by Gauss–Legendre quadrature, whose nodes lie between −1 and 1.
    nodes, weights = np.polynomial.legendre.leggauss(_CRAIG_NODES)
    angles = (nodes + 1) * np.pi / 4
    squared_sines = np.sin(angles) ** 2

    def bpsk_ber(snr: Any) -> Any:
        branch_snrs = np.multiply.outer(snr, shares)[..., None]  # (…, branches, 1)
        integrand = (squared_sines / (squared_sines + branch_snrs)).prod(axis=-2)  # (…, nodes)
        return integrand @ weights / 4  # for the nodes x, dθ / π = dx / 4

    return _ber(snr_db, modulation, bpsk_ber)


def large_system_sinr(detector: str, snr_db: ArrayLike, load: ArrayLike) -> Any:
    """The SINR behind a linear detector, for many equally strong users with long random codes (Tse and Hanly).

    Parameters
    ----------
    detector : {"rake", "decorrelator", "mmse"}
        The detector. "rake" is the matched filter.
    snr_db : float or array_like
        Each user's Es/N0, in dB.
    load : float or array_like
        The number of users for each chip of a symbol, K/N.

    Returns
    -------
    float or ndarray
        The SINR as a plain ratio (not in dB), in the shape to which `snr_db` and `load` broadcast.

    Raises
    ------
    InputError
        If the detector is not one of the three.

    Notes
    -----
    Let s be Es/N0 as a plain ratio. As K and N grow with β = K/N fixed, the SINR γ tends to::

        rake            γ = s / (1 + β s)
        decorrelator    γ = s (1 − β), and 0 if β ≥ 1
        mmse            γ = s / (1 + β s / (1 + γ))

    The last is the quadratic equation γ² + c γ − s = 0 with c = 1 − s (1 − β), and γ is its positive root.

    Examples
    --------
    >>> import netsim
    >>> for detector in ("rake", "decorrelator", "mmse"):
    ...     print(f"{detector}: {netsim.theory.large_system_sinr(detector, snr_db=10, load=0.5):.2f}")
    rake: 1.67
    decorrelator: 5.00
    mmse: 5.74
    """
    snr = _linear(snr_db)
    beta = np.asarray(load, float)
    name = find_name(detector, ("rake", "decorrelator", "mmse"), "linear detector")
    if name == "rake":
        return snr / (1 + beta * snr)
    if name == "decorrelator":
        return snr * np.maximum(1 - beta, 0)
    c = 1 - snr * (1 - beta)
    return (np.sqrt(c * c + 4 * snr) - c) / 2


class _MutualInformation:
    """I(γ), the bits a symbol that a constellation carries in white noise at the plain SNR γ, and its inverse.

    The axes are independent, so with the levels x_i of one axis and real Gaussian noise n of variance ½,

        I(γ) = bits − axes · mean_i E_n[log2 Σ_j exp(−d_ij (d_ij + 2n))],   d_ij = √γ (x_i − x_j).

    This is tabulated once, and interpolated.
    """

    def __init__(self, constellation: Constellation) -> None:
        self._snrs = np.concatenate([[0], np.logspace(-5, 2.5, 1500)])  # by 25 dB, even 16-QAM carries all its bits

        noise, weights = np.polynomial.hermite.hermgauss(_NOISE_NODES)
        differences = constellation.levels[:, None] - constellation.levels
        distances = np.multiply.outer(np.sqrt(self._snrs), differences)[..., None]  # (snrs, i, j, 1)
        log_sums = special.logsumexp(-distances * (distances + 2 * noise), axis=-2)  # (snrs, i, nodes)
        equivocation = log_sums @ weights / np.sqrt(np.pi) / np.log(2)  # (snrs, i), in bits
        bits = constellation.bits - constellation.axes * equivocation.mean(axis=-1)
        self._bits = np.maximum.accumulate(bits)  # it has an inverse only if rounding never lets it fall

    def bits_at(self, snr: Any) -> Any:
        return np.interp(snr, self._snrs, self._bits)

    def snr_for(self, bits: Any) -> Any:
        return np.interp(bits, self._bits, self._snrs)


class _LinkGain:
    """The distribution F of a link's gain, which is a sum of independent exponentials with the means `shares`.

    That sum is the time which a Markov chain takes to pass through one state for each branch. With the chain's
    generator matrix T, F(g) is therefore the entry of exp(T g) that leads from the first state to the end. Unlike
    partial fractions, this holds for equal shares too. It is tabulated once, and interpolated on logarithmic scales.
    """

    def __init__(self, shares: Floats) -> None:
        rates = np.append(1 / shares[shares > 0], 0)  # the chain never leaves its end
        generator_matrix = np.diag(-rates) + np.diag(rates[:-1], 1)
        gains = np.logspace(-9, 2, 1101)  # from −90 to 20 dB, in steps of 0.1 dB
        probabilities = linalg.expm(generator_matrix * gains[:, None, None])[:, 0, -1]
        self._log_gains = np.log(gains)
        self._log_probabilities = np.log(np.maximum(probabilities, _LEAST_POSITIVE))

    def probability_below(self, gain: Any) -> Any:
        log_gain = np.log(np.maximum(gain, _LEAST_POSITIVE))
        return np.exp(np.interp(log_gain, self._log_gains, self._log_probabilities, left=-np.inf))


def outage_probability(
    snr_db: ArrayLike,
    bits_per_symbol: float = 1.0,
    modulation: str = "qpsk",
    diversity: int | Sequence[float] = 1,
    relays: int = 0,
    source: float = 0.5,
) -> Any:
    """The least packet error rate of one user with a perfect code, on Rayleigh links that are fixed during a packet.

    A packet is lost if its links carry less information than it holds. With relays, the source sends first. Of the
    relays that could decode, the one with the strongest link to the destination then sends new parity for as long
    again. All links are independent, and have a mean gain of 1.

    Parameters
    ----------
    snr_db : float or array_like
        Es/N0 of the whole energy budget, for the source and the relay together, in dB.
    bits_per_symbol : float, default 1.0
        The bits of information in each symbol that the source sends: the code rate times the bits in a symbol.
        The rate has to be below 1, so with BPSK the default will not do; give 0.5 for rate 1/2.
    modulation : {"bpsk", "qpsk", "16qam"}, default "qpsk"
        The constellation.
    diversity : int or sequence of float, default 1
        Each link's number of equally strong paths, or their relative powers as plain ratios, as in `rayleigh_ber`.
    relays : int, default 0
        The number of relays to choose from.
    source : float, default 0.5
        The source's share of the energy. The relay has the rest. Without relays, the source has all of it.

    Returns
    -------
    float or ndarray
        The probability that a packet is lost, in the shape of `snr_db`.

    Raises
    ------
    InputError
        If `modulation` or `diversity` is not valid, if `bits_per_symbol` is not strictly between 0 and the bits in a
        symbol, if `source` is not strictly between 0 and 1, or if `relays` is negative or not a whole number.

    Notes
    -----
    Let s be Es/N0 as a plain ratio, R `bits_per_symbol`, L `relays`, and a the source's share. I(γ) is the mutual
    information of the constellation at the SNR γ, and F is the distribution function of a link's gain. One link is
    enough from the SNR t = I⁻¹(R) up, so it fails with the probability q = F(t / (a s)). Without relays that is the
    result, with a = 1. With them, a direct SNR γ < t has to be made up by a relay::

        P = ∫ [q + (1 − q) F(I⁻¹(R − I(γ)) / ((1 − a) s))]^L dF(γ / (a s)),   for γ from 0 to t

    The bracket is the probability that one relay either could not decode or is too weak. F is tabulated from a gain of
    −90 dB up, and is taken as 0 below that.

    Examples
    --------
    >>> import netsim
    >>> round(float(netsim.theory.outage_probability(20)), 4)
    0.0104

    Two relays lower that by far, for the same energy:

    >>> f"{netsim.theory.outage_probability(20, relays=2):.1e}"
    '1.7e-05'
    """
    constellation = CONSTELLATIONS[find_name(modulation, CONSTELLATIONS, "modulation")]
    shares = _branch_shares(diversity)
    if not relays >= 0:
        raise InputError(f"relays should be at least 0 (got {relays})")
    if not float(relays).is_integer():
        raise InputError(f"relays should be a whole number (got {relays})")
    if not 0 < bits_per_symbol < constellation.bits:
        raise InputError(
            f"bits_per_symbol should be above 0 and below {constellation.bits} for {constellation.name} "
            f"(got {bits_per_symbol}); give the code rate times the bits in a symbol, "
            f"such as {constellation.bits / 2:g} for rate 1/2"
        )
    if not 0 < source < 1:
        raise InputError(
            f"source should be above 0 and below 1 (got {source}); give the source's share of the energy, such as 0.5"
        )
    information = _MutualInformation(constellation)
    link_gain = _LinkGain(shares)

    snr = _linear(snr_db)[..., None]  # the last axis runs over the steps of the integral
    source_share = source if relays else 1.0
    source_snr = source_share * snr
    relay_snr = (1 - source) * snr

    # The direct SNRs γ that are not enough alone are cut into steps, each with its probability dF.
    edges = np.linspace(0, information.snr_for(bits_per_symbol), _DIRECT_SNR_STEPS + 1)
    direct_snrs = (edges[1:] + edges[:-1]) / 2
    below_edges = link_gain.probability_below(edges / source_snr)
    step_probabilities = np.diff(below_edges)

    cannot_decode = below_edges[..., -1:]  # q, as the link to a relay has the same distribution as the direct one
    needed_snrs = information.snr_for(bits_per_symbol - information.bits_at(direct_snrs))
    too_weak = link_gain.probability_below(needed_snrs / relay_snr)
    relay_fails = cannot_decode + (1 - cannot_decode) * too_weak
    return (step_probabilities * relay_fails**relays).sum(axis=-1)
