"""The order in which rings pick bits, so that those picked are evenly spread however many they are."""

import numpy as np

from netsim.phy.planes import Ints


def bit_reversed_order(count: int) -> Ints:
    """The numbers below `count`, sorted by their reversed binary digits. Every stretch of them is evenly spread.

    >>> bit_reversed_order(7).tolist()
    [0, 4, 2, 6, 1, 5, 3]
    """
    order = np.zeros(1, np.int64)
    while len(order) < count:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order[order < count]
