"""Links that are late by a whole number of chips, which is the same as taps that start with zeros."""

import numpy as np

from netsim.phy.planes import Ints


def delayed(taps: np.ndarray, delays: Ints, most: int) -> np.ndarray:
    """Move each link's taps later by its delay: late[link, path + delay, user] = taps[link, path, user].

    `taps` is (links, Lp, K). `delays` is (links, K), in chips from 0 to `most`. The result is (links, Lp + most, K),
    and is zero wherever no tap falls.
    """
    links, paths, users = taps.shape
    late_taps = np.zeros((links, paths + most, users), taps.dtype)
    late_paths = delays[:, None] + np.arange(paths)[:, None]  # (links, Lp, K)
    np.put_along_axis(late_taps, late_paths, taps, axis=1)
    return late_taps
