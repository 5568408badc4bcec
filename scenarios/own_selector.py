"""A selector of your own: for each user, the relays whose weaker hop is strongest."""

import numpy as np


def bottleneck(
    direct: np.ndarray, to_relays: np.ndarray, from_relays: np.ndarray, noise_var: float, count: int = 1
) -> np.ndarray:
    """Signatures direct (M, K), to_relays and from_relays (L, M, K) -> who forwards whom, a mask (L, K).

    A list of relay numbers, such as [0, 2], would choose those relays for every user.
    """
    first_hop = np.linalg.norm(to_relays, axis=1)
    second_hop = np.linalg.norm(from_relays, axis=1)
    weaker_hop = np.minimum(first_hop, second_hop)
    rank = np.argsort(np.argsort(-weaker_hop, axis=0), axis=0)
    return rank < count
