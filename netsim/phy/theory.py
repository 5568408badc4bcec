"""Closed forms to plot against. `snr_db` is Es/N0, as in a scenario, and may be an array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from netsim.errors import InputError
from netsim.parts import find_name
from netsim.phy.constellations import CONSTELLATIONS

# BER = Σ weight · Q(√(2 · gain · SNR)), exactly, under Gray labels.
_TERMS = {
    "bpsk": ((1.0, 1.0),),
    "qpsk": ((1.0, 0.5),),
    "16qam": ((0.75, 0.1), (0.5, 0.9), (-0.25, 2.5)),
}


def _linear(snr_db: ArrayLike) -> Any:
    return 10 ** (np.asarray(snr_db, float) / 10)


def _ber(snr_db: ArrayLike, modulation: str, binary_error: Callable[[Any], Any]) -> Any:
    terms = _TERMS[find_name(modulation, CONSTELLATIONS, "modulation")]
    return sum(weight * binary_error(gain * _linear(snr_db)) for weight, gain in terms)


def _shares(diversity: int | Sequence[float]) -> Any:
    shares = np.ones(max(diversity, 0)) if isinstance(diversity, int | np.integer) else np.asarray(diversity, float)
    if shares.ndim != 1 or not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(f"diversity: should be a count of at least 1, or a list of powers (got {diversity!r})")
    return shares / shares.sum()


def awgn_ber(snr_db: ArrayLike, modulation: str = "bpsk") -> Any:
    """One user in white noise.

    >>> round(float(awgn_ber(0)), 4)
    0.0786
    """
    return _ber(snr_db, modulation, lambda snr: special.erfc(np.sqrt(snr)) / 2)


def rayleigh_ber(snr_db: ArrayLike, modulation: str = "bpsk", diversity: int | Sequence[float] = 1) -> Any:
    """One user whose energy is spread over independent Rayleigh branches that are combined at maximal ratio.

    `diversity` is a number of equal branches, or the branches' relative powers (not in dB).

    >>> round(float(rayleigh_ber(10)), 4)
    0.0233
    """
    shares = _shares(diversity)
    # Craig's integral holds for equal and unequal branches alike; partial fractions fail for nearly equal ones.
    nodes, weights = np.polynomial.legendre.leggauss(256)
    sines = np.sin((nodes + 1) * np.pi / 4) ** 2

    def binary_error(snr: Any) -> Any:
        branch_snr = np.multiply.outer(snr, shares)[..., None]
        return (sines / (sines + branch_snr)).prod(axis=-2) @ weights / 4

    return _ber(snr_db, modulation, binary_error)


def large_system_sinr(detector: str, snr_db: ArrayLike, load: ArrayLike) -> Any:
    """The SINR (not in dB) of `rake`, `decorrelator` or `mmse` with long random codes, at load K/N (Tse and Hanly)."""
    snr, beta = _linear(snr_db), np.asarray(load, float)
    name = find_name(detector, ("rake", "decorrelator", "mmse"), "linear detector")
    if name == "rake":
        return snr / (1 + beta * snr)
    if name == "decorrelator":
        return snr * np.maximum(1 - beta, 0)
    c = 1 - snr * (1 - beta)
    return (np.sqrt(c * c + 4 * snr) - c) / 2


def _information(snr: Any, modulation: str) -> Any:
    """Bits a symbol that the constellation carries at that SNR."""
    constellation, (nodes, weights) = CONSTELLATIONS[modulation], np.polynomial.hermite.hermgauss(40)
    gaps = np.multiply.outer(np.sqrt(snr), constellation.levels[:, None] - constellation.levels)[..., None]
    doubt = special.logsumexp(-gaps * (gaps + 2 * nodes), axis=-2) @ weights / np.sqrt(np.pi) / np.log(2)
    return constellation.bits - constellation.axes * doubt.mean(axis=-1)


def outage_probability(
    snr_db: ArrayLike,
    bits_per_symbol: float = 1.0,
    modulation: str = "qpsk",
    diversity: int | Sequence[float] = 1,
    relays: int = 0,
    source: float = 0.5,
) -> Any:
    """The least packet error rate of one user with a perfect code, on Rayleigh links as in `rayleigh_ber`.

    With `relays`, the source has the share `source` of the energy, and the strongest relay that decoded sends new
    parity with the rest.

    >>> round(float(outage_probability(20)), 4)
    0.0104
    """
    modulation, shares = find_name(modulation, CONSTELLATIONS, "modulation"), _shares(diversity)
    if not (0 < bits_per_symbol < CONSTELLATIONS[modulation].bits and 0 < source < 1 and relays >= 0):
        raise InputError(
            f"bits_per_symbol should lie under {CONSTELLATIONS[modulation].bits}, source under 1, and neither at 0"
        )
    snrs = np.concatenate([[0], np.logspace(-5, 2.5, 1500)])
    carried = np.maximum.accumulate(_information(snrs, modulation))
    # A link's gain is the time to pass through one exponential stage for each path.
    rates = np.append(1 / shares[shares > 0], 0)
    gains = np.logspace(-9, 2, 1101)
    below = linalg.expm((np.diag(-rates) + np.diag(rates[:-1], 1)) * gains[:, None, None])[:, 0, -1]

    def gain_below(gain: Any) -> Any:
        return np.exp(
            np.interp(np.log(np.maximum(gain, 1e-300)), np.log(gains), np.log(np.maximum(below, 1e-300)), left=-np.inf)
        )

    snr, share = _linear(snr_db)[..., None], source if relays else 1.0
    edges = np.linspace(0, np.interp(bits_per_symbol, carried, snrs), 401)  # direct SNRs that are not enough alone
    direct = gain_below(edges / (share * snr))
    lacking = np.interp(bits_per_symbol - np.interp((edges[1:] + edges[:-1]) / 2, snrs, carried), carried, snrs)
    no_help = direct[..., -1:] + (1 - direct[..., -1:]) * gain_below(lacking / ((1 - source) * snr))
    return (np.diff(direct) * no_help**relays).sum(axis=-1)
