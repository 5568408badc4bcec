"""Closed forms to plot against. `snr_db` is Es/N0, as in a scenario, and may be an array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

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
    shares = np.ones(max(diversity, 0)) if isinstance(diversity, int | np.integer) else np.asarray(diversity, float)
    if shares.ndim != 1 or not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(f"diversity: should be a count of at least 1, or a list of powers (got {diversity!r})")
    shares = shares / shares.sum()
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
