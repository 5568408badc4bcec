"""Amplify and forward: a relay resends its windows, and the listener gets that relay's noise with them."""

import numpy as np

from netsim.phy.planes import Complex, Planes


def amplifier_gain(chips: Planes, count: int, budget: float) -> float:
    """The one gain with which this packet's `count` windows carry `budget` each, on average."""
    return float(np.sqrt(budget * count / np.square(chips[:, :count], dtype=np.float64).sum()))


def convolution_matrix(taps: Complex, length: int) -> Complex:
    """(length + Lp − 1, length): what taps (Lp,) do to a window of `length` chips."""
    matrix = np.zeros((length + len(taps) - 1, length), np.complex128)
    chips = np.arange(length)
    for path, tap in enumerate(taps):
        matrix[chips + path, chips] = tap
    return matrix
