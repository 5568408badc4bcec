"""Amplify and forward: a relay resends its windows, and the listener gets that relay's noise with them."""

import numpy as np

from netsim.phy.planes import Planes


def amplifier_gain(windows: Planes, symbols: int, energy: float) -> float:
    """The gain g with which a packet's P windows y_i carry the energy E each, on average: g² = E P / Σ_i ‖y_i‖².

    `windows` are planes (2M, padded P), and `symbols` is P.
    """
    received_energy = np.square(windows[:, :symbols], dtype=np.float64).sum()
    return float(np.sqrt(energy * symbols / received_energy))
