"""Amplify and forward: a relay resends its windows, and the listener gets that relay's noise with them."""

import numpy as np

from netsim.phy.planes import Planes


def amplifier_gain(chips: Planes, count: int, budget: float) -> float:
    """The one gain with which this packet's `count` windows carry `budget` each, on average."""
    return float(np.sqrt(budget * count / np.square(chips[:, :count], dtype=np.float64).sum()))
