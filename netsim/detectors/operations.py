"""Floating-point operations for one symbol, as Table V of Gu and de Lamare's paper counts them."""

from netsim.parts import find_name
from netsim.phy.constellations import CONSTELLATIONS


def operation_count(
    detector: str,
    *,
    window: int,
    users: int,
    paths: int = 3,
    modulation: str = "bpsk",
    group: int = 2,
    reexamine: int = 3,
) -> int:
    """The count for `rake`, `sic`, `pic`, `mmse`, `gl-sic` (worst case), `gl-pic` or brute-force `ml`.

    `window` is M = N + Lp − 1, `users` K, `paths` Lp, `group` n and `reexamine` n_q.

    >>> operation_count("rake", window=18, users=10)
    3760
    """
    m, k, lp, n = int(window), int(users), int(paths), int(group)
    points = len(CONSTELLATIONS[find_name(modulation, CONSTELLATIONS, "modulation")].points)
    front_end = m * (4 * lp**2 + 4 * k * lp - 2 * lp)
    metric = 8 * m * k + 8 * m - 2
    rake = front_end + 6 * m * k - 2 * k
    pic = front_end + m * (10 * k + 4 * k**2) - 4 * k
    counts = {
        "rake": rake,
        "sic": front_end + m * (18 * k - 12) - 4 * k + 2,
        "pic": pic,
        "mmse": front_end + 8 * m**3 + m**2 * (16 * k - 8) + m * (4 * k + 4) - 2 * k,
        "gl-sic": rake + points**n * (20 * m * k - 8 * m * n + 4 * m - 2 * k + 2 * n - 2),
        "gl-pic": pic + points ** int(reexamine) * metric,
        "ml": front_end - 2 * m * k + points**k * metric,
    }
    return counts[find_name(detector, counts, "detector with an operation count")]
