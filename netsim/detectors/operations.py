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
    """Count the floating-point operations that a detector needs for one symbol of all users.

    These are the formulas in Table V of Gu and de Lamare's paper. They do not describe netsim's own kernels.

    Parameters
    ----------
    detector : str
        One of ``rake``, ``sic``, ``pic``, ``mmse``, ``gl-sic``, ``gl-pic`` and ``ml``. The count of ``gl-sic`` is for
        its worst case, and that of ``ml`` is for trying every list.
    window : int
        M = N + Lp − 1, the length of a receive filter in chips, where N is the spreading gain.
    users : int
        K, the number of users.
    paths : int, default 3
        Lp, the number of paths of a channel.
    modulation : str, default "bpsk"
        ``bpsk``, ``qpsk`` or ``16qam``. It sets Nc, the number of constellation points.
    group : int, default 2
        n, the number of users in one stage of ``gl-sic``.
    reexamine : int, default 3
        n_q, the number of users whose points ``gl-pic`` tries.

    Returns
    -------
    int
        The number of operations.

    Raises
    ------
    InputError
        If the modulation is unknown, or if the table has no formula for the detector.

    Examples
    --------
    >>> operation_count("rake", window=18, users=10)
    3760
    >>> operation_count("gl-sic", window=18, users=10)
    17224
    """
    # The paper's letters, as Python's own integers, which cannot overflow.
    M = int(window)
    K = int(users)
    Lp = int(paths)
    n = int(group)
    Nc = len(CONSTELLATIONS[find_name(modulation, CONSTELLATIONS, "modulation")].points)
    n_q = int(reexamine)

    shared = M * (4 * Lp**2 + 4 * K * Lp - 2 * Lp)  # every row of the table has these terms
    one_metric = 8 * M * K + 8 * M - 2
    rake = shared + 6 * M * K - 2 * K
    pic = shared + M * (10 * K + 4 * K**2) - 4 * K
    counts = {
        "rake": rake,
        "sic": shared + M * (18 * K - 12) - 4 * K + 2,
        "pic": pic,
        "mmse": shared + 8 * M**3 + M**2 * (16 * K - 8) + M * (4 * K + 4) - 2 * K,
        "gl-sic": rake + Nc**n * (20 * M * K - 8 * M * n + 4 * M - 2 * K + 2 * n - 2),
        "gl-pic": pic + Nc**n_q * one_metric,
        "ml": shared - 2 * M * K + Nc**K * one_metric,
    }
    return counts[find_name(detector, counts, "detector with an operation count")]
