"""Links that are late by a whole number of chips, which is the same as taps that start with zeros."""

import numpy as np

from netsim.phy.planes import Ints


def delayed(taps: np.ndarray, delays: Ints, most: int) -> np.ndarray:
    """taps (links, Lp, K), each late by delays (links, K) -> (links, Lp + most, K)."""
    links, paths, users = taps.shape
    late = np.zeros((links, paths + most, users), taps.dtype)
    np.put_along_axis(late, delays[:, None] + np.arange(paths)[:, None], taps, axis=1)
    return late
